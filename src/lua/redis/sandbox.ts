import { untilZero } from "../../base/byte-text.js";
import type { Engine } from "../../engine/engine.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import { compile } from "../compiler/compile.js";
import type { Cell, Chunk } from "../compiler/unit.js";
import type { Library } from "../library/arguments.js";
import { standardGlobals, strictTable } from "../library/index.js";
import { LimitExceeded, SyntaxFault } from "../runtime/errors.js";
import { Machine, NATIVE } from "../runtime/machine.js";
import { toText } from "../runtime/numbers.js";
import { Operators } from "../runtime/operators.js";
import { firstResult, type LuaFunction, NO_RESULTS, Table, typeName, type Value } from "../runtime/values.js";
import { runTimeApi } from "./api.js";
import { type Invocation, ScriptClient } from "./client.js";
import { ReplyBuilder } from "./conversion.js";
import type { ScriptFlag } from "./header.js";

const SMALL_SOURCE_BYTES = 4096;

/** A compiled script, or a function that a library has registered. */
export interface Program {
  /** The SHA1 or the function's name, for errors. */
  readonly name: string;
  readonly main: LuaFunction;
  readonly flags: ReadonlySet<ScriptFlag> | undefined;
}

/** One engine's Lua. All that scripts share is read-only, so a run needs next to no set-up. */
export class Sandbox {
  private readonly machine: Machine;
  private readonly operators: Operators;
  private readonly client: ScriptClient;
  private readonly fixedGlobals: Table;
  private readonly scriptGlobals: Table;
  private readonly functionGlobals: Table;
  private readonly keys: Cell = { value: undefined };
  private readonly args: Cell = { value: undefined };

  constructor(private readonly engine: Engine) {
    this.machine = new Machine(engine.settings);
    this.operators = new Operators(this.machine);
    this.client = new ScriptClient(engine, this.machine);
    const globals = {
      ...standardGlobals(this.machine, this.operators, engine.random),
      redis: Table.of(runTimeApi(this.client, this.machine.budget)),
    };
    this.fixedGlobals = Table.of(globals);
    this.scriptGlobals = globalTable(globals);
    this.functionGlobals = globalTable(globals);
  }

  compileScript(source: string): LuaFunction {
    const cells = new Map([
      ["KEYS", this.keys],
      ["ARGV", this.args],
    ]);
    const chunk = { name: "@user_script", fixedGlobals: this.fixedGlobals, cells };
    return this.compile(source, chunk, "ERR Error compiling script (new function)");
  }

  /** Runs a library's top level, which sees nothing but `api`, as `redis`. */
  loadLibrary(source: string, api: Library): void {
    const main = this.compile(source, { name: "@user_function" }, "ERR Error compiling function");
    this.machine.start(strictTable({ redis: strictTable(api) }).freeze());
    try {
      main();
    } catch (error) {
      const limit = exceededLimit(error);
      throw new ReplyError(
        `ERR Error registering functions: ${limit ? `ERR ${limit}` : this.errorText(error)}`,
      );
    }
  }

  runScript(program: Program, invocation: Invocation): Reply {
    this.keys.value = new Table(invocation.keys.slice());
    this.args.value = new Table(invocation.args);
    // For `_G` and `loadstring`, and written behind the table's back because it is read-only.
    this.scriptGlobals.hash?.set("KEYS", this.keys.value).set("ARGV", this.args.value);
    return this.run(program, invocation, this.scriptGlobals, NO_RESULTS);
  }

  runFunction(program: Program, invocation: Invocation): Reply {
    const args = [new Table(invocation.keys.slice()), new Table(invocation.args)];
    const reply = this.run(program, invocation, this.functionGlobals, args);
    // A library's locals keep what the run has left in them.
    if (this.machine.budget.hasRefilled) this.engine.heapGuard.expectGrowth();
    return reply;
  }

  private compile(source: string, chunk: Chunk, failure: string): LuaFunction {
    if (source.length > SMALL_SOURCE_BYTES) this.engine.heapGuard.expectGrowth();
    try {
      return compile(source, chunk, this.machine, this.operators);
    } catch (error) {
      throw error instanceof SyntaxFault ? new ReplyError(`${failure}: ${error.message}`) : error;
    }
  }

  private run(program: Program, invocation: Invocation, globals: Table, args: readonly Value[]): Reply {
    const { machine, client } = this;
    client.begin(invocation, program.flags);
    machine.start(globals);
    try {
      for (const argument of invocation.args) machine.budget.scan(argument.length);
      const result = firstResult(machine.apply(program.main, args));
      return new ReplyBuilder(client.session.protocol, machine.budget).build(result);
    } catch (error) {
      const limit = exceededLimit(error);
      if (limit) return new ReplyError(`ERR Error running script: ${limit}`);
      const site = machine.innermostSite();
      const place =
        site === NATIVE ? "" : ` script: ${program.name}, on ${untilZero(site.source)}:${site.line}.`;
      return new ReplyError(this.errorText(error) + place);
    }
  }

  private errorText(error: unknown): string {
    const value = this.machine.errorValue(error);
    if (value instanceof Table) return untilZero(toText(value.get("err")) ?? "ERR unknown error");
    return `ERR ${untilZero(toText(value) ?? (typeof value === "boolean" ? `${value}` : typeName(value)))}`;
  }
}

function globalTable(fields: Library): Table {
  const table = strictTable(fields);
  table.set("_G", table);
  return table.freeze();
}

/** Which limit has ended the script, if one has. V8's own count too. */
function exceededLimit(error: unknown): string | undefined {
  if (error instanceof LimitExceeded) return error.message;
  if (!(error instanceof RangeError || error instanceof SyntaxError)) return undefined;
  if (/stack/i.test(error.message)) return "stack overflow";
  return /maximum size|Invalid (string|array) length/.test(error.message) ? "not enough memory" : undefined;
}
