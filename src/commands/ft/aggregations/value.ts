/** The values of expressions and of an aggregation's rows. */
import { asBytes, type Bytes, EMPTY } from "../../../base/bytes.js";
import { formatDouble, type Reply } from "../../../engine/reply.js";
import { parseDouble } from "../../shared/numbers.js";

/** Undefined is a field that the document lacks, and is left out of a reply. Null is shown. */
export type Value = number | Bytes | null | undefined | Value[];

const SIGNIFICANT_DIGITS = 12;
const MAX_PRINTED_INTEGER = 2 ** 63;

/** An integer in full, and anything else as C's `%.12g`. */
export function formatNumber(value: number): Bytes {
  if (!Number.isFinite(value)) return formatDouble(value);
  if (Number.isInteger(value) && Math.abs(value) < MAX_PRINTED_INTEGER) return asBytes(`${BigInt(value)}`);
  const [digits, power] = value.toExponential(SIGNIFICANT_DIGITS - 1).split("e");
  const exponent = Number(power);
  if (exponent >= -4 && exponent < SIGNIFICANT_DIGITS) return asBytes(`${Number(`${digits}e${power}`)}`);
  return asBytes(`${Number(digits)}e${power[0]}${power.slice(1).padStart(2, "0")}`);
}

export function isAbsent(value: Value): value is null | undefined {
  return value === undefined || value === null;
}

export function toNumber(value: Value): number | undefined {
  return typeof value === "number" ? value : typeof value === "string" ? parseDouble(value) : undefined;
}

export function toBytes(value: Value): Bytes {
  if (Array.isArray(value)) return asBytes(value.map(toBytes).join(","));
  return typeof value === "number" ? formatNumber(value) : (value ?? EMPTY);
}

export function isTrue(value: Value): boolean {
  return Array.isArray(value) ? value.length > 0 : Boolean(value);
}

/** A number and a text compare as numbers if the text is one. What is absent is below everything else. */
export function compare(a: Value, b: Value): number {
  if (isAbsent(a) || isAbsent(b)) return Number(isAbsent(b)) - Number(isAbsent(a));
  const [x, y] = typeof a === "number" || typeof b === "number" ? [toNumber(a), toNumber(b)] : [];
  const [left, right] = x === undefined || y === undefined ? [toBytes(a), toBytes(b)] : [x, y];
  if (Number.isNaN(left) || Number.isNaN(right))
    return Number(Number.isNaN(right)) - Number(Number.isNaN(left));
  return left < right ? -1 : left > right ? 1 : 0;
}

/** The bytes that a value holds, roughly. */
export function sizeOf(value: Value): number {
  const own = Array.isArray(value) ? value.reduce<number>((sum, item) => sum + sizeOf(item), 0) : 0;
  return 32 + (typeof value === "string" ? value.length : own);
}

export function toReply(value: Value): Reply {
  return Array.isArray(value) ? value.map(toReply) : isAbsent(value) ? null : toBytes(value);
}
