/** Upstash Vector's scores. It rounds to a float32 after every step, so the same is done here. */
import type { Metric } from "../../../search/vector/vector-store.js";

const { fround } = Math;

const MAX_FLOAT32 = 3.4028234663852886e38;
const MIN_NORMAL_FLOAT32 = 2 ** -126;
const RRF_OFFSET = 60;

export type Fusion = "RRF" | "DBSF";

export interface Scored {
  readonly slot: number;
  readonly score: number;
}

/** The highest scores first, equals in the order of insertion. */
export function best(scored: Scored[], limit: number): Scored[] {
  return scored.sort((a, b) => b.score - a.score || a.slot - b.slot).slice(0, limit);
}

/** JSON has no infinity. */
export function finite(score: number): number {
  return Math.min(Math.max(score || 0, -MAX_FLOAT32), MAX_FLOAT32);
}

/**
 * Scores vectors against one query, not yet cut to the range 0 to 1. `exact` is the store's measure, for
 * numbers that float32s cannot square.
 */
export function denseScorer(
  metric: Metric,
  query: Float32Array,
): (vector: Float32Array, exact: number) => number {
  const querySquare = metric === "COSINE" ? dot(query, query) : 0;
  return (vector, exact) => {
    const rounded = MEASURES[metric](query, vector, querySquare);
    const measure = Number.isFinite(rounded) ? rounded : exact;
    return fround(metric === "EUCLIDEAN" ? 1 / fround(1 + measure) : fround(1 + measure) / 2);
  };
}

const MEASURES: Record<Metric, (a: Float32Array, b: Float32Array, squareOfA: number) => number> = {
  DOT: dot,
  COSINE(a, b, squareOfA) {
    // Each step waits for the last of its own sum, so two sums in one loop take the time of one.
    let product = 0;
    let squareOfB = 0;
    for (let at = 0; at < a.length; at++) {
      product = fround(product + fround(a[at] * b[at]));
      squareOfB = fround(squareOfB + fround(b[at] * b[at]));
    }
    if (!isNormal(squareOfA) || !isNormal(squareOfB)) return Number.NaN;
    return fround(product / Math.sqrt(squareOfA * squareOfB));
  },
  EUCLIDEAN(a, b) {
    let sum = 0;
    for (let at = 0; at < a.length; at++) {
      const gap = fround(a[at] - b[at]);
      sum = fround(sum + fround(gap * gap));
    }
    return sum;
  },
};

function isNormal(square: number): boolean {
  return square >= MIN_NORMAL_FLOAT32 && square <= MAX_FLOAT32;
}

function dot(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum = fround(sum + fround(a[at] * b[at]));
  return sum;
}

/** Merges ranked lists: a record's score is the sum of what each list maps its place or score to. */
export function fuse(fusion: Fusion, lists: readonly Scored[][]): Scored[] {
  const sums = new Map<number, number>();
  for (const list of lists) {
    const mapped = fusion === "RRF" ? list.map((_, rank) => 1 / (RRF_OFFSET + rank)) : byDistribution(list);
    for (const [rank, { slot }] of list.entries())
      sums.set(slot, fround((sums.get(slot) ?? 0) + fround(mapped[rank])));
  }
  return Array.from(sums, ([slot, score]) => ({ slot, score }));
}

/** Maps the range of three sample deviations around the mean to 0…1. */
function byDistribution(list: readonly Scored[]): number[] {
  const total = (term: (score: number) => number): number =>
    list.reduce((sum, { score }) => fround(sum + fround(term(score))), 0);
  const mean = fround(total((score) => score) / list.length);
  const deviation = fround(
    Math.sqrt(fround(total((score) => fround(score - mean) ** 2) / (list.length - 1))),
  );
  const low = fround(mean - fround(3 * deviation));
  const width = fround(fround(mean + fround(3 * deviation)) - low);
  const hasSpread = list[0]?.score !== list.at(-1)?.score && width > 0 && Number.isFinite(width);
  return list.map(({ score }) => (hasSpread ? fround(score - low) / width : 0.5));
}
