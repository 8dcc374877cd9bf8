import { useEffect, useState } from "preact/hooks";
import type { Bytes } from "../api/bytes.js";
import { type Client, Refusal } from "../api/client.js";

const KEPT_EVENTS = 5000;
const REDRAW_MS = 150;
const RETRY_MS = 1000;

export interface Events<T> {
  /** Newest first. */
  readonly events: T[];
  readonly state: "Stopped" | "Connecting…" | "Listening";
  readonly error: string | undefined;
  readonly clear: () => void;
}

/** Listens while there is a target, and connects again after any failure but a refusal. */
export function useEvents<T>(
  client: Client,
  target: string | undefined,
  parse: (data: Bytes) => T | undefined,
): Events<T> {
  const [events, setEvents] = useState<T[]>([]);
  const [state, setState] = useState<Events<T>["state"]>("Stopped");
  const [error, setError] = useState<string>();
  useEffect(() => {
    if (target === undefined) return;
    const controller = new AbortController();
    const { signal } = controller;
    let arrived: T[] = [];
    const onEvent = (data: Bytes): void => {
      setState("Listening");
      const event = parse(data);
      if (event !== undefined && arrived.push(event) > 2 * KEPT_EVENTS) arrived = arrived.slice(-KEPT_EVENTS);
    };
    const timer = setInterval(() => {
      const fresh = arrived.splice(0).reverse();
      if (fresh.length > 0) setEvents((earlier) => fresh.concat(earlier).slice(0, KEPT_EVENTS));
    }, REDRAW_MS);
    const listen = async (): Promise<void> => {
      if (signal.aborted) return;
      setState("Connecting…");
      const failure = await client.listen(target, signal, onEvent).catch((thrown: unknown) => thrown);
      if (signal.aborted) return;
      const isRefused = failure instanceof Refusal && failure.status < 500;
      setState(isRefused ? "Stopped" : "Connecting…");
      if (isRefused) setError(failure.message);
      else setTimeout(listen, RETRY_MS);
    };
    setError(undefined);
    listen();
    return () => {
      controller.abort();
      clearInterval(timer);
      setState("Stopped");
    };
  }, [target]);
  return { events, state, error, clear: () => setEvents([]) };
}
