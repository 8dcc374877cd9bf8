/** How near a query's words are to each other in a document, for SLOP, INORDER and TFIDF. */
import type { Matches } from "../../../search/text/matches.js";
import type { Searcher } from "../../../search/text/searcher.js";
import { NO_SLOT } from "../../../values/tables/dict.js";
import type { Field } from "../indexes/field.js";
import type { Schema } from "../indexes/schema.js";

/** One word of a query: the terms that it stands for, and the fields that it is sought in. */
export interface Sought {
  readonly terms: readonly string[];
  readonly fields: readonly Field[];
}

/** For each clause that a document has, where it occurs, rising. */
type Occurrences = readonly (readonly number[])[];

/** Gives the occurrences of some clauses in the match at a place. A field's positions go on from the one before. */
export function occurrencesIn(
  searcher: Searcher,
  { textFields }: Schema,
  clauses: readonly (readonly Sought[])[],
  matches: Matches,
): (place: number) => Occurrences {
  const { index, budget } = searcher;
  budget.spend(clauses.length * textFields.length * matches.size);
  const lengths = textFields.map(({ number }) => index.terms(number).lengths);
  const byClause = clauses.map((words) =>
    textFields.map((field) => {
      const terms = new Set(words.flatMap(({ terms, fields }) => (fields.includes(field) ? terms : [])));
      const numbers = Array.from(terms, (term) => index.terms(field.number).find(term));
      const known = numbers.filter((number) => number !== NO_SLOT);
      return known.length === 0 ? undefined : searcher.positions(field.number, known, matches);
    }),
  );
  return (place) => {
    const occurrences: number[][] = [];
    for (const byField of byClause) {
      const found: number[] = [];
      for (
        let field = 0, base = 0;
        field < byField.length;
        base += lengths[field++][matches.documents[place]]
      ) {
        const own = byField[field];
        if (own === undefined) continue;
        for (let at = own.starts[place]; at < own.starts[place + 1]; at++)
          found.push(base + own.positions[at]);
      }
      // A field with several values has more positions than words.
      if (found.length > 0) occurrences.push(found.length > 1 ? found.sort((a, b) => a - b) : found);
    }
    return occurrences;
  };
}

/** ⌊√Σd²⌋ over the least distances between successive words, and at least 1. */
export function gapOf(occurrences: Occurrences): number {
  let squares = 0;
  for (let word = 1; word < occurrences.length; word++) {
    const [before, after] = [occurrences[word - 1], occurrences[word]];
    let least = Number.POSITIVE_INFINITY;
    for (let a = 0, b = 0; a < before.length && b < after.length; ) {
      least = Math.min(least, Math.abs(before[a] - after[b]));
      if (before[a] < after[b]) a++;
      else b++;
    }
    squares += least ** 2;
  }
  return Math.max(1, Math.floor(Math.sqrt(squares)));
}

/** Whether some stretch has every clause, and no more than `slop` other words. It tries each start in turn. */
export function fitsWithin(occurrences: Occurrences, slop: number, inOrder: boolean): boolean {
  if (occurrences.length < 2) return true;
  const next = occurrences.map(() => 0);
  for (const start of inOrder ? occurrences[0] : occurrences.flat().sort((a, b) => a - b)) {
    let end = start - 1;
    for (let clause = 0; clause < occurrences.length; clause++) {
      const positions = occurrences[clause];
      while (positions[next[clause]] < (inOrder ? end + 1 : start)) next[clause]++;
      if (next[clause] === positions.length) return false;
      end = Math.max(end, positions[next[clause]]);
    }
    if (end - start + 1 - occurrences.length <= slop) return true;
  }
  return false;
}
