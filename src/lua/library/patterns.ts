import { untilZero } from "../../base/byte-text.js";
import type { Budget } from "../runtime/budget.js";
import { Fault, LimitExceeded } from "../runtime/errors.js";
import type { Value } from "../runtime/values.js";

const MAX_CAPTURES = 32;

/** What stands in a capture's length while it is open, and for `()`. */
const OPEN = -1;
const POSITION = -2;

const NO_MATCH = -1;

const STEPS_PER_CHECK = 4096;

/** Matches one Lua pattern against one subject by backtracking, within the budget's steps and time. */
export class Matcher {
  /** Where the last match found begins and ends. */
  start = 0;
  end = 0;
  readonly isAnchored: boolean;
  private readonly pattern: string;
  private readonly captureStarts: number[] = [];
  private readonly captureLengths: number[] = [];
  private captureCount = 0;
  private steps = 0;
  private nextCheck = 0;

  constructor(
    private readonly budget: Budget,
    private readonly subject: string,
    pattern: string,
    mayAnchor: boolean,
  ) {
    this.isAnchored = mayAnchor && pattern[0] === "^";
    this.pattern = untilZero(this.isAnchored ? pattern.slice(1) : pattern);
  }

  /** Finds the first match at or after `from`. */
  search(from: number): boolean {
    const stepsBefore = this.steps;
    let end = NO_MATCH;
    let start = from;
    for (; start <= this.subject.length; start++) {
      this.captureCount = 0;
      end = this.match(start, 0);
      if (end !== NO_MATCH || this.isAnchored) break;
    }
    this.budget.burn((this.steps - stepsBefore) % STEPS_PER_CHECK);
    this.start = start;
    this.end = end;
    return end !== NO_MATCH;
  }

  /** Where to look for the match after this one. An empty match must not be found twice. */
  resumeAt(): number {
    return this.end > this.start ? this.end : this.end + 1;
  }

  matched(): string {
    return this.subject.slice(this.start, this.end);
  }

  /** A capture of the last match. In a pattern without any, the whole match is the first. */
  capture(index: number): string | number {
    if (index >= this.captureCount) {
      if (index > 0) throw new Fault("invalid capture index");
      return this.matched();
    }
    const start = this.captureStarts[index];
    const length = this.captureLengths[index];
    if (length === OPEN) throw new Fault("unfinished capture");
    return length === POSITION ? start + 1 : this.subject.slice(start, start + length);
  }

  captures(atLeast: 0 | 1): Value[] {
    const values: Value[] = [];
    for (let index = 0; index < Math.max(this.captureCount, atLeast); index++)
      values.push(this.capture(index));
    return values;
  }

  private spend(steps: number): void {
    this.steps += steps;
    if (this.steps < this.nextCheck) return;
    const limit = this.budget.limits.scriptPatternStepLimit;
    if (this.steps > limit) throw new LimitExceeded(`pattern needs more than ${limit} steps`);
    if (this.nextCheck > 0) this.budget.check();
    this.nextCheck = Math.min(this.steps + STEPS_PER_CHECK, limit + 1);
  }

  /** Where a match of the pattern from `from`, at the subject's `position`, ends. */
  private match(position: number, from: number): number {
    const pattern = this.pattern;
    let at = position;
    let item = from;
    while (at !== NO_MATCH) {
      this.spend(1);
      if (item >= pattern.length) break;
      const symbol = pattern[item];
      if (symbol === "(") return this.openCapture(at, item);
      if (symbol === ")") return this.closeCapture(at, item);
      if (symbol === "$" && item + 1 === pattern.length) return at === this.subject.length ? at : NO_MATCH;
      const escaped = symbol === "%" ? pattern.charAt(item + 1) : "";
      if (escaped === "b") {
        at = this.matchBalanced(at, item + 2);
        item += 4;
      } else if (escaped === "f") {
        if (pattern[item + 2] !== "[") throw new Fault("missing '[' after '%f' in pattern");
        const end = this.itemEnd(item + 2);
        if (!this.isFrontier(at, item + 2, end)) return NO_MATCH;
        item = end;
      } else if (escaped >= "0" && escaped <= "9") {
        at = this.matchCaptured(at, Number(escaped) - 1);
        item += 2;
      } else {
        const end = this.itemEnd(item);
        const repetition = pattern.charAt(end);
        if (repetition === "*" || repetition === "+")
          return this.matchLongest(at, item, end, repetition === "+" ? 1 : 0);
        if (repetition === "-") return this.matchShortest(at, item, end);
        const accepted = this.accepts(at, item, end);
        if (repetition === "?") {
          const rest = accepted ? this.match(at + 1, end + 1) : NO_MATCH;
          if (rest !== NO_MATCH) return rest;
          item = end + 1;
        } else {
          at = accepted ? at + 1 : NO_MATCH;
          item = end;
        }
      }
    }
    return at;
  }

  private matchLongest(at: number, item: number, end: number, least: number): number {
    let count = 0;
    for (; this.accepts(at + count, item, end); count++) this.spend(1);
    for (; count >= least; count--) {
      const rest = this.match(at + count, end + 1);
      if (rest !== NO_MATCH) return rest;
    }
    return NO_MATCH;
  }

  private matchShortest(from: number, item: number, end: number): number {
    for (let at = from; ; at++) {
      const rest = this.match(at, end + 1);
      if (rest !== NO_MATCH || !this.accepts(at, item, end)) return rest;
    }
  }

  private openCapture(at: number, item: number): number {
    if (this.captureCount >= MAX_CAPTURES) throw new Fault("too many captures");
    const isPosition = this.pattern[item + 1] === ")";
    this.captureStarts[this.captureCount] = at;
    this.captureLengths[this.captureCount++] = isPosition ? POSITION : OPEN;
    const rest = this.match(at, item + (isPosition ? 2 : 1));
    if (rest === NO_MATCH) this.captureCount--;
    return rest;
  }

  private closeCapture(at: number, item: number): number {
    const index = this.captureCount === 0 ? -1 : this.captureLengths.lastIndexOf(OPEN, this.captureCount - 1);
    if (index < 0) throw new Fault("invalid pattern capture");
    this.captureLengths[index] = at - this.captureStarts[index];
    const rest = this.match(at, item + 1);
    if (rest === NO_MATCH) this.captureLengths[index] = OPEN;
    return rest;
  }

  private matchCaptured(at: number, index: number): number {
    if (index < 0 || index >= this.captureCount || this.captureLengths[index] === OPEN) {
      throw new Fault("invalid capture index");
    }
    const captured = this.capture(index);
    if (typeof captured !== "string") return NO_MATCH;
    this.spend(captured.length >>> 3);
    return this.subject.startsWith(captured, at) ? at + captured.length : NO_MATCH;
  }

  private matchBalanced(from: number, item: number): number {
    const { pattern, subject } = this;
    if (item + 1 >= pattern.length) throw new Fault("unbalanced pattern");
    if (subject[from] !== pattern[item]) return NO_MATCH;
    let depth = 1;
    for (let at = from + 1; at < subject.length; at++) {
      this.spend(1);
      if (subject[at] === pattern[item + 1]) {
        if (--depth === 0) return at + 1;
      } else if (subject[at] === pattern[item]) {
        depth++;
      }
    }
    return NO_MATCH;
  }

  /** Both ends of the subject count as a zero byte. */
  private isFrontier(at: number, item: number, end: number): boolean {
    return (
      !this.inSet(this.subject.charCodeAt(at - 1) || 0, item, end) &&
      this.inSet(this.subject.charCodeAt(at) || 0, item, end)
    );
  }

  /** Where the single-character item that starts at `item` ends. */
  private itemEnd(item: number): number {
    const pattern = this.pattern;
    if (pattern[item] === "%") {
      if (item + 1 >= pattern.length) throw new Fault("malformed pattern (ends with '%')");
      return item + 2;
    }
    if (pattern[item] !== "[") return item + 1;
    let at = pattern[item + 1] === "^" ? item + 2 : item + 1;
    do {
      if (at >= pattern.length) throw new Fault("malformed pattern (missing ']')");
      at += pattern[at] === "%" ? 2 : 1;
    } while (pattern[at] !== "]");
    this.spend((at - item) >>> 3);
    return at + 1;
  }

  private accepts(at: number, item: number, end: number): boolean {
    if (at >= this.subject.length) return false;
    const code = this.subject.charCodeAt(at);
    switch (this.pattern[item]) {
      case ".":
        return true;
      case "%":
        return inClass(code, this.pattern.charCodeAt(item + 1));
      case "[":
        return this.inSet(code, item, end);
      default:
        return code === this.pattern.charCodeAt(item);
    }
  }

  private inSet(code: number, item: number, end: number): boolean {
    const pattern = this.pattern;
    const isNegated = pattern[item + 1] === "^";
    const closing = end - 1;
    this.spend((end - item) >>> 3);
    for (let at = item + (isNegated ? 2 : 1); at < closing; at++) {
      if (pattern[at] === "%") {
        if (inClass(code, pattern.charCodeAt(++at))) return !isNegated;
      } else if (pattern[at + 1] === "-" && at + 2 < closing) {
        if (code >= pattern.charCodeAt(at) && code <= pattern.charCodeAt(at + 2)) return !isNegated;
        at += 2;
      } else if (code === pattern.charCodeAt(at)) {
        return !isNegated;
      }
    }
    return isNegated;
  }
}

const LOWER_CASE_BIT = 32;

/** Whether a byte matches `%` and a letter. A capital is the complement; any other byte is itself. */
function inClass(code: number, letter: number): boolean {
  const member = isLetter(letter) ? isMember(code, String.fromCharCode(letter | LOWER_CASE_BIT)) : undefined;
  return member === undefined ? code === letter : member === ((letter & LOWER_CASE_BIT) !== 0);
}

function isMember(code: number, className: string): boolean | undefined {
  switch (className) {
    case "a":
      return isLetter(code);
    case "c":
      return code < 32 || code === 127;
    case "d":
      return isDigit(code);
    case "l":
      return code >= 97 && code <= 122;
    case "p":
      return code > 32 && code < 127 && !isLetter(code) && !isDigit(code);
    case "s":
      return code === 32 || (code >= 9 && code <= 13);
    case "u":
      return code >= 65 && code <= 90;
    case "w":
      return isLetter(code) || isDigit(code);
    case "x":
      return isDigit(code) || (isLetter(code) && (code | LOWER_CASE_BIT) <= 102);
    case "z":
      return code === 0;
    default:
      return undefined;
  }
}

function isLetter(code: number): boolean {
  return (code | LOWER_CASE_BIT) >= 97 && (code | LOWER_CASE_BIT) <= 122;
}

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}
