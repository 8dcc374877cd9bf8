/**
 * Evaluates a query tree, one clause at a time, into sorted lists of matches. A clause costs as much as the
 * postings that it reads, whatever the size of the index. Clauses that must scan a column go last, and look
 * only at the documents that the others have left.
 */
import { Refusal } from "../../base/refusal.js";
import { WorkBudget } from "../../base/work-budget.js";
import { NO_SLOT } from "../../values/tables/dict.js";
import type { FieldValue } from "./column.js";
import { MAX_FUZZY_LENGTH, termsNear } from "./fuzzy.js";
import { Matches, unite } from "./matches.js";
import { MAX_PHRASE_LENGTH, MAX_SLOP, PhraseCounter, Positions } from "./phrases.js";
import type { BooleanQuery, Phrase, Query, TermPattern } from "./query.js";
import { bm25, bounded, type Scorer } from "./scoring.js";
import type { TermField } from "./term-field.js";
import type { TextIndex } from "./text-index.js";

/** A step reads one occurrence or value. This lets a query read the whole index some tens of times. */
const STEPS_PER_BYTE = 4;
const BASE_STEPS = 20_000_000;

/** Sorting a document costs about as much as passing over this many that did not match. */
const SORT_COST = 64;

export function budgetFor(index: TextIndex): WorkBudget {
  const budget = new WorkBudget();
  budget.grant(BASE_STEPS + index.bytes * STEPS_PER_BYTE);
  return budget;
}

export class Searcher {
  constructor(
    readonly index: TextIndex,
    readonly budget: WorkBudget = budgetFor(index),
    private readonly scorer: Scorer = bm25,
  ) {}

  /** The caller may change the result. `within` is a hint: documents that are not in it may be left out. */
  run(query: Query, within?: Matches): Matches {
    switch (query.kind) {
      case "all":
        return this.select(() => true, within);
      case "term":
        return this.term(query.field, query.term);
      case "phrase":
        return this.phrase(query);
      case "equal":
        return this.equal(query.field, query.values);
      case "expansion":
        return this.holders(query.field, this.expand(query.field, query.patterns, query.maxTerms));
      case "values": {
        const column = this.index.column(query.field);
        return this.select((document) => column.some(document, query.test), within);
      }
      case "boolean":
        return this.boolean(query, within);
      case "boost":
        return this.run(query.query, within).rescore((score) => bounded(score * query.factor));
      case "custom":
        return query.run(within);
    }
  }

  /** The documents that pass a test, each scoring 1. */
  select(accepts: (document: number) => boolean, within?: Matches): Matches {
    const { live, keys, size } = this.index;
    const count = within?.size ?? keys.length;
    this.budget.spend(count);
    const matches = new Matches(Math.min(count, size));
    for (let at = 0; at < count; at++) {
      const document = within === undefined ? at : within.documents[at];
      if (live[document] === 1 && accepts(document)) matches.push(document, 1);
    }
    return matches;
  }

  /** The documents that have a term, given by its number or `NO_SLOT`. Each scores how often it has it. */
  counts(field: number, term: number): Matches {
    if (term === NO_SLOT) return new Matches(0);
    const { live, size } = this.index;
    const { postings } = this.index.terms(field);
    this.budget.spend(postings.bound(term));
    const matches = new Matches(Math.min(postings.bound(term), size));
    let last = -1;
    for (const cursor = postings.cursor(term); cursor.next(); ) {
      if (cursor.document === last) {
        matches.scores[matches.size - 1]++;
      } else if (live[cursor.document] === 1) {
        last = cursor.document;
        matches.push(last, 1);
      }
    }
    return matches;
  }

  /** The documents that have any of some terms, each scoring 1. */
  holders(field: number, terms: readonly number[]): Matches {
    const { live, keys, size } = this.index;
    const { postings } = this.index.terms(field);
    const bound = this.spendOnPostings(field, terms);
    const matches = new Matches(Math.min(bound, size));
    if (bound * SORT_COST > keys.length) {
      const marks = new Uint8Array(keys.length);
      for (const term of terms)
        for (const cursor = postings.cursor(term); cursor.next(); ) marks[cursor.document] = 1;
      for (let at = 0; at < marks.length; at++) if ((marks[at] & live[at]) === 1) matches.push(at, 1);
      return matches;
    }
    const found = new Int32Array(bound);
    let count = 0;
    for (const term of terms)
      for (const cursor = postings.cursor(term); cursor.next(); ) found[count++] = cursor.document;
    found.subarray(0, count).sort();
    for (let at = 0; at < count; at++) {
      if (live[found[at]] === 1 && (at === 0 || found[at] !== found[at - 1])) matches.push(found[at], 1);
    }
    return matches;
  }

  /** The numbers of the terms that some patterns select. Terms that only deleted documents had may be among them. */
  expand(field: number, patterns: readonly TermPattern[], maxTerms: number): number[] {
    const terms = this.index.terms(field);
    const selected = patterns.map((pattern) => this.termsFor(terms, pattern));
    const distinct = selected.length === 1 ? selected[0] : [...new Set(selected.flat())];
    const numbers = distinct.map((term) => terms.find(term));
    if (numbers.length <= maxTerms) return numbers;
    const inUse = numbers.filter((term) => this.isInUse(field, term));
    if (inUse.length <= maxTerms) return inUse;
    throw new Refusal(`a pattern matches more than ${maxTerms} terms; make it more specific`);
  }

  /** Whether a live document has a term. */
  isInUse(field: number, term: number): boolean {
    const cursor = this.index.terms(field).postings.cursor(term);
    while (cursor.next()) if (this.index.live[cursor.document] === 1) return true;
    return false;
  }

  /** Where some terms occur in some documents. */
  positions(field: number, terms: readonly number[], documents: Matches): Positions {
    this.spendOnPostings(field, terms);
    return new Positions(this.index.terms(field), terms, documents);
  }

  private spendOnPostings(field: number, terms: readonly number[]): number {
    const { postings } = this.index.terms(field);
    let bound = 0;
    for (const term of terms) bound += postings.bound(term);
    this.budget.spend(bound);
    return bound;
  }

  private termsFor(terms: TermField, pattern: TermPattern): string[] {
    if ("word" in pattern && pattern.word.length > MAX_FUZZY_LENGTH)
      throw new Refusal(`a fuzzy word may have at most ${MAX_FUZZY_LENGTH} characters`);
    const found =
      "word" in pattern
        ? termsNear(terms.sorted.runs(), pattern, this.budget)
        : terms.sorted.withPrefix(pattern.prefix);
    this.budget.spend(found.length);
    return "test" in pattern && pattern.test !== undefined ? found.filter(pattern.test) : found;
  }

  private term(field: number, term: string): Matches {
    const matches = this.counts(field, this.index.terms(field).find(term));
    return this.scoreCounts(matches, field, [matches.size]);
  }

  private scoreCounts(matches: Matches, field: number, frequencies: readonly number[]): Matches {
    const { lengths, totalLength } = this.index.terms(field);
    const { documents, scores, size } = matches;
    const total = this.index.size;
    const score = this.scorer({ field, documents: total, frequencies, meanLength: totalLength / total });
    for (let at = 0; at < size; at++) scores[at] = score(scores[at], lengths[documents[at]], documents[at]);
    return matches;
  }

  private equal(field: number, values: ReadonlySet<FieldValue>): Matches {
    const { index } = this;
    const documents = index.size;
    const meanLength = index.column(field).total / documents;
    const lists = index.hasTerms(field)
      ? Array.from(values, (value) => this.counts(field, index.terms(field).find(value as string)))
      : this.holdersInColumn(field, values);
    return this.union(lists, (matches) => {
      const score = this.scorer({ field, documents, frequencies: [matches.size], meanLength });
      return matches.rescore((_, document) => score(1, 1, document));
    });
  }

  /** For each value, the documents that have it. One pass over the column serves them all. */
  private holdersInColumn(field: number, wanted: ReadonlySet<FieldValue>): Matches[] {
    const { live, keys } = this.index;
    const { values, starts } = this.index.column(field);
    const lists = new Map(Array.from(wanted, (value) => [value, [] as number[]]));
    const [first] = wanted;
    this.budget.spend(keys.length + values.length);
    for (let document = 0; document < keys.length; document++) {
      for (let at = starts[document]; at < starts[document + 1]; at++) {
        const list = wanted.size > 1 || values[at] === first ? lists.get(values[at]) : undefined;
        if (list !== undefined && live[document] === 1 && list.at(-1) !== document) list.push(document);
      }
    }
    return Array.from(lists.values(), (list) => {
      const matches = new Matches(list.length);
      for (const document of list) matches.push(document, 1);
      return matches;
    });
  }

  private phrase({ field, words, slop, maxPrefixTerms }: Phrase): Matches {
    const offsets = words.map(({ position }) => position);
    if (slop > MAX_SLOP) throw new Refusal(`a phrase's slop may be at most ${MAX_SLOP}`);
    if (offsets[offsets.length - 1] - offsets[0] >= MAX_PHRASE_LENGTH)
      throw new Refusal(`a phrase may have at most ${MAX_PHRASE_LENGTH} words`);
    const choices = words.map(({ term }, at) =>
      maxPrefixTerms !== undefined && at === words.length - 1
        ? this.expand(field, [{ prefix: term }], maxPrefixTerms)
        : [this.index.terms(field).find(term)].filter((number) => number !== NO_SLOT),
    );
    if (choices.some((terms) => terms.length === 0)) return new Matches(0);
    if (words.length === 1 && maxPrefixTerms !== undefined) return this.holders(field, choices[0]);
    const frequencies: number[] = [];
    let candidates: Matches | undefined;
    for (const terms of choices) {
      const holders = terms.length === 1 ? this.counts(field, terms[0]) : this.holders(field, terms);
      frequencies.push(holders.size);
      candidates = candidates?.intersect(holders) ?? holders;
    }
    const shared = candidates as Matches;
    const positions = choices.map((terms) => this.positions(field, terms, shared));
    const counter = new PhraseCounter(positions, offsets, slop, this.budget);
    const matches = new Matches(shared.size);
    for (let place = 0; place < shared.size; place++) {
      const count = counter.count(place);
      if (count > 0) matches.push(shared.documents[place], count);
    }
    return this.scoreCounts(matches, field, frequencies);
  }

  private boolean({ must, should, mustNot }: BooleanQuery, within: Matches | undefined): Matches {
    let matches: Matches | undefined;
    for (const clause of must.toSorted((a, b) => Number(scans(a)) - Number(scans(b)))) {
      const found = this.run(clause, matches ?? within);
      matches = matches?.intersect(found) ?? found;
    }
    const anyOf = (clauses: readonly Query[]): Matches =>
      this.union(clauses, (clause) => this.run(clause, matches ?? within));
    if (matches === undefined) matches = anyOf(should);
    else if (should.length > 0) matches.favour(anyOf(should));
    return mustNot.length === 0 ? matches : matches.subtract(anyOf(mustNot));
  }

  /** Halves the items, so that no document is merged more than a few times. */
  private union<T>(items: readonly T[], matchesOf: (item: T) => Matches): Matches {
    if (items.length <= 1) return items.length === 0 ? new Matches(0) : matchesOf(items[0]);
    const half = items.length >> 1;
    const both = unite(this.union(items.slice(0, half), matchesOf), this.union(items.slice(half), matchesOf));
    this.budget.spend(both.size);
    return both;
  }
}

/** Whether a clause looks at every document unless it is told which. */
function scans(query: Query): boolean {
  if (query.kind === "boost") return scans(query.query);
  if (query.kind !== "boolean")
    return query.kind === "all" || query.kind === "values" || query.kind === "custom";
  return query.must.length > 0 ? query.must.every(scans) : query.should.some(scans);
}
