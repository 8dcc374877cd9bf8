/**
 * RediSearch's scorers. A term's count in a document is over all its TEXT fields, each occurrence counting its
 * field's weight, and so is the document's length.
 */
import type { TextIndex } from "../../../search/text/text-index.js";
import type { Schema } from "../indexes/schema.js";

export class Corpus {
  constructor(
    private readonly schema: Schema,
    private readonly index: TextIndex,
  ) {}

  get size(): number {
    return this.index.size;
  }

  get meanLength(): number {
    let total = 0;
    for (const { number, wordWeight } of this.schema.textFields)
      total += wordWeight * this.index.terms(number).totalLength;
    return total / this.size;
  }

  length(document: number): number {
    let length = 0;
    for (const { number, wordWeight } of this.schema.textFields)
      length += wordWeight * this.index.terms(number).lengths[document];
    return length;
  }

  peakCount(document: number): number {
    return this.index.column(this.schema.peakField).first(document) as number;
  }
}

export interface Scorer {
  /** Makes the function that gives the share of a term which so many documents have. */
  share(corpus: Corpus, holders: number): (count: number, document: number) => number;
  /** The score, from the sum of the shares and the index's SCORE. */
  total(sum: number, documentScore: number): number;
  /** Whether words that are far apart score less. */
  readonly dividesByGap?: boolean;
  /** Whether an "or" scores as its best branch. */
  readonly takesBestBranch?: boolean;
}

const SATURATION = 1.2;
const LENGTH_WEIGHT = 0.5;

function product(sum: number, documentScore: number): number {
  return sum * documentScore;
}

function tfidf(norm: (corpus: Corpus, document: number) => number): Scorer {
  return {
    share(corpus, holders) {
      const rarity = Math.floor(Math.log2(1 + (corpus.size + 1) / holders));
      return (count, document) => (count * rarity) / norm(corpus, document);
    },
    total: product,
    dividesByGap: true,
  };
}

export const SCORERS: Record<string, Scorer> = {
  TFIDF: tfidf((corpus, document) => corpus.peakCount(document)),
  "TFIDF.DOCNORM": tfidf((corpus, document) => corpus.length(document)),
  BM25STD: {
    share(corpus, holders) {
      const { size, meanLength } = corpus;
      const weight = Math.log(1 + (size - holders + 0.5) / (holders + 0.5)) * (SATURATION + 1);
      return (count, document) =>
        (weight * count) /
        (count + SATURATION * (1 - LENGTH_WEIGHT + (LENGTH_WEIGHT * corpus.length(document)) / meanLength));
    },
    total: product,
  },
  DISMAX: { share: () => (count) => count, total: product, takesBestBranch: true },
  DOCSCORE: { share: () => () => 0, total: (_, documentScore) => documentScore },
};
