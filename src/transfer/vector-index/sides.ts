/** The two sides of a vector index's copy. Records stay in the JSON that the API takes and gives. */
import { asBytes, type Bytes, toText } from "../../base/bytes.js";
import { WorkBudget } from "../../base/work-budget.js";
import { isNumber, magnitude } from "../../values/json/number.js";
import { stringify } from "../../values/json/stringify.js";
import { isObject, type Json, type JsonObject } from "../../values/json/value.js";

/** In the members that `POST /_/vector-indexes` takes. */
export interface Settings {
  readonly type: string;
  readonly dimension?: number;
  readonly similarityFunction?: string;
  readonly embeddingModel?: string;
  readonly sparseEmbeddingModel?: string;
}

export interface Heading {
  readonly index: Settings;
  /** Stashling's BM25 and Upstash's give different vectors. */
  readonly madeBy?: "stashling" | "upstash";
}

export interface Page {
  readonly namespace: Bytes;
  readonly records: readonly JsonObject[];
}

export interface IndexSource {
  /** A file need not have one. */
  readonly heading: Heading | undefined;
  pages(): AsyncIterable<Page> | Iterable<Page>;
  close(): void;
}

export interface IndexTarget {
  /** Whether it has a record with the id of each of these. */
  holds(page: Page): Promise<boolean[]>;
  write(page: Page): Promise<void>;
  commit(isComplete: boolean): Promise<void>;
  close(): Promise<void>;
}

export function memberOf(value: Json | undefined, name: string): Exclude<Json, null> | undefined {
  return isObject(value) ? (value.get(asBytes(name)) ?? undefined) : undefined;
}

export function toJson(value: Json): Bytes {
  const budget = new WorkBudget();
  budget.grant(Number.POSITIVE_INFINITY);
  return stringify(value, budget);
}

export function toPlain<Shape>(value: Json): Shape {
  return JSON.parse(toText(toJson(value))) as Shape;
}

/** As the API reads it: `1.0` and `"1"` are one id. */
export function idOf(record: JsonObject): Bytes {
  const id = memberOf(record, "id") as Json;
  if (isNumber(id)) return asBytes(`${magnitude(id)}`);
  return typeof id === "string" ? id : toJson(id);
}
