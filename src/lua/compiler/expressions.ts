import type { OperandName } from "../runtime/machine.js";
import type { ArithmeticEvent } from "../runtime/operators.js";
import { Table, type Value } from "../runtime/values.js";
import type { Binary, Call, Expression, Field, FunctionBody } from "./syntax.js";
import type { Unit } from "./unit.js";

/** Lua's own limit. Longer lists come only from `unpack` and `...`, which the machine accounts for. */
const MAX_WRITTEN_ARGUMENTS = 250;

const ARITHMETIC: Readonly<Record<string, readonly [ArithmeticEvent, (a: string, b: string) => string]>> = {
  "+": ["__add", (a, b) => `${a}+${b}`],
  "-": ["__sub", (a, b) => `${a}-${b}`],
  "*": ["__mul", (a, b) => `${a}*${b}`],
  "/": ["__div", (a, b) => `${a}/${b}`],
  "%": ["__mod", (a, b) => `${a}-Math.floor(${a}/${b})*${b}`],
  "^": ["__pow", (a, b) => `power(${a},${b})`],
};

const COMPARISONS = new Set(["==", "~=", "<", "<=", ">", ">="]);

/** Generates JavaScript expressions. Each is safe to use as an operand without more parentheses. */
export class Expressions {
  constructor(
    private readonly unit: Unit,
    private readonly closure: (body: FunctionBody) => string,
  ) {}

  /** Exactly one value. */
  value(node: Expression): string {
    const unit = this.unit;
    const fixed = this.fixedValue(node);
    if (fixed !== undefined) return this.literal(fixed);
    switch (node.type) {
      case "literal":
        return this.literal(node.value);
      case "local":
      case "upvalue":
        return `v${node.variable.id}`;
      case "global": {
        const cell = unit.chunk.cells?.get(node.name);
        if (cell !== undefined) return `${unit.constant(cell)}.value`;
        return `O.index(M.globals,${unit.constant(node.name)},${unit.site(node.line)})`;
      }
      case "index":
        return this.withOperands(
          [node.table, node.key],
          ([table, key]) => `O.index(${table},${key},${this.site(node.line, [node.table])})`,
        );
      case "vararg":
        return "rest[0]";
      case "parentheses":
        return this.value(node.inner);
      case "function":
        return this.closure(node);
      case "call":
        return `first(${this.call(node)})`;
      case "table":
        return this.table(node.fields, node.line);
      case "unary":
        return this.unary(node.operator, node.operand, node.line);
      case "binary":
        return this.binary(node);
    }
  }

  /** A JavaScript boolean: whether the value is neither nil nor false. */
  condition(node: Expression): string {
    if (node.type === "parentheses") return this.condition(node.inner);
    if (node.type === "unary" && node.operator === "not") return this.value(node);
    if (node.type === "binary" && COMPARISONS.has(node.operator)) return this.value(node);
    if (node.type === "binary" && (node.operator === "and" || node.operator === "or")) {
      return `(${this.condition(node.left)}${node.operator === "and" ? "&&" : "||"}${this.condition(node.right)})`;
    }
    return this.withOperands([node], ([value]) => truthy(value));
  }

  /** An array of all the values of a list. */
  list(nodes: readonly Expression[]): string {
    const [leading, open] = splitOpenEnd(nodes);
    const items = leading.map((node) => this.value(node));
    if (open) items.push(`...${this.allValues(open)}`);
    return `[${items.join()}]`;
  }

  /** An array of the values of a call or `...`. It must not be changed. */
  allValues(node: Expression): string {
    return node.type === "call" ? `all(${this.call(node)})` : "rest";
  }

  /** The call's results, in the machine's form. A tail call also leaves the running function. */
  call(node: Call, isTailCall = false): string {
    const unit = this.unit;
    if (node.args.length > MAX_WRITTEN_ARGUMENTS) throw unit.tooComplex();
    return unit.withTemporaries(() => {
      const steps: string[] = [];
      const [leading, open] = splitOpenEnd(node.args);
      const [callee, ...args] = this.calleeAndArguments(node, leading, steps);
      const tail = open && this.store(open.type === "call" ? this.call(open) : "rest", steps);
      const name =
        node.method === undefined ? nameOf(node.callee) : { kind: "method" as const, name: node.method };
      steps.push(`M.site=${unit.site(node.line, [name], isTailCall)}`);
      const spread = `${callee},[${(tail ? [...args, `...all(${tail})`] : args).join()}]`;
      const direct = `(typeof ${callee}==="function"?${callee}:M.callable(${callee}))(${(tail ? [...args, tail] : args).join()})`;
      if (unit.isResumable) steps.push(`yield*M.${isTailCall ? "tailCall" : "apply"}InSteps(${spread})`);
      else if (isTailCall) steps.push(`M.tailCall(${spread})`);
      else steps.push(tail ? `Array.isArray(${tail})?M.apply(${spread}):${direct}` : direct);
      return `(${steps.join()})`;
    });
  }

  /** Adds a step that keeps a value in a temporary, and names the temporary. */
  store(code: string, steps: string[]): string {
    const temporary = this.unit.temporary();
    steps.push(`${temporary}=${code}`);
    return temporary;
  }

  site(line: number, operands: readonly Expression[]): string {
    return this.unit.site(line, operands.map(nameOf));
  }

  private calleeAndArguments(node: Call, leading: readonly Expression[], steps: string[]): string[] {
    const copyVariables = !node.args.every((argument) => this.isPlain(argument));
    const hold = (operand: Expression): string => this.hold(operand, copyVariables, steps);
    if (node.method === undefined) return [node.callee, ...leading].map(hold);
    const self = hold(node.callee);
    const lookup = `O.index(${self},${this.unit.constant(node.method)},${this.site(node.line, [node.callee])})`;
    return [this.store(lookup, steps), self, ...leading.map(hold)];
  }

  /** Evaluates operands in order and lets `use` mention each of them any number of times. */
  private withOperands(nodes: readonly Expression[], use: (operands: string[]) => string): string {
    return this.unit.withTemporaries(() => {
      const steps: string[] = [];
      const laterMayAssign = nodes.length > 1 && !this.isPlain(nodes[1]);
      // Lua reads a local only when the operator runs, but an upvalue before the operand after it.
      const operands = nodes.map((node) => this.hold(node, laterMayAssign && node.type === "upvalue", steps));
      steps.push(use(operands));
      return `(${steps.join()})`;
    });
  }

  private hold(node: Expression, copyVariable: boolean, steps: string[]): string {
    const code = this.value(node);
    const isVariable = node.type === "local" || node.type === "upvalue";
    return this.isPlain(node) && !(isVariable && copyVariable) ? code : this.store(code, steps);
  }

  /** Whether evaluating it costs nothing and does nothing. */
  private isPlain(node: Expression): boolean {
    return (
      node.type === "literal" ||
      node.type === "local" ||
      node.type === "upvalue" ||
      this.fixedValue(node) !== undefined
    );
  }

  /** The value of a name such as `tonumber` or `redis.call`, if it can never change. */
  private fixedValue(node: Expression): Value {
    const globals = this.unit.chunk.fixedGlobals;
    if (node.type === "global") return globals?.get(node.name);
    if (node.type !== "index" || node.table.type !== "global" || node.key.type !== "literal")
      return undefined;
    const library = globals?.get(node.table.name);
    return library instanceof Table ? library.get(node.key.value) : undefined;
  }

  private literal(value: Value): string {
    if (typeof value === "number") return `(${value})`;
    return value === undefined || typeof value === "boolean" ? `${value}` : this.unit.constant(value);
  }

  private table(fields: readonly Field[], line: number): string {
    if (fields.every(({ key }) => key === undefined))
      return `new Table(${this.list(fields.map(({ value }) => value))})`;
    const last = fields[fields.length - 1];
    const isOpen = last.key === undefined && isOpenEnded(last.value);
    const pairs = (isOpen ? fields.slice(0, -1) : fields).map(
      ({ key, value }) => `${key ? this.value(key) : "null"},${this.value(value)}`,
    );
    return `O.construct([${pairs.join()}],${isOpen ? this.allValues(last.value) : "none"},${this.unit.site(line)})`;
  }

  private unary(operator: string, operand: Expression, line: number): string {
    if (operator === "not") return `(!${this.condition(operand)})`;
    if (isNumeral(operand) && operator === "-") return `(-${this.value(operand)})`;
    const site = this.site(line, [operand]);
    if (operator === "#") return `O.length(${this.value(operand)},${site})`;
    return this.withOperands(
      [operand],
      ([a]) => `typeof ${a}==="number"?-${a}:O.arithmetic("__unm",${a},${a},${site})`,
    );
  }

  private binary({ operator, left, right, line }: Binary): string {
    if (operator === "and")
      return this.withOperands([left], ([a]) => `${truthy(a)}?${this.value(right)}:${a}`);
    if (operator === "or")
      return this.withOperands([left], ([a]) => `${truthy(a)}?${a}:${this.value(right)}`);
    const site = this.site(line, COMPARISONS.has(operator) ? [] : [left, right]);
    if (operator === "..") return `O.concatenate(${this.value(left)},${this.value(right)},${site})`;
    return this.withOperands([left, right], ([a, b]) => {
      if (operator === "==" || operator === "~=") {
        const byMetamethod =
          left.type === "literal" || right.type === "literal"
            ? ""
            : `||typeof ${a}==="object"&&O.equal(${a},${b},${site})`;
        return `${operator === "==" ? "" : "!"}(${a}===${b}${byMetamethod})`;
      }
      const numeric = `${isNumeral(left) || `typeof ${a}==="number"`}&&${isNumeral(right) || `typeof ${b}==="number"`}`;
      if (COMPARISONS.has(operator)) {
        const ordered = operator[0] === "<" ? `${a},${b}` : `${b},${a}`;
        return `${numeric}?${a}${operator}${b}:O.${operator.length === 1 ? "less" : "lessOrEqual"}(${ordered},${site})`;
      }
      const [event, inline] = ARITHMETIC[operator];
      return `${numeric}?${inline(a, b)}:O.arithmetic("${event}",${a},${b},${site})`;
    });
  }
}

/** A list's expressions that give one value each, and its last one if that gives any number. */
export function splitOpenEnd(nodes: readonly Expression[]): [readonly Expression[], Expression | undefined] {
  const last = nodes.at(-1);
  return last && isOpenEnded(last) ? [nodes.slice(0, -1), last] : [nodes, undefined];
}

function isOpenEnded(node: Expression): boolean {
  return node.type === "call" || node.type === "vararg";
}

function isNumeral(node: Expression): boolean {
  return node.type === "literal" && typeof node.value === "number";
}

function truthy(operand: string): string {
  return `${operand}!==undefined&&${operand}!==false`;
}

function nameOf(node: Expression): OperandName | undefined {
  switch (node.type) {
    case "parentheses":
      return nameOf(node.inner);
    case "local":
    case "upvalue":
      return { kind: node.type, name: node.variable.name };
    case "global":
      return { kind: "global", name: node.name };
    case "index":
      return {
        kind: "field",
        name: node.key.type === "literal" && typeof node.key.value === "string" ? node.key.value : "?",
      };
    default:
      return undefined;
  }
}
