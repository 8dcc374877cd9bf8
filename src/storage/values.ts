/** Any value as a type's name and chunks, for compaction and for DUMP. */
import type { Value } from "../engine/data/key-table.js";
import { MAX_STRING_BYTES } from "../engine/limits/settings.js";
import { BadChunk, type Chunk, type Container, stringChunks } from "../values/container.js";
import { CONTAINER_TYPES } from "../values/container-types.js";
import { MutableString } from "../values/string/mutable-string.js";

export function chunksOf(value: Value): Iterable<Chunk> {
  return typeof value === "string" ? stringChunks(value) : value.dump();
}

/** An empty container, to load chunks into. */
export function beginValue(typeName: string): Container {
  const type = CONTAINER_TYPES.get(typeName);
  if (type === undefined) throw new BadChunk("a value of an unknown type");
  return new type();
}

/** A string comes back plain, which reads without a copy. */
export function finishValue(container: Container): Value {
  container.finishLoad();
  const isPlain = container instanceof MutableString && container.length <= MAX_STRING_BYTES;
  return isPlain ? container.slice() : container;
}
