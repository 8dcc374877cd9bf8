/**
 * Client-side caching: remembers which keys each client has read, and tells it when they change. Keys are
 * known by name alone, whatever their keyspace, because that is all that an invalidation can say.
 *
 * An invalidation must not overtake the reply whose value it withdraws, as it would in a transaction that
 * reads a key and then writes it. So they are gathered, and leave behind the client's own reply or once the
 * running code has returned. Telling a client too much is always safe.
 */
import { asBytes, type Bytes, detach } from "../../base/bytes.js";
import { MultiMap } from "../../base/multi-map.js";
import { soonAfter } from "../../base/timers.js";
import type { Args, Command } from "../command.js";
import type { Engine } from "../engine.js";
import { Push, type Reply, Several } from "../reply.js";
import type { Session } from "../session.js";

const INVALIDATE = asBytes("invalidate");
const REDIRECT_BROKEN = asBytes("tracking-redir-broken");
const MESSAGE = asBytes("message");
const CHANNEL = asBytes("__redis__:invalidate");

/** A remembered key's string, and its entries in both indexes. */
const KEY_OVERHEAD = 256;

/** With more changed keys than this to report at once, a client is told to drop everything. */
const MAX_STALE_KEYS = 100_000;

/** These are the engine's doing, whichever client's command brought them about. */
const AUTHORLESS_EVENTS = new Set(["expired", "hexpired", "evicted"]);

export interface TrackingOptions {
  /** Every key that is read; those read after CLIENT CACHING YES; all but those after NO; or by prefix. */
  readonly mode: "default" | "optin" | "optout" | "bcast";
  readonly prefixes: readonly Bytes[];
  /** Whether the client's own writes go unreported. */
  readonly skipsOwnWrites: boolean;
  /** The connection that gets the invalidations, if not the client's own. */
  readonly redirect: Session | undefined;
}

/** One client's side of it. */
export class Tracker {
  /** Set by CLIENT CACHING: the next command, or transaction, is the exception to the mode. */
  makesException = false;
  isRedirectBroken = false;

  /** What it has read and not yet been told about, and the memory that this takes. */
  readonly keys = new Set<Bytes>();
  bytes = 0;

  /** What it has yet to be told. */
  private readonly staleKeys = new Set<Bytes>();
  private isAllStale = false;

  constructor(
    readonly session: Session,
    public options: TrackingOptions,
  ) {}

  /** 0 without a redirect. */
  get redirectId(): number {
    return this.options.redirect?.id ?? 0;
  }

  get remembersReads(): boolean {
    const { mode } = this.options;
    return mode !== "bcast" && (mode === "optin") === this.makesException;
  }

  /** Without a key, everything is stale. */
  markStale(key: Bytes | undefined): void {
    if (key === undefined || this.staleKeys.size >= MAX_STALE_KEYS) this.isAllStale = true;
    else this.staleKeys.add(key);
  }

  /** A reply with the invalidations behind it, in one write, so that a client never rereads its own old value. */
  follow(reply: Reply): Reply {
    const { protocol, waiter, silentReplies } = this.session;
    if (protocol === 2 || waiter !== undefined || silentReplies > 0 || this.options.redirect) return reply;
    const keys = this.takeStale();
    return keys === undefined ? reply : new Several([reply, new Push([INVALIDATE, keys])]);
  }

  /** RESP2 has no pushes, so there only a redirect to a subscriber can work. */
  deliver(): void {
    const keys = this.takeStale();
    if (keys === undefined) return;
    const { session } = this;
    const { link, protocol, subscriptions, id } = this.options.redirect ?? session;
    if (link === undefined) {
      this.isRedirectBroken = true;
      if (session.protocol === 3) session.link?.push(new Push([REDIRECT_BROKEN, id]));
    } else if (protocol === 3) {
      link.push(new Push([INVALIDATE, keys]));
    } else if (this.options.redirect !== undefined && subscriptions !== undefined) {
      link.push(new Push([MESSAGE, CHANNEL, keys]));
    }
  }

  /** Null stands for all keys, and undefined for none. */
  private takeStale(): Bytes[] | null | undefined {
    if (!this.isAllStale && this.staleKeys.size === 0) return undefined;
    const keys = this.isAllStale ? null : [...this.staleKeys];
    this.isAllStale = false;
    this.staleKeys.clear();
    return keys;
  }
}

export class Tracking {
  /** Whether any client is tracked. Dispatch and the keyspace ask nothing else while none is. */
  isOn = false;

  private readonly trackers = new Set<Tracker>();
  private readonly broadcasters = new Set<Tracker>();
  private readonly readers = new MultiMap<Bytes, Tracker>();
  private readonly uninformed = new Set<Tracker>();
  private bytes = 0;

  /** The client whose command is running. A script's reads and writes are its caller's. */
  private caller: Session | undefined = undefined;

  constructor(private readonly engine: Engine) {}

  /** For INFO: the keys that clients are known to have read, and the prefixes that they listen to. */
  get census(): { keys: number; items: number; prefixes: number } {
    const trackers = [...this.trackers];
    return {
      keys: this.readers.size,
      items: trackers.reduce((total, { keys }) => total + keys.size, 0),
      prefixes: new Set(trackers.flatMap(({ options }) => options.prefixes)).size,
    };
  }

  /** Starts tracking a client, or changes its options. */
  start(session: Session, options: TrackingOptions): void {
    const tracker = session.tracker ?? new Tracker(session, options);
    tracker.options = options;
    tracker.makesException = false;
    tracker.isRedirectBroken = false;
    session.tracker = tracker;
    this.trackers.add(tracker);
    if (options.mode === "bcast") this.broadcasters.add(tracker);
    this.isOn = true;
  }

  stop(session: Session): void {
    const { tracker } = session;
    if (tracker === undefined) return;
    this.forgetKeys(tracker);
    for (const set of [this.trackers, this.broadcasters, this.uninformed]) set.delete(tracker);
    session.tracker = undefined;
    this.isOn = this.trackers.size > 0;
  }

  /** Runs a handler and remembers what it read. A refusal such as WRONGTYPE also tells of the key. */
  run(session: Session, command: Command, args: Args): Reply {
    const outer = this.caller;
    const caller = outer ?? session;
    this.caller = caller;
    try {
      return command.run(session, args);
    } finally {
      this.caller = outer;
      const { tracker } = caller;
      if (tracker?.remembersReads && command.has("readonly")) this.remember(tracker, command.keysIn(args));
      if (outer === undefined && !command.name.startsWith("client|")) this.endException(session);
    }
  }

  /** Call after a command, run or refused. An exception lasts through a transaction. */
  endException({ tracker, transaction }: Session): void {
    if (tracker !== undefined && transaction === undefined) tracker.makesException = false;
  }

  keyChanged(key: Bytes, event: string): void {
    const author = AUTHORLESS_EVENTS.has(event) ? undefined : this.caller;
    this.engine.unit.whenFinal(() => {
      for (const tracker of this.readers.get(key) ?? []) {
        this.forgetKey(tracker, key);
        this.report(tracker, key, author);
      }
      for (const tracker of this.broadcasters) {
        const isWanted = tracker.options.prefixes.some((prefix) => key.startsWith(prefix));
        if (isWanted && (tracker.session.user?.mayKnowOf(key) ?? true)) this.report(tracker, key, author);
      }
    });
  }

  allChanged(): void {
    this.engine.unit.whenFinal(() => {
      for (const tracker of this.trackers) this.startAfresh(tracker);
    });
  }

  private remember(tracker: Tracker, keys: readonly Bytes[]): void {
    for (const key of keys) {
      if (tracker.keys.has(key)) continue;
      // A script's argument may be a slice of a much larger string.
      const owned = detach(key);
      tracker.keys.add(owned);
      this.readers.add(owned, tracker);
      this.count(tracker, KEY_OVERHEAD + key.length);
      while (this.bytes > this.engine.settings.maxTrackingBytes) this.startAfresh(this.largest());
    }
  }

  private largest(): Tracker {
    return [...this.trackers].reduce((largest, tracker) =>
      tracker.bytes > largest.bytes ? tracker : largest,
    );
  }

  private startAfresh(tracker: Tracker): void {
    this.forgetKeys(tracker);
    this.report(tracker, undefined, undefined);
  }

  private forgetKeys(tracker: Tracker): void {
    for (const key of tracker.keys) this.forgetKey(tracker, key);
  }

  private forgetKey(tracker: Tracker, key: Bytes): void {
    tracker.keys.delete(key);
    this.readers.delete(key, tracker);
    this.count(tracker, -(KEY_OVERHEAD + key.length));
  }

  private count(tracker: Tracker, bytes: number): void {
    tracker.bytes += bytes;
    this.bytes += bytes;
  }

  private report(tracker: Tracker, key: Bytes | undefined, author: Session | undefined): void {
    if (tracker.options.skipsOwnWrites && tracker.session === author) return;
    tracker.markStale(key);
    if (this.uninformed.size === 0) soonAfter(() => this.deliver());
    this.uninformed.add(tracker);
  }

  private deliver(): void {
    for (const tracker of this.uninformed) tracker.deliver();
    this.uninformed.clear();
  }
}
