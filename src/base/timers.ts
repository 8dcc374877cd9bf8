/** Real timers, whatever a test has faked, so that replies, messages, the log and a script's limit never stall. */
import timers from "node:timers";

// Jest fakes only the globals. Vitest fakes this module too, but has not yet when it is imported.
export const { setImmediate, setInterval, clearInterval, setTimeout, clearTimeout } = timers;

const { uptime } = process;
const SETTLED = Promise.resolve();

/** For measuring how long work takes. Fake timers freeze `performance.now` and `hrtime`, but not this. */
export function elapsedMs(): number {
  return uptime() * 1000;
}

/** Runs an action once the code that is running has returned. */
export function soonAfter(action: () => void): void {
  SETTLED.then(action);
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}
