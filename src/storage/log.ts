/** The engine's journal on disk. It gathers effects, and decides when they are written, synced and compacted. */

import { clearInterval, elapsedMs, setImmediate, setInterval } from "../base/timers.js";
import type { Args } from "../engine/command.js";
import type { Engine } from "../engine/engine.js";
import type { FsyncMode, Journal, JournalStatus } from "../engine/journal.js";
import { ReplyError } from "../engine/reply.js";
import { EffectBatch } from "./effects.js";
import { EFFECTS, EFFECTS_PART } from "./format.js";
import type { LogWriter } from "./log-writer.js";

const TICK_MS = 1000;
const CLOSED = new ReplyError("ERR the database is closed");

/** So many flushes in one turn of the event loop mean an embedder's loop, which may never let background work run. */
const STARVED_FLUSHES = 100;

export class Log implements Journal {
  pending = false;

  private batch = new EffectBatch();
  private waiting: (() => void)[] = [];
  private isTurnScheduled = false;
  private flushesThisTurn = 0;
  private writtenBeforeTurn = 0;
  private mustSync = false;
  private wantsCompaction = false;
  private closing: Promise<void> | undefined = undefined;
  private readonly ticker = setInterval(() => this.tick(), TICK_MS).unref();

  constructor(
    private readonly engine: Engine,
    readonly writer: LogWriter,
    private readonly fsync: FsyncMode,
  ) {}

  get failure(): ReplyError | undefined {
    return this.closing === undefined ? this.writer.failure : CLOSED;
  }

  get status(): JournalStatus {
    const { log, policy, compaction, compactions, lastCompactionMs, savedAt, custodian } = this.writer;
    return {
      fsync: this.fsync,
      logBytes: log.size,
      baseBytes: policy.stateBytes,
      isCompacting: compaction !== undefined || this.wantsCompaction,
      compactions,
      lastCompactionMs,
      runningCompactionMs: compaction && elapsedMs() - compaction.startedAtMs,
      lastCompactionFailed: policy.lastFailed,
      savedAt,
      directory: custodian?.status ?? "ok",
    };
  }

  record(keyspace: number, effect: Args): void {
    this.batch.record(keyspace, effect);
  }

  commit(time: number, isAcknowledged: boolean): void {
    if (!this.batch.hasOpenUnit) return;
    this.batch.commit(time);
    // While the disk fails, a read that merely found a key expired must still get its reply.
    if (this.writer.failure === undefined || isAcknowledged) this.pending = true;
    this.scheduleTurn();
  }

  discard(): void {
    this.batch.discard();
  }

  flush(): void {
    const { writer, batch } = this;
    this.pending = false;
    const parts = batch.take();
    if (this.closing !== undefined) return;
    for (let part = 0; part < parts.length; part++) {
      writer.append(part === parts.length - 1 ? EFFECTS : EFFECTS_PART, parts[part]);
    }
    if (this.fsync === "always" || this.mustSync) writer.syncNow();
    if (batch.hasOpenUnit) return;
    this.mustSync = false;
    if (parts.length > 0 && ++this.flushesThisTurn >= STARVED_FLUSHES) this.compactIfStarved();
  }

  afterFlush(callback: () => void): void {
    this.waiting.push(callback);
    this.scheduleTurn();
  }

  sync(): void {
    this.writer.custodian?.check();
    this.mustSync = true;
    this.flush();
    if (this.failure === undefined) this.writer.savedAt = this.engine.clock.now();
  }

  compact(): void {
    this.wantsCompaction = true;
    this.scheduleTurn();
  }

  rewrite(): void {
    if (this.closing === undefined) {
      this.batch = new EffectBatch();
      this.pending = false;
      this.writer.rewriteNow(true);
    }
    if (this.failure !== undefined) throw new Error(this.failure.text);
  }

  /** What is done once a second. */
  tick(): void {
    this.writer.custodian?.check();
    this.writer.policy.countSecond();
    this.writer.retry();
    if (this.fsync === "everysec") this.writer.syncInBackground();
    this.compactIfDue();
  }

  /** Rejects if the disk could not take everything. */
  close(): Promise<void> {
    if (this.closing === undefined) {
      clearInterval(this.ticker);
      this.release();
      // Clients that were held back may have gone on to write.
      this.flush();
      this.closing ??= this.closeWriter();
    }
    return this.closing;
  }

  private async closeWriter(): Promise<void> {
    await this.writer.close();
    const failure = this.writer.failure;
    if (failure !== undefined) throw new Error(`The last changes may not be on disk: ${failure.text}`);
  }

  private scheduleTurn(): void {
    if (this.isTurnScheduled) return;
    this.isTurnScheduled = true;
    setImmediate(() => {
      this.isTurnScheduled = false;
      this.beginTurn();
      this.release();
      this.compactIfDue();
    });
  }

  /** Flushes, and lets the replies go. */
  private release(): void {
    const waiting = this.waiting;
    this.waiting = [];
    this.flush();
    for (const callback of waiting) callback();
  }

  private compactIfDue(): void {
    const writer = this.writer;
    if (this.closing !== undefined || writer.compaction !== undefined) return;
    if (!this.wantsCompaction && !writer.needsCompaction) return;
    this.wantsCompaction = false;
    this.flush();
    writer.startCompaction();
  }

  private compactIfStarved(): void {
    const writer = this.writer;
    if (!writer.policy.outweighsCompaction(writer.written - this.writtenBeforeTurn)) return;
    this.beginTurn();
    if (writer.needsCompaction) writer.rewriteNow(false);
  }

  private beginTurn(): void {
    this.flushesThisTurn = 0;
    this.writtenBeforeTurn = this.writer.written;
  }
}
