import { type Bytes, fromBuffer } from "../../base/bytes.js";
import { type Chunk, ChunkReader, Container, stringChunks } from "../container.js";

const EMPTY_STRING_BYTES = 200;

/** Past this size the buffer grows by a quarter rather than doubling, to bound the waste. */
const DOUBLING_LIMIT = 1024 * 1024;

/** A string that is changed in place (APPEND, SETRANGE, bitmaps, HyperLogLog), in a buffer with room to grow. */
export class MutableString extends Container {
  /** The content is the first `length` bytes; the rest are zero. Growing replaces the buffer. */
  buffer: Buffer;
  length = 0;

  constructor(content?: Bytes) {
    super();
    this.buffer = Buffer.alloc(content?.length ?? 0);
    if (content !== undefined) this.write(0, content);
  }

  get type(): string {
    return "string";
  }

  get encoding(): string {
    return "raw";
  }

  /** A key may hold the empty string. */
  get isEmpty(): boolean {
    return false;
  }

  get bytes(): number {
    return EMPTY_STRING_BYTES + this.buffer.length;
  }

  /** Pads with zeros up to `length`; never shortens. */
  extendTo(length: number): void {
    if (length <= this.length) return;
    const capacity = this.buffer.length;
    if (length > capacity) {
      const grown = Buffer.alloc(
        Math.max(length, Math.ceil(capacity * (capacity < DOUBLING_LIMIT ? 2 : 1.25))),
      );
      this.buffer.copy(grown, 0, 0, this.length);
      this.buffer = grown;
    }
    this.length = length;
  }

  write(offset: number, content: Bytes): void {
    this.extendTo(offset + content.length);
    this.buffer.write(content, offset, "latin1");
  }

  /** Puts bytes in place of a range, and moves what follows it. */
  replace(start: number, end: number, bytes: ArrayLike<number>): void {
    const oldLength = this.length;
    const length = oldLength + bytes.length - (end - start);
    this.extendTo(length);
    this.buffer.copyWithin(start + bytes.length, end, oldLength);
    this.buffer.set(bytes, start);
    if (length < oldLength) this.buffer.fill(0, length, oldLength);
    this.length = length;
  }

  slice(start = 0, end = this.length): Bytes {
    return fromBuffer(this.buffer, start, Math.min(end, this.length));
  }

  clone(): MutableString {
    const copy = new MutableString();
    copy.extendTo(this.length);
    this.buffer.copy(copy.buffer, 0, 0, this.length);
    return copy;
  }

  /** One string a chunk, to be joined. */
  dump(): Iterable<Chunk> {
    return stringChunks(this);
  }

  load(chunk: Chunk): void {
    const reader = new ChunkReader(chunk);
    while (reader.more) this.write(this.length, reader.bytes());
  }
}
