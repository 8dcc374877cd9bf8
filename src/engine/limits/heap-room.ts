/** Room on the heap for what is needed only while a command runs. */
import type { Memory } from "../../base/memory.js";
import { collectGarbage, heapLimit, usedShare } from "./heap.js";

/** Less than this is taken without asking. */
export const MIN_CHECKED_BYTES = 256 * 1024;

/** Garbage counts as used, so the heap is collected at the first share and judged by the second. */
const CRITICAL_SHARE = 0.9;
const WORKING_SHARE = 0.86;

/** A log must load on the heap that wrote it, so it gets more than the commands in it did. */
const LOADING_SHARE = 0.89;

const REFERENCE_BYTES = 8;
const SHARE_PER_STEP = 1 / 128;

/** How much may be allocated between two looks at the heap. */
export function heapStepBytes(): number {
  return Math.max(heapLimit() * SHARE_PER_STEP, MIN_CHECKED_BYTES);
}

export function hasHeapRoom(bytes: number, isLoading = false): boolean {
  const share = bytes / heapLimit();
  if (usedShare() + share < CRITICAL_SHARE) return true;
  if (share >= CRITICAL_SHARE) return false;
  collectGarbage();
  return usedShare() + share < (isLoading ? LOADING_SHARE : WORKING_SHARE);
}

/**
 * For long work that makes only garbage. A collection that V8 has begun by itself counts much of what is made
 * meanwhile as live, and aborts if that is over the limit.
 */
export function collectIfCritical(): void {
  if (usedShare() >= CRITICAL_SHARE) collectGarbage();
}

/** Whether a list of this length may go on growing, which it does into a new one half as long again. */
export function hasRoomToGrow(length: number): boolean {
  return hasHeapRoom(MIN_CHECKED_BYTES + length * 1.5 * REFERENCE_BYTES);
}

/** For work that allocates in many small amounts. It asks for room only as they add up. */
export class Workspace implements Memory {
  private uncheckedBytes = 0;

  constructor(private readonly guard: { demand(bytes: number): void }) {}

  /** Call before allocating. It may refuse the command, and then checks the next amount however small. */
  take(bytes: number): void {
    this.uncheckedBytes += bytes;
    if (this.uncheckedBytes < MIN_CHECKED_BYTES) return;
    this.guard.demand(Math.max(bytes, MIN_CHECKED_BYTES));
    this.uncheckedBytes = 0;
  }
}
