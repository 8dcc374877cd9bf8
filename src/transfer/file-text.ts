import { closeSync, openSync, readSync } from "node:fs";
import { asBytes, type Bytes, detach, fromBuffer, fromText, toBuffer } from "../base/bytes.js";
import { encodingOf } from "../http/body-encoding.js";
import { errorCode, errorText } from "../storage/system-errors.js";

const CHUNK_BYTES = 1024 * 1024;
const STANDARD_INPUT = 0;
const EMPTY_PIPE_PAUSE_MS = 10;

const OTHER_FORMATS: [start: string, remedy: string][] = [
  ["REDIS0", "an RDB file; start redis-server on it and copy from its URL"],
  ["STASHLOG", "the log of a data directory; give that directory to stashling copy"],
  ["\x1f\x8b", "compressed; pipe it through gunzip and name - as the file"],
  ["PK\x03\x04", "a zip archive; unpack it first"],
];

/** A file's bytes by line or by count, read a chunk at a time. UTF-16 comes out as UTF-8. */
export class FileText {
  /** The number of the line that comes next. */
  line = 1;
  private readonly descriptor: number;
  private readonly chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  private text = "";
  private position = 0;
  private isExhausted = false;
  private utf16: InstanceType<typeof TextDecoder> | undefined = undefined;

  constructor(path: string) {
    this.descriptor = path === "-" ? STANDARD_INPUT : openSync(path, "r");
  }

  /** Looks at how the file starts. Call it before reading. */
  detectEncoding(): void {
    this.fill(8);
    const other = OTHER_FORMATS.find(([start]) => this.text.startsWith(start));
    if (other !== undefined) throw new Error(`it is ${other[1]}`);
    const start = toBuffer(asBytes(this.text));
    const encoding = encodingOf(start);
    if (encoding === "utf-8") return;
    if (encoding === "utf-32") throw new Error("it is UTF-32 or binary; save it as UTF-8");
    this.utf16 = new TextDecoder(encoding, { fatal: true });
    this.text = this.decode(start);
  }

  /** The next line without its LF or CRLF, or undefined at the end. */
  readLine(): Bytes | undefined {
    let end = this.text.indexOf("\n", this.position);
    while (end < 0 && !this.isExhausted) {
      this.fill(2 * (this.text.length - this.position) + 1);
      end = this.text.indexOf("\n", this.position);
    }
    if (this.position >= this.text.length) return undefined;
    if (end < 0) end = this.text.length;
    const line = this.text.slice(this.position, this.text[end - 1] === "\r" ? end - 1 : end);
    this.position = end + 1;
    this.line++;
    return asBytes(line);
  }

  /** Undefined if the file has fewer. */
  readBytes(count: number): Bytes | undefined {
    this.fill(count);
    if (this.position + count > this.text.length) return undefined;
    const bytes = detach(asBytes(this.text.slice(this.position, this.position + count)));
    this.position += count;
    for (let at = bytes.indexOf("\n"); at >= 0; at = bytes.indexOf("\n", at + 1)) this.line++;
    return bytes;
  }

  /**
   * Reads the line end after a counted value, and returns whether it is there. A value that is too short
   * has taken part of its own line end, which then shows as a bare LF after a CR, or as none at all.
   */
  readEndOf(value: Bytes): boolean {
    this.fill(1);
    const next = this.text[this.position];
    const hasTakenIt =
      next === undefined ? /[\r\n]/.test(value.slice(-1)) : next === "\n" && value.endsWith("\r");
    return !hasTakenIt && !this.readLine();
  }

  close(): void {
    if (this.descriptor !== STANDARD_INPUT) closeSync(this.descriptor);
  }

  private fill(count: number): void {
    if (this.isExhausted || this.text.length - this.position >= count) return;
    this.text = this.text.slice(this.position);
    this.position = 0;
    while (this.text.length < count && !this.isExhausted) {
      const length = this.readChunk();
      this.isExhausted = length === 0;
      this.text += this.decode(this.chunk.subarray(0, length));
    }
  }

  private decode(bytes: Buffer): Bytes {
    if (this.utf16 === undefined) return fromBuffer(bytes);
    try {
      return fromText(this.utf16.decode(bytes, { stream: !this.isExhausted }));
    } catch {
      throw new Error("it is neither valid UTF-8 nor valid UTF-16; save it as UTF-8");
    }
  }

  private readChunk(): number {
    for (;;) {
      try {
        return readSync(this.descriptor, this.chunk);
      } catch (error) {
        const code = errorCode(error);
        if (code === "EOF") return 0;
        if (code === "EISDIR") throw new Error("it is a directory, not a file of commands");
        if (code !== "EAGAIN") throw new Error(errorText(error));
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, EMPTY_PIPE_PAUSE_MS);
      }
    }
  }
}
