/** Collectors pick what a reply needs out of a query's matches. */
import type { FieldValue } from "./column.js";
import type { Matches } from "./matches.js";
import type { TextIndex } from "./text-index.js";

export interface Hit {
  readonly document: number;
  readonly score: number;
}

/** Negative if the match at place `a` comes before the one at `b`. */
export type Order = (a: number, b: number) => number;

/** The `count` best matches: by falling score, and the oldest first among equals. */
export function topByScore(index: TextIndex, matches: Matches, count: number): Hit[] {
  const { documents, scores } = matches;
  const order: Order = (a, b) =>
    scores[a] > scores[b] ? -1 : scores[a] < scores[b] ? 1 : index.compareAge(documents[a], documents[b]);
  return top(matches, count, order);
}

/** The first `count` matches by a field's first value. Those without one come last, and the oldest first among equals. */
export function topByValue(
  index: TextIndex,
  matches: Matches,
  count: number,
  field: number,
  descends: boolean,
): Hit[] {
  const column = index.column(field);
  const { documents } = matches;
  const order: Order = (a, b) =>
    compareValues(column.first(documents[a]), column.first(documents[b]), descends) ||
    index.compareAge(documents[a], documents[b]);
  return top(matches, count, order);
}

/** Missing values come last in both directions. */
export function compareValues(
  a: FieldValue | undefined,
  b: FieldValue | undefined,
  descends = false,
): number {
  if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
  const order = a < b ? -1 : a > b ? 1 : 0;
  return descends ? -order : order;
}

/** The first `count` matches in any order. A heap holds those so far, with the worst on top. */
export function top(matches: Matches, count: number, order: Order): Hit[] {
  const size = Math.min(count, matches.size);
  if (size === 0) return [];
  const heap: number[] = [];
  for (let place = 0; place < size; place++) heap.push(place);
  for (let parent = (size >> 1) - 1; parent >= 0; parent--) sink(heap, size, parent, heap[parent], order);
  for (let place = size; place < matches.size; place++)
    if (order(place, heap[0]) < 0) sink(heap, size, 0, place, order);
  const hits = new Array<Hit>(size);
  for (let left = size - 1; left >= 0; left--) {
    hits[left] = { document: matches.documents[heap[0]], score: matches.scores[heap[0]] };
    sink(heap, left, 0, heap[left], order);
  }
  return hits;
}

function sink(heap: number[], size: number, from: number, place: number, order: Order): void {
  let hole = from;
  for (let child = 2 * hole + 1; child < size; child = 2 * hole + 1) {
    if (child + 1 < size && order(heap[child + 1], heap[child]) > 0) child++;
    if (order(heap[child], place) <= 0) break;
    heap[hole] = heap[child];
    hole = child;
  }
  heap[hole] = place;
}
