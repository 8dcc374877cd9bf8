/** Turns a filter into a test of slots. A missing path or a value of another type fails the negated tests too. */
import { asBytes, type Bytes, toText } from "../../../base/bytes.js";
import { matchesGlob } from "../../../base/glob.js";
import type { Cell } from "./columns.js";
import type { Condition, Literal, Order, Path, Test } from "./parse.js";

export type SlotTest = (slot: number) => boolean;

const BEYOND_16_BITS = /[\u{10000}-\u{10ffff}]/gu;
const FIRST_SURROGATE = 0xd800;

/** A set, whose first member may be `]`, or a backslash outside one. */
const SET_OR_BACKSLASH = /(\[\^?)(\]?[^\]]*)|\\/g;
const RANGE_OR_MARK = /([^\\\]]-[\s\S])|[\\\]-]/gu;

export function compileFilter(condition: Condition, columns: ReadonlyMap<Path, readonly Cell[]>): SlotTest {
  if ("path" in condition) return compileTest(condition, columns.get(condition.path) as Cell[]);
  const parts = condition.parts.map((part) => compileFilter(part, columns));
  const deciding = condition.kind === "OR";
  return (slot) => {
    for (const part of parts) if (part(slot) === deciding) return deciding;
    return !deciding;
  };
}

function compileTest(test: Test, cells: readonly Cell[]): SlotTest {
  const { isNegated } = test;
  switch (test.kind) {
    case "has":
      return (slot) => (cells[slot] === undefined) === isNegated;
    case "order":
      return compileOrder(test.order, test.bound, cells);
    case "in": {
      const equals = equalsAny(test.literals);
      if (!isNegated) return (slot) => equals(cells[slot]);
      const types = typesComparableWithAll(test.literals);
      return (slot) => types.includes(typeof cells[slot]) && !equals(cells[slot]);
    }
    case "contains": {
      const equals = equalsAny([test.literal]);
      return (slot) => {
        const cell = cells[slot];
        return Array.isArray(cell) && cell.some(equals) !== isNegated;
      };
    }
    case "glob": {
      const matches = globMatcher(test.pattern);
      return (slot) => {
        const cell = cells[slot];
        return typeof cell === "string" && matches(cell) !== isNegated;
      };
    }
  }
}

function compileOrder(order: Order, bound: number | bigint, cells: readonly Cell[]): SlotTest {
  const [below, at, above] = [order[0] === "<", order[1] === "=", order[0] === ">"];
  return (slot) => {
    const cell = cells[slot];
    return isNumeric(cell) && (cell < bound ? below : cell > bound ? above : at);
  };
}

function isNumeric(cell: Cell): cell is number | bigint {
  return typeof cell === "number" || typeof cell === "bigint";
}

/** The cells that equal a literal: 1 and 0 are also true and false, and a large integer has two forms. */
function formsOf(literal: Literal): Cell[] {
  if (literal === 0 || literal === 1) return [literal, literal === 1];
  if (!isNumeric(literal)) return [literal];
  const double = Number(literal);
  const hasBothForms =
    Math.abs(double) >= 1e15 && Number.isFinite(double) && double <= literal && double >= literal;
  return hasBothForms ? [double, BigInt(literal)] : [literal];
}

function equalsAny(literals: readonly Literal[]): (cell: Cell) => boolean {
  const forms = literals.flatMap(formsOf);
  const [first] = forms;
  if (forms.length === 1) return (cell) => cell === first;
  const set = new Set(forms);
  return (cell) => set.has(cell);
}

function typesComparableWithAll(literals: readonly Literal[]): string[] {
  if (literals.every((literal) => typeof literal === "string")) return ["string"];
  const areTruths = literals.every((literal) => formsOf(literal).some((form) => typeof form === "boolean"));
  return [...(literals.every(isNumeric) ? ["number", "bigint"] : []), ...(areTruths ? ["boolean"] : [])];
}

/** A backslash is an ordinary character here, and so is the dash in `[a-z_-]`, which Redis reads as a range. */
function toRedisGlob(pattern: string): string {
  return pattern.replace(SET_OR_BACKSLASH, (_, opening?: string, members?: string) =>
    members === undefined
      ? "\\\\"
      : opening + members.replace(RANGE_OR_MARK, (mark, range?: string) => range ?? `\\${mark}`),
  );
}

/**
 * The matcher compares code units, while `?` and a set stand for a character. So a character of two units
 * is replaced by one, which keeps its order among those that the pattern names.
 */
function globMatcher(bytes: Bytes): (text: Bytes) => boolean {
  const source = toRedisGlob(toText(bytes));
  const named = [...new Set(source.match(BEYOND_16_BITS))];
  const unitFor = (wide: string): string =>
    String.fromCharCode(
      FIRST_SURROGATE + 2 * named.filter((other) => other < wide).length + Number(named.includes(wide)),
    );
  const narrow = (text: string): Bytes => asBytes(text.replace(BEYOND_16_BITS, unitFor));
  // Only a lone star matches the empty text there.
  const pattern = narrow(/^\*+$/.test(source) ? "*" : source);
  return (text) => {
    const characters = toText(text);
    return matchesGlob(pattern, characters === text ? text : narrow(characters));
  };
}
