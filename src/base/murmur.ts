/** Austin Appleby's MurmurHash64A, on pairs of 32-bit words, since bigints would allocate at every step. */
import type { Bytes } from "./bytes.js";

const MULTIPLIER_HIGH = 0xc6a4a793 | 0;
const MULTIPLIER_LOW = 0x5bd1e995;

/** A 64-bit word. */
class Wide {
  constructor(
    public high: number,
    public low: number,
  ) {}

  /** Multiplies by the hash's constant. The carry out of the low words is built from 16-bit halves. */
  multiply(): void {
    const { high, low } = this;
    const bottom = low & 0xffff;
    const top = low >>> 16;
    const middle = top * (MULTIPLIER_LOW & 0xffff) + bottom * (MULTIPLIER_LOW >>> 16);
    const carried = Math.floor((middle + ((bottom * (MULTIPLIER_LOW & 0xffff)) >>> 16)) / 0x10000);
    const carry = top * (MULTIPLIER_LOW >>> 16) + carried;
    this.high = (Math.imul(high, MULTIPLIER_LOW) + Math.imul(low, MULTIPLIER_HIGH) + carry) | 0;
    this.low = Math.imul(low, MULTIPLIER_LOW);
  }

  /** `x ^= x >> 47`. */
  fold(): void {
    this.low ^= this.high >>> 15;
  }

  xor(high: number, low: number): void {
    this.high ^= high;
    this.low ^= low;
  }
}

export function murmur64(bytes: Bytes, seed: number): Wide {
  const hash = new Wide(0, bytes.length);
  hash.multiply();
  hash.xor(0, seed);
  let at = 0;
  for (; at + 8 <= bytes.length; at += 8) {
    const block = new Wide(wordAt(bytes, at + 4), wordAt(bytes, at));
    block.multiply();
    block.fold();
    block.multiply();
    hash.xor(block.high, block.low);
    hash.multiply();
  }
  if (at < bytes.length) {
    hash.xor(wordAt(bytes, at + 4), wordAt(bytes, at));
    hash.multiply();
  }
  hash.fold();
  hash.multiply();
  hash.fold();
  return hash;
}

/** Little-endian, with zeros past the end. */
function wordAt(bytes: Bytes, start: number): number {
  let word = 0;
  for (let at = Math.min(start + 4, bytes.length) - 1; at >= start; at--)
    word = (word << 8) | bytes.charCodeAt(at);
  return word;
}
