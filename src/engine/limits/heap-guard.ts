import { elapsedMs } from "../../base/timers.js";
import type { Engine } from "../engine.js";
import { ReplyError } from "../reply.js";
import { garbageCollector, measureHeap } from "./heap.js";

export const HEAP_IS_FULL = new ReplyError(
  "OOM command not allowed when the data nears Node's heap limit. Delete keys, set --max-memory with an eviction policy, or raise --max-old-space-size.",
);

/** The rest of the heap is for garbage, replies, tables that grow and a compaction's copies. */
const DATA_SHARE_OF_HEAP = 0.6;

/** V8 gives up once collections that leave more than four fifths of the heap live take most of its time. */
const EXHAUSTED_SHARE = 0.75;

/** The gap to `EXHAUSTED_SHARE` is the least garbage between two forced collections. */
const SUSPECT_SHARE = 0.85;

/** Below this, no heap that Node can start with is in danger, and `node:v8` need not be loaded. */
const ALWAYS_FITS_BYTES = 4 * 1024 * 1024;

const CALLS_PER_SAMPLE = 256;

/** The heap is also sampled whenever the data has moved by this share of it, if that is under 4 MB. */
const SHARE_PER_SAMPLE = 1 / 32;

/** Part-filled pages count against V8's limit but not as used. In a small heap they are most of the margin. */
const PAGE_WASTE_BYTES = 4 * 1024 * 1024;

/** While the heap stays exhausted, forced collections take at most about a tenth of the time. */
const PAUSE_PER_COLLECTION = 10;

/**
 * Refuses growth before V8 would abort the process. The data's own estimate decides first, because it is
 * free and the same on every run. The heap itself is sampled for all that the estimate does not know:
 * other databases, queued transactions, scripts, and the program that embeds this one.
 */
export class HeapGuard {
  private limitBytes: number | undefined = undefined;
  private collectGarbage: (() => void) | undefined = undefined;
  private callsToSample = CALLS_PER_SAMPLE;
  private sampledDataBytes = 0;
  private bytesPerSample = ALWAYS_FITS_BYTES;
  private wasExhausted = false;
  private nextCollectionAt = 0;

  constructor(private readonly engine: Engine) {}

  /** Whether new work that needs memory should be refused. */
  isFull(): boolean {
    const bytes = this.engine.dataBytes;
    return (
      (bytes >= ALWAYS_FITS_BYTES && this.shareOf(bytes) > DATA_SHARE_OF_HEAP) || this.isExhausted(bytes)
    );
  }

  /** For a command that builds a value many times the size of its arguments. */
  checkRoom(bytes: number): void {
    if (bytes < ALWAYS_FITS_BYTES) return;
    if (this.shareOf(this.engine.dataBytes + bytes) > EXHAUSTED_SHARE) throw HEAP_IS_FULL;
  }

  /** Whether even a transaction or script that has begun must stop growing. */
  isExhausted(dataBytes = this.engine.dataBytes): boolean {
    const hasDataMoved = Math.abs(dataBytes - this.sampledDataBytes) > this.bytesPerSample;
    if (--this.callsToSample > 0 && !hasDataMoved && !this.wasExhausted) return false;
    if (hasDataMoved) this.nextCollectionAt = 0;
    this.callsToSample = CALLS_PER_SAMPLE;
    this.sampledDataBytes = dataBytes;
    this.bytesPerSample = Math.min(ALWAYS_FITS_BYTES, this.heapLimit * SHARE_PER_SAMPLE);
    this.wasExhausted = this.sample();
    return this.wasExhausted;
  }

  /** Says that much may have been allocated outside the data. */
  expectGrowth(): void {
    this.callsToSample = 0;
  }

  /** Says that much may have been freed outside the data. */
  expectRelief(): void {
    this.nextCollectionAt = 0;
  }

  private get heapLimit(): number {
    this.limitBytes ??= measureHeap().limitBytes;
    return this.limitBytes;
  }

  private shareOf(bytes: number): number {
    return bytes / this.heapLimit;
  }

  private sample(): boolean {
    if (usedShare() < (this.wasExhausted ? EXHAUSTED_SHARE : SUSPECT_SHARE)) return false;
    const startedAt = elapsedMs();
    if (this.wasExhausted && startedAt < this.nextCollectionAt) return true;
    this.collectGarbage ??= garbageCollector();
    this.collectGarbage();
    this.nextCollectionAt = startedAt + (elapsedMs() - startedAt) * PAUSE_PER_COLLECTION;
    return usedShare() >= EXHAUSTED_SHARE;
  }
}

function usedShare(): number {
  const { usedBytes, limitBytes } = measureHeap();
  return (usedBytes + PAGE_WASTE_BYTES) / limitBytes;
}
