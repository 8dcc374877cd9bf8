/** Turns an expression into a function of a row or a document. */
import type { Bytes } from "../../../base/bytes.js";
import { Refusal } from "../../../base/refusal.js";
import type { WorkBudget } from "../../../base/work-budget.js";
import {
  type Expression,
  type Operator,
  parseExpression,
} from "../../../search/grammar/expression-parser.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import { FUNCTIONS } from "./functions.js";
import { compare, isAbsent, isTrue, sizeOf, toNumber, type Value } from "./value.js";

export type Evaluator<Row> = (row: Row, budget: WorkBudget) => Value;

/** Gives the reader of `@name`, or throws if there is no such property. */
type Properties<Row> = (name: Bytes) => (row: Row) => Value;

/** Keeps `format` from doubling a text until it is too long for a string. */
const MAX_OPERAND_BYTES = 16 * 1024 * 1024;

/** Some functions look at each byte in JavaScript. */
const BYTES_PER_STEP = 16;

function arithmetic(run: (a: number, b: number) => number): (a: Value, b: Value) => Value {
  return (a, b) => {
    const [left, right] = [toNumber(a), toNumber(b)];
    return left === undefined || right === undefined ? null : run(left, right);
  };
}

/** What is absent is neither more nor less than anything. */
function ordering(holds: (order: number) => boolean): (a: Value, b: Value) => Value {
  return (a, b) => Number(!isAbsent(a) && !isAbsent(b) && holds(compare(a, b)));
}

const OPERATIONS: Record<Exclude<Operator, "&&" | "||">, (a: Value, b: Value) => Value> = {
  "==": (a, b) => Number(compare(a, b) === 0),
  "!=": (a, b) => Number(compare(a, b) !== 0),
  "<": ordering((order) => order < 0),
  "<=": ordering((order) => order <= 0),
  ">": ordering((order) => order > 0),
  ">=": ordering((order) => order >= 0),
  "+": arithmetic((a, b) => a + b),
  "-": arithmetic((a, b) => a - b),
  "*": arithmetic((a, b) => a * b),
  "/": arithmetic((a, b) => a / b),
  "%": arithmetic((a, b) => Math.trunc(a) % Math.trunc(b)),
  "^": arithmetic((a, b) => a ** b),
};

export function compile<Row>(
  text: Bytes,
  properties: Properties<Row>,
  parameters?: ReadonlyMap<Bytes, Bytes>,
): Evaluator<Row> {
  const expression = parseExpression(text, (name) => {
    const value = parameters?.get(name);
    if (value === undefined) throw new Refusal(`No such parameter ${ticked(name)}`);
    return value;
  });
  return evaluator(expression, properties);
}

function evaluator<Row>(expression: Expression, properties: Properties<Row>): Evaluator<Row> {
  const inner = (operand: Expression): Evaluator<Row> => metered(evaluator(operand, properties));
  switch (expression.kind) {
    case "literal":
      return () => expression.value;
    case "property":
      return properties(expression.name);
    case "not":
    case "negative": {
      const operand = inner(expression.operand);
      if (expression.kind === "not") return (row, budget) => Number(!isTrue(operand(row, budget)));
      return (row, budget) => OPERATIONS["-"](0, operand(row, budget));
    }
    case "binary":
      return binary(expression.operator, inner(expression.left), inner(expression.right));
    case "call":
      return call(expression.name, expression.operands.map(inner));
  }
}

function metered<Row>(evaluate: Evaluator<Row>): Evaluator<Row> {
  return (row, budget) => {
    const value = evaluate(row, budget);
    budget.spend(sizeOf(value) / BYTES_PER_STEP);
    return value;
  };
}

function binary<Row>(operator: Operator, left: Evaluator<Row>, right: Evaluator<Row>): Evaluator<Row> {
  if (operator === "&&")
    return (row, budget) => Number(isTrue(left(row, budget)) && isTrue(right(row, budget)));
  if (operator === "||")
    return (row, budget) => Number(isTrue(left(row, budget)) || isTrue(right(row, budget)));
  const operation = OPERATIONS[operator];
  return (row, budget) => operation(left(row, budget), right(row, budget));
}

function call<Row>(name: string, operands: readonly Evaluator<Row>[]): Evaluator<Row> {
  if (!Object.hasOwn(FUNCTIONS, name)) throw new Refusal(`Unknown function name ${ticked(name)}`);
  const [min, max, run] = FUNCTIONS[name];
  if (operands.length < min || operands.length > max)
    throw new Refusal(`Invalid number of arguments for function ${ticked(name)}`);
  return (row, budget) => {
    const values = operands.map((operand) => operand(row, budget));
    if (name !== "exists" && sizeOf(values) > MAX_OPERAND_BYTES)
      throw new Refusal(`A function's arguments may have at most ${MAX_OPERAND_BYTES} bytes`);
    return run(values);
  };
}
