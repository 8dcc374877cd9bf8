import type { Bytes } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import type { WorkBudget } from "../../base/work-budget.js";
import { STRING_OVERHEAD } from "../container.js";
import { Members } from "./members.js";
import { isInteger, isNumber, type JsonNumber, magnitude } from "./number.js";

/** Strings and names are UTF-8 bytes. Members keep their order, and no name has a special meaning. */
export type Json = null | boolean | JsonNumber | Bytes | Json[] | JsonObject;
export type JsonObject = Members<Json>;

/** Containers may nest this deep. Every walk of a document recurses, and relies on it. */
const MAX_DEPTH = 128;

/** By `measure`. It also keeps every string, array and Map below the size at which V8 gives up. */
const MAX_DOCUMENT_BYTES = 512 * 1024 * 1024;

export const VALUE_BYTES = 16;
export const ARRAY_BYTES = 48;
export const OBJECT_BYTES = 160;
const MEMBER_BYTES = 24 + STRING_OVERHEAD;

export function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) throw new Refusal(`JSON may not nest deeper than ${MAX_DEPTH} levels`);
}

export function checkSize(bytes: number): void {
  if (bytes > MAX_DOCUMENT_BYTES) throw new Refusal("a JSON document may not take more than 512 MB");
}

export function isObject(value: Json | undefined): value is JsonObject {
  return value instanceof Members;
}

export function isArray(value: Json | undefined): value is Json[] {
  return Array.isArray(value);
}

export function isString(value: Json | undefined): value is Bytes {
  return typeof value === "string";
}

export function typeName(value: Json): string {
  if (value === null) return "null";
  if (isArray(value)) return "array";
  if (isObject(value)) return "object";
  if (!isNumber(value)) return typeof value;
  return isInteger(value) ? "integer" : "number";
}

/** What a member costs besides its value. */
export function measureName(name: Bytes): number {
  return MEMBER_BYTES + name.length;
}

/** An estimate of the memory that a value holds, short of `measureOverhead`. It depends on the content alone. */
export function measure(value: Json): number {
  if (isString(value)) return VALUE_BYTES + STRING_OVERHEAD + value.length;
  let bytes = VALUE_BYTES;
  if (isArray(value)) {
    bytes += ARRAY_BYTES;
    for (const item of value) bytes += measure(item);
  } else if (isObject(value)) {
    bytes += OBJECT_BYTES;
    for (const name of value.keys()) bytes += measureName(name);
    for (const member of value.values()) bytes += measure(member);
  }
  return bytes;
}

export function copy(value: Json): Json {
  if (isArray(value)) return value.map(copy);
  return isObject(value) ? value.map(copy) : value;
}

/** Deep equality. Member order does not matter, and `1` equals `1.0` unless it `isTyped`. */
export function equal(a: Json, b: Json, budget: WorkBudget, isTyped = false): boolean {
  budget.spend(1);
  if (isString(a)) {
    if (isString(b) && a.length === b.length) budget.spendOnBytes(a.length);
    return a === b;
  }
  if (isNumber(a)) {
    if (!isNumber(b) || (isTyped && isInteger(a) !== isInteger(b))) return false;
    return magnitude(a) <= magnitude(b) && magnitude(a) >= magnitude(b);
  }
  if (isArray(a)) {
    return (
      isArray(b) && a.length === b.length && a.every((item, index) => equal(item, b[index], budget, isTyped))
    );
  }
  if (!isObject(a)) return a === b;
  if (!isObject(b) || a.size !== b.size) return false;
  for (const [name, member] of a.entries()) {
    budget.spendOnBytes(name.length);
    const other = b.get(name);
    if (other === undefined || !equal(member, other, budget, isTyped)) return false;
  }
  return true;
}
