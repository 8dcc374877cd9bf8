const INITIAL_BYTES = 1024;

/** A buffer that grew past this is given up when emptied, so one large reply does not stay in memory. */
const RETAINED_BYTES = 256 * 1024;

/** Below this length, copying in JavaScript beats the cost of a call into Node. */
const SHORT_STRING = 48;

/** Room for what closes a large value, which would otherwise have all of it copied once more. */
const SPARE_BYTES = 1024;

const ZERO = 0x30;
const MAX_INT32 = 0x7fffffff;

/** Thrown instead of growing past `maxBytes`. */
export class OutputOverflow extends Error {}

/** A growable run of bytes that encoders append to, and that is reused from one write to the next. */
export class OutputBuffer {
  /** The content is the first `length` bytes. After `reserve`, a caller may write past it and move `length`. */
  buffer = Buffer.allocUnsafe(INITIAL_BYTES);
  length = 0;
  maxBytes = Number.POSITIVE_INFINITY;

  /** Makes room for more bytes and returns the buffer, which may be a new one. */
  reserve(bytes: number): Buffer {
    if (this.length + bytes > this.buffer.length) this.grow(this.length + bytes);
    return this.buffer;
  }

  byte(byte: number): void {
    this.reserve(1)[this.length++] = byte;
  }

  /** Appends a one-byte string. */
  string(text: string): void {
    const buffer = this.reserve(text.length);
    const start = this.length;
    if (text.length < SHORT_STRING) {
      for (let index = 0; index < text.length; index++) buffer[start + index] = text.charCodeAt(index);
    } else {
      buffer.write(text, start, "latin1");
    }
    this.length = start + text.length;
  }

  /** Appends an integer's decimal digits. */
  integer(value: number | bigint): void {
    if (typeof value !== "number" || value < 0 || value > MAX_INT32) {
      this.string(`${Number.isSafeInteger(value) ? value : BigInt(value)}`);
      return;
    }
    let digits = 1;
    for (let bound = 10; bound <= value; bound *= 10) digits++;
    const buffer = this.reserve(digits);
    let rest = value | 0;
    for (let position = this.length + digits - 1; position >= this.length; position--) {
      buffer[position] = ZERO + (rest % 10);
      rest = (rest / 10) | 0;
    }
    this.length += digits;
  }

  /** The content, valid until the next change. */
  view(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  clear(): void {
    if (this.buffer.length > RETAINED_BYTES) this.abandon();
    this.length = 0;
  }

  /** Starts afresh, leaving the old memory to whoever still holds a view of it. */
  abandon(): void {
    this.buffer = Buffer.allocUnsafe(INITIAL_BYTES);
    this.length = 0;
  }

  private grow(needed: number): void {
    if (needed > this.maxBytes) throw new OutputOverflow();
    const wanted = Math.max(needed + SPARE_BYTES, this.buffer.length * 2);
    const grown = Buffer.allocUnsafe(Math.min(wanted, this.maxBytes));
    this.buffer.copy(grown, 0, 0, this.length);
    this.buffer = grown;
  }
}
