/** Search as its rules read, with no index: every query scans every document. */
import { stem } from "porter2";

/** Every field's values, as lists. */
export type Document = Record<string, (string | number | boolean)[]>;

/** A document's score, or undefined if it does not match. */
type Scorer = (document: Document) => number | undefined;

export const SCHEMA = "title TEXT plain TEXT NOSTEM FROM title tag KEYWORD n I64 FAST on BOOL FAST".split(
  " ",
);

const NOTHING: Scorer = () => undefined;
const BOUNDS = { $gt: (a, b) => a > b, $gte: (a, b) => a >= b, $lt: (a, b) => a < b, $lte: (a, b) => a <= b };

const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);
const spell = (text: string) => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
const analyse = (field: string, text: string) => (field === "plain" ? spell(text) : spell(text).map(stem));

function boost(scorer: Scorer, factor = 1): Scorer {
  return (document) => {
    const score = scorer(document);
    return score === undefined ? undefined : score * factor;
  };
}

function bool(must: Scorer[], should: Scorer[] = [], mustNot: Scorer[] = []): Scorer {
  return (document) => {
    const found = (scorers) =>
      scorers.map((scorer) => scorer(document)).filter((score) => score !== undefined);
    const [required, optional] = [found(must), found(should)];
    const matches = must.length > 0 ? required.length === must.length : optional.length > 0;
    return matches && found(mustNot).length === 0 ? sum([...required, ...optional]) : undefined;
  };
}

export function editDistance(a: string[], b: string[], swaps: boolean) {
  const rows = [[0, ...b.map((_, at) => at + 1)]];
  for (let i = 1; i <= a.length; i++) {
    rows.push([i]);
    for (let j = 1; j <= b.length; j++) {
      const isSwap = swaps && i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replace = rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]);
      rows[i][j] = Math.min(
        replace,
        rows[i - 1][j] + 1,
        rows[i][j - 1] + 1,
        isSwap ? rows[i - 2][j - 2] + 1 : replace,
      );
    }
  }
  const last = rows[a.length];
  return { whole: last[b.length], toPrefix: Math.min(...last) };
}

/** The number of positions at which the words can end, out of place by no more than the slop. */
function occurrences(terms: string[], words: ((term: string) => boolean)[], slop: number) {
  const fits = (word: number, at: number, left: number) =>
    left >= 0 &&
    words[word](terms[at]) &&
    (word === 0 ||
      terms.some((_, before) => before !== at && fits(word - 1, before, left - Math.abs(at - 1 - before))));
  return terms.filter((_, at) => fits(words.length - 1, at, slop)).length;
}

export class Model {
  /** In the order of indexing. */
  constructor(readonly documents: Map<string, Document>) {}

  /** Keys and scores, the best first. */
  search(filter): [string, number][] {
    const scorer = this.filter(filter);
    return [...this.documents]
      .map(([key, document]): [string, number] => [key, scorer(document)])
      .filter(([, score]) => score !== undefined)
      .sort(([, a], [, b]) => Math.fround(b) - Math.fround(a));
  }

  private filter({ $boost, $must, $and, $should, $or, $mustNot, ...fields }): Scorer {
    const group = (clauses = []) =>
      (Array.isArray(clauses)
        ? clauses
        : Object.entries(clauses).map(([name, value]) => ({ [name]: value }))
      ).map((clause) => this.filter(clause));
    const conditions = Object.entries(fields).map(([field, condition]) => this.condition(field, condition));
    if (conditions.length === 0 && !($must ?? $and ?? $should ?? $or ?? $mustNot)) return () => $boost ?? 1;
    return boost(
      bool([...conditions, ...group($must ?? $and)], group($should ?? $or), group($mustNot)),
      $boost,
    );
  }

  private condition(field: string, condition): Scorer {
    const { $boost, ...operators } = typeof condition === "object" ? condition : { $smart: condition };
    const entries = Object.entries(operators);
    if (entries[0][0] in BOUNDS)
      return (document) =>
        document[field]?.some((value) => entries.every(([name, bound]) => BOUNDS[name](value, bound)))
          ? ($boost ?? 1)
          : undefined;
    return boost(
      bool(entries.map(([operator, operand]) => this.operation(field, operator, operand))),
      $boost,
    );
  }

  private operation(field: string, operator: string, operand): Scorer {
    const isText = field === "title" || field === "plain";
    if (operator === "$in")
      return bool(
        [],
        [...(isText ? operand : new Set(operand))].map((value) => this.operation(field, "$eq", value)),
      );
    if (!isText) return this.equal(field, operand);
    const { value, ...options } = typeof operand === "string" ? { value: operand } : operand;
    if (operator === "$regex")
      return this.anyTerm(field, (term) => new RegExp(`^(?:${value})$`, "i").test(term));
    if (operator === "$smart") return this.smart(field, value);
    if (operator !== "$fuzzy") return this.phrase(field, analyse(field, value), options);
    const words = spell(value).map((word) => this.near(field, word, options));
    return boost(bool(words), 1 / words.length);
  }

  private smart(field: string, text: string): Scorer {
    const [terms, words] = [analyse(field, text), spell(text)];
    if (text.startsWith('"')) return this.phrase(field, terms);
    const phrases = [boost(this.phrase(field, terms), 5), boost(this.phrase(field, terms, { slop: 2 }), 2)];
    return bool(
      [],
      [
        ...(terms.length > 1 ? phrases : []),
        ...terms.map((term) => boost(this.phrase(field, [term]), 2)),
        ...words.map((word) => this.near(field, word, {})),
        ...words.slice(-1).map((word) => this.near(field, word, { prefix: true })),
      ],
    );
  }

  private near(field: string, word: string, { distance = 1, transpositionCostOne = true, prefix = false }) {
    const edits = (form: string, term: string) =>
      editDistance([...form], [...term], transpositionCostOne)[prefix ? "toPrefix" : "whole"];
    return this.anyTerm(field, (term) =>
      [word, ...analyse(field, word)].some((form) => edits(form, term) <= distance),
    );
  }

  private terms(field: string, document: Document): string[][] {
    return (document.title ?? []).map((text) => analyse(field, text as string));
  }

  private anyTerm(field: string, accepts: (term: string) => boolean): Scorer {
    return (document) => (this.terms(field, document).flat().some(accepts) ? 1 : undefined);
  }

  private phrase(field: string, terms: string[], { slop = 0, prefix = false } = {}): Scorer {
    const words = terms.map(
      (word, at) => (term: string) =>
        prefix && at === terms.length - 1 ? term.startsWith(word) : term === word,
    );
    if (words.length === 0) return NOTHING;
    if (words.length === 1 && prefix) return this.anyTerm(field, words[0]);
    const length = (document) => this.terms(field, document).flat().length;
    const score = this.bm25(
      words.map((word) => this.anyTerm(field, word)),
      length,
    );
    return (document) =>
      score(
        sum(this.terms(field, document).map((value) => occurrences(value, words, slop))),
        length(document),
      );
  }

  private equal(field: string, value): Scorer {
    const has = (document) => (document[field]?.includes(value) ? 1 : undefined);
    const score = this.bm25([has], (document) => document[field]?.length ?? 0);
    return (document) => score(has(document) ?? 0, 1);
  }

  private bm25(words: Scorer[], lengthOf: (document: Document) => number) {
    const all = [...this.documents.values()];
    const holders = words.map((word) => all.filter(word).length);
    const idf = sum(holders.map((n) => Math.log(1 + (all.length - n + 0.5) / (n + 0.5))));
    const mean = sum(all.map(lengthOf)) / all.length;
    return (tf: number, length: number) =>
      tf === 0 ? undefined : (idf * 2.2 * tf) / (tf + 1.2 * (0.25 + (0.75 * length) / mean));
  }
}
