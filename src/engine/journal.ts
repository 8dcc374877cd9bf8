import type { Args } from "./command.js";
import type { ReplyError } from "./reply.js";

export type FsyncMode = "everysec" | "always" | "no";

/** "lost": the log or lock is gone. "taken": another database has the path. "restored": saved again since. */
export type DirectoryStatus = "ok" | "lost" | "taken" | "restored";

export interface JournalStatus {
  readonly fsync: FsyncMode;
  readonly logBytes: number;
  /** The size of the log after its last compaction. */
  readonly baseBytes: number;
  readonly isCompacting: boolean;
  /** How many have succeeded since the log was opened. */
  readonly compactions: number;
  /** How long the last that succeeded took, and how long the running one has taken so far. */
  readonly lastCompactionMs?: number;
  readonly runningCompactionMs?: number;
  readonly lastCompactionFailed: boolean;
  /** When the log was last opened, compacted or synced on request, in Unix milliseconds. */
  readonly savedAt: number;
  readonly directory: DirectoryStatus;
}

/**
 * Where the engine reports what it changed. An effect is a command that gives the same result whenever it
 * is replayed at its unit's time. A unit's effects are replayed all or none.
 */
export interface Journal {
  /** Adds an effect on a numbered keyspace to the running unit. */
  record(keyspace: number, effect: Args): void;

  /** Ends the unit's effects, if it has any. `isAcknowledged` if a reply is to tell of them. */
  commit(time: number, isAcknowledged: boolean): void;

  /** Forgets the running unit's effects. */
  discard(): void;

  /** Whether effects have yet to reach the operating system. While so, no reply or message may leave. */
  readonly pending: boolean;

  /** The reply for writes while the disk is failing. */
  readonly failure: ReplyError | undefined;

  /** Writes pending effects now. If `failure` is set afterwards, they must not be acknowledged. */
  flush(): void;

  /** Calls back after the next flush, which comes in this turn of the event loop and serves all clients. */
  afterFlush(callback: () => void): void;

  /** Flushes and syncs now, whatever the fsync mode. A running unit is synced by the flush that takes it. */
  sync(): void;

  /** Starts a compaction in the background, after any that is running. */
  compact(): void;

  /**
   * Replaces the log with the engine's present state, durably and atomically, after changes that were not
   * recorded. If the disk fails it throws, and `failure` is set until a retry succeeds.
   */
  rewrite(): void;

  readonly status: JournalStatus;
}
