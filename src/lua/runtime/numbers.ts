/** Numbers to text and back as C's `printf` and `strtod` do it, which is what Lua 5.1 shows. */

import { untilZero } from "../../base/byte-text.js";
import type { Value } from "./values.js";

const NUMERAL =
  /([+-]?)(?:0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?(?:p([+-]?\d+))?|(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|(inf(?:inity)?)|nan)/iy;
const SPACES = /[ \t-\r]*/y;

/** Up to this many digits add up exactly in a double. */
const EXACT_DIGITS = 15;

const LUA_PRECISION = 14;

/** The longest numeral that starts at `start`, and where it ends. */
export function scanNumber(text: string, start: number): { value: number; end: number } | undefined {
  NUMERAL.lastIndex = start;
  const match = NUMERAL.exec(text);
  if (match === null) return undefined;
  const [numeral, sign, hexWhole, hexFraction = "", exponent = "0", infinity] = match;
  const end = start + numeral.length;
  if (hexWhole === undefined && infinity === undefined) return { value: Number(numeral), end };
  const magnitude =
    infinity === undefined
      ? scaleByTwo(Number.parseInt(hexWhole + hexFraction, 16), Number(exponent) - 4 * hexFraction.length)
      : Number.POSITIVE_INFINITY;
  return { value: sign === "-" ? -magnitude : magnitude, end };
}

/** In two steps, because the power alone may overflow where the product does not. */
export function scaleByTwo(value: number, exponent: number): number {
  const half = Math.trunc(exponent / 2);
  return value === 0 ? value : value * 2 ** half * 2 ** (exponent - half);
}

export function skipSpaces(text: string, start: number): number {
  SPACES.lastIndex = start;
  SPACES.test(text);
  return SPACES.lastIndex;
}

export function parseNumber(text: string): number | undefined {
  const length = text.length;
  if (length > 0 && length <= EXACT_DIGITS) {
    let value = 0;
    let at = 0;
    for (; at < length; at++) {
      const digit = text.charCodeAt(at) - 48;
      if (digit < 0 || digit > 9) break;
      value = value * 10 + digit;
    }
    if (at === length) return value;
  }
  const visible = untilZero(text);
  const scanned = scanNumber(visible, skipSpaces(visible, 0));
  return scanned && skipSpaces(visible, scanned.end) === visible.length ? scanned.value : undefined;
}

/** A number, or a string that reads as one. */
export function toNumber(value: Value): number | undefined {
  if (typeof value === "number") return value;
  return typeof value === "string" ? parseNumber(value) : undefined;
}

/** A string, or the text of a number. */
export function toText(value: Value): string | undefined {
  if (typeof value === "string") return value;
  return typeof value === "number" ? formatNumber(value) : undefined;
}

/** C's cast to a 64-bit integer, which gives the smallest one for whatever does not fit. */
export function toInt64(value: number): bigint {
  return Math.abs(value) < 2 ** 63 ? BigInt(Math.trunc(value)) : -(2n ** 63n);
}

/** C's cast to an unsigned 64-bit integer, with negative numbers wrapping round. */
export function toUint64(value: number): bigint {
  if (value >= 2 ** 63) return value < 2 ** 64 ? BigInt(value) : 0n;
  return BigInt.asUintN(64, toInt64(value));
}

/** `%.14g`, or another precision. */
export function formatNumber(value: number, precision = LUA_PRECISION): string {
  if (Number.isSafeInteger(value) && !Object.is(value, -0)) {
    const digits = `${value}`;
    if (digits.length <= precision) return digits;
  }
  return (isNegative(value) ? "-" : "") + formatMagnitude(Math.abs(value), "g", precision, false);
}

/** NaN counts, because the one that arithmetic makes on x86 has its sign set and prints as `-nan`. */
export function isNegative(value: number): boolean {
  return !(value >= 0) || Object.is(value, -0);
}

/** `%e`, `%f` or `%g` without the sign. `keepPoint` is the `#` flag. */
export function formatMagnitude(value: number, style: string, precision: number, keepPoint: boolean): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : "inf";
  if (style === "f") {
    const digits = `${scaleAndRound(value, precision)}`.padStart(precision + 1, "0");
    return withPoint(digits, digits.length - precision, keepPoint);
  }
  const count = style === "e" ? precision + 1 : Math.max(precision, 1);
  const [rounded, exponent] = significantDigits(value, count);
  const digits = style === "g" && !keepPoint ? rounded.replace(/(?<=.)0+$/, "") : rounded;
  if (style === "e" || exponent < -4 || exponent >= count) {
    const power = `${Math.abs(exponent)}`.padStart(2, "0");
    return `${withPoint(digits, 1, keepPoint)}e${exponent < 0 ? "-" : "+"}${power}`;
  }
  if (exponent < 0) return `0.${"0".repeat(-exponent - 1)}${digits}`;
  return withPoint(digits.padEnd(exponent + 1, "0"), exponent + 1, keepPoint);
}

function withPoint(digits: string, whole: number, keepPoint: boolean): string {
  return whole < digits.length || keepPoint ? `${digits.slice(0, whole)}.${digits.slice(whole)}` : digits;
}

/** JavaScript rounds a tie up and C rounds it to even, so a possible tie is worked out exactly. */
function significantDigits(value: number, count: number): [digits: string, exponent: number] {
  const [mantissa, power] = value.toExponential(count - 1).split("e");
  const exponent = Number(power);
  const mayTie = value.toExponential(count).includes("5e");
  return [mayTie ? `${scaleAndRound(value, count - 1 - exponent)}` : mantissa.replace(".", ""), exponent];
}

/** `value * 10 ** power`, rounded to the nearest whole number and a tie to the even one. */
function scaleAndRound(value: number, power: number): bigint {
  let whole = value;
  let doublings = 0;
  for (; !Number.isInteger(whole); doublings++) whole *= 2;
  const numerator = BigInt(whole) * 10n ** BigInt(Math.max(power, 0));
  const denominator = (10n ** BigInt(Math.max(-power, 0))) << BigInt(doublings);
  const quotient = numerator / denominator;
  const excess = 2n * (numerator % denominator) - denominator;
  return excess > 0n || (excess === 0n && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

export function power(base: number, exponent: number): number {
  if (base === 1 || (base === -1 && Math.abs(exponent) === Number.POSITIVE_INFINITY)) return 1;
  // V8's powers of ten can be off in the last place, which would show in rounding idioms.
  if (base === 10 && Number.isSafeInteger(exponent)) return Number(`1e${exponent}`);
  return base ** exponent;
}
