/**
 * The memory that `measure` leaves out: a box round each number that is no small integer, and a wide object's index.
 * It is counted apart because `measure` also limits a document, and stored documents must go on meeting that limit.
 */
import { MAX_UNINDEXED } from "./members.js";
import { WholeFloat } from "./number.js";
import { isArray, isObject, type Json, type JsonObject } from "./value.js";

const BOXED_NUMBER_BYTES = 8;
const BIGINT_BYTES = 16;
const WHOLE_FLOAT_BYTES = 32;
const INDEXED_MEMBER_BYTES = 24;

export function measureIndex({ size }: JsonObject): number {
  return size > MAX_UNINDEXED ? size * INDEXED_MEMBER_BYTES : 0;
}

export function measureOverhead(value: Json): number {
  if (typeof value === "number") return value === (value | 0) ? 0 : BOXED_NUMBER_BYTES;
  if (typeof value === "bigint") return BIGINT_BYTES;
  if (isArray(value)) return measureEach(value);
  if (isObject(value)) return measureIndex(value) + measureEach(value.values());
  return value instanceof WholeFloat ? WHOLE_FLOAT_BYTES : 0;
}

function measureEach(values: readonly Json[]): number {
  let bytes = 0;
  for (const value of values) bytes += measureOverhead(value);
  return bytes;
}
