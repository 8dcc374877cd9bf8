import { SparseArray } from "./array/sparse-array.js";
import type { ContainerType } from "./container.js";
import { Hash } from "./hash/hash.js";
import { JsonDocument } from "./json/document.js";
import { List } from "./list/list.js";
import { IndexRecord } from "./search/index-record.js";
import { MemberSet } from "./set/member-set.js";
import { SortedSet } from "./sorted-set/sorted-set.js";
import { Stream } from "./stream/stream.js";
import { MutableString } from "./string/mutable-string.js";
import { RecordIndex } from "./vector/record-index.js";
import { VectorIndex } from "./vector/vector-index.js";

/** The class behind each `Container.type`, for loading stored values. */
export const CONTAINER_TYPES: ReadonlyMap<string, ContainerType> = new Map<string, ContainerType>([
  ["string", MutableString],
  ["hash", Hash],
  ["list", List],
  ["set", MemberSet],
  ["stream", Stream],
  ["zset", SortedSet],
  ["json", JsonDocument],
  ["array", SparseArray],
  ["search", IndexRecord],
  ["vector", VectorIndex],
  ["vector-records", RecordIndex],
]);
