/** Translates a JSON filter into the index's query tree. */
import type { RegexCache } from "../../../base/regex.js";
import type { WorkBudget } from "../../../base/work-budget.js";
import { quoted } from "../../../engine/errors.js";
import type { FieldValue } from "../../../search/text/column.js";
import { allOf, anyOf, boosted, EVERYTHING, type Query } from "../../../search/text/query.js";
import { isNumber, magnitude } from "../../../values/json/number.js";
import { isArray, isObject } from "../../../values/json/value.js";
import { exactly } from "./field-types.js";
import type { Input } from "./input.js";
import type { Field, Schema } from "./schema.js";
import { type FilterContext, TextFilters } from "./text-filters.js";

const MAX_DEPTH = 32;
const MAX_CLAUSES = 1024;
const MAX_LISTED_VALUES = 65_536;

const ROLES = new Map<string, "must" | "should" | "mustNot">([
  ["$must", "must"],
  ["$and", "must"],
  ["$should", "should"],
  ["$or", "should"],
  ["$mustNot", "mustNot"],
]);

const BOUNDS = new Map<string, (value: FieldValue, bound: FieldValue) => boolean>([
  ["$gt", (value, bound) => value > bound],
  ["$gte", (value, bound) => value >= bound],
  ["$lt", (value, bound) => value < bound],
  ["$lte", (value, bound) => value <= bound],
]);

const TEXT_OPERATORS = new Map<string, "equal" | "smart" | "phrase" | "fuzzy" | "regex">([
  ["$eq", "equal"],
  ["$smart", "smart"],
  ["$phrase", "phrase"],
  ["$fuzzy", "fuzzy"],
  ["$regex", "regex"],
]);

export const RETRIEVERS = ["$standard", "$rrf", "$ann"];

/** A value of a field's type. Any number may be compared with a field of integers. */
export function readOperand({ type, typeName }: Field, input: Input): FieldValue {
  const { value } = input;
  if (isNumber(value) && (typeName === "U64" || typeName === "I64")) return exactly(magnitude(value));
  return type.fromJson(value) ?? input.fail(`Expected ${type.expects}`);
}

/** One for each command, since the limits are for all its filters together. */
export class Filters implements FilterContext {
  /** Where each operation was asked for, since some limits are met only when it runs. */
  readonly places = new Map<Query, Input>();
  private clauses = 0;

  constructor(
    readonly schema: Schema,
    readonly regexes: RegexCache,
    readonly budget: WorkBudget,
  ) {}

  read(filter: Input, depth = 1): Query {
    return this.compose(filter, filter.members(), depth);
  }

  countClauses(count: number, at: Input): void {
    this.clauses += count;
    if (this.clauses > MAX_CLAUSES) at.fail(`A filter may have at most ${MAX_CLAUSES} clauses and words`);
  }

  private compose(filter: Input, members: readonly Input[], depth: number): Query {
    if (depth > MAX_DEPTH) filter.fail(`A filter may nest at most ${MAX_DEPTH} deep`);
    const has = (operator: string): boolean => members.some(({ name }) => name === operator);
    if (has("$and") && has("$or")) filter.fail("$and and $or cannot be in one object");
    const [clauses, factor] = withoutBoost(members);
    if (clauses.length === 0) {
      this.countClauses(1, filter);
      return boosted(EVERYTHING, factor);
    }
    const query = {
      kind: "boolean" as const,
      must: [] as Query[],
      should: [] as Query[],
      mustNot: [] as Query[],
    };
    for (const member of clauses) {
      const role = ROLES.get(member.name);
      if (role === undefined) query.must.push(this.condition(filter, member));
      else query[role].push(...this.group(member, depth + 1));
    }
    const isPlain = query.must.length === 1 && query.should.length + query.mustNot.length === 0;
    return boosted(isPlain ? query.must[0] : query, factor);
  }

  /** An array of filters, or an object in which each member is a clause of its own. */
  private group(input: Input, depth: number): Query[] {
    this.countClauses(1, input);
    if (isArray(input.value)) return input.items().map((item) => this.read(item, depth));
    if (!isObject(input.value)) input.fail("Expected an array of filters or an object");
    const [clauses, factor] = withoutBoost(input.members());
    return clauses.map((member) => boosted(this.compose(input, [member], depth), factor));
  }

  private condition(filter: Input, member: Input): Query {
    const field = this.schema.field(member.name) ?? refuseMember(filter, member);
    if (!isObject(member.value)) return this.placed(member, this.operation(field, "$smart", member));
    const [operators, factor] = withoutBoost(member.members());
    if (operators.length === 0) member.fail("Expected an operator");
    const bounds = operators.filter(({ name }) => BOUNDS.has(name));
    const queries = operators
      .filter(({ name }) => !BOUNDS.has(name))
      .map((operand) => this.placed(operand, this.operation(field, operand.name, operand)));
    if (bounds.length > 0) queries.push(this.placed(member, this.range(field, bounds)));
    return boosted(allOf(queries), factor);
  }

  private placed(input: Input, query: Query): Query {
    this.places.set(query, input);
    return query;
  }

  private operation(field: Field, operator: string, operand: Input): Query {
    const method = TEXT_OPERATORS.get(operator);
    if (method === undefined && operator !== "$in")
      operand.fail(`Unknown field operator: ${quoted(operand.name).slice(1, -1)}`);
    this.countClauses(1, operand);
    if (field.isText) {
      if (method !== undefined) return new TextFilters(field, this)[method](operand);
      return anyOf(operand.items().map((item) => this.operation(field, "$eq", item)));
    }
    if (method !== undefined && method !== "equal" && method !== "smart") refuseOperator(field, operand);
    const items = method === undefined ? operand.items() : [operand];
    if (items.length > MAX_LISTED_VALUES) operand.fail(`$in may list at most ${MAX_LISTED_VALUES} values`);
    return {
      kind: "equal",
      field: field.number,
      values: new Set(items.map((item) => readOperand(field, item))),
    };
  }

  private range(field: Field, operands: readonly Input[]): Query {
    if (!field.type.hasRanges) refuseOperator(field, operands[0]);
    this.countClauses(1, operands[0]);
    const tests = operands.map((operand) => {
      const holds = BOUNDS.get(operand.name) as (value: FieldValue, bound: FieldValue) => boolean;
      const bound = readOperand(field, operand);
      return (value: FieldValue) => holds(value, bound);
    });
    return {
      kind: "values",
      field: field.number,
      test: tests.reduce((a, b) => (value) => a(value) && b(value)),
    };
  }
}

function withoutBoost(members: readonly Input[]): [others: Input[], factor: number] {
  const factor = members.find(({ name }) => name === "$boost")?.number() ?? 1;
  return [members.filter(({ name }) => name !== "$boost"), factor];
}

function refuseMember(filter: Input, { name }: Input): never {
  if (RETRIEVERS.includes(name)) filter.fail(`${name} must be the only member of the whole filter, but is`);
  filter.fail(`Unknown ${name.startsWith("$") ? "operator" : "field"} ${quoted(name)}`);
}

function refuseOperator({ typeName }: Field, operand: Input): never {
  operand.fail(`${operand.name} does not apply to a ${typeName} field`);
}
