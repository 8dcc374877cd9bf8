import type { Bytes } from "../../../base/bytes.js";
import type { Document } from "../indexes/document.js";
import { compare, isAbsent, type Value } from "./value.js";

export interface Row {
  /** In the order in which they are shown. */
  readonly values: Map<Bytes, Value>;
  /** Until the rows are grouped. */
  readonly document?: Document;
}

export type Reader = (row: Row) => Value;

export interface SortKey {
  readonly read: Reader;
  readonly descends: boolean;
}

/** Absent values come last in both directions. */
export function sortOrder(keys: readonly SortKey[]): (a: Row, b: Row) => number {
  return (a, b) => {
    for (const { read, descends } of keys) {
      const [left, right] = [read(a), read(b)];
      const order = compare(left, right);
      if (order !== 0) return descends || isAbsent(left) || isAbsent(right) ? -order : order;
    }
    return 0;
  };
}
