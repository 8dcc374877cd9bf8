/**
 * Functions that a coroutine can suspend. JavaScript suspends only generators, which are slow to call,
 * so only a chunk that mentions `coroutine` is compiled to them. A library function, a metamethod's
 * operator and a `for` loop call in the plain way, and a yield cannot cross them: just as in Lua 5.1.
 */
import { BareFault } from "./errors.js";
import type { LuaFunction, Results, Steps, Value } from "./values.js";

type Body = (...args: Value[]) => Steps;

interface Resumable extends LuaFunction {
  body?: Body;
}

/** A function that runs `body` to its end, unless its caller asks for `bodyOf` it. */
export function resumable(body: Body): LuaFunction {
  const run: Resumable = (...args): Results => {
    const step = body(...args).next();
    if (!step.done) throw new BareFault("attempt to yield across metamethod/C-call boundary");
    return step.value;
  };
  run.body = body;
  return run;
}

export function bodyOf(callee: Resumable): Body | undefined {
  return callee.body;
}

/** The steps of a call that has returned already. */
// biome-ignore lint/correctness/useYield: there is nothing left to suspend
export function* finished(results: Results): Steps {
  return results;
}
