/**
 * Finds the terms within a few edits of a word. A sorted list of terms is a trie in all but name: those that
 * share a beginning lie together. The walk keeps one row of the edit-distance table for each letter of that
 * beginning, and skips all its terms once no cell of the row is within the distance.
 */
import type { WorkBudget } from "../../base/work-budget.js";

export interface Fuzzy {
  readonly word: string;
  readonly distance: number;
  /** Whether swapping two neighbours is one edit instead of two. */
  readonly swapIsOneEdit: boolean;
  /** Whether the word need only be near some beginning of a term. */
  readonly asPrefix: boolean;
}

/** The walk recurses once for each letter. */
export const MAX_FUZZY_LENGTH = 255;

const END = -1;
const FIRST_ASTRAL = 0x10000;
const ABOVE_ASTRAL = 0x110000;

/** A code point, moved where needed so that numbers sort as JavaScript sorts strings. */
function letterAt(term: string, offset: number): number {
  if (offset >= term.length) return END;
  const unit = term.charCodeAt(offset);
  if (unit < 0xd800) return unit;
  return unit < 0xe000 ? (term.codePointAt(offset) as number) : unit + ABOVE_ASTRAL;
}

function widthOf(letter: number): number {
  return letter >= FIRST_ASTRAL && letter < ABOVE_ASTRAL ? 2 : 1;
}

export function termsNear(runs: readonly (readonly string[])[], fuzzy: Fuzzy, budget: WorkBudget): string[] {
  const walk = new FuzzyWalk(fuzzy, budget);
  for (const run of runs) if (run.length > 0) walk.visit(run, 0, run.length, 0, 0, END, 0);
  return walk.found;
}

class FuzzyWalk {
  readonly found: string[] = [];
  private readonly letters: number[] = [];
  private readonly distinctLetters: number[];
  private readonly rowLength: number;
  private readonly table: number[];

  constructor(
    private readonly fuzzy: Fuzzy,
    private readonly budget: WorkBudget,
  ) {
    for (const letter of fuzzy.word) this.letters.push(letterAt(letter, 0));
    this.distinctLetters = [...new Set(this.letters)].sort((a, b) => a - b);
    this.rowLength = this.letters.length + 1;
    this.table = new Array(this.rowLength * (this.rowLength + fuzzy.distance + 1)).fill(0);
    for (let column = 0; column < this.rowLength; column++) this.table[column] = column;
  }

  /** The terms from `low` to `high` share `depth` letters, which end at `offset`. `least` is their row's minimum. */
  visit(
    run: readonly string[],
    low: number,
    high: number,
    depth: number,
    offset: number,
    last: number,
    least: number,
  ): void {
    const { distance, asPrefix } = this.fuzzy;
    const isNear = this.table[(depth + 1) * this.rowLength - 1] <= distance;
    if (isNear && asPrefix) {
      for (let at = low; at < high; at++) this.found.push(run[at]);
      return;
    }
    let start = low;
    if (run[start].length === offset) {
      if (isNear) this.found.push(run[start]);
      start++;
    }
    // With every edit spent, only the word's own letters can follow.
    const choices = least === distance ? this.distinctLetters : undefined;
    for (let choice = 0; start < high && (choices === undefined || choice < choices.length); choice++) {
      const letter = choices === undefined ? letterAt(run[start], offset) : choices[choice];
      const nextLeast = this.fillRow(depth + 1, letter, last);
      if (choices !== undefined) {
        if (nextLeast > distance) continue;
        start = firstAbove(run, start, high, offset, letter - 1);
      }
      const end = firstAbove(run, start, high, offset, letter);
      if (end > start && nextLeast <= distance)
        this.visit(run, start, end, depth + 1, offset + widthOf(letter), letter, nextLeast);
      start = end;
    }
  }

  /** Returns the row's minimum. */
  private fillRow(depth: number, letter: number, last: number): number {
    const { table, letters, rowLength } = this;
    const row = depth * rowLength;
    const above = row - rowLength;
    const maySwap = this.fuzzy.swapIsOneEdit && depth > 1;
    let least = depth;
    table[row] = depth;
    for (let column = 1; column < rowLength; column++) {
      const replaced = table[above + column - 1] + (letters[column - 1] === letter ? 0 : 1);
      let edits = Math.min(replaced, table[above + column] + 1, table[row + column - 1] + 1);
      if (maySwap && column > 1 && letters[column - 2] === letter && letters[column - 1] === last)
        edits = Math.min(edits, table[above - rowLength + column - 2] + 1);
      table[row + column] = edits;
      if (edits < least) least = edits;
    }
    this.budget.spend(rowLength);
    return least;
  }
}

function firstAbove(
  run: readonly string[],
  start: number,
  end: number,
  offset: number,
  letter: number,
): number {
  if (start === end || letterAt(run[start], offset) > letter) return start;
  let low = start + 1;
  let high = end;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (letterAt(run[middle], offset) > letter) high = middle;
    else low = middle + 1;
  }
  return low;
}
