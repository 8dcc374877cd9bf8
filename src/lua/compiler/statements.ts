import { Expressions, splitOpenEnd } from "./expressions.js";
import type {
  Assignment,
  Block,
  Expression,
  ForLoop,
  FunctionBody,
  Statement,
  Target,
  Variable,
} from "./syntax.js";
import type { Unit } from "./unit.js";

/** Opens every pass of a loop. */
const BURN_FUEL = "if(--B.fuel<0)B.check();";

const RANGE_ROLES = ["initial value", "limit", "step"];

/** Generates JavaScript statements and functions. A Lua local is a `let`, so closures capture it. */
export class Statements {
  private readonly expressions: Expressions;

  constructor(private readonly unit: Unit) {
    this.expressions = new Expressions(unit, (body) => this.closure(body));
  }

  closure({ parameters, isVararg, legacyArguments, body }: FunctionBody): string {
    const names = parameters.map(nameOf);
    if (isVararg) names.push("...rest");
    let prologue = "M.enter();";
    if (legacyArguments) {
      const table = `O.construct(["n",rest.length],rest,M.site)`;
      prologue += `let ${nameOf(legacyArguments.variable)}=${legacyArguments.isFilled ? table : "undefined"};`;
    }
    const code = `{${this.unit.functionBody(() => prologue + this.block(body))}return M.leave(none)}`;
    return this.unit.isResumable
      ? `resumable(function*(${names.join()})${code})`
      : `((${names.join()})=>${code})`;
  }

  private block(block: Block): string {
    return block.map((statement) => this.unit.withTemporaries(() => this.statement(statement))).join("\n");
  }

  private statement(node: Statement): string {
    const expressions = this.expressions;
    switch (node.type) {
      case "call":
        return `${expressions.call(node)};`;
      case "declare":
        return this.declaration(node.variables.map(nameOf), node.values);
      case "assign":
        return this.assignment(node);
      case "do":
        return `{${this.block(node.body)}}`;
      case "while":
        return `while(${expressions.condition(node.condition)}){${BURN_FUEL}${this.block(node.body)}}`;
      case "repeat":
        return `for(;;){${BURN_FUEL}${this.block(node.body)}if(${expressions.condition(node.condition)})break}`;
      case "if": {
        const branches = node.branches.map(
          ({ condition, body }) => `if(${expressions.condition(condition)}){${this.block(body)}}else `,
        );
        return `${branches.join("")}{${this.block(node.otherwise)}}`;
      }
      case "count":
        return this.countingLoop(node);
      case "iterate":
        return this.iteratingLoop(node);
      case "return":
        return `return ${this.results(node.values)};`;
      case "break":
        return "break;";
    }
  }

  private results(values: readonly Expression[]): string {
    const [only] = values;
    if (values.length !== 1)
      return `M.leave(${values.length === 0 ? "none" : this.expressions.list(values)})`;
    if (only.type === "call") return this.expressions.call(only, true);
    return `M.leave(${only.type === "vararg" ? "rest" : this.expressions.value(only)})`;
  }

  private declaration(names: readonly string[], values: readonly Expression[]): string {
    return `let ${names.join()};${this.distribute(names, values)}`;
  }

  /** Evaluates a list into variables, dropping extra values and making up missing ones with nil. */
  private distribute(names: readonly string[], values: readonly Expression[]): string {
    const expressions = this.expressions;
    const [leading, open] = values.length < names.length ? splitOpenEnd(values) : [values, undefined];
    const steps = leading.map(
      (value, index) => `${index < names.length ? `${names[index]}=` : ""}${expressions.value(value)}`,
    );
    const remaining = open && expressions.store(expressions.allValues(open), steps);
    names.slice(leading.length).forEach((name, index) => {
      steps.push(`${name}=${remaining ? `${remaining}[${index}]` : "undefined"}`);
    });
    return `${steps.join(";")};`;
  }

  /** Every table, key and value is evaluated before anything is assigned, from right to left. */
  private assignment({ targets, values, line }: Assignment): string {
    const steps: string[] = [];
    const isSingle = targets.length === 1 && values.length === 1;
    const writers = targets.map((target) => this.writer(target, line, isSingle, steps));
    const before = steps.map((step) => `${step};`).join("");
    const sources = targets.map(() => this.unit.temporary());
    const writes = writers.map((write, index) => `${write(sources[index])};`);
    return before + this.distribute(sources, values) + writes.reverse().join("");
  }

  private writer(
    target: Target,
    line: number,
    isSingle: boolean,
    steps: string[],
  ): (value: string) => string {
    const { expressions, unit } = this;
    switch (target.type) {
      case "global":
        return (value) => `O.assign(M.globals,${unit.constant(target.name)},${value},${unit.site(line)})`;
      case "index": {
        const [table, key] = [target.table, target.key].map((node) =>
          isSingle && node.type === "local"
            ? expressions.value(node)
            : expressions.store(expressions.value(node), steps),
        );
        return (value) => `O.assign(${table},${key},${value},${expressions.site(line, [target.table])})`;
      }
      default:
        return (value) => `${nameOf(target.variable)}=${value}`;
    }
  }

  private countingLoop({ variables, values, body, line }: ForLoop): string {
    const name = nameOf(variables[0]);
    const state = [`${name}i`, `${name}l`, `${name}s`];
    const [index, limit, step] = state;
    const site = this.unit.site(line);
    const checks = state.map(
      (part, at) =>
        `if(typeof ${part}!=="number")${part}=O.loopNumber(${part},"${RANGE_ROLES[at]}",${site});`,
    );
    // Lua steps back once before it starts, which shows in the rounding of fractional steps.
    const head = `for(${index}=${index}-${step}+${step};${step}>0?${index}<=${limit}:${index}>=${limit};${index}+=${step})`;
    return `{${this.declaration(state, values)}${checks.join("")}${head}{${BURN_FUEL}let ${name}=${index};${this.block(body)}}}`;
  }

  private iteratingLoop({ variables, values, body, line }: ForLoop): string {
    const name = nameOf(variables[0]);
    const state = [`${name}f`, `${name}s`, `${name}c`];
    const cursor = `${name}w`;
    const site = this.unit.site(line, [{ kind: "local", name: "(for generator)" }]);
    const start = this.unit.withTemporaries(() => this.declaration(state, values));
    const bindings = variables.map(
      (variable, at) => `${nameOf(variable)}=${cursor}.${["key", "value"][at] ?? `results?.[${at}]`}`,
    );
    const loop = `while(${cursor}.step()){${BURN_FUEL}let ${bindings.join()};${this.block(body)}}`;
    return `{${start}const ${cursor}=O.iterate(${state.join()},${site});${loop}}`;
  }
}

function nameOf(variable: Variable): string {
  return `v${variable.id}`;
}
