import { asBytes, type Bytes } from "../../base/bytes.js";
import type { Analyser } from "./analysis.js";
import type { Query } from "./query.js";

/** The terms that a query looks for in a field by name, alone or in phrases. Excluded ones are left out. */
export function namedTerms(query: Query, field: number): string[] {
  if (query.kind === "boost") return namedTerms(query.query, field);
  if (query.kind === "boolean")
    return [...query.must, ...query.should].flatMap((clause) => namedTerms(clause, field));
  if (query.kind === "term" && query.field === field) return [query.term];
  return query.kind === "phrase" && query.field === field ? query.words.map(({ term }) => term) : [];
}

/** Terms to mark, and the analyser that made them. */
export interface Marker {
  readonly analyser: Analyser;
  readonly terms: ReadonlySet<string>;
}

/** Wraps each word that a marker's analyser turns into one of its terms. Of words that overlap, the first wins. */
export function highlight(value: Bytes, markers: readonly Marker[], open: Bytes, close: Bytes): Bytes {
  const spans: [start: number, end: number][] = [];
  for (const { analyser, terms } of markers) {
    analyser(value, { token: (term, _, start, end) => terms.has(term) && spans.push([start, end]) });
  }
  let marked = "";
  let copied = 0;
  for (const [start, end] of spans.sort((a, b) => a[0] - b[0] || b[1] - a[1])) {
    if (start < copied) continue;
    marked += value.slice(copied, start) + open + value.slice(start, end) + close;
    copied = end;
  }
  return asBytes(marked + value.slice(copied));
}
