/** What a document's values become in the index. Undefined stands for one that does not fit its field. */
import { asBytes, type Bytes, toBuffer } from "../../../base/bytes.js";
import type { FieldValue } from "../../../search/text/column.js";
import { areFinite, decodeVector } from "../../../search/vector/floats.js";
import { MAX_LATITUDE, MAX_LONGITUDE, type Point } from "../../../values/geo/geohash.js";
import { isNumber, magnitude } from "../../../values/json/number.js";
import { isArray, isString, type Json } from "../../../values/json/value.js";
import { parseDouble } from "../../shared/numbers.js";
import { lowerCase, trimmed } from "./analysis.js";
import type { Document } from "./document.js";
import type { Field, VectorOptions } from "./field.js";

const MAX_POINT_BYTES = 128;

/** From `lon,lat`. */
export function parsePoint(text: Bytes): Point | undefined {
  const parts = text.length > MAX_POINT_BYTES ? [] : trimmed(text).split(/ *, *| +/);
  if (parts.length !== 2) return undefined;
  const [longitude = Number.NaN, latitude = Number.NaN] = parts.map((part) => parseDouble(asBytes(part)));
  const isOnEarth = Math.abs(longitude) <= MAX_LONGITUDE && Math.abs(latitude) <= MAX_LATITUDE;
  return isOnEarth ? { longitude, latitude } : undefined;
}

export function vectorInBlob(blob: Bytes, options: VectorOptions): Float32Array | undefined {
  if (blob.length !== options.blobBytes) return undefined;
  if (options.dataType === "FLOAT32") return decodeVector(blob);
  const buffer = toBuffer(blob);
  const vector = new Float32Array(options.dimension);
  for (let at = 0; at < vector.length; at++)
    vector[at] = buffer.readDoubleLE(at * Float64Array.BYTES_PER_ELEMENT);
  return areFinite(vector) ? vector : undefined;
}

export function vectorInJson(json: Json, { dimension }: VectorOptions): Float32Array | undefined {
  if (!isArray(json) || json.length !== dimension) return undefined;
  const vector = new Float32Array(dimension);
  for (let at = 0; at < dimension; at++) vector[at] = numberIn(json[at]) ?? Number.NaN;
  return areFinite(vector) ? vector : undefined;
}

/** A tag as it is indexed and looked up. */
export function foldTag(field: Field, tag: Bytes): Bytes {
  return field.has("CASESENSITIVE") ? tag : lowerCase(tag);
}

function numberIn(json: Json): number | undefined {
  return isNumber(json) ? Number(magnitude(json)) : undefined;
}

function tagsIn(field: Field, item: Json): Bytes[] | undefined {
  if (typeof item === "boolean") return [asBytes(`${item}`)];
  if (!isString(item)) return undefined;
  const tags = (field.separator === "" ? [item] : item.split(field.separator)).map((tag) => trimmed(tag));
  return tags.filter((tag) => tag !== "" || field.has("INDEXEMPTY")).map((tag) => foldTag(field, tag));
}

function convert(field: Field, item: Json): FieldValue | FieldValue[] | undefined {
  const isJson = field.path !== undefined;
  switch (field.type) {
    case "TEXT":
      return isString(item) ? item : undefined;
    case "TAG":
      return tagsIn(field, item);
    case "NUMERIC":
      return isJson ? numberIn(item) : parseDouble(item as Bytes);
    case "GEO": {
      const point = isString(item) ? parsePoint(item) : undefined;
      return point && Float64Array.of(point.longitude, point.latitude);
    }
    case "VECTOR": {
      const options = field.vector as VectorOptions;
      return isJson ? vectorInJson(item, options) : vectorInBlob(item as Bytes, options);
    }
  }
}

/** An array of numbers is one vector, and any other array holds several. */
function vectorItems(field: Field, document: Document): Json[] {
  return document
    .matches(field)
    .flatMap((match) => (isArray(match) && match.length > 0 && !isNumber(match[0]) ? match : [match]))
    .filter((item) => item !== null);
}

export function fieldValues(field: Field, document: Document): FieldValue[] | undefined {
  const values: FieldValue[] = [];
  for (const item of field.type === "VECTOR" ? vectorItems(field, document) : document.items(field)) {
    const converted = convert(field, item);
    if (converted === undefined) return undefined;
    if (Array.isArray(converted)) for (const value of converted) values.push(value);
    else values.push(converted);
  }
  return values;
}
