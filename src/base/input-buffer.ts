import { Buffer } from "node:buffer";

const CHUNK_BYTES = 1024 * 1024;

/** Puts the next bytes of a stream into a buffer, and returns how many: 0 at the end. */
export type ReadBytes = (into: Buffer) => number;

/** A window on a stream of bytes, which grows only for an item that is larger than it. */
export class InputBuffer {
  /** The unread bytes are those from `position` to `end`. A reader moves `position` itself. */
  buffer: Buffer;
  position = 0;
  end: number;

  /** Sees every byte that has been read, in order, by the time that it leaves the window. */
  onPassed: ((bytes: Buffer) => void) | undefined = undefined;

  private read: ReadBytes | undefined;
  private droppedBytes = 0;
  private usual: Buffer | undefined = undefined;

  constructor(source: Buffer | ReadBytes) {
    this.read = typeof source === "function" ? source : undefined;
    this.buffer = typeof source === "function" ? Buffer.alloc(0) : source;
    this.end = this.buffer.length;
  }

  /** How many bytes of the stream have been read. */
  get offset(): number {
    return this.droppedBytes + this.position;
  }

  /** Whether so many unread bytes are in the window, after fetching more. `buffer` and `position` may change. */
  has(count: number): boolean {
    return this.end - this.position >= count || this.fetch(count);
  }

  /** Up to so many of the next bytes, which stay unread. */
  peek(count: number): Buffer {
    this.has(count);
    return this.buffer.subarray(this.position, Math.min(this.position + count, this.end));
  }

  /** Lets go of what has been read. */
  pass(): void {
    this.onPassed?.(this.buffer.subarray(0, this.position));
    this.buffer = this.buffer.subarray(this.position);
    this.droppedBytes += this.position;
    this.end -= this.position;
    this.position = 0;
  }

  /** It grows as bytes arrive, and not by `count`, which a damaged file may exaggerate. */
  private fetch(count: number): boolean {
    while (this.read !== undefined && this.end - this.position < count) {
      if (this.end === this.buffer.length) this.makeRoom(count);
      const length = this.read(this.buffer.subarray(this.end));
      if (length === 0) this.read = undefined;
      this.end += length;
    }
    return this.end - this.position >= count;
  }

  /** Fresh memory is slow to touch, so the usual window is used again and again. */
  private makeRoom(count: number): void {
    this.pass();
    this.usual ??= Buffer.allocUnsafe(CHUNK_BYTES);
    const size = Math.min(2 * this.end, count) + CHUNK_BYTES / 2;
    const window = size <= CHUNK_BYTES ? this.usual : Buffer.allocUnsafe(size);
    this.buffer.copy(window);
    this.buffer = window;
  }
}
