/** The query tree that every query language is translated to. Terms in it have been analysed already. */
import type { FieldValue } from "./column.js";
import type { Fuzzy } from "./fuzzy.js";
import type { Matches } from "./matches.js";

export type Query =
  /** Every document, scoring 1. */
  | { readonly kind: "all" }
  | { readonly kind: "term"; readonly field: number; readonly term: string }
  | Phrase
  /** Any of some whole values: found by their terms if the field has terms, else in its column. Each scores as a term. */
  | { readonly kind: "equal"; readonly field: number; readonly values: ReadonlySet<FieldValue> }
  /** Any term that one of the patterns selects, scoring 1. More than `maxTerms` of them is refused. */
  | {
      readonly kind: "expansion";
      readonly field: number;
      readonly patterns: readonly TermPattern[];
      readonly maxTerms: number;
    }
  /** Any value in the field's column that passes the test, scoring 1. */
  | { readonly kind: "values"; readonly field: number; readonly test: (value: FieldValue) => boolean }
  | BooleanQuery
  | { readonly kind: "boost"; readonly query: Query; readonly factor: number }
  /** Whatever a language adds. It must return new matches of live documents, and may leave out those not `within`. */
  | { readonly kind: "custom"; readonly run: (within: Matches | undefined) => Matches };

/** Terms near each other, in order. */
export interface Phrase {
  readonly kind: "phrase";
  readonly field: number;
  readonly words: readonly { readonly term: string; readonly position: number }[];
  /** How many positions the words may be out of place, in all. */
  readonly slop: number;
  /** If set, the last word need only begin a term, and may select this many. Alone, it scores 1. */
  readonly maxPrefixTerms?: number;
}

/** All of `must` and none of `mustNot`. One of `should` is needed only if `must` is empty. Scores add up. */
export interface BooleanQuery {
  readonly kind: "boolean";
  readonly must: readonly Query[];
  readonly should: readonly Query[];
  readonly mustNot: readonly Query[];
}

export type TermPattern = Fuzzy | { readonly prefix: string; readonly test?: (term: string) => boolean };

export const EVERYTHING: Query = { kind: "all" };
export const NOTHING: Query = { kind: "boolean", must: [], should: [], mustNot: [] };

export function allOf(must: readonly Query[]): Query {
  return must.length === 1 ? must[0] : { kind: "boolean", must, should: [], mustNot: [] };
}

export function anyOf(should: readonly Query[]): Query {
  return should.length === 1 ? should[0] : { kind: "boolean", must: [], should, mustNot: [] };
}

export function boosted(query: Query, factor: number): Query {
  return factor === 1 ? query : { kind: "boost", query, factor };
}
