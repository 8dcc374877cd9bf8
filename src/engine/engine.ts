import type { Bytes } from "../base/bytes.js";
import { Random } from "../base/random.js";
import { Blocking } from "./clients/blocking.js";
import { Notifier } from "./clients/notifier.js";
import { PubSub } from "./clients/pubsub.js";
import { Tracking } from "./clients/tracking.js";
import { Clock } from "./clock.js";
import type { Args } from "./command.js";
import type { CommandTable } from "./command-table.js";
import { BackgroundExpiry } from "./data/expiry.js";
import { Keyspace } from "./data/keyspace.js";
import { Sharing } from "./data/sharing.js";
import type { UndoLog } from "./data/undo-log.js";
import type { Journal } from "./journal.js";
import { HeapGuard } from "./limits/heap-guard.js";
import { type EvictionPolicy, Settings } from "./limits/settings.js";
import { finishUnit } from "./run/dispatch.js";
import type { FaultHook } from "./run/faults.js";
import { Pause } from "./run/pause.js";
import { Slowlog } from "./run/slowlog.js";
import type { Session } from "./session.js";
import { Stats } from "./stats.js";

export const KEYSPACE_COUNT = 16;

const UNREAD = Number.NEGATIVE_INFINITY;

interface EngineOptions {
  readonly clock?: Clock;
  readonly seed?: number;
}

/** State that an outer layer keeps for each engine, such as compiled scripts. */
type ServiceType<T> = new (engine: Engine) => T;

/** One database: its data and everything that its clients share. `dispatch.ts` runs commands on it. */
export class Engine {
  readonly clock: Clock;
  readonly random: Random;
  readonly settings = new Settings();
  readonly startedAt: number;
  stats: Stats;

  /** What `now` gives, or `UNREAD`. */
  private instant = UNREAD;
  private hasOpenFrame = false;

  /** Those that have been used, in no order. */
  readonly keyspaces: Keyspace[] = [];

  /** Function libraries: source by name. Replaced, never changed, so a snapshot can keep the map. */
  libraries: ReadonlyMap<Bytes, Bytes> = new Map();

  /** ACL users: by name, the command that recreates each. Compaction writes these out. */
  readonly userDefinitions = new Map<Bytes, Args>();

  readonly sessions = new Set<Session>();
  readonly monitors = new Set<Session>();
  lastSessionId = 0;

  readonly pubsub = new PubSub(this);
  readonly notifier = new Notifier(this.pubsub);
  readonly blocking = new Blocking(this);
  readonly pause = new Pause(this);
  readonly tracking = new Tracking(this);
  readonly expiry = new BackgroundExpiry(this);
  readonly sharing = new Sharing();
  readonly slowlog = new Slowlog();
  readonly heapGuard = new HeapGuard(this);

  /** Where a server offers this database, for INFO. */
  listeners: { respPort: number | undefined; httpPort: number; httpBackend: string } | undefined = undefined;

  /** Undefined in memory mode. */
  journal: Journal | undefined = undefined;

  /** Undefined unless a test has added faults. */
  faults: FaultHook | undefined = undefined;

  /** Set during a transaction that may roll back. */
  undo: UndoLog | undefined = undefined;

  /** Rises with every change that a command makes. A write command is logged if it moved this. */
  changes = 0;

  /** What `changes` was at start-up, or at the last SAVE or BGSAVE. */
  savedChanges = 0;

  /** The most that `dataBytes` has been after a write. */
  peakDataBytes = 0;

  /** While the log is replayed nothing expires, because the log says when each key did. */
  isReplaying = false;

  /** Whether the eviction policy needs keys' uses counted. */
  countsUses = false;

  private readonly services = new Map<ServiceType<unknown>, unknown>();

  constructor(
    readonly commands: CommandTable,
    options: EngineOptions = {},
  ) {
    this.clock = options.clock ?? new Clock();
    this.random = new Random(options.seed);
    this.stats = new Stats(commands.commands.length);
    this.startedAt = this.clock.now();
  }

  /** The instant of the running command, transaction or script. Many never ask, so it is read on demand. */
  get now(): number {
    if (this.instant === UNREAD) this.instant = this.clock.now();
    return this.instant;
  }

  /** Starts a unit: at the clock's time, or at the one that the log gives. */
  beginUnit(time = UNREAD): void {
    this.instant = time;
  }

  /** Ends the log's frame, if anything was recorded. */
  commit(): void {
    if (!this.hasOpenFrame) return;
    this.hasOpenFrame = false;
    this.journal?.commit(this.now);
  }

  /** The estimate that the memory limit is held against. */
  get dataBytes(): number {
    let bytes = 0;
    for (const keyspace of this.keyspaces) bytes += keyspace.table.bytes;
    return bytes;
  }

  /** A numbered keyspace, below `KEYSPACE_COUNT`. It is made on first use. */
  keyspace(index: number): Keyspace {
    for (const keyspace of this.keyspaces) if (keyspace.index === index) return keyspace;
    const keyspace = new Keyspace(this, index);
    this.keyspaces.push(keyspace);
    return keyspace;
  }

  /** This engine's one instance of a class, made on first use. */
  service<T>(type: ServiceType<T>): T {
    if (!this.services.has(type)) this.services.set(type, new type(this));
    return this.services.get(type) as T;
  }

  setEvictionPolicy(policy: EvictionPolicy): void {
    this.settings.evictionPolicy = policy;
    this.countsUses = policy.endsWith("lfu");
  }

  replaceLibraries(libraries: ReadonlyMap<Bytes, Bytes>): void {
    this.libraries = libraries;
    this.changes++;
  }

  /** Whether a deadline that a command was given has passed, so that it should delete instead. */
  hasPassed(deadline: number): boolean {
    return deadline <= this.now && !this.isReplaying;
  }

  record(keyspace: number, effect: Args): void {
    this.peakDataBytes = Math.max(this.peakDataBytes, this.dataBytes);
    if (this.journal === undefined) return;
    this.hasOpenFrame = true;
    this.journal.record(keyspace, effect);
  }

  /** Does something that clients can see: now, or when the transaction that may roll back has committed. */
  whenFinal(action: () => void): void {
    if (this.undo === undefined) action();
    else this.undo.defer(action);
  }

  /** Runs work that is not a command as a command runs: at one instant, in one frame, then waking waiters. */
  atomically<T>(work: () => T): T {
    this.beginUnit();
    try {
      return work();
    } finally {
      finishUnit(this);
    }
  }

  /** Ends every client and timer. */
  close(): void {
    for (const session of this.sessions) session.kill();
    this.pause.close();
    this.expiry.stop();
  }
}
