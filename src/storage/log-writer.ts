/**
 * Gets frames onto the disk, compacts, and copes with a disk that fails.
 *
 * Memory is ahead of the file after a failure, and two things let the file catch up. Frames that could
 * not be written wait, and are tried again. After a failed sync the kernel may have dropped pages that it
 * had accepted, so the file is given up and a rewrite from memory replaces it. The same
 * goes for a file that has left its directory, but that rewrite waits until the directory is ours again.
 */
import { elapsedMs } from "../base/timers.js";
import type { Engine } from "../engine/engine.js";
import type { DirectoryStatus } from "../engine/journal.js";
import { ReplyError } from "../engine/reply.js";
import type { Chunk } from "../values/container.js";
import type { CompactionPolicy } from "./compaction-policy.js";
import type { Disk } from "./disk.js";
import { EFFECTS, encodeFrame } from "./format.js";
import { removeSuperseded } from "./generations.js";
import type { LogFile } from "./log-file.js";
import { Rewrite } from "./rewrite.js";
import { errorCode, errorText } from "./system-errors.js";

/** Watches that the log is still where a start would find it, and suspends the writer if not. */
export interface Custodian {
  readonly status: DirectoryStatus;
  check(): void;
  /** Cheap enough for every write. */
  checkIfDue(): void;
}

export class LogWriter {
  custodian: Custodian | undefined = undefined;
  failure: ReplyError | undefined = undefined;
  compaction: Rewrite | undefined = undefined;
  compactions = 0;
  lastCompactionMs: number | undefined = undefined;

  /** When all data was last put on disk on request, or by compaction. */
  savedAt: number;

  /** Bytes of frames since opening, in whichever file. */
  written = 0;
  private synced = 0;
  private isSyncing = false;

  private unwritten: Buffer[] = [];
  private mayEndInPartialFrame = false;
  private isSuspended = false;

  /** Whether only a rewrite can make the log complete again. */
  isFileLost = false;

  /** Background work that closing must wait for. None of it rejects. */
  private readonly tasks = new Set<Promise<void>>();

  constructor(
    private readonly engine: Engine,
    private readonly disk: Disk,
    public log: LogFile,
    private lastGeneration: number,
    readonly policy: CompactionPolicy,
    private readonly warn: (text: string) => void,
  ) {
    this.savedAt = engine.clock.now();
  }

  get needsCompaction(): boolean {
    if (this.isFileLost) return !this.isSuspended && this.policy.mayRetryUrgently;
    return this.policy.isDue(this.log.size, this.engine.dataBytes);
  }

  /** By how many bytes somebody else has lengthened the file, or shortened it. */
  get foreignBytes(): number {
    const difference = this.log.file.size() - this.log.size;
    return this.mayEndInPartialFrame ? Math.min(difference, 0) : difference;
  }

  /** Gives the file up, and refuses writes with this reply. */
  suspend(failure: ReplyError): void {
    this.isSuspended = true;
    this.failure = failure;
    this.loseFile(failure);
  }

  /** Writes are still refused until a rewrite has succeeded. */
  allowRewrite(): void {
    this.isSuspended = false;
  }

  append(kind: number, atoms: Chunk): void {
    this.custodian?.checkIfDue();
    let frame: Buffer;
    try {
      frame = encodeFrame(kind, atoms, this.written - this.synced);
      this.written += frame.length;
      this.compaction?.follow(frame);
    } catch (error) {
      this.loseFile(error);
      return;
    }
    if (this.failure === undefined && this.write(frame)) return;
    if (!this.isFileLost) this.unwritten.push(Buffer.from(frame));
  }

  syncNow(): void {
    if (this.failure !== undefined || this.synced === this.written) return;
    if (this.syncFiles()) this.custodian?.check();
  }

  syncInBackground(): void {
    if (this.failure !== undefined || this.synced === this.written || this.isSyncing) return;
    this.isSyncing = true;
    this.track(this.syncUpTo(this.written));
  }

  /** Tries again what a failing disk refused. */
  retry(): void {
    if (this.failure === undefined || this.isFileLost || !this.dropPartialFrame()) return;
    const firstRefused = this.unwritten.findIndex((frame) => !this.write(frame));
    this.unwritten = firstRefused < 0 ? [] : this.unwritten.slice(firstRefused);
    if (firstRefused < 0 && this.syncFiles()) this.resume();
  }

  /** All effects so far must have been appended. */
  startCompaction(): void {
    try {
      this.compaction = new Rewrite(this.engine, this.disk, ++this.lastGeneration);
      this.track(this.compact(this.compaction));
    } catch (error) {
      this.compactionFailed(error);
    }
  }

  /** Replaces the log with the engine's present state. If memory holds what the log lacks, it has to succeed. */
  rewriteNow(isLogOutdated: boolean): void {
    const wasMirroring = this.compaction?.isMirroring;
    this.cancelCompaction();
    let rewrite: Rewrite | undefined;
    try {
      rewrite = new Rewrite(this.engine, this.disk, ++this.lastGeneration);
      rewrite.runNow();
      this.synced = this.written;
      this.switchTo(rewrite);
    } catch (error) {
      if (rewrite !== undefined) this.track(rewrite.abandon());
      this.compactionFailed(error);
      if (isLogOutdated || wasMirroring || rewrite?.isMirroring) this.loseFile(error);
    }
  }

  /** Sets `failure` if not everything could be made durable. */
  async close(): Promise<void> {
    if (!this.compaction?.isMirroring) this.cancelCompaction();
    await this.settle();
    this.retry();
    this.syncNow();
    if (this.isFileLost) {
      if (!this.isSuspended) this.rewriteNow(true);
    } else if (this.failure === undefined && this.written > 0) {
      this.seal();
    }
    await this.settle();
    await this.log.close();
  }

  /** An empty frame bears witness that all before it was synced, so no flaw there can pass for a torn tail. */
  private seal(): void {
    try {
      this.log.appendNow(encodeFrame(EFFECTS, [], 0));
      this.log.file.syncNow();
    } catch {
      // The data is safe without it.
    }
  }

  private get files(): LogFile[] {
    return this.compaction?.isMirroring ? [this.log, this.compaction.log] : [this.log];
  }

  private write(frame: Buffer): boolean {
    try {
      this.log.appendNow(frame);
      return true;
    } catch (error) {
      this.mayEndInPartialFrame = true;
      this.fail(error);
      return false;
    }
  }

  /** Were the frame just completed, a power cut could leave a sector of its first try, which looks like damage. */
  private dropPartialFrame(): boolean {
    try {
      this.log.file.truncate(this.log.size);
    } catch {
      return false;
    }
    return this.syncFiles();
  }

  private syncFiles(): boolean {
    try {
      for (const { file } of this.files) file.syncNow();
      if (this.unwritten.length === 0) this.synced = this.written;
      return true;
    } catch (error) {
      this.loseFile(error);
      return false;
    }
  }

  private async syncUpTo(written: number): Promise<void> {
    const files = this.files;
    const results = await Promise.allSettled(files.map((file) => file.sync()));
    this.isSyncing = false;
    for (const [position, result] of results.entries()) {
      if (result.status === "rejected" && this.files.includes(files[position])) this.loseFile(result.reason);
    }
    if (!this.isFileLost) this.synced = Math.max(this.synced, written);
  }

  private async compact(rewrite: Rewrite): Promise<void> {
    try {
      await rewrite.run();
      if (this.compaction === rewrite) {
        this.compaction = undefined;
        this.switchTo(rewrite);
        return;
      }
    } catch (error) {
      if (this.compaction === rewrite) {
        this.cancelCompaction();
        this.compactionFailed(error);
        if (rewrite.isMirroring) this.loseFile(error);
      }
    }
    await rewrite.abandon();
  }

  private cancelCompaction(): void {
    this.compaction?.cancel();
    this.compaction = undefined;
  }

  private compactionFailed(error: unknown): void {
    if (!this.policy.lastFailed) {
      this.warn(`Could not compact the log in ${this.disk.path}, and will try again: ${errorText(error)}`);
    }
    this.policy.failed();
  }

  private switchTo(rewrite: Rewrite): void {
    this.track(this.log.close());
    this.log = rewrite.log;
    this.policy.succeeded(rewrite.stateBytes, rewrite.dataBytes);
    this.compactions++;
    this.lastCompactionMs = elapsedMs() - rewrite.startedAtMs;
    this.savedAt = this.engine.clock.now();
    this.isFileLost = false;
    this.unwritten = [];
    this.resume();
    this.track(removeSuperseded(this.disk, rewrite.generation));
  }

  private fail(error: unknown): void {
    if (this.failure !== undefined) return;
    // The code alone: the message may hold a path, which is not for clients.
    const cause = errorCode(error) || "unknown error";
    this.failure = new ReplyError(
      `MISCONF Errors writing to the log (${cause}); writes are refused until the disk recovers`,
    );
    this.warn(`Writes are refused until the log in ${this.disk.path} can be written: ${errorText(error)}`);
  }

  /** Nothing more is acknowledged until a rewrite that starts later has succeeded. */
  private loseFile(error: unknown): void {
    if (this.compaction !== undefined) this.policy.failed();
    this.cancelCompaction();
    this.isFileLost = true;
    this.unwritten = [];
    this.fail(error);
  }

  private resume(): void {
    if (this.failure !== undefined) this.warn(`The log in ${this.disk.path} can be written again.`);
    this.failure = undefined;
    this.mayEndInPartialFrame = false;
  }

  private track(task: Promise<void>): void {
    this.tasks.add(task);
    void task.then(() => this.tasks.delete(task));
  }

  private async settle(): Promise<void> {
    while (this.tasks.size > 0) await Promise.all(this.tasks);
  }
}
