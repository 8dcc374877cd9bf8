/**
 * A page can neither measure its heap nor have it collected. The heap counts as empty, so only the data's own
 * estimate, and what a single command asks for, are held against the limit.
 */

/** An assumption, since no browser promises a size. */
const LIMIT_BYTES = 2 * 1024 ** 3;

export function measureHeap(): { usedBytes: number; externalBytes: number; limitBytes: number } {
  return { usedBytes: 0, externalBytes: 0, limitBytes: LIMIT_BYTES };
}

export function heapLimit(): number {
  return LIMIT_BYTES;
}

export function usedShare(): number {
  return 0;
}

export function collectGarbage(): void {}
