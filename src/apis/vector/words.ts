/**
 * The two built-in models, which rank by shared words and know nothing of meaning. Their vectors are stored,
 * so a change to how a word becomes an index would stop new queries from matching old records.
 */
import { fromText } from "../../base/bytes.js";
import { murmur64 } from "../../base/murmur.js";
import { avalanche } from "../../base/random.js";
import type { SparseVector } from "../../search/vector/sparse.js";
import { normOf } from "../../search/vector/sums.js";

export const WORDS_MODEL = "words";

/** For an index that names no dimension. */
export const WORDS_DIMENSION = 1024;

const WORD = /[\p{L}\p{N}\p{M}]+/gu;

const STOP_WORDS = new Set(
  `a am an and are as at be been but by did do does for from had has have he her his how i if in into is it its
  me my no not of on or our s she so such t that the their them then there these they this to was we were what
  when where which who why will with you your`.split(/\s+/),
);

// Upstash's BM25 parameters.
const K1 = 1.2;
const B = 0.75;
const AVERAGE_LENGTH = 32;

function wordsOf(text: string): string[] {
  return text.normalize("NFKC").toLowerCase().match(WORD) ?? [];
}

function termsOf(text: string): string[] {
  const { stem } = require("porter2") as typeof import("porter2");
  return wordsOf(text).flatMap((word) => (STOP_WORDS.has(word) ? [] : stem(word)));
}

/** How often each term occurs, by its 31-bit hash. */
function countByHash(terms: readonly string[]): Map<number, number> {
  const counts = new Map<number, number>();
  for (const term of terms) {
    const hash = murmur64(fromText(term), 0).low >>> 1;
    counts.set(hash, (counts.get(hash) ?? 0) + 1);
  }
  return counts;
}

/** A query's terms all weigh 1. */
export function bm25(text: string, isQuery: boolean): SparseVector {
  const terms = termsOf(text);
  const counts = countByHash(terms);
  const damping = K1 * (1 - B + (B * terms.length) / AVERAGE_LENGTH);
  return {
    indices: [...counts.keys()],
    values: Array.from(counts.values(), (count) => (isQuery ? 1 : ((K1 + 1) * count) / (count + damping))),
  };
}

/** A unit vector. A text without terms still needs a direction, so that it matches itself. */
export function bagOfWords(text: string, dimension: number): Float32Array {
  const terms = [termsOf, wordsOf].reduce(
    (found, split) => (found.length > 0 ? found : split(text)),
    [] as string[],
  );
  const vector = new Float32Array(dimension);
  for (const [hash, count] of countByHash(terms.length > 0 ? terms : [text])) {
    // With one place each, two of any forty words would likely be the same to the model.
    for (const place of [hash, avalanche(hash) >>> 1]) vector[place % dimension] += 1 + Math.log(count);
  }
  const norm = normOf(vector);
  return vector.map((value) => value / norm);
}
