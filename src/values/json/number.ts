import { MAX_UINT64, MIN_INT64, toExact } from "../../base/exact.js";
import { Refusal } from "../../base/refusal.js";

/** A float with a whole value, such as `1.0`, which a plain number could not tell from an integer. */
export class WholeFloat {
  constructor(readonly value: number) {}
}

/** Each number has one form: a safe integer or a fraction is plain, and only larger integers are bigints. */
export type JsonNumber = number | bigint | WholeFloat;

export function isNumber(value: unknown): value is JsonNumber {
  return typeof value === "number" || typeof value === "bigint" || value instanceof WholeFloat;
}

/** The value as a primitive. `<` and `>` compare a bigint with a double exactly. */
export function magnitude(number: JsonNumber): number | bigint {
  return typeof number === "object" ? number.value : number;
}

export function fromFloat(value: number): JsonNumber {
  return Number.isInteger(value) ? new WholeFloat(value) : value;
}

/** Undefined for an integer that fits 64 bits neither signed nor unsigned. */
export function fromInteger(value: bigint): JsonNumber | undefined {
  return value < MIN_INT64 || value > MAX_UINT64 ? undefined : toExact(value);
}

export function isInteger(number: JsonNumber): number is number | bigint {
  return typeof number === "bigint" || Number.isInteger(number);
}

export function formatNumber(number: JsonNumber): string {
  if (typeof number !== "object") return `${number}`;
  if (Object.is(number.value, -0)) return "-0.0";
  const text = `${number.value}`;
  return text.includes("e") ? text : `${text}.0`;
}

export function add(a: JsonNumber, b: JsonNumber): JsonNumber {
  return calculate(a, b, Number(magnitude(a)) + Number(magnitude(b)), (x, y) => x + y);
}

export function multiply(a: JsonNumber, b: JsonNumber): JsonNumber {
  return calculate(a, b, Number(magnitude(a)) * Number(magnitude(b)), (x, y) => x * y);
}

function calculate(
  a: JsonNumber,
  b: JsonNumber,
  rounded: number,
  exactly: (a: bigint, b: bigint) => bigint,
): JsonNumber {
  if (!Number.isFinite(rounded)) throw new Refusal("result is not a number");
  if (!isInteger(a) || !isInteger(b)) return fromFloat(rounded);
  // Adding zero turns the -0 of `0 * -1` into the integer 0.
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(rounded)) return rounded + 0;
  const result = fromInteger(exactly(BigInt(a), BigInt(b)));
  if (result === undefined) throw new Refusal("numeric overflow");
  return result;
}
