/** Vectors as bytes and as text. */
import { Buffer } from "node:buffer";
import { type Bytes, fromBuffer } from "../../base/bytes.js";

const FLOAT_BYTES = 4;

/** Every decimal of the first length survives a trip through a float32, and the second tells all apart. */
const FLOAT32_SAFE_DIGITS = 6;
const FLOAT32_MAX_DIGITS = 9;

/** Those that a double holds exactly. */
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

const IS_BIG_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 0;

export function areFinite(values: Float32Array): boolean {
  for (let at = 0; at < values.length; at++) if (!Number.isFinite(values[at])) return false;
  return true;
}

/** Little-endian float32s as a vector; undefined unless they are all there and all finite. */
export function decodeVector(bytes: Bytes): Float32Array | undefined {
  if (bytes.length % FLOAT_BYTES !== 0) return undefined;
  const values = new Float32Array(bytes.length / FLOAT_BYTES);
  const buffer = Buffer.from(values.buffer);
  buffer.write(bytes, "latin1");
  if (IS_BIG_ENDIAN) buffer.swap32();
  return areFinite(values) ? values : undefined;
}

export function encodeVector(values: Float32Array): Bytes {
  const buffer = Buffer.from(values.buffer, values.byteOffset, values.byteLength);
  return fromBuffer(IS_BIG_ENDIAN ? Buffer.from(buffer).swap32() : buffer);
}

/** A short decimal that reads back as the same float32, so that 0.1 comes back as it was sent. */
export function shortDecimal(float32: number): number {
  for (let digits = FLOAT32_SAFE_DIGITS; digits < FLOAT32_MAX_DIGITS; digits++) {
    const decimal = toDigits(float32, digits);
    if (Math.fround(decimal) === float32) return decimal;
  }
  return toDigits(float32, FLOAT32_MAX_DIGITS);
}

/** Dividing by an exact power of ten gives the same double as `toPrecision`, many times sooner. */
function toDigits(value: number, digits: number): number {
  const size = Math.abs(value);
  const scale = POWERS_OF_TEN[digits - 1 - Math.floor(Math.log10(size))];
  return scale === undefined
    ? Number(value.toPrecision(digits))
    : (Math.sign(value) * Math.round(size * scale)) / scale;
}
