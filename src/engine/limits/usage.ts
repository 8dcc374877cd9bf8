/**
 * A key's usage is one double: the time of its last use times 256, plus a logarithmic count of its uses.
 * The count rises only under an LFU policy, and falls by one for each idle minute.
 */
import type { Random } from "../../base/random.js";

const COUNT_RANGE = 256;

/** A new key starts above zero, or it would always be the first to go. */
const INITIAL_COUNT = 5;

/** Sets the scale: about a million uses reach the highest count. */
const LOG_FACTOR = 10;
const DECAY_MS = 60_000;

export function usageAt(time: number, count = INITIAL_COUNT): number {
  return time * COUNT_RANGE + count;
}

export function idleMs(usage: number, now: number): number {
  return Math.max(0, now - Math.floor(usage / COUNT_RANGE));
}

export function frequency(usage: number, now: number): number {
  return Math.max(0, (usage % COUNT_RANGE) - Math.floor(idleMs(usage, now) / DECAY_MS));
}

export function countUse(usage: number, now: number, random: Random): number {
  const count = frequency(usage, now);
  const odds = Math.max(0, count - INITIAL_COUNT) * LOG_FACTOR + 1;
  return usageAt(now, count < COUNT_RANGE - 1 && random.fraction() * odds < 1 ? count + 1 : count);
}
