import type { Bytes } from "../base/bytes.js";
import { Random } from "../base/random.js";
import { Announcer } from "./clients/announcer.js";
import { Backlogs } from "./clients/backlogs.js";
import { Blocking } from "./clients/blocking.js";
import { IdleClients } from "./clients/idle.js";
import { Notifier } from "./clients/notifier.js";
import { PubSub } from "./clients/pubsub.js";
import type { Tap } from "./clients/tap.js";
import { Tracking } from "./clients/tracking.js";
import { Clock } from "./clock.js";
import type { Args } from "./command.js";
import type { CommandTable } from "./command-table.js";
import { BackgroundExpiry } from "./data/expiry.js";
import { Keyspace } from "./data/keyspace.js";
import type { KeyspaceObserver } from "./data/observer.js";
import { Sharing } from "./data/sharing.js";
import type { Journal } from "./journal.js";
import { HeapGuard } from "./limits/heap-guard.js";
import { ClientLimits } from "./limits/session-limits.js";
import { type EvictionPolicy, Settings } from "./limits/settings.js";
import { finishUnit } from "./run/dispatch.js";
import type { FaultHook } from "./run/faults.js";
import { Gate } from "./run/gate.js";
import { Slowlog } from "./run/slowlog.js";
import { Unit } from "./run/unit.js";
import type { Session } from "./session.js";
import { Stats } from "./stats.js";

export const KEYSPACE_COUNT = 16;

/**
 * The keyspace for state that is no Redis key. It is logged, counted, saved and rolled back like any other,
 * but only `internal` commands run on it, and no flush, eviction or listing of keys reaches it.
 */
export const PRIVATE_KEYSPACE = KEYSPACE_COUNT;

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

  readonly unit = new Unit(this);
  readonly limits = new ClientLimits(this);

  /** The numbered keyspaces that have been used, in no order. */
  readonly keyspaces: Keyspace[] = [];
  /** The same, and the private one if that has been used. */
  readonly allKeyspaces: Keyspace[] = [];

  /** Function libraries: source by name. Replaced, never changed, so a snapshot can keep the map. */
  libraries: ReadonlyMap<Bytes, Bytes> = new Map();

  /** ACL users: by name, the command that recreates each. Compaction writes these out. */
  readonly userDefinitions = new Map<Bytes, Args>();

  readonly sessions = new Set<Session>();
  readonly monitors = new Set<Session>();
  /** By owner. A monitor that owns one gets no MONITOR lines. */
  readonly taps = new Map<object, Tap>();
  lastSessionId = 0;

  readonly pubsub = new PubSub(this);
  readonly notifier = new Notifier(this.pubsub);
  readonly blocking = new Blocking(this);
  readonly gate = new Gate(this);
  readonly idleClients = new IdleClients(this);
  readonly tracking = new Tracking(this);
  readonly expiry = new BackgroundExpiry(this);
  readonly sharing = new Sharing();
  readonly slowlog = new Slowlog();
  readonly backlogs = new Backlogs(this);
  readonly heapGuard = new HeapGuard(this);
  readonly announcer = new Announcer(this);
  readonly observers: KeyspaceObserver[] = [this.announcer];

  /** Where a server offers this database, for INFO. */
  listeners: { respPort: number | undefined; httpPort: number; httpBackend: string } | undefined = undefined;

  /** Has the server close soon, for SHUTDOWN. Only a server's main database can. */
  stopServer: (() => void) | undefined = undefined;

  /** The script cache's size, kept here so that INFO need not load Lua. */
  readonly cachedScripts = { count: 0, bytes: 0 };

  /** Undefined in memory mode. */
  journal: Journal | undefined = undefined;

  /** Undefined unless a test has added faults. */
  faults: FaultHook | undefined = undefined;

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

  /** The instant of the running unit. */
  get now(): number {
    return this.unit.now;
  }

  /** The estimate that the memory limit is held against. */
  get dataBytes(): number {
    let bytes = 0;
    for (const keyspace of this.allKeyspaces) bytes += keyspace.table.bytes;
    return bytes;
  }

  /** A numbered keyspace, below `KEYSPACE_COUNT`, or the private one. It is made on first use. */
  keyspace(index: number): Keyspace {
    for (const keyspace of this.allKeyspaces) if (keyspace.index === index) return keyspace;
    const keyspace = new Keyspace(this, index, index === PRIVATE_KEYSPACE);
    this.allKeyspaces.push(keyspace);
    if (!keyspace.isPrivate) this.keyspaces.push(keyspace);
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
    const old = this.libraries;
    this.unit.undo?.add(() => {
      this.libraries = old;
    });
    this.libraries = libraries;
    this.changes++;
  }

  /** Whether a deadline that a command was given has passed, so that it should delete instead. */
  hasPassed(deadline: number): boolean {
    return deadline <= this.now && !this.isReplaying;
  }

  /** Runs work that is not a command as one unit. `client` is whose reply acknowledges its writes. */
  atomically<T>(work: () => T, client?: Session): T {
    this.unit.begin(client);
    try {
      return work();
    } finally {
      finishUnit(this);
    }
  }

  /** Ends every client and timer. */
  close(): void {
    this.gate.close();
    for (const session of this.sessions) session.kill();
    this.expiry.stop();
    this.idleClients.stop();
  }
}
