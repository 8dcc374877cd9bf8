/** Matching words by their positions. */
import type { WorkBudget } from "../../base/work-budget.js";
import type { Matches } from "./matches.js";
import type { TermField } from "./term-field.js";

/** With these, no phrase reaches across the `VALUE_GAP` between two values. */
export const MAX_SLOP = 1000;
export const MAX_PHRASE_LENGTH = 1024;

/** Where some terms occur in each of some documents. */
export class Positions {
  /** The positions in the document at a place of the matches lie from `starts[place]` to `starts[place + 1]`, rising. */
  readonly starts: Uint32Array;
  readonly positions: Float64Array;

  constructor(field: TermField, terms: readonly number[], documents: Matches) {
    const places: number[] = [];
    const found: number[] = [];
    const starts = new Uint32Array(documents.size + 2);
    for (const term of terms) {
      let place = 0;
      for (const cursor = field.postings.cursor(term); place < documents.size && cursor.next(); ) {
        place = documents.seek(cursor.document, place);
        if (place === documents.size || documents.documents[place] !== cursor.document) continue;
        places.push(place);
        found.push(cursor.position);
        starts[place + 2]++;
      }
    }
    // A counting sort by place. Filling moves each start up by one cell, to where it belongs.
    for (let place = 2; place < starts.length; place++) starts[place] += starts[place - 1];
    this.starts = starts;
    this.positions = new Float64Array(found.length);
    for (let at = 0; at < found.length; at++) this.positions[starts[places[at] + 1]++] = found[at];
    if (terms.length > 1) for (let place = 0; place < documents.size; place++) this.at(place).sort();
  }

  at(place: number): Float64Array {
    return this.positions.subarray(this.starts[place], this.starts[place + 1]);
  }
}

/**
 * Counts a phrase in one document after another. Each word should follow the one before at a given distance, and
 * what it is off by, in either direction, comes out of the slop. Going word by word, it keeps the positions at
 * which the phrase so far can end, each with the least slop that this takes.
 */
export class PhraseCounter {
  private ends: number[] = [];
  private costs: number[] = [];
  private nextEnds: number[] = [];
  private nextCosts: number[] = [];

  constructor(
    private readonly words: readonly Positions[],
    private readonly offsets: readonly number[],
    private readonly slop: number,
    private readonly budget: WorkBudget,
  ) {}

  count(place: number): number {
    const { starts, positions } = this.words[0];
    let count = 0;
    for (let at = starts[place]; at < starts[place + 1]; at++) {
      this.ends[count] = positions[at];
      this.costs[count++] = 0;
    }
    for (let word = 1; word < this.words.length && count > 0; word++) count = this.extend(word, place, count);
    return count;
  }

  private extend(word: number, place: number, count: number): number {
    const { ends, costs, nextEnds, nextCosts, slop } = this;
    const { starts, positions } = this.words[word];
    const distance = this.offsets[word] - this.offsets[word - 1];
    let kept = 0;
    let steps = 0;
    for (let at = starts[place], first = 0; at < starts[place + 1]; at++) {
      const ideal = positions[at] - distance;
      while (first < count && ends[first] < ideal - slop) first++;
      let least = slop + 1;
      for (let end = first; end < count && ends[end] <= ideal + slop; end++, steps++) {
        if (ends[end] !== positions[at]) least = Math.min(least, costs[end] + Math.abs(ends[end] - ideal));
      }
      if (least > slop) continue;
      nextEnds[kept] = positions[at];
      nextCosts[kept++] = least;
    }
    this.budget.spend(steps);
    this.ends = nextEnds;
    this.costs = nextCosts;
    this.nextEnds = ends;
    this.nextCosts = costs;
    return kept;
  }
}
