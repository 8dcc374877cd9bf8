/** Finds the terms that a query's word stands for, and the documents that have them. */
import { isBinary } from "../../../base/byte-text.js";
import { asBytes, type Bytes, toText } from "../../../base/bytes.js";
import { matchesGlob } from "../../../base/glob.js";
import { Refusal } from "../../../base/refusal.js";
import type { Term } from "../../../search/grammar/clauses.js";
import { Matches, unite } from "../../../search/text/matches.js";
import type { TermPattern } from "../../../search/text/query.js";
import type { Searcher } from "../../../search/text/searcher.js";
import { NO_SLOT } from "../../../values/tables/dict.js";
import { STEM_MARK, termOf } from "../indexes/analysis.js";
import type { Field } from "../indexes/field.js";
import { foldTag } from "../indexes/field-values.js";
import type { Schema } from "../indexes/schema.js";
import type { Sought } from "./proximity.js";
import type { Corpus, Scorer } from "./scorers.js";

/** As in RediSearch, further terms are left out and the query goes on. */
const MAX_EXPANSIONS = 200;
const MIN_AFFIX_LENGTH = 2;

/** Each may look at every term of the index. */
const MAX_PATTERNS = 256;

/** Looking a term up in a field costs about as much as reading this many occurrences. */
const LOOKUP_STEPS = 16;

export class TermFinder {
  /** Whether an affix, pattern or fuzzy word selected too many terms. */
  wasCut = false;
  private patterns = 0;

  constructor(
    private readonly schema: Schema,
    private readonly searcher: Searcher,
    private readonly corpus: Corpus,
    private readonly scorer: Scorer,
  ) {}

  words(term: Term, fields: readonly Field[], stems: boolean): Sought {
    const text = termOf(term.text);
    if (term.kind !== "word") return { terms: this.expand(term, text, fields), fields };
    const isStemmed = stems && text !== "" && fields.some((field) => !field.has("NOSTEM"));
    return { terms: isStemmed ? this.schema.lexicon.relativesOf(text) : [text], fields };
  }

  /** The documents with any of some tags, each scoring 0. */
  tagged(field: Field, tags: readonly Term[]): Matches {
    const terms = this.searcher.index.terms(field.number);
    const numbers = tags
      .flatMap((tag) => {
        const text = foldTag(field, tag.text);
        return tag.kind === "word" ? [text] : this.expand(tag, text, [field]);
      })
      .map((tag) => terms.find(tag))
      .filter((number) => number !== NO_SLOT);
    return this.searcher.holders(field.number, [...new Set(numbers)]).rescore(() => 0);
  }

  /** The documents that have a term in some fields, each with the term's share of its score. */
  scored(term: string, fields: readonly Field[], isStem: boolean): Matches {
    const { searcher } = this;
    const { textFields } = this.schema;
    let counts = new Matches(0);
    let eligible: Matches | undefined =
      fields.length < textFields.length || isStem ? new Matches(0) : undefined;
    for (const field of textFields) {
      const own = searcher.counts(field.number, searcher.index.terms(field.number).find(term));
      searcher.budget.spend(LOOKUP_STEPS + (own.size > 0 ? counts.size : 0));
      if (own.size === 0) continue;
      const { wordWeight } = field;
      counts = unite(counts, wordWeight === 1 ? own : own.rescore((count) => count * wordWeight));
      if (eligible !== undefined && fields.includes(field) && !(isStem && field.has("NOSTEM")))
        eligible = unite(eligible, unscored(own));
    }
    const share = this.scorer.share(this.corpus, counts.size);
    return (eligible?.intersect(counts) ?? counts).rescore(share);
  }

  /** The first terms in order, so that the choice does not depend on the index's history. */
  private expand(term: Term, text: string, fields: readonly Field[]): string[] {
    const { searcher } = this;
    const pattern = this.patternFor(term, text, fields[0]?.type === "TAG");
    if (pattern === undefined) return [];
    if (++this.patterns > MAX_PATTERNS)
      throw new Refusal(`A query may have at most ${MAX_PATTERNS} affixes, patterns and fuzzy words`);
    const found = new Set<string>();
    for (const { number, type } of fields) {
      searcher.budget.spend(LOOKUP_STEPS);
      const { dictionary } = searcher.index.terms(number);
      for (const slot of searcher.expand(number, [pattern], Number.POSITIVE_INFINITY)) {
        const candidate = dictionary.keyAt(slot);
        const isWord = candidate !== "" && (type === "TAG" || candidate[0] !== STEM_MARK);
        if (isWord && searcher.isInUse(number, slot)) found.add(candidate);
      }
    }
    searcher.budget.spend(found.size * LOOKUP_STEPS);
    this.wasCut ||= found.size > MAX_EXPANSIONS;
    return [...found].sort().slice(0, MAX_EXPANSIONS);
  }

  private patternFor(term: Term, text: string, isTag: boolean): TermPattern | undefined {
    if (term.kind === "fuzzy")
      return { word: text, distance: term.distance, swapIsOneEdit: false, asPrefix: false };
    if (term.kind === "pattern") return this.wildcard(text, isTag);
    if (text.length < MIN_AFFIX_LENGTH) return undefined;
    if (term.kind === "prefix") return { prefix: text };
    return {
      prefix: "",
      test: (other) => (term.kind === "suffix" ? other.endsWith(text) : other.includes(text)),
    };
  }

  /** A glob, but that brackets are plain. Tags are kept as bytes, and `?` stands for a character. */
  private wildcard(text: string, isTag: boolean): TermPattern {
    const decoded = (term: string): string =>
      isTag && !isBinary(asBytes(term)) ? toText(asBytes(term)) : term;
    const glob = asBytes(decoded(text).replace(/\\.|\[/gs, (part) => (part === "[" ? "\\[" : part)));
    const test = (other: string): boolean => {
      this.searcher.budget.spendOnBytes(glob.length * other.length * LOOKUP_STEPS);
      return matchesGlob(glob, decoded(other) as Bytes);
    };
    return { prefix: text.split(/[*?\\]/, 1)[0], test };
  }
}

function unscored({ documents, size }: Matches): Matches {
  const copy = new Matches(size);
  copy.documents.set(documents.subarray(0, size));
  copy.size = size;
  return copy;
}
