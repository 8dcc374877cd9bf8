import type { Bytes } from "../../base/bytes.js";
import { isArray, isObject, type Json, type JsonObject } from "./value.js";

type Parent = Json[] | JsonObject;

/** An index if the parent is an array, else a name. */
type Key = number | Bytes;

/** Where a document holds a value, or will once it is put there. */
export interface Place {
  readonly parent: Parent;
  readonly key: Key;
  /** How many containers are around it; 0 for the root. */
  readonly depth: number;
}

export interface Match<T extends Json = Json> extends Place {
  readonly value: T;
}

/** Parents come in the order of their first place. */
export function keysByParent(places: readonly Place[]): Map<Parent, Set<Key>> {
  const groups = new Map<Parent, Set<Key>>();
  for (const { parent, key } of places) groups.set(parent, (groups.get(parent) ?? new Set<Key>()).add(key));
  return groups;
}

/** The matches without repeats of a place, which `[0,0]` and a second `..` produce. */
export function distinct(matches: Match[]): Match[] {
  if (matches.length < 2) return matches;
  const unseen = keysByParent(matches);
  return matches.filter(({ parent, key }) => unseen.get(parent)?.delete(key));
}

/** The matches that lie inside no other. None may be repeated. */
export function outermost(matches: readonly Match[]): readonly Match[] {
  if (matches.every(({ depth }) => depth === matches[0].depth)) return matches;
  const covered = new Set<Parent>();
  const cover = (value: Json): void => {
    if (!isArray(value) && !isObject(value)) return;
    covered.add(value);
    for (const child of value.values()) cover(child);
  };
  for (const { parent, value } of deepestFirst(matches).toReversed()) if (!covered.has(parent)) cover(value);
  return matches.filter(({ parent }) => !covered.has(parent));
}

/**
 * The order in which to change places. A change reaches only into its own place, so going outward
 * never touches a value that an earlier change has already cut out of the document.
 */
export function deepestFirst<T extends Pick<Place, "depth">>(places: readonly T[]): readonly T[] {
  return places.length < 2 ? places : places.toSorted((a, b) => b.depth - a.depth);
}
