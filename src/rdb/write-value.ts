/** Each type in its plainest form, which every later Redis and Valkey reads and packs as it likes. */

import type { Bytes } from "../base/bytes.js";
import { typeOf, type Value } from "../engine/data/key-table.js";
import type { Chunk, Container } from "../values/container.js";
import { Hash } from "../values/hash/hash.js";
import { JsonDocument } from "../values/json/document.js";
import { Stream } from "../values/stream/stream.js";
import { MutableString } from "../values/string/mutable-string.js";
import { NO_DEADLINE } from "../values/tables/deadline-heap.js";
import { FIELD_DEADLINES_VERSION, TYPE, USUAL_VERSION } from "./format.js";
import { writeJson } from "./modules.js";
import { writeStream } from "./write-stream.js";
import type { RdbWriter } from "./writer.js";

/** By what TYPE answers, here or in Redis. */
const TYPES = new Map<string, number>([
  ["string", TYPE.string],
  ["list", TYPE.list],
  ["set", TYPE.set],
  ["zset", TYPE.sortedSet],
  ["hash", TYPE.hash],
  ["stream", TYPE.streamWithCounters],
  ["json", TYPE.module],
  ["ReJSON-RL", TYPE.module],
]);

/** The atoms in a row of a dump. */
const ROW_WIDTHS: Record<string, number> = { list: 1, set: 1, zset: 2, hash: 3 };

/** Redis refuses a later one, which only a forged payload can have brought here. */
const MAX_FIELD_DEADLINE = 2 ** 48 - 1;

export function hasRdbForm(typeName: string): boolean {
  return TYPES.has(typeName);
}

/** The byte that names the form of a value, which must have one. */
export function rdbTypeOf(value: Value): number {
  if (value instanceof Hash && value.earliestDeadline !== NO_DEADLINE) return TYPE.expiringHash;
  const type = TYPES.get(typeOf(value));
  if (type === undefined) throw new Error(`RDB has no form for a value of type ${typeOf(value)}`);
  return type;
}

export function versionFor(type: number): number {
  return type === TYPE.expiringHash ? FIELD_DEADLINES_VERSION : USUAL_VERSION;
}

/** It pauses often, so that the caller can take the output of a large value in pieces. */
export function* writeValue(writer: RdbWriter, value: Value): Iterable<void> {
  if (typeof value === "string") writer.string(value);
  else if (value instanceof MutableString) writer.blob(value.buffer.subarray(0, value.length));
  else if (value instanceof JsonDocument) writeJson(writer, value);
  else if (value instanceof Stream) yield* writeStream(writer, value);
  else yield* writeCollection(writer, value as Collection);
}

type Collection = Container & { readonly size: number };

function* writeCollection(writer: RdbWriter, collection: Collection): Iterable<void> {
  const width = ROW_WIDTHS[collection.type];
  const earliest = collection instanceof Hash ? fieldDeadline(collection.earliestDeadline) : NO_DEADLINE;
  if (earliest !== NO_DEADLINE) writer.time(earliest);
  writer.length(collection.size);
  for (const chunk of collection.dump()) {
    for (let at = 0; at < chunk.length; at += width) writeRow(writer, chunk, at, width, earliest);
    yield;
  }
}

function fieldDeadline(deadline: number): number {
  return deadline === NO_DEADLINE ? deadline : Math.min(Math.max(0, deadline), MAX_FIELD_DEADLINE);
}

function writeRow(writer: RdbWriter, chunk: Chunk, at: number, width: number, earliest: number): void {
  if (earliest !== NO_DEADLINE) {
    const deadline = chunk[at + 2] as number | null;
    writer.length(deadline === null ? 0 : fieldDeadline(deadline) - earliest + 1);
  }
  writer.string(chunk[at] as Bytes);
  if (width === ROW_WIDTHS.zset) writer.double(chunk[at + 1] as number);
  else if (width === ROW_WIDTHS.hash) writer.string(chunk[at + 1] as Bytes);
}
