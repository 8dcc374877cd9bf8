import { asBytes, type Bytes } from "../../base/bytes.js";
import type { Memory } from "../../base/memory.js";
import type { Analyser } from "./analysis.js";
import type { Query } from "./query.js";

/** A span, and the pieces that it adds to the text until that is flattened. */
const SPAN_BYTES = 256;

/** Which terms to mark, and the analyser that makes them. */
export interface Marker {
  readonly analyser: Analyser;
  readonly marks: (term: string) => boolean;
}

/** Tells the terms that a query looks for in a field, alone or in phrases. Excluded ones are not among them. */
export function namedTerms(query: Query, field: number): (term: string) => boolean {
  const terms = new Set<string>();
  const prefixes: string[] = [];
  const gather = (clause: Query): void => {
    if (clause.kind === "boost") gather(clause.query);
    if (clause.kind === "boolean") [...clause.must, ...clause.should].forEach(gather);
    if (clause.kind === "term" && clause.field === field) terms.add(clause.term);
    if (clause.kind !== "phrase" || clause.field !== field) return;
    for (const { term } of clause.words) terms.add(term);
    if (clause.maxPrefixTerms !== undefined) prefixes.push(clause.words[clause.words.length - 1].term);
  };
  gather(query);
  return (term) => terms.has(term) || prefixes.some((prefix) => term.startsWith(prefix));
}

/** Wraps each word that a marker marks. Of words that overlap, the first wins. */
export function highlight(
  value: Bytes,
  markers: readonly Marker[],
  open: Bytes,
  close: Bytes,
  memory: Memory,
): Bytes {
  const spans: [start: number, end: number][] = [];
  for (const { analyser, marks } of markers) {
    analyser(value, {
      token(term, _, start, end) {
        if (!marks(term)) return;
        memory.take(SPAN_BYTES + open.length + close.length);
        spans.push([start, end]);
      },
    });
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
