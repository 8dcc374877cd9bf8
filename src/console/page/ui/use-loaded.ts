import { useEffect, useState } from "preact/hooks";
import { messageOf } from "./format.js";

const TICK_MS = 1000;

interface Loaded<T> {
  readonly value?: T;
  readonly error?: string;
}

/** Loads again when an input changes. The last value stays meanwhile, and a late answer is dropped. */
export function useLoaded<T>(load: () => Promise<T>, inputs: unknown[]): Loaded<T> {
  const [loaded, setLoaded] = useState<Loaded<T>>({});
  useEffect(() => {
    let isCurrent = true;
    load().then(
      (value) => isCurrent && setLoaded({ value }),
      (error) => isCurrent && setLoaded({ error: messageOf(error) }),
    );
    return () => {
      isCurrent = false;
    };
  }, inputs);
  return loaded;
}

/** A count that rises every second while it is wanted, as an input that makes `useLoaded` poll. */
export function useTicks(isWanted: boolean): number {
  const [ticks, setTicks] = useState(0);
  useEffect(() => {
    if (!isWanted) return;
    const timer = setInterval(() => setTicks((count) => count + 1), TICK_MS);
    return () => clearInterval(timer);
  }, [isWanted]);
  return ticks;
}

interface Action {
  /** Rises after each action, as an input that makes `useLoaded` load again. */
  readonly round: number;
  readonly failure: string | undefined;
  readonly act: (work: Promise<unknown>) => void;
}

export function useAction(onDone?: () => void): Action {
  const [outcome, setOutcome] = useState<Omit<Action, "act">>({ round: 0, failure: undefined });
  const act = (work: Promise<unknown>): void =>
    void work
      .then(() => void onDone?.(), messageOf)
      .then((failure) => setOutcome(({ round }) => ({ round: round + 1, failure })));
  return { ...outcome, act };
}
