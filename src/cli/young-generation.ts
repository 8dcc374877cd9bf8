/**
 * V8 doubles its young generation whenever many objects survive there, up to 32 MB on Node 20 and 128 MB on
 * Node 24. Data that is being loaded always survives, so there the room buys nothing. It pays only for values
 * that are soon replaced, which it spares a move to the old generation. So the young generation is kept small
 * until the old one turns out to collect much garbage. Its size cannot be set once V8 runs, but its growth can.
 */
import { PerformanceObserver } from "node:perf_hooks";

const MEGABYTE = 1024 * 1024;

/** Each is the size of both halves together. */
const WHILE_LOADING_BYTES = 8 * MEGABYTE;
const UNDER_CHURN_BYTES = 32 * MEGABYTE;

/** A collection that frees this much of the old generation shows churn. */
const CHURN_BYTES = 16 * MEGABYTE;

/** That of Node 24. A later one may not know the flag, and would say so on standard error. */
const LAST_KNOWN_V8 = 13;

/** For a process of our own. A size that the user chose stands. */
export function restrainYoungGeneration(): void {
  const { v8, bun, deno } = process.versions;
  const isChosen = /semi[-_]space/.test(`${process.env.NODE_OPTIONS} ${process.execArgv}`);
  if (isChosen || bun || deno || Number.parseInt(v8, 10) > LAST_KNOWN_V8) return;
  let limit = WHILE_LOADING_BYTES;
  let oldBytes = 0;
  let mayGrow = true;
  new PerformanceObserver(() => {
    const { getHeapSpaceStatistics, setFlagsFromString } = require("node:v8") as typeof import("node:v8");
    const spaces = getHeapSpaceStatistics();
    const young = spaces.find(({ space_name }) => space_name === "new_space");
    const old = spaces.find(({ space_name }) => space_name === "old_space");
    if (young === undefined || old === undefined) return;
    if (oldBytes - old.space_used_size >= CHURN_BYTES) limit = UNDER_CHURN_BYTES;
    oldBytes = old.space_used_size;
    // An idle V8 shrinks it, and then it may grow again.
    const halfBytes = young.space_used_size + young.space_available_size;
    if (mayGrow === halfBytes * 3 < limit) return;
    mayGrow = !mayGrow;
    setFlagsFromString(`--semi-space-growth-factor=${mayGrow ? 2 : 1}`);
  }).observe({ entryTypes: ["gc"] });
}
