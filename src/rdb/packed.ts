/** The four layouts in which Redis keeps a small collection as one string, and stores it as it is. */

import type { Buffer } from "node:buffer";
import { asBytes, type Bytes, bytesBetween } from "../base/bytes.js";
import { type Exact, toExact } from "../base/exact.js";
import { MAX_STRING_BYTES } from "../engine/limits/settings.js";
import { Damaged } from "./format.js";

const END = 0xff;

/** The count in the header of a list that has too many items to state. */
export const UNCOUNTED = 0xffff;

/** Reads the items of a packed string in order. Most layouts store a string of digits as an integer. */
export abstract class Packed {
  protected position = 0;

  constructor(protected readonly blob: Buffer) {}

  /** At the end, it checks that the string ends there too. */
  abstract get more(): boolean;

  protected abstract next(): Bytes | Exact;

  item(): Bytes | Exact {
    if (!this.more) throw this.malformed();
    return this.next();
  }

  string(): Bytes {
    const item = this.item();
    return typeof item === "string" ? item : asBytes(`${item}`);
  }

  integer(): Exact {
    const item = this.item();
    if (typeof item === "string") throw this.malformed();
    return item;
  }

  protected malformed(): Damaged {
    return new Damaged("a malformed packed collection");
  }

  /** Returns where the bytes start. */
  protected skip(count: number): number {
    this.position += count;
    if (this.position > this.blob.length) throw this.malformed();
    return this.position - count;
  }

  protected byte(): number {
    return this.blob[this.skip(1)];
  }

  protected unsigned(width: number): number {
    return this.blob.readUIntLE(this.skip(width), width);
  }

  protected signed(width: number): Exact {
    const start = this.skip(width);
    return width === 8 ? toExact(this.blob.readBigInt64LE(start)) : this.blob.readIntLE(start, width);
  }

  protected text(length: number): Bytes {
    if (length > MAX_STRING_BYTES) throw this.malformed();
    const start = this.skip(length);
    return bytesBetween(this.blob, start, this.position);
  }
}

/** A layout that closes with an end byte, and may state its count of items. */
abstract class Terminated extends Packed {
  /** Infinite if the count is not stated. */
  protected itemsLeft = Number.POSITIVE_INFINITY;

  get more(): boolean {
    if (this.blob[this.position] !== END) return true;
    const isMiscounted = this.itemsLeft !== 0 && Number.isFinite(this.itemsLeft);
    if (isMiscounted || this.position !== this.blob.length - 1) throw this.malformed();
    return false;
  }

  /** The size in bytes comes first, and the count last. */
  protected readHeader(bytesBetween: number): void {
    if (this.unsigned(4) !== this.blob.length) throw this.malformed();
    this.skip(bytesBetween);
    const count = this.unsigned(2);
    if (count !== UNCOUNTED) this.itemsLeft = count;
  }
}

/** By the byte that opens an integer. */
const ZIPLIST_WIDTHS: Record<number, number | undefined> = { 192: 2, 208: 4, 224: 8, 240: 3, 254: 1 };
const LISTPACK_WIDTHS = [2, 3, 4, 8];

/** Before Redis 7. Each item starts with the size of the one before it. */
export class Ziplist extends Terminated {
  constructor(blob: Buffer) {
    super(blob);
    this.readHeader(4);
  }

  protected next(): Bytes | Exact {
    this.itemsLeft--;
    if (this.byte() === 0xfe) this.skip(4);
    const first = this.byte();
    if (first < 0x40) return this.text(first);
    if (first < 0x80) return this.text(((first & 0x3f) << 8) | this.byte());
    if (first === 0x80) return this.text(this.blob.readUInt32BE(this.skip(4)));
    if (first >= 0xf1 && first <= 0xfd) return first - 0xf1;
    const width = ZIPLIST_WIDTHS[first];
    if (width === undefined) throw this.malformed();
    return this.signed(width);
  }
}

/** Each item ends with its own size, for reading backwards. */
export class Listpack extends Terminated {
  constructor(blob: Buffer) {
    super(blob);
    this.readHeader(0);
  }

  protected next(): Bytes | Exact {
    this.itemsLeft--;
    const start = this.position;
    const item = this.content(this.byte());
    const size = this.position - start;
    // Valkey 9 and Redis 8.8 leave out the spare byte, which is a zero in front.
    this.skip(
      this.blob[this.position] === 0 ? backLengthBytes(size) : Math.ceil((32 - Math.clz32(size)) / 7),
    );
    return item;
  }

  private content(first: number): Bytes | Exact {
    if (first < 0x80) return first;
    if (first < 0xc0) return this.text(first & 0x3f);
    if (first < 0xe0) return (((first << 8) | this.byte()) << 19) >> 19;
    if (first < 0xf0) return this.text(((first & 0x0f) << 8) | this.byte());
    if (first === 0xf0) return this.text(this.unsigned(4));
    if (first > 0xf4) throw this.malformed();
    return this.signed(LISTPACK_WIDTHS[first - 0xf1]);
  }
}

/** Seven bits a byte, except that from two bytes on the largest size that would fit takes one more. */
export function backLengthBytes(size: number): number {
  return size < 128 ? 1 : size < 2 ** 14 - 1 ? 2 : size < 2 ** 21 - 1 ? 3 : size < 2 ** 28 - 1 ? 4 : 5;
}

/** A hash before Redis 2.6. A value may have unused bytes after it. */
export class Zipmap extends Terminated {
  private isAtValue = false;

  constructor(blob: Buffer) {
    super(blob);
    this.skip(1);
  }

  protected next(): Bytes {
    const first = this.byte();
    const length = first === 0xfe ? this.unsigned(4) : first;
    const unused = this.isAtValue ? this.byte() : 0;
    const item = this.text(length);
    this.skip(unused);
    this.isAtValue = !this.isAtValue;
    return item;
  }
}

/** Integers of one width. */
export class Intset extends Packed {
  private readonly width: number;

  constructor(blob: Buffer) {
    super(blob);
    this.width = this.unsigned(4);
    const bytes = this.unsigned(4) * this.width;
    if (![2, 4, 8].includes(this.width) || this.position + bytes !== blob.length) throw this.malformed();
  }

  get more(): boolean {
    return this.position < this.blob.length;
  }

  protected next(): Exact {
    return this.signed(this.width);
  }
}
