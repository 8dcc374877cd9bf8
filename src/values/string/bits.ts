/** Strings as rows of bits, counted from the highest bit of the first byte. Bits past the end are 0. */
import { asBytes, type Bytes, toBuffer } from "../../base/bytes.js";
import type { MutableString } from "./mutable-string.js";

export type BitString = Bytes | MutableString;

/** A long range is read in pieces of this size, so that a plain string is never copied whole. */
const WINDOW_BYTES = 4096;

/** The bytes from `start` up to `end`, which lie within the string. Only a plain string's are copied. */
export function bytesOf(string: BitString, start = 0, end = string.length): Buffer {
  return typeof string === "string"
    ? toBuffer(asBytes(string.slice(start, end)))
    : string.buffer.subarray(start, end);
}

export function byteAt(string: BitString, index: number): number {
  if (index >= string.length) return 0;
  return typeof string === "string" ? string.charCodeAt(index) : string.buffer[index];
}

export function bitAt(string: BitString, offset: number): number {
  return (byteAt(string, Math.floor(offset / 8)) >> (7 - (offset & 7))) & 1;
}

/** The string must reach that far already. */
export function setBitAt({ buffer }: MutableString, offset: number, bit: number): void {
  const index = Math.floor(offset / 8);
  const mask = 0x80 >> (offset & 7);
  buffer[index] = bit === 0 ? buffer[index] & ~mask : buffer[index] | mask;
}

/** Up to 64 bits as an unsigned number, gathered in two words because a bigint for each bit is slow. */
export function fieldAt(string: BitString, offset: number, width: number): bigint {
  let high = 0;
  let low = 0;
  for (let bit = offset; bit < offset + width; bit++) {
    high = (high << 1) | (low >>> 31);
    low = (low << 1) | bitAt(string, bit);
  }
  return (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}

/** Writes the lowest `width` bits of a number, in two's complement if it is negative. */
export function setFieldAt(string: MutableString, offset: number, width: number, value: bigint): void {
  const high = Number(BigInt.asIntN(32, value >> 32n));
  const low = Number(BigInt.asIntN(32, value));
  for (let place = 0; place < width; place++) {
    setBitAt(string, offset + width - 1 - place, ((place < 32 ? low : high) >> (place & 31)) & 1);
  }
}

/** How many bits are set from `start` up to `end`, which lie within the string. */
export function countOnes(string: BitString, start: number, end: number): number {
  const [firstByte, endByte] = wholeBytes(start, end);
  let count = 0;
  for (let bit = start; bit < Math.min(firstByte * 8, end); bit++) count += bitAt(string, bit);
  for (let byte = firstByte; byte < endByte; byte += WINDOW_BYTES) {
    count += onesIn(bytesOf(string, byte, Math.min(byte + WINDOW_BYTES, endByte)));
  }
  for (let bit = endByte * 8; bit < end; bit++) count += bitAt(string, bit);
  return count;
}

/** The offset of the first such bit from `start` up to `end`, which lie within the string; or -1. */
export function findBit(string: BitString, wanted: number, start: number, end: number): number {
  const walk = (from: number, to: number): number => {
    for (let bit = from; bit < to; bit++) if (bitAt(string, bit) === wanted) return bit;
    return -1;
  };
  const [firstByte, endByte] = wholeBytes(start, end);
  const inFirstByte = walk(start, Math.min(firstByte * 8, end));
  if (inFirstByte >= 0) return inFirstByte;
  return walk(skipBytes(string, wanted === 1 ? 0 : 0xff, firstByte, endByte) * 8, end);
}

/** The bytes that lie wholly in a range of bits. */
function wholeBytes(start: number, end: number): [first: number, end: number] {
  const first = Math.ceil(start / 8);
  return [first, Math.max(first, Math.floor(end / 8))];
}

/** The index of the first byte that is not `filler`, or `end`. */
function skipBytes(string: BitString, filler: number, start: number, end: number): number {
  for (let first = start; first < end; first += WINDOW_BYTES) {
    const window = bytesOf(string, first, Math.min(first + WINDOW_BYTES, end));
    for (let at = 0; at < window.length; at++) if (window[at] !== filler) return first + at;
  }
  return end;
}

function onesIn(bytes: Buffer): number {
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let count = 0;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) count += onesInWord(words.getInt32(at, true));
  for (; at < bytes.length; at++) count += onesInWord(bytes[at]);
  return count;
}

function onesInWord(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
