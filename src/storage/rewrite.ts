/**
 * Makes the log's next file from a snapshot.
 *
 * In the background, frames that are logged meanwhile wait in memory and follow the state. Once the new
 * file has caught up it mirrors the old: each frame goes to both. Either is then a complete log, so the
 * last sync and the rename can take their time off the main thread, and a crash may leave either in charge.
 */

import { elapsedMs } from "../base/timers.js";
import { RollingSnapshot } from "../engine/data/rolling-snapshot.js";
import type { Engine } from "../engine/engine.js";
import type { Disk } from "./disk.js";
import { encodeFileHeader, FILE_HEADER_BYTES } from "./format.js";
import { draftName, logName } from "./generations.js";
import { LogFile } from "./log-file.js";
import { stateFrames } from "./state.js";

/** How long requests wait for one slice of encoding. */
const SLICE_MS = 4;
const SLICE_BYTES = 4 * 1024 * 1024;

/** Syncing as it goes keeps the kernel from making the old file's writes wait for one huge sync. */
const SYNC_EVERY_BYTES = 32 * 1024 * 1024;

export class Rewrite {
  readonly log: LogFile;
  readonly dataBytes: number;
  readonly startedAtMs = elapsedMs();
  stateBytes = 0;

  /** From here on the file may become the log at any moment, so it can no longer just be given up. */
  isMirroring = false;

  private readonly snapshot: RollingSnapshot;
  private readonly frames: Iterator<Buffer>;
  /** Slices of the state that were encoded ahead of the disk, the first one last. */
  private readonly encoded: Buffer[] = [];
  private readonly followers: Buffer[] = [];
  private syncedSize = 0;
  private isCancelled = false;

  /** The engine must be between units, with all its effects so far flushed or dropped. */
  constructor(
    engine: Engine,
    private readonly disk: Disk,
    readonly generation: number,
  ) {
    this.log = new LogFile(disk.open(draftName(generation), "create"), FILE_HEADER_BYTES);
    this.dataBytes = engine.dataBytes;
    this.snapshot = new RollingSnapshot(engine, () => this.encodeRest());
    this.frames = stateFrames(this.snapshot, [...engine.userDefinitions.values()])[Symbol.iterator]();
  }

  runNow(): void {
    for (let slice = this.nextSlice(); slice.length > 0; slice = this.nextSlice()) this.log.appendNow(slice);
    this.finishState();
    this.log.file.syncNow();
    this.isMirroring = true;
    this.disk.renameNow(draftName(this.generation), logName(this.generation));
    this.disk.syncNow();
  }

  async run(): Promise<void> {
    for (let slice = this.nextSlice(); slice.length > 0; slice = this.nextSlice()) await this.append(slice);
    this.finishState();
    await this.catchUp();
    await this.step(this.log.sync());
    await this.catchUp();
    for (const frame of this.followers.splice(0)) this.log.appendNow(frame);
    this.isMirroring = true;
    await this.step(this.log.sync());
    await this.step(this.disk.rename(draftName(this.generation), logName(this.generation)));
    await this.step(this.disk.sync());
  }

  /** Takes a frame that was logged after the snapshot. */
  follow(frame: Buffer): void {
    if (this.isMirroring) this.log.appendNow(frame);
    else this.followers.push(Buffer.from(frame));
  }

  /** Makes `run` fail at its next step. */
  cancel(): void {
    this.isCancelled = true;
    this.snapshot.release();
  }

  /** Cleans up after a run that failed. A file that has its final name stays: it may be the log. */
  async abandon(): Promise<void> {
    this.snapshot.release();
    await this.log.close();
    await this.disk.remove(draftName(this.generation)).catch(() => {});
  }

  /** Empty once the state is complete. */
  private nextSlice(): Buffer {
    return this.encoded.pop() ?? this.encodeSlice();
  }

  /** Requests wait meanwhile, but buffers lie outside the heap, where the snapshot's copies do not. */
  private encodeRest(): void {
    for (let slice = this.encodeSlice(); slice.length > 0; slice = this.encodeSlice())
      this.encoded.push(slice);
    this.encoded.reverse();
    this.snapshot.release();
  }

  private encodeSlice(): Buffer {
    const endsAt = elapsedMs() + SLICE_MS;
    const slice: Buffer[] = [];
    let bytes = 0;
    do {
      const { done, value: frame } = this.frames.next();
      if (done) break;
      slice.push(Buffer.from(frame));
      bytes += frame.length;
    } while (bytes < SLICE_BYTES && elapsedMs() < endsAt);
    return Buffer.concat(slice);
  }

  private finishState(): void {
    this.snapshot.release();
    this.stateBytes = this.log.size;
    this.log.file.writeNow(encodeFileHeader(this.stateBytes), 0);
  }

  /** Writes the frames that wait, for as long as that leaves fewer waiting. */
  private async catchUp(): Promise<void> {
    for (let before = Number.POSITIVE_INFINITY; this.followers.length < before; ) {
      before = this.followers.length;
      let slice: Buffer[] = [];
      let bytes = 0;
      for (const frame of this.followers.splice(0)) {
        slice.push(frame);
        bytes += frame.length;
        if (bytes < SLICE_BYTES) continue;
        await this.append(Buffer.concat(slice));
        slice = [];
        bytes = 0;
      }
      await this.append(Buffer.concat(slice));
    }
  }

  private async append(data: Buffer): Promise<void> {
    await this.step(this.log.append(data));
    if (this.log.size - this.syncedSize < SYNC_EVERY_BYTES) return;
    this.syncedSize = this.log.size;
    await this.step(this.log.sync());
  }

  private async step(work: Promise<void>): Promise<void> {
    await work;
    if (this.isCancelled) throw new Error("the compaction was cancelled");
  }
}

/** Writes an engine's state as a log file, where no log is open. */
export async function writeGeneration(engine: Engine, disk: Disk, generation: number): Promise<void> {
  const rewrite = new Rewrite(engine, disk, generation);
  try {
    rewrite.runNow();
  } catch (error) {
    await rewrite.abandon();
    throw error;
  }
  await rewrite.log.close();
}
