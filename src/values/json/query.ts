import type { Bytes } from "../../base/bytes.js";
import type { Memory } from "../../base/memory.js";
import type { Matcher, RegexCache } from "../../base/regex.js";
import type { WorkBudget } from "../../base/work-budget.js";
import type { Match } from "./match.js";
import { isNumber, magnitude } from "./number.js";
import type { Condition, Operand, Operator, Segment, Selector } from "./path.js";
import { equal, isArray, isObject, isString, type Json } from "./value.js";

/** Keeping a match costs more than visiting a value, because the budget also bounds memory. */
const STEPS_PER_MATCH = 4;

export const MATCH_BYTES = 96;

/** Evaluates the paths of one command, all on one budget. */
export class Query {
  private matchers: Map<Bytes, Matcher> | undefined;

  constructor(
    readonly budget: WorkBudget,
    private readonly regexes: RegexCache,
    readonly memory: Memory,
  ) {}

  select(segments: readonly Segment[], root: Match): Match[] {
    this.compilePatterns(segments);
    return this.selectBelow(segments, root, root);
  }

  /** A bad regular expression is an error whether or not the document has a string to try it on. */
  private compilePatterns(segments: readonly Segment[]): void {
    for (const { selectors } of segments) {
      this.budget.spend(selectors.length);
      for (const selector of selectors) if (selector.kind === "filter") this.compileIn(selector.condition);
    }
  }

  private compileIn(condition: Condition): void {
    this.budget.spend(1);
    if ("terms" in condition) {
      for (const term of condition.terms) this.compileIn(term);
      return;
    }
    const operands = condition.kind === "exists" ? [condition.operand] : [condition.left, condition.right];
    for (const operand of operands) if (operand.kind !== "literal") this.compilePatterns(operand.segments);
    if (condition.kind !== "compare" || condition.operator !== "=~") return;
    if (condition.right.kind === "literal" && isString(condition.right.value))
      this.matcher(condition.right.value);
  }

  /** `root` is what `$` stands for in a filter. */
  private selectBelow(segments: readonly Segment[], root: Match, start: Match): Match[] {
    let matches = [start];
    for (const { recursive, selectors } of segments) {
      const found: Match[] = [];
      for (const { value, depth } of matches) {
        if (recursive) this.descend(selectors, value, depth + 1, root, found);
        else this.apply(selectors, value, depth + 1, root, found);
      }
      if (found.length === 0) return found;
      matches = found;
    }
    return matches;
  }

  /** Children come before the value itself: Upstash lists deeper matches first. */
  private descend(
    selectors: readonly Selector[],
    value: Json,
    depth: number,
    root: Match,
    found: Match[],
  ): void {
    this.budget.spend(1);
    if (!isArray(value) && !isObject(value)) return;
    for (const child of value.values()) this.descend(selectors, child, depth + 1, root, found);
    this.apply(selectors, value, depth, root, found);
  }

  /** `depth` is that of the parent's children. */
  private apply(
    selectors: readonly Selector[],
    parent: Json,
    depth: number,
    root: Match,
    found: Match[],
  ): void {
    if (!isArray(parent) && !isObject(parent)) return;
    for (const selector of selectors) {
      this.budget.spend(1);
      if (selector.kind === "all" || selector.kind === "filter") {
        for (const [key, value] of parent.entries()) {
          const match = { value, parent, key, depth };
          if (selector.kind === "all" || this.holds(selector.condition, match, root)) this.keep(match, found);
        }
      } else if (selector.kind === "name") {
        this.budget.spendOnBytes(selector.name.length);
        const value = isObject(parent) ? parent.get(selector.name) : undefined;
        if (value !== undefined) this.keep({ value, parent, key: selector.name, depth }, found);
      } else if (isArray(parent) && selector.kind === "index") {
        const key = selector.index < 0 ? selector.index + parent.length : selector.index;
        if (key >= 0 && key < parent.length) this.keep({ value: parent[key], parent, key, depth }, found);
      } else if (isArray(parent) && selector.kind === "slice") {
        const end = clampIndex(selector.end, parent.length);
        for (let key = clampIndex(selector.start, parent.length); key < end; key += selector.step) {
          this.keep({ value: parent[key], parent, key, depth }, found);
        }
      }
    }
  }

  private keep(match: Match, found: Match[]): void {
    this.budget.spend(STEPS_PER_MATCH);
    this.memory.take(MATCH_BYTES);
    found.push(match);
  }

  /** A comparison holds if it does for any value on the left with any on the right. */
  private holds(condition: Condition, candidate: Match, root: Match): boolean {
    this.budget.spend(1);
    switch (condition.kind) {
      case "some":
        return condition.terms.some((term) => this.holds(term, candidate, root));
      case "every":
        return condition.terms.every((term) => this.holds(term, candidate, root));
      case "exists":
        return this.evaluate(condition.operand, candidate, root).length > 0;
      case "compare": {
        const lefts = this.evaluate(condition.left, candidate, root);
        const rights = this.evaluate(condition.right, candidate, root);
        return lefts.some((a) => rights.some((b) => this.compare(a.value, condition.operator, b.value)));
      }
    }
  }

  private evaluate(operand: Operand, candidate: Match, root: Match): readonly { value: Json }[] {
    if (operand.kind === "literal") return [operand];
    return this.selectBelow(operand.segments, root, operand.kind === "root" ? root : candidate);
  }

  private compare(a: Json, operator: Operator, b: Json): boolean {
    if (operator === "==" || operator === "!=") return equal(a, b, this.budget) === (operator === "==");
    this.budget.spend(1);
    if (isNumber(a) && isNumber(b)) return isOrdered(magnitude(a), operator, magnitude(b));
    if (!isString(a) || !isString(b)) return false;
    if (operator === "=~") return this.matcher(b)(a);
    this.budget.spendOnBytes(Math.min(a.length, b.length));
    return isOrdered(a, operator, b);
  }

  private matcher(pattern: Bytes): Matcher {
    this.matchers ??= new Map();
    const matcher = this.matchers.get(pattern) ?? this.regexes.matcher(pattern, false, this.budget);
    this.matchers.set(pattern, matcher);
    return matcher;
  }
}

/** A position from 0 to `length`, where a negative index counts from the end. */
export function clampIndex(index: number, length: number): number {
  return index < 0 ? Math.max(index + length, 0) : Math.min(index, length);
}

function isOrdered<T extends number | bigint | Bytes>(a: T, operator: Operator, b: T): boolean {
  if (operator === "<") return a < b;
  if (operator === "<=") return a <= b;
  if (operator === ">") return a > b;
  return operator === ">=" && a >= b;
}
