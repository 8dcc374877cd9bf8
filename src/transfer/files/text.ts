import { type Bytes, fromBuffer } from "../../base/bytes.js";
import { InputBuffer, type ReadBytes } from "../../base/input-buffer.js";
import { MAX_STRING_BYTES } from "../../engine/limits/settings.js";
import { encodingOf } from "../../http/body-encoding.js";
import type { Memory } from "../../rdb/reader.js";

const CR = 0x0d;
const LF = 0x0a;

const UTF16_BYTES_PER_READ = 64 * 1024;

const OTHER_FORMATS: [start: string, remedy: string][] = [
  ["STASHLOG", "the log of a data directory; give that directory to stashling copy"],
  ["\x1f\x8b", "compressed; pipe it through gunzip and name - as the file"],
  ["PK\x03\x04", "a zip archive; unpack it first"],
];

/** A file's bytes by line or by count. UTF-16 comes out as UTF-8. */
export class FileText {
  /** The number of the line that comes next. */
  line = 1;
  private readonly input: InputBuffer;

  constructor(
    input: InputBuffer,
    readonly memory: Memory,
  ) {
    const start = input.peek(8);
    const other = OTHER_FORMATS.find(([mark]) => fromBuffer(start).startsWith(mark));
    if (other !== undefined) throw new Error(`it is ${other[1]}`);
    const encoding = encodingOf(start);
    if (encoding === "utf-32") throw new Error("it is UTF-32 or binary; save it as UTF-8");
    this.input = encoding === "utf-8" ? input : new InputBuffer(fromUtf16(input, encoding));
  }

  /** The next line without its LF or CRLF, or undefined at the end. */
  readLine(): Bytes | undefined {
    const { input } = this;
    let length = 0;
    while (input.has(length + 1) && input.buffer[input.position + length] !== LF) {
      const found = input.buffer.indexOf(LF, input.position + length);
      length = (found < 0 || found > input.end ? input.end : found) - input.position;
      if (length > MAX_STRING_BYTES) throw new Error(`line ${this.line}: it is longer than 512 MB`);
      // So that a long line is fetched in few steps.
      if (input.position + length === input.end) input.has(2 * length);
    }
    if (!input.has(1)) return undefined;
    const { buffer, position } = input;
    this.memory.checkRoom(length);
    input.position = Math.min(position + length + 1, input.end);
    this.line++;
    const end = position + length;
    return fromBuffer(buffer, position, length > 0 && buffer[end - 1] === CR ? end - 1 : end);
  }

  /** Undefined if the file has fewer. */
  readBytes(count: number): Bytes | undefined {
    const { input } = this;
    if (!input.has(count)) return undefined;
    if (count > MAX_STRING_BYTES) throw new Error(`line ${this.line}: it is longer than 512 MB`);
    this.memory.checkRoom(count);
    const bytes = fromBuffer(input.buffer, input.position, input.position + count);
    input.position += count;
    for (let at = bytes.indexOf("\n"); at >= 0; at = bytes.indexOf("\n", at + 1)) this.line++;
    return bytes;
  }

  /**
   * Reads the line end after a counted value, and returns whether it is there. A value that is too short
   * has taken part of its own line end, which then shows as a bare LF after a CR, or as none at all.
   */
  readEndOf(value: Bytes): boolean {
    const { input } = this;
    const hasTakenIt = input.has(1)
      ? input.buffer[input.position] === LF && value.endsWith("\r")
      : /[\r\n]/.test(value.slice(-1));
    return !hasTakenIt && !this.readLine();
  }
}

function fromUtf16(input: InputBuffer, encoding: string): ReadBytes {
  const decoder = new TextDecoder(encoding, { fatal: true });
  let ready = Buffer.alloc(0);
  return (into) => {
    while (ready.length === 0 && input.has(1)) {
      const bytes = Buffer.from(input.peek(UTF16_BYTES_PER_READ));
      input.position += bytes.length;
      const stream = input.has(1);
      try {
        ready = Buffer.from(decoder.decode(bytes, { stream }));
      } catch {
        throw new Error("it is neither valid UTF-8 nor valid UTF-16; save it as UTF-8");
      }
    }
    const length = ready.copy(into);
    ready = ready.subarray(length);
    return length;
  };
}
