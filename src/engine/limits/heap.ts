/** The process's heap, as V8 reports it. */
import { resourceLimits } from "node:worker_threads";

const MEGABYTE = 1024 * 1024;

/** The most of the heap limit that V8 by itself gives the young generation, where no data stays. */
const MAX_YOUNG_BYTES = 192 * MEGABYTE;
const MAX_YOUNG_SHARE = 0.2;

const SMALL_HEAP_BYTES = 128 * MEGABYTE;

/** Part-filled pages count against V8's limit but not as used. In a small heap they are most of the margin. */
const PAGE_WASTE_BYTES = 4 * MEGABYTE;

/** V8 reports only the limit of both generations together, and their shares differ between its versions. */
const CHOSEN_OLD_MEGABYTES =
  Number(
    [
      ...`${process.env.NODE_OPTIONS} ${process.execArgv}`.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g),
    ].at(-1)?.[1],
  ) ||
  (resourceLimits.maxOldGenerationSizeMb ?? 0);

function oldGenerationBytes(heapLimit: number): number {
  const chosen = CHOSEN_OLD_MEGABYTES * MEGABYTE;
  return chosen > 0 && chosen < heapLimit
    ? chosen
    : heapLimit - Math.min(MAX_YOUNG_BYTES, heapLimit * MAX_YOUNG_SHARE);
}

interface HeapUse {
  /** Garbage counts too. */
  readonly usedBytes: number;
  readonly externalBytes: number;
  /** V8 aborts the process when what is live outgrows this. */
  readonly limitBytes: number;
}

export function measureHeap(): HeapUse {
  const heap = (require("node:v8") as typeof import("node:v8")).getHeapStatistics();
  return {
    usedBytes: heap.used_heap_size,
    externalBytes: heap.external_memory,
    limitBytes: oldGenerationBytes(heap.heap_size_limit),
  };
}

let limitBytes: number | undefined;

export function heapLimit(): number {
  limitBytes ??= measureHeap().limitBytes;
  return limitBytes;
}

/** How full the heap is, garbage included. */
export function usedShare(): number {
  return (measureHeap().usedBytes + PAGE_WASTE_BYTES) / heapLimit();
}

let collector: (() => void) | undefined;

export function collectGarbage(): void {
  collector ??= newCollector();
  collector();
}

function newCollector(): () => void {
  const { setFlagsFromString } = require("node:v8") as typeof import("node:v8");
  if (process.versions.bun === undefined) {
    // V8 aborts after four collections in a row that leave 80% live, as the ones forced here may.
    setFlagsFromString("--no-detect-ineffective-gcs-near-heap-limit");
    // Marking in steps takes much that dies meanwhile for live, which can be more than a small heap has free.
    if (heapLimit() <= SMALL_HEAP_BYTES) setFlagsFromString("--no-incremental-marking");
  }
  if (globalThis.gc) return globalThis.gc;
  // V8 gives its collector only to contexts made while a flag is set. The host's own stay as they were.
  setFlagsFromString("--expose-gc");
  const collect = (require("node:vm") as typeof import("node:vm")).runInNewContext("gc");
  setFlagsFromString("--no-expose-gc");
  return collect;
}
