export interface TermStatistics {
  readonly field: number;
  /** How many documents the index has. */
  readonly documents: number;
  /** How many of them have the term; for a phrase, each of its terms. */
  readonly frequencies: readonly number[];
  /** The field's length, averaged over all documents. */
  readonly meanLength: number;
}

/** Makes the function that scores one term or phrase, given how often a document has it in a field so long. */
export type Scorer = (
  statistics: TermStatistics,
) => (count: number, length: number, document: number) => number;

const SATURATION = 1.2;
const LENGTH_WEIGHT = 0.75;

export const bm25: Scorer = ({ documents, frequencies, meanLength }) => {
  let rarity = 0;
  for (const frequency of frequencies)
    rarity += Math.log(1 + (documents - frequency + 0.5) / (frequency + 0.5));
  const weight = rarity * (SATURATION + 1);
  const base = SATURATION * (1 - LENGTH_WEIGHT);
  const perWord = (SATURATION * LENGTH_WEIGHT) / meanLength;
  return (count, length) => (weight * count) / (count + base + perWord * length);
};

/** The largest 32-bit float. Many of them still add up to a finite double. */
const MAX_SCORE = (2 - 2 ** -23) * 2 ** 127;

/** For a score that a user's factor has multiplied. An infinite one is no JSON, and times 0 no number. */
export function bounded(score: number): number {
  return Math.max(-MAX_SCORE, Math.min(score, MAX_SCORE));
}
