/** Numbers in arguments and values, by Redis's rules, which `Number()` does not share. */

import { untilZero } from "../../base/byte-text.js";
import { asBytes, type Bytes } from "../../base/bytes.js";
import { type Exact, MAX_INT64, MIN_INT64, toExact } from "../../base/exact.js";
import { ReplyError } from "../../engine/reply.js";

/** A signed 64-bit integer. */
export type Int64 = Exact;

export const NOT_AN_INTEGER = new ReplyError("ERR value is not an integer or out of range");
const NOT_A_FLOAT = new ReplyError("ERR value is not a valid float");
const NOT_POSITIVE = new ReplyError("ERR value is out of range, must be positive");
const OVERFLOW = new ReplyError("ERR increment or decrement would overflow");
const INFINITE_SUM = new ReplyError("ERR increment would produce NaN or Infinity");

const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const MAX_EXACT_DIGITS = 15;
const MAX_INT64_LENGTH = 20;
const MAX_FLOAT_LENGTH = 5 * 1024;

const DECIMAL = /^[+-]?(\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const HEXADECIMAL = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?(?:p([+-]?\d+))?$/i;
const LEADING_SPACE = /^[ \t-\r]+/;
const INFINITY = /^[+-]?inf(?:inity)?$/i;

/** Only the canonical form: no plus sign, space, leading zero or `-0`. */
export function parseInt64(text: Bytes): Int64 | undefined {
  const length = text.length;
  if (length === 0 || length > MAX_INT64_LENGTH) return undefined;
  const start = text.charCodeAt(0) === MINUS ? 1 : 0;
  if (start === length) return undefined;
  if (text.charCodeAt(start) === ZERO) return length === 1 ? 0 : undefined;
  let value = 0;
  for (let position = start; position < length; position++) {
    const digit = text.charCodeAt(position) - ZERO;
    if (digit < 0 || digit > 9) return undefined;
    value = value * 10 + digit;
  }
  if (length - start <= MAX_EXACT_DIGITS) return start === 1 ? -value : value;
  return narrow(BigInt(text));
}

/** The `Int64` form of a bigint, or undefined if it does not fit. */
export function narrow(value: bigint): Int64 | undefined {
  return value < MIN_INT64 || value > MAX_INT64 ? undefined : toExact(value);
}

export function readInt64(argument: Bytes, error = NOT_AN_INTEGER): Int64 {
  const value = parseInt64(argument);
  if (value === undefined) throw error;
  return value;
}

/** A 64-bit integer as the nearest double: for indexes and counts, where beyond 2^53 is simply "huge". */
export function readInteger(argument: Bytes, error = NOT_AN_INTEGER): number {
  const value = readInt64(argument, error);
  return typeof value === "number" ? value : Number(value);
}

/** An integer within bounds. A given `error` replaces both of the usual ones, as in Redis. */
export function readInRange(argument: Bytes, min: Int64, max: Int64, error?: ReplyError): number {
  const value = readInt64(argument, error);
  if (value >= min && value <= max) return Number(value);
  throw error ?? new ReplyError(`ERR value is out of range, value must between ${min} and ${max}`);
}

/** An integer from 0 up. */
export function readCount(argument: Bytes, error = NOT_POSITIVE): number {
  return readInRange(argument, 0, MAX_INT64, error);
}

export function addInt64(a: Int64, b: Int64): Int64 {
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a + b)) return a + b;
  const sum = narrow(BigInt(a) + BigInt(b));
  if (sum === undefined) throw OVERFLOW;
  return sum;
}

export function addFinite(a: number, b: number): number {
  if (!Number.isFinite(a + b)) throw INFINITE_SUM;
  return a + b;
}

/** What C's `strtod` reads whole, less NaN and, unless `saturates`, what overflows or underflows. */
export function parseDouble(text: Bytes, saturates = false): number | undefined {
  const plain = text.length <= MAX_EXACT_DIGITS + 1 ? parsePlainDecimal(text) : undefined;
  if (plain !== undefined) return plain;
  if (text.length > MAX_FLOAT_LENGTH) return undefined;
  if (INFINITY.test(text)) return text.startsWith("-") ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
  const decimal = DECIMAL.exec(text);
  const value = decimal === null ? parseHexadecimal(text) : Number(text);
  if (value === undefined || saturates) return value;
  const underflows = value === 0 && decimal !== null && /[1-9]/.test(decimal[1]);
  return Number.isFinite(value) && !underflows ? value : undefined;
}

/** How Redis reads a weight or a bound: space may lead, a zero byte ends it, and nothing at all is 0. */
export function parseLaxDouble(given: string, saturates = false): number | undefined {
  const text = untilZero(given);
  return text === "" ? 0 : parseDouble(asBytes(text.replace(LEADING_SPACE, "")), saturates);
}

/** A few digits, perhaps with a point and a minus sign. Both sides of the division are exact, so it rounds rightly. */
function parsePlainDecimal(text: Bytes): number | undefined {
  const isNegative = text.charCodeAt(0) === MINUS;
  let value = 0;
  let digits = 0;
  let scale = 0;
  for (let position = isNegative ? 1 : 0; position < text.length; position++) {
    const code = text.charCodeAt(position);
    if (code >= ZERO && code <= ZERO + 9) {
      value = value * 10 + (code - ZERO);
      digits++;
      scale *= 10;
    } else if (code === POINT && scale === 0) scale = 1;
    else return undefined;
  }
  if (digits === 0 || digits > MAX_EXACT_DIGITS) return undefined;
  const magnitude = scale === 0 ? value : value / scale;
  return isNegative ? -magnitude : magnitude;
}

function parseHexadecimal(text: Bytes): number | undefined {
  const match = HEXADECIMAL.exec(text);
  if (match === null) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const digits = Number.parseInt(whole + fraction, 16);
  const magnitude = digits === 0 ? 0 : digits * 2 ** (Number(exponent) - 4 * fraction.length);
  if (Number.isNaN(magnitude)) return undefined;
  return sign === "-" ? -magnitude : magnitude;
}

export function readDouble(argument: Bytes, error = NOT_A_FLOAT): number {
  const value = parseDouble(argument);
  if (value === undefined) throw error;
  return value;
}

/** The digits of an integer, in full even where JavaScript would write an exponent. */
export function formatInteger(value: Int64): Bytes {
  return asBytes(typeof value === "number" && !Number.isSafeInteger(value) ? `${BigInt(value)}` : `${value}`);
}

/** The shortest decimal that reads back as a finite double, never with an exponent: INCRBYFLOAT's form. */
export function formatDecimal(value: number): Bytes {
  const [mantissa, exponentText] = `${Math.abs(value)}`.split("e");
  const sign = value < 0 ? "-" : "";
  if (exponentText === undefined) return asBytes(sign + mantissa);
  const digits = mantissa.replace(".", "");
  const exponent = Number(exponentText);
  return asBytes(
    sign + (exponent < 0 ? `0.${"0".repeat(-exponent - 1)}${digits}` : digits.padEnd(exponent + 1, "0")),
  );
}
