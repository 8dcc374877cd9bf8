/** A document is a JSON object, or the fields of a hash or of a stream's entry. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import { Refusal } from "../../../base/refusal.js";
import type { Source } from "../../../engine/indexing/plan.js";
import { MAX_STRING_BYTES } from "../../../engine/limits/settings.js";
import { Hash } from "../../../values/hash/hash.js";
import { JsonDocument } from "../../../values/json/document.js";
import { isArray, isObject, type Json, type JsonObject } from "../../../values/json/value.js";
import { MutableString } from "../../../values/string/mutable-string.js";

export interface FlatDocument extends Iterable<[field: Bytes, value: Bytes]> {
  get(field: Bytes): Bytes | undefined;
}

export type Document = JsonObject | FlatDocument;

/** Builds all of a JSON text, or the parts that its caller needs. */
export type Parser = (text: Bytes) => Json;

const OPENS_OBJECT = /^[ \t\r\n]*\{/;

export function isFlat(document: Document): document is FlatDocument {
  return !isObject(document as Json);
}

export function documentOf(source: Source, parse: Parser): Document | undefined {
  if (source instanceof Hash) return source;
  if (Array.isArray(source)) return entryFields(source);
  const json = source instanceof JsonDocument ? source.root.value : jsonInString(source, parse);
  return isObject(json) ? json : undefined;
}

function jsonInString(source: Source, parse: Parser): Json | undefined {
  const text = source instanceof MutableString && source.length <= MAX_STRING_BYTES ? source.slice() : source;
  return typeof text === "string" && OPENS_OBJECT.test(text) ? tryParse(text, parse) : undefined;
}

function entryFields(parts: readonly Bytes[]): FlatDocument {
  const fields = new Map<Bytes, Bytes>();
  for (let at = 0; at < parts.length; at += 2) fields.set(parts[at], parts[at + 1]);
  return fields;
}

function tryParse(text: Bytes, parse: Parser): Json | undefined {
  try {
    return parse(text);
  } catch (thrown) {
    if (thrown instanceof Refusal) return undefined;
    throw thrown;
  }
}

/** The array that a flat document's value spells, if it does. */
export function arrayIn(text: Bytes, parse: Parser): Json[] | undefined {
  const json = text.startsWith("[") ? tryParse(text, parse) : undefined;
  return isArray(json) ? json : undefined;
}

export function stepsOf(path: Bytes): Bytes[] {
  return path.split(".").map(asBytes);
}

/** Paths do not descend into arrays. */
export function valueAt(root: Json, steps: readonly Bytes[]): Json | undefined {
  let value: Json | undefined = root;
  for (const step of steps) value = isObject(value) ? value.get(step) : undefined;
  return value;
}
