import type { Bytes } from "../../base/bytes.js";
import type { FieldLayout, FieldValues } from "../../search/text/text-index.js";
import type { Value } from "../data/key-table.js";

/** A key's value, or the names and values of a stream's entry in turn. */
export type Source = Value | readonly Bytes[];

/** What a query language makes of an index's definition: all that following its keys needs to know. */
export interface Plan {
  /** As TYPE names it. */
  readonly type: "hash" | "json" | "string" | "stream";
  /** For a stream, its one whole key. */
  readonly prefixes: readonly Bytes[];
  readonly layouts: readonly FieldLayout[];
  /** The values of each field, or undefined to leave the document out. It must not throw. */
  read(source: Source, key: Bytes): FieldValues | undefined;
}

export function isUnderPrefix({ prefixes }: Plan, key: Bytes): boolean {
  for (const prefix of prefixes) if (key.startsWith(prefix)) return true;
  return false;
}
