/** A HyperLogLog in either encoding. All but `isSketch` take a string that has passed that check. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { murmur64 } from "../../base/murmur.js";
import { type BitString, byteAt, bytesOf } from "../string/bits.js";
import { MutableString } from "../string/mutable-string.js";
import {
  COUNT_AT,
  DENSE,
  DENSE_BYTES,
  ENCODING_AT,
  HEADER_BYTES,
  INDEX_BITS,
  MAGIC,
  REGISTER_BITS,
  REGISTERS,
  RUN_BITS,
  SPARSE,
} from "./layout.js";
import { encodeRun, forEachRun, raiseSparse } from "./sparse.js";

const HASH_SEED = 0xadc83b19;
const REGISTER_MASK = 2 ** REGISTER_BITS - 1;
const STALE_AT = HEADER_BYTES - 1;
const STALE = 0x80;

export function emptySketch(): MutableString {
  const sketch = new MutableString(asBytes(MAGIC.padEnd(HEADER_BYTES, "\0")));
  sketch.buffer[ENCODING_AT] = SPARSE;
  sketch.replace(HEADER_BYTES, HEADER_BYTES, encodeRun(0, REGISTERS));
  markStale(sketch);
  return sketch;
}

/** Checks the header, and the length of a dense value. Sparse runs are checked as they are read. */
export function isSketch(string: BitString): boolean {
  if (string.length < HEADER_BYTES) return false;
  for (let at = 0; at < MAGIC.length; at++) if (byteAt(string, at) !== MAGIC.charCodeAt(at)) return false;
  return isDense(string) ? string.length === DENSE_BYTES : byteAt(string, ENCODING_AT) === SPARSE;
}

export function isDense(sketch: BitString): boolean {
  return byteAt(sketch, ENCODING_AT) === DENSE;
}

export function cachedCount(sketch: BitString): bigint | undefined {
  return byteAt(sketch, STALE_AT) & STALE
    ? undefined
    : bytesOf(sketch, COUNT_AT, HEADER_BYTES).readBigInt64LE();
}

export function cacheCount({ buffer }: MutableString, count: bigint): void {
  buffer.writeBigInt64LE(count, COUNT_AT);
}

export function markStale({ buffer }: MutableString): void {
  buffer[STALE_AT] |= STALE;
}

/** Returns whether a register rose. */
export function addElement(sketch: MutableString, element: Bytes): boolean {
  const { high, low } = murmur64(element, HASH_SEED);
  const rest = low >>> INDEX_BITS;
  const zeros =
    rest !== 0 ? trailingZeros(rest) : high !== 0 ? 32 - INDEX_BITS + trailingZeros(high) : RUN_BITS;
  return raise(sketch, low & (REGISTERS - 1), zeros + 1);
}

/** Raises a register to a value, and returns whether it was lower. */
export function raise(sketch: MutableString, register: number, value: number): boolean {
  let rose = isDense(sketch) ? undefined : raiseSparse(sketch, register, value);
  if (rose === undefined) {
    makeDense(sketch);
    rose = raiseDense(sketch.buffer, register, value);
  }
  if (rose) markStale(sketch);
  return rose;
}

/** Raises each of `registers` to at least what a sketch has, and returns them. */
export function mergeRegisters(
  sketch: BitString,
  registers = new Uint8Array(REGISTERS),
): Uint8Array<ArrayBuffer> {
  const bytes = bytesOf(sketch);
  if (isDense(sketch)) {
    for (let at = 0; at < REGISTERS; at++) registers[at] = Math.max(registers[at], denseRegister(bytes, at));
    return registers;
  }
  forEachRun(bytes, (value, first, length) => {
    if (value === 0) return;
    for (let at = first; at < first + length; at++) if (value > registers[at]) registers[at] = value;
  });
  return registers;
}

/** Returns whether the sketch was sparse. */
export function makeDense(sketch: MutableString): boolean {
  if (isDense(sketch)) return false;
  const registers = mergeRegisters(sketch);
  sketch.replace(HEADER_BYTES, sketch.length, new Uint8Array(DENSE_BYTES - HEADER_BYTES));
  sketch.buffer[ENCODING_AT] = DENSE;
  for (let at = 0; at < REGISTERS; at++) raiseDense(sketch.buffer, at, registers[at]);
  return true;
}

/** Dense registers are packed from the lowest bit of each byte up, so half of them straddle two bytes. */
function denseRegister(bytes: Buffer, register: number): number {
  const at = HEADER_BYTES + ((register * REGISTER_BITS) >> 3);
  const shift = (register * REGISTER_BITS) & 7;
  const next = shift + REGISTER_BITS > 8 ? bytes[at + 1] : 0;
  return ((bytes[at] | (next << 8)) >> shift) & REGISTER_MASK;
}

function raiseDense(bytes: Buffer, register: number, value: number): boolean {
  const old = denseRegister(bytes, register);
  if (old >= value) return false;
  const at = HEADER_BYTES + ((register * REGISTER_BITS) >> 3);
  const flips = (old ^ value) << ((register * REGISTER_BITS) & 7);
  bytes[at] ^= flips;
  if (flips > 0xff) bytes[at + 1] ^= flips >> 8;
  return true;
}

function trailingZeros(word: number): number {
  return 31 - Math.clz32(word & -word);
}
