import { Budget, type Limits } from "./budget.js";
import { ArgumentFault, BareFault, Fault, LimitExceeded } from "./errors.js";
import { bodyOf, finished } from "./resumable.js";
import { type LuaFunction, type Results, type Steps, Table, Thrown, typeName, type Value } from "./values.js";

/** How the source refers to an operand, for error messages. */
export interface OperandName {
  readonly kind: "local" | "upvalue" | "global" | "field" | "method";
  readonly name: string;
}

/** A place in a script where something can fail. */
export interface Site {
  /** The chunk's name as given, such as `@user_script`. */
  readonly source: string;
  readonly line: number;
  /** What a message from here starts with, such as `user_script:3: `. */
  readonly prefix: string;
  readonly names: readonly (OperandName | undefined)[];
  readonly isTailCall: boolean;
}

/** Stands for a caller that is not Lua. */
export const NATIVE: Site = { source: "", line: 0, prefix: "", names: [], isTailCall: false };

/** What a function returns to hand its tail call to the loop in `tailCall`. */
const PENDING_CALL: readonly Value[] = [];

/** A call with more arguments than this takes a noticeable part of the native stack. */
const WIDE_CALL_ARGUMENTS = 256;
const SHALLOW_DEPTH = 16;

/** As many arguments as fill the stack room that a command may need, lazy compilation included. */
const STACK_PROBE_ARGUMENTS = 12_000;

/**
 * The state of the running script. Lua functions are JavaScript functions on the native stack;
 * this keeps what error messages and the limits need to know about them. `site` is not restored
 * while an error unwinds, so whoever catches it can tell where it was raised.
 */
export class Machine {
  site = NATIVE;
  depth = 0;
  globals = new Table();
  readonly stringMetatable = new Table();
  readonly budget: Budget;
  /** Counts runs, so that a library can tell that its state belongs to an earlier one. */
  run = 0;
  private readonly callers: Site[] = [NATIVE];
  private maxDepth = 0;
  private wideCalls = 0;
  private stackProbe: undefined[] | undefined = undefined;
  private pendingCallee: Value = undefined;
  private pendingArguments: readonly Value[] = PENDING_CALL;

  constructor(limits: Limits) {
    this.budget = new Budget(limits);
  }

  start(globals: Table): void {
    this.globals = globals;
    this.site = NATIVE;
    this.depth = 0;
    this.run++;
    this.maxDepth = this.budget.limits.scriptCallDepthLimit;
    this.budget.start();
  }

  enter(): void {
    if (this.depth >= this.maxDepth) {
      throw new LimitExceeded(`stack overflow: more than ${this.maxDepth} nested calls`);
    }
    this.callers[++this.depth] = this.site;
    this.budget.burn(1);
  }

  leave(results: Results): Results {
    this.depth--;
    return results;
  }

  /** Calls back into the script from a library function or an operator. */
  call(callee: Value, args: readonly Value[], site = NATIVE): Results {
    const caller = this.site;
    this.enter();
    this.site = site;
    const results = this.apply(callee, args);
    this.site = caller;
    return this.leave(results);
  }

  /** Calls from `site`. An argument list too long for the stack ends the script as an overflow. */
  apply(callee: Value, args: readonly Value[]): Results {
    const target = typeof callee === "function" ? callee : this.callable(callee);
    if (args.length <= WIDE_CALL_ARGUMENTS) return Reflect.apply(target, undefined, args);
    this.budget.burn(args.length >>> 3);
    this.wideCalls++;
    try {
      return Reflect.apply(target, undefined, args);
    } finally {
      this.wideCalls--;
    }
  }

  /** What to run for a called value that is no function. */
  callable(callee: Value): LuaFunction {
    const handler = this.metamethod(callee, "__call");
    if (typeof handler !== "function") throw typeFault("call", callee, this.site.names[0]);
    return (...args) => this.apply(handler, [callee, ...args]);
  }

  /**
   * Leaves the running function through a call from `site`. The first function of a chain of tail
   * calls runs all the others in a loop, so the chain takes no stack.
   */
  tailCall(callee: Value, args: readonly Value[]): Results {
    if (this.callers[this.depth].isTailCall) {
      this.pendingCallee = callee;
      this.pendingArguments = args;
      return this.leave(PENDING_CALL);
    }
    let results = this.apply(callee, args);
    while (results === PENDING_CALL) results = this.apply(this.pendingCallee, this.takePendingArguments());
    return this.leave(results);
  }

  /** Also lets go of the pending callee, so read that first. */
  private takePendingArguments(): readonly Value[] {
    const args = this.pendingArguments;
    this.pendingCallee = undefined;
    this.pendingArguments = PENDING_CALL;
    return args;
  }

  /** `apply`, for a caller that can be suspended. */
  applyInSteps(callee: Value, args: readonly Value[]): Steps {
    const isFunction = typeof callee === "function";
    const target = isFunction ? callee : this.metamethod(callee, "__call");
    const body = typeof target === "function" ? bodyOf(target) : undefined;
    if (body === undefined) return finished(this.apply(callee, args));
    this.budget.burn(args.length >>> 3);
    return isFunction ? body(...args) : body(callee, ...args);
  }

  /** `tailCall`, for a caller that can be suspended. */
  *tailCallInSteps(callee: Value, args: readonly Value[]): Steps {
    if (this.callers[this.depth].isTailCall) return this.tailCall(callee, args);
    let results = yield* this.applyInSteps(callee, args);
    while (results === PENDING_CALL)
      results = yield* this.applyInSteps(this.pendingCallee, this.takePendingArguments());
    return this.leave(results);
  }

  /** Takes the calls that a coroutine has open off the stack, and returns where they were made. */
  leaveTo(depth: number): readonly Site[] {
    const callers = this.callers.slice(depth + 1, this.depth + 1);
    this.depth = depth;
    return callers;
  }

  /** Puts back what `leaveTo` took. */
  reenter(callers: readonly Site[]): void {
    for (const caller of callers) {
      this.site = caller;
      this.enter();
    }
  }

  /** Calls `callee` and gives back what it raises, unless that is a limit. */
  protectedCall(callee: Value, args: readonly Value[]): Results | Thrown {
    const { site, depth } = this;
    try {
      return this.call(callee, args);
    } catch (error) {
      const value = this.errorValue(error);
      this.site = site;
      this.depth = depth;
      return new Thrown(value);
    }
  }

  /** The Lua value of something just caught. Throws it on if scripts may not catch it. */
  errorValue(error: unknown): Value {
    if (error instanceof Thrown) return error.value;
    if (error instanceof BareFault) return error.message;
    if (error instanceof ArgumentFault) return this.site.prefix + describeArgument(error, this.site.names[0]);
    if (error instanceof Fault) return this.site.prefix + error.message;
    throw error;
  }

  /** The position that `error(message, level)` puts before its message. */
  positionAt(level: number): string {
    if (level === 1) return this.site.prefix;
    const caller = level - 2 < this.depth ? this.callers[this.depth - level + 2] : NATIVE;
    return caller.isTailCall ? "" : caller.prefix;
  }

  /** The line that was running when an error was raised. */
  innermostSite(): Site {
    let site = this.site;
    for (let depth = this.depth; site === NATIVE && depth > 0; depth--) site = this.callers[depth];
    return site;
  }

  /** Overflows the stack now if it is nearly full, rather than halfway through a change to the data. */
  ensureStackRoom(): void {
    if (this.depth <= SHALLOW_DEPTH && this.wideCalls === 0) return;
    this.stackProbe ??= Array.from({ length: STACK_PROBE_ARGUMENTS });
    Reflect.apply(Function.prototype, undefined, this.stackProbe);
  }

  metatableOf(value: Value): Table | undefined {
    if (value instanceof Table) return value.metatable;
    return typeof value === "string" ? this.stringMetatable : undefined;
  }

  metamethod(value: Value, event: string): Value {
    return this.metatableOf(value)?.get(event);
  }
}

export function typeFault(action: string, value: Value, operand: OperandName | undefined): Fault {
  const kind = `a ${typeName(value)} value`;
  return new Fault(`attempt to ${action} ${operand ? `${operand.kind} '${operand.name}' (${kind})` : kind}`);
}

function describeArgument({ index, message }: ArgumentFault, callee: OperandName | undefined): string {
  const isMethod = callee?.kind === "method";
  if (isMethod && index === 0) return `calling '${callee.name}' on bad self (${message})`;
  return `bad argument #${isMethod ? index : index + 1} to '${callee?.name ?? "?"}' (${message})`;
}
