import { elapsedMs } from "../../base/timers.js";
import { collectGarbage, measureHeap } from "../../engine/limits/heap.js";
import { hasHeapRoom } from "../../engine/limits/heap-room.js";
import { LimitExceeded } from "./errors.js";

export interface Limits {
  readonly strict: boolean;
  readonly scriptTimeLimitMs: number;
  readonly scriptMemoryLimitBytes: number;
  readonly scriptStringLimitBytes: number;
  readonly scriptCallDepthLimit: number;
  readonly scriptPatternStepLimit: number;
}

/** Where Upstash stops a script. */
const STRICT_TIME_LIMIT_MS = 250;

const FUEL_PER_CHECK = 512;

/** Comparing or hashing a huge string costs no fuel, so a script that holds one is checked more often. */
const FUEL_PER_CHECK_WITH_LARGE_STRINGS = 8;

export const LARGE_STRING_BYTES = 2 ** 20;

const HEAP_SAMPLE_INTERVAL_MS = 2;

/**
 * V8 aborts the process when an allocation does not fit, and a table that grows asks for up to twice
 * its size at once. So beyond a little growth the heap must have that much room left, and as much
 * again because garbage from before the run can hide part of the growth.
 */
const ROOM_PER_BYTE_GROWN = 4;
const SUSPECT_GROWTH_BYTES = 2 ** 24;
const SUSPECT_GROWTH_SHARE = 1 / 16;

/**
 * The time and memory that one run may use. Every loop pass, call and stretch of library work burns
 * fuel, and the clock is read only when that runs out, so a short script never reads it. Memory is
 * the growth of the process's heap: nothing else runs meanwhile, and no allocation needs counting.
 */
export class Budget {
  fuel = 0;
  private refill = 0;
  private startedAt = -1;
  private sampledAt = 0;
  private lowestHeap = 0;

  constructor(readonly limits: Limits) {}

  start(): void {
    this.fuel = FUEL_PER_CHECK;
    this.refill = FUEL_PER_CHECK;
    this.startedAt = -1;
  }

  /** Whether this run has done enough work to have allocated much. */
  get hasRefilled(): boolean {
    return this.startedAt >= 0;
  }

  /** Pays for work worth about `steps` loop passes. */
  burn(steps: number): void {
    this.fuel -= steps;
    if (this.fuel < 0) this.check();
  }

  /** Pays for a pass over a string. */
  scan(bytes: number): void {
    if (bytes >= LARGE_STRING_BYTES) this.refill = FUEL_PER_CHECK_WITH_LARGE_STRINGS;
    this.burn(bytes >>> 6);
  }

  /** Asks leave to make a string. */
  reserve(bytes: number): void {
    this.checkLength(bytes);
    this.scan(bytes);
    if (bytes >= LARGE_STRING_BYTES) this.checkHeap(bytes);
  }

  checkLength(bytes: number): void {
    const limit = this.limits.scriptStringLimitBytes;
    if (bytes > limit) throw new LimitExceeded(`string longer than the limit of ${limit} bytes`);
  }

  checkMemory(bytes: number): void {
    const excess = this.memoryExcess(bytes);
    if (excess !== undefined) throw excess;
  }

  check(): void {
    this.fuel = this.refill;
    const now = elapsedMs();
    if (this.startedAt < 0) {
      this.startedAt = now;
      this.sampledAt = now;
      this.lowestHeap = Number.POSITIVE_INFINITY;
    }
    const { strict, scriptTimeLimitMs } = this.limits;
    const timeLimitMs = strict ? Math.min(scriptTimeLimitMs, STRICT_TIME_LIMIT_MS) : scriptTimeLimitMs;
    if (now - this.startedAt > timeLimitMs) throw new LimitExceeded("execution timed out");
    if (now - this.sampledAt < HEAP_SAMPLE_INTERVAL_MS) return;
    this.sampledAt = now;
    this.checkHeap(0);
  }

  /** Garbage looks like growth, so only what is left after a full collection ends the script. */
  private checkHeap(upcomingBytes: number): void {
    if (!hasHeapRoom(upcomingBytes)) throw new LimitExceeded("not enough memory");
    if (this.heapExcess(upcomingBytes) === undefined) return;
    // Memory outside the heap is given back in the background, and counted so by the next collection.
    collectGarbage();
    collectGarbage();
    const excess = this.heapExcess(upcomingBytes);
    if (excess !== undefined) throw excess;
  }

  private heapExcess(upcomingBytes: number): LimitExceeded | undefined {
    const heap = measureHeap();
    const used = heap.usedBytes + heap.externalBytes;
    this.lowestHeap = Math.min(this.lowestHeap, used);
    const growth = used - this.lowestHeap + upcomingBytes;
    const room = heap.limitBytes - heap.usedBytes;
    const suspectBytes = Math.min(SUSPECT_GROWTH_BYTES, heap.limitBytes * SUSPECT_GROWTH_SHARE);
    const isNearlyFull = growth > suspectBytes && growth * ROOM_PER_BYTE_GROWN > room;
    return isNearlyFull ? new LimitExceeded("not enough memory") : this.memoryExcess(growth);
  }

  private memoryExcess(bytes: number): LimitExceeded | undefined {
    const limit = this.limits.scriptMemoryLimitBytes;
    return bytes > limit ? new LimitExceeded(`memory use above the limit of ${limit} bytes`) : undefined;
  }
}

/** Pieces are joined in runs, because a list of tiny ones takes many times the memory of their text. */
const PIECES_PER_RUN = 4096;

/** Builds a string from pieces, within the budget. */
export class Output {
  length = 0;
  private readonly pieces: string[] = [];
  private readonly runs: string[] = [];

  constructor(private readonly budget: Budget) {}

  add(piece: string): void {
    this.length += piece.length;
    this.budget.checkLength(this.length);
    this.budget.burn(1 + (piece.length >>> 6));
    if (this.pieces.push(piece) < PIECES_PER_RUN) return;
    this.runs.push(this.pieces.join(""));
    this.pieces.length = 0;
  }

  /** Adds a text in which each character that the global expression `special` finds is replaced. */
  addEscaped(text: string, special: RegExp, replace: (character: string) => string): void {
    let copied = 0;
    for (special.lastIndex = 0; special.test(text); copied = special.lastIndex) {
      this.add(text.slice(copied, special.lastIndex - 1) + replace(text[special.lastIndex - 1]));
    }
    this.add(text.slice(copied));
  }

  finish(): string {
    this.budget.reserve(this.length);
    return (this.runs.length === 0 ? this.pieces : this.runs.concat(this.pieces)).join("");
  }
}
