import { ArgumentFault } from "../runtime/errors.js";
import { type Machine, NATIVE, type Site } from "../runtime/machine.js";
import { toText } from "../runtime/numbers.js";
import { resumable } from "../runtime/resumable.js";
import {
  allResults,
  type LuaFunction,
  type Results,
  type Steps,
  Thread,
  Thrown,
  type Value,
} from "../runtime/values.js";
import type { Arguments, Library } from "./arguments.js";

class Coroutine extends Thread {
  status: "suspended" | "running" | "normal" | "dead" = "suspended";
  /** Undefined until it is first resumed. */
  steps: Steps | undefined = undefined;
  /** While it is suspended: where each of its open calls was made. */
  callers: readonly Site[] = [];

  constructor(readonly main: LuaFunction) {
    super();
  }
}

function create(args: Arguments): Coroutine {
  if (typeof args[0] !== "function") throw new ArgumentFault(0, "Lua function expected");
  return new Coroutine(args[0]);
}

function coroutineIn([value]: Arguments): Coroutine {
  if (!(value instanceof Coroutine)) throw new ArgumentFault(0, "coroutine expected");
  return value;
}

export function coroutineLibrary(machine: Machine): Library {
  let running: Coroutine | undefined;

  /** Runs a coroutine until it yields, returns or fails. A limit ends it and the script. */
  const resume = (coroutine: Coroutine, args: readonly Value[]): Results | Thrown => {
    if (coroutine.status !== "suspended") return new Thrown(`cannot resume ${coroutine.status} coroutine`);
    const resumer = running;
    let hasYielded = false;
    const step: LuaFunction = () => {
      const base = machine.depth;
      machine.reenter(coroutine.callers);
      machine.site = NATIVE;
      coroutine.steps ??= machine.applyInSteps(coroutine.main, args);
      const { done, value } = coroutine.steps.next(args);
      coroutine.callers = machine.leaveTo(base);
      hasYielded = !done;
      return value;
    };
    if (resumer !== undefined) resumer.status = "normal";
    coroutine.status = "running";
    running = coroutine;
    try {
      return machine.protectedCall(step, []);
    } finally {
      coroutine.status = hasYielded ? "suspended" : "dead";
      if (resumer !== undefined) resumer.status = "running";
      running = resumer;
    }
  };

  return {
    create: (...args) => create(args),
    resume: (...args) => {
      const outcome = resume(coroutineIn(args), args.slice(1));
      return outcome instanceof Thrown ? [false, outcome.value] : [true, ...allResults(outcome)];
    },
    wrap: (...args) => {
      const coroutine = create(args);
      return (...values) => {
        const outcome = resume(coroutine, values);
        if (!(outcome instanceof Thrown)) return outcome;
        const message = toText(outcome.value);
        throw message === undefined ? outcome : new Thrown(machine.site.prefix + message);
      };
    },
    yield: resumable(function* (...args) {
      return yield args;
    }),
    status: (...args) => coroutineIn(args).status,
    running: () => running,
  };
}
