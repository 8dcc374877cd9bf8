/** The numbers and strings that all of RDB is made of. No length is trusted before its bytes have arrived. */

import { Buffer } from "node:buffer";
import { asBytes, type Bytes, bytesBetween } from "../base/bytes.js";
import { type Exact, toExact } from "../base/exact.js";
import type { InputBuffer } from "../base/input-buffer.js";
import { MAX_STRING_BYTES } from "../engine/limits/settings.js";
import { Damaged, LENGTH, STRING } from "./format.js";
import { expandLzf } from "./lzf.js";

/** No server packs more than this into one string. */
const MAX_BLOB_BYTES = 2 ** 30;

/** Throws if memory cannot take a value of this size. */
export interface Memory {
  checkRoom(bytes: number): void;
}

export class RdbReader {
  constructor(
    readonly input: InputBuffer,
    readonly memory: Memory,
  ) {}

  byte(): number {
    const start = this.advance(1);
    return this.input.buffer[start];
  }

  /** The result is valid until the next read. */
  raw(count: number): Buffer {
    const start = this.advance(count);
    return this.input.buffer.subarray(start, start + count);
  }

  double(): number {
    const start = this.advance(8);
    return this.input.buffer.readDoubleLE(start);
  }

  /** Eight bytes of Unix milliseconds. */
  time(): number {
    const start = this.advance(8);
    const { buffer } = this.input;
    return buffer.readInt32LE(start + 4) * 2 ** 32 + buffer.readUInt32LE(start);
  }

  /** A length may stand for any unsigned 64-bit number. */
  length(first = this.byte()): Exact {
    if (first < LENGTH.bits14) return first;
    if (first < LENGTH.bits32) return ((first - LENGTH.bits14) << 8) | this.byte();
    if (first === LENGTH.bits32) return this.raw(4).readUInt32BE();
    if (first === LENGTH.bits64) return toExact(this.raw(8).readBigUInt64BE());
    throw new Damaged("no length where one belongs");
  }

  /** A length that counts things in the file. */
  count(first = this.byte()): number {
    const length = this.length(first);
    if (typeof length !== "number") throw new Damaged("an impossible count");
    return length;
  }

  string(): Bytes {
    const value = this.stringOrBlob();
    if (typeof value !== "string") throw new Damaged("a name or an item of more than 512 MB");
    return value;
  }

  /** A string, unless it is too long to be one in JavaScript. A buffer is valid until the next read. */
  stringOrBlob(): Bytes | Buffer {
    const first = this.byte();
    if (first === STRING.compressed) {
      const packedLength = this.size(this.byte());
      const length = this.size(this.byte());
      return this.slice(this.expand(packedLength, length), 0, length);
    }
    if (first >= STRING.int8) return this.integer(first);
    const length = this.size(first);
    const start = this.advance(length);
    return this.slice(this.input.buffer, start, start + length);
  }

  /** A string that has a structure of its own. It is valid until the next read. */
  blob(): Buffer {
    const first = this.byte();
    if (first !== STRING.compressed)
      return first >= STRING.int8 ? Buffer.from(this.integer(first)) : this.raw(this.size(first));
    const packedLength = this.size(this.byte());
    const length = this.size(this.byte());
    return this.expand(packedLength, length).subarray(0, length);
  }

  private slice(buffer: Buffer, start: number, end: number): Bytes | Buffer {
    this.memory.checkRoom(end - start);
    return end - start > MAX_STRING_BYTES ? buffer.subarray(start, end) : bytesBetween(buffer, start, end);
  }

  private integer(first: number): Bytes {
    if (first > STRING.int32) throw new Damaged("no string where one belongs");
    const width = 1 << (first - STRING.int8);
    const start = this.advance(width);
    return asBytes(`${this.input.buffer.readIntLE(start, width)}`);
  }

  private expand(packedLength: number, length: number): Buffer {
    const start = this.advance(packedLength);
    return expandLzf(this.input.buffer, start, start + packedLength, length);
  }

  private size(first: number): number {
    const size = this.count(first);
    if (size > MAX_BLOB_BYTES) throw new Damaged("a string of more than 1 GB");
    return size;
  }

  /** Returns where the bytes start in the input's buffer, which may be a new one. */
  private advance(count: number): number {
    const { input } = this;
    if (!input.has(count)) throw new Damaged("an end that comes too early");
    input.position += count;
    return input.position - count;
  }
}
