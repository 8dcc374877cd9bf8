import { elapsedMs } from "../../base/timers.js";
import type { Engine } from "../engine.js";
import { ReplyError } from "../reply.js";
import { collectGarbage, heapLimit, usedShare } from "./heap.js";
import { hasHeapRoom, heapStepBytes, MIN_CHECKED_BYTES, Workspace } from "./heap-room.js";
import type { Settings } from "./settings.js";

const NEARS_LIMIT = "OOM command not allowed when the data nears Node's heap limit.";

export const HEAP_IS_FULL = new ReplyError(
  `${NEARS_LIMIT} Delete keys, set an eviction policy, or raise --max-old-space-size.`,
);
const EVICTION_FALLS_SHORT = new ReplyError(
  `${NEARS_LIMIT} Eviction cannot free enough, so delete keys or raise --max-old-space-size.`,
);
export const NO_ROOM_TO_WORK = new ReplyError(
  "OOM command needs more of Node's heap than is free. Ask for less at a time, delete keys, or raise --max-old-space-size.",
);

/** Ends the loading of a log. A logged command may not be refused, so this is no reply. */
export class HeapOutgrown extends Error {
  override readonly message = NO_ROOM_TO_WORK.text;
}

/** The rest of the heap is for garbage, replies, tables that grow and a compaction's copies. */
const DATA_SHARE_OF_HEAP = 0.6;

/** With more than this live, collections begin to take most of the time. */
const EXHAUSTED_SHARE = 0.75;

/** Eviction relieves the heap a little at a time, and meanwhile writes go on up to this share. */
const EVICTING_SHARE = 0.8;

/** Below this, whatever had crowded the data out of the heap has gone. */
const RELAXED_SHARE = 0.7;

/** The gap to `EXHAUSTED_SHARE` is the least garbage between two forced collections. */
const SUSPECT_SHARE = 0.85;

/** Below this, no heap that Node can start with is in danger, and `node:v8` need not be loaded. */
const ALWAYS_FITS_BYTES = 4 * 1024 * 1024;

const CALLS_PER_SAMPLE = 256;

/** While a snapshot keeps replaced values alive, the heap grows though the data does not. */
const CALLS_PER_SAMPLE_WHILE_SHARED = 8;

/** The heap is also sampled whenever the data has moved by this share of it, if that is under 4 MB. */
const SHARE_PER_SAMPLE = 1 / 32;

/** If less than this share of the evicted bytes comes free, something else holds them. */
const MIN_FREED_SHARE = 1 / 8;

/** While the heap stays exhausted, forced collections take at most about a tenth of the time. */
const PAUSE_PER_COLLECTION = 10;

/** The most data, by its estimate, that this process's heap may hold. */
function maxDataBytes(): number {
  return Math.floor(heapLimit() * DATA_SHARE_OF_HEAP);
}

/** The warning for a memory limit that the heap's own comes before. */
export function describeUnreachableLimit({ maxMemoryBytes, evictionPolicy }: Settings): string | undefined {
  if (maxMemoryBytes < ALWAYS_FITS_BYTES || maxMemoryBytes <= maxDataBytes()) return undefined;
  const inMegabytes = (bytes: number): number => Math.ceil(bytes / 2 ** 20);
  const outcome = evictionPolicy === "noeviction" ? "writes are refused" : "keys are evicted";
  return (
    `The memory limit of ${inMegabytes(maxMemoryBytes)} MB cannot be reached on a heap of ` +
    `${inMegabytes(heapLimit())} MB: ${outcome} from about ${inMegabytes(maxDataBytes())} MB. To reach it, set ` +
    `NODE_OPTIONS=--max-old-space-size=${inMegabytes(maxMemoryBytes / DATA_SHARE_OF_HEAP) + 1}.`
  );
}

/**
 * Stops growth before V8 would abort the process. The data's own estimate decides first, because it is
 * free and the same on every run. The heap itself is sampled for all that the estimate does not know:
 * other databases, queued transactions, scripts, and the program that embeds this one.
 */
export class HeapGuard {
  private callsToSample = CALLS_PER_SAMPLE;
  private sampledDataBytes = 0;
  private bytesPerSample = ALWAYS_FITS_BYTES;
  private wasExhausted = false;
  private nextCollectionAt = 0;

  /** What the last forced collection left. */
  private liveShare = 0;

  /** The size to which an exhausted heap has pressed a cache. */
  private pressedBytes = Number.POSITIVE_INFINITY;
  private isEvictionFutile = false;
  private readonly lasting = new Workspace(this);

  constructor(private readonly engine: Engine) {}

  /** The error for a full heap. It advises no policy where one is set. */
  get refusal(): ReplyError {
    return this.engine.settings.evictionPolicy === "noeviction" ? HEAP_IS_FULL : EVICTION_FALLS_SHORT;
  }

  /** Whether new work that needs memory should be refused. */
  isFull(): boolean {
    const bytes = this.engine.dataBytes;
    return (bytes >= ALWAYS_FITS_BYTES && bytes > maxDataBytes()) || this.isExhausted(bytes);
  }

  /** Whether even a transaction or script that has begun must stop growing. A cache can evict after it. */
  stopsUnit(): boolean {
    if (!this.isExhausted()) return false;
    return this.engine.settings.evictionPolicy === "noeviction" || !this.hasRoom(heapStepBytes());
  }

  /** Whether the heap as a whole is nearly full, whatever the data's estimate says. */
  isExhausted(dataBytes = this.engine.dataBytes): boolean {
    const hasDataMoved = Math.abs(dataBytes - this.sampledDataBytes) > this.bytesPerSample;
    this.callsToSample -= this.engine.sharing.isHeld ? CALLS_PER_SAMPLE / CALLS_PER_SAMPLE_WHILE_SHARED : 1;
    if (this.callsToSample > 0 && !hasDataMoved && !this.wasExhausted) return false;
    if (hasDataMoved) this.nextCollectionAt = 0;
    this.callsToSample = CALLS_PER_SAMPLE;
    this.sampledDataBytes = dataBytes;
    this.bytesPerSample = Math.min(ALWAYS_FITS_BYTES, heapLimit() * SHARE_PER_SAMPLE);
    this.wasExhausted = this.sample();
    if (!this.wasExhausted) this.isEvictionFutile = false;
    return this.wasExhausted;
  }

  /** Has a cache make room. `evictDownTo` takes the size that the data should have. */
  relieve(evictDownTo: (bytes: number) => void): void {
    const { engine } = this;
    if (engine.dataBytes >= ALWAYS_FITS_BYTES) evictDownTo(Math.min(maxDataBytes(), this.pressedBytes));
    if (!this.isExhausted()) return;
    while (this.wasExhausted && !this.isEvictionFutile) {
      const [bytesBefore, shareBefore] = [engine.dataBytes, this.liveShare];
      const excessShare = Math.max(shareBefore - EVICTING_SHARE, 0) + SHARE_PER_SAMPLE;
      const target = bytesBefore - excessShare * heapLimit();
      // Where the whole cache could not pay for what others hold, it is not given up for nothing.
      if (target <= 0) return;
      evictDownTo(target);
      const evictedShare = (bytesBefore - engine.dataBytes) / heapLimit();
      if (evictedShare === 0) return;
      if (shareBefore >= EVICTING_SHARE) {
        this.collect();
        this.isEvictionFutile = shareBefore - this.liveShare < evictedShare * MIN_FREED_SHARE;
      }
      this.pressedBytes = Math.max(target, engine.dataBytes);
      this.sampledDataBytes = engine.dataBytes;
      this.wasExhausted = this.liveShare >= EVICTING_SHARE;
    }
  }

  /** For a command that is building data many times the size of its arguments: `bytes` in all. */
  checkRoom(bytes: number): void {
    if (bytes < MIN_CHECKED_BYTES) return;
    if (this.engine.dataBytes + bytes > heapLimit() * EXHAUSTED_SHARE) throw this.refusal;
    this.demand(MIN_CHECKED_BYTES);
  }

  /** Whether so much more may be allocated now, for the length of a command. */
  hasRoom(bytes: number): boolean {
    if (bytes < MIN_CHECKED_BYTES || hasHeapRoom(bytes, this.engine.isReplaying)) return true;
    return this.endSharing() && hasHeapRoom(bytes);
  }

  /** Refuses the command unless `hasRoom`, so it must come before the first change. */
  demand(bytes: number): void {
    if (!this.hasRoom(bytes)) throw this.engine.isReplaying ? new HeapOutgrown() : NO_ROOM_TO_WORK;
  }

  /** The same for what outlasts the command, such as a snapshot's copies, so that small amounts add up. */
  demandLasting(bytes: number): void {
    this.lasting.take(bytes);
  }

  /** Says that much may have been allocated outside the data. */
  expectGrowth(): void {
    this.callsToSample = 0;
  }

  /** Says that much may have been freed outside the data. */
  expectRelief(): void {
    this.nextCollectionAt = 0;
  }

  private sample(): boolean {
    const share = usedShare();
    if (share < RELAXED_SHARE) this.pressedBytes = Number.POSITIVE_INFINITY;
    if (share < (this.wasExhausted ? EXHAUSTED_SHARE : SUSPECT_SHARE)) return false;
    if (this.wasExhausted && elapsedMs() < this.nextCollectionAt) return true;
    this.collect();
    if (this.liveShare >= EXHAUSTED_SHARE && this.endSharing()) this.collect();
    return this.liveShare >= EXHAUSTED_SHARE;
  }

  private collect(): void {
    const startedAt = elapsedMs();
    collectGarbage();
    this.nextCollectionAt = startedAt + (elapsedMs() - startedAt) * PAUSE_PER_COLLECTION;
    this.liveShare = usedShare();
  }

  /** Has a running compaction give up the old values that it keeps alive. Returns whether there was one. */
  private endSharing(): boolean {
    const { reader } = this.engine.sharing;
    reader?.finishEarly();
    return reader !== undefined;
  }
}
