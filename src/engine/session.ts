import { type Bytes, EMPTY } from "../base/bytes.js";
import { BLOCKED, type Wait, type Waiter } from "./clients/blocking.js";
import type { Subscriptions } from "./clients/pubsub.js";
import type { Tracker } from "./clients/tracking.js";
import type { Watcher } from "./clients/watcher.js";
import type { Args, Command } from "./command.js";
import type { Keyspace } from "./data/keyspace.js";
import type { Engine } from "./engine.js";
import { type Limits, NO_LIMITS } from "./limits/session-limits.js";
import type { Reply, ReplyError } from "./reply.js";

type Origin = "resp" | "rest" | "embedded" | "script" | "log";

/** One key, or every key that begins with it. */
export interface KeySpan {
  readonly key: Bytes;
  readonly isPrefix: boolean;
}

/** What a client may do. */
export interface User {
  readonly name: Bytes;
  /** Whether it may read any key at all, as the patterns of SORT can. */
  readonly readsEveryKey: boolean;
  /** Whether it has any right to a key, and so may hear that it changed. */
  mayKnowOf(key: Bytes): boolean;
  /**
   * The NOPERM error for a command whose arity is right, or undefined if it is allowed. `reads` are keys that it
   * reads without naming them.
   */
  refusal(session: Session, command: Command, args: Args, reads?: readonly KeySpan[]): ReplyError | undefined;
  /** The same question, without an entry in ACL LOG. */
  permits(command: Command, args: Args, reads?: readonly KeySpan[]): boolean;
}

/**
 * The engine's way back to a client that stays connected. These are called in the middle of other
 * clients' commands, so they must only queue: they may not run a command or throw.
 */
export interface Link {
  /** A pub/sub message, a MONITOR line or an invalidation. */
  push(reply: Reply): void;
  /** The reply of a command that had blocked. */
  resume(reply: Reply): void;
  /** Ends the connection, after what has been queued for it. */
  close(): void;

  /** For AUTH. Returns the session that the client has from now on, or undefined for a wrong password. */
  logIn?(username: Bytes, password: Bytes): Session | undefined;
  /** Whether these credentials open another of the server's databases. */
  leadsElsewhere?(username: Bytes, password: Bytes): boolean;
  /** For RESET: back to what a new connection may do. */
  logOut?(): void;

  /** For CLIENT LIST. */
  readonly localAddress?: string;
  readonly inputBytes?: number;
  readonly outputBytes?: number;
}

export interface QueuedCommand {
  readonly command: Command;
  readonly args: Args;
}

export interface Transaction {
  readonly queue: QueuedCommand[];
  /** An estimate of the memory that the queue takes. */
  bytes: number;
  /** Set when a command could not be queued; EXEC then runs nothing. */
  isDoomed: boolean;
}

/** One client's state, and a handler's way to the engine. A session without a link needs no closing. */
export class Session {
  /** Given when the session is connected. */
  id = 0;
  link: Link | undefined = undefined;
  keyspace: Keyspace;
  protocol: 2 | 3 = 2;

  /** Undefined for the owner, who may do everything. */
  user: User | undefined = undefined;
  isAuthenticated = true;
  limits: Limits;

  /** As MONITOR and CLIENT LIST show it. */
  address: string;
  name = EMPTY;
  libraryName = EMPTY;
  libraryVersion = EMPTY;
  connectedAt = 0;
  lastCommand: Command | undefined = undefined;
  lastActive = 0;

  /** Set by CLIENT NO-TOUCH: its commands do not count as uses of their keys. */
  isNoTouch = false;
  /** Set by CLIENT NO-EVICT. It is only listed, since no client is ever evicted. */
  isNoEvict = false;

  /** How many of the coming replies CLIENT REPLY has silenced. */
  silentReplies = 0;

  transaction: Transaction | undefined = undefined;
  watcher: Watcher | undefined = undefined;
  subscriptions: Subscriptions | undefined = undefined;
  tracker: Tracker | undefined = undefined;

  /** Set while a command is parked. The edge must hold back further commands until `Link.resume`. */
  waiter: Waiter | undefined = undefined;

  /** What an embedding program makes of each string in a reply, if it cannot share it. */
  bytesPerReplyString = 0;

  /** Set inside EXEC, where nothing may block. */
  isInExec = false;

  /** What the running handler asked for through `logAs` and `block`. The dispatcher reads and clears them. */
  hasLogged = false;
  wait: Wait | undefined = undefined;

  private hasNewWrite = false;

  constructor(
    readonly engine: Engine,
    readonly origin: Origin,
  ) {
    this.keyspace = engine.keyspace(0);
    this.limits = origin === "log" ? NO_LIMITS : engine.limits;
    this.address = origin === "script" ? "lua" : origin;
  }

  /** Whether it waits in a blocking command or for a pause to end. */
  get isBlocked(): boolean {
    return this.waiter !== undefined || this.engine.gate.isPausing(this);
  }

  /** Logs an effect in place of the running command. Call it after the change, once for each effect. */
  logAs(effect: Args): void {
    this.hasLogged = true;
    this.engine.unit.recordWrite(this.keyspace.index, effect);
  }

  /** For the unit to call once it has given the log a write of this client's. */
  noteWrite(): void {
    this.hasNewWrite = true;
  }

  /**
   * Whether the log was given a write of this client's since the last call. If so, the reply acknowledges
   * it, and the edge must send the log's failure instead should the flush fail.
   */
  takeWrite(): boolean {
    const { hasNewWrite } = this;
    this.hasNewWrite = false;
    return hasNewWrite;
  }

  /** For a blocking command that has found nothing: return what this returns. */
  block(wait: Wait): Reply {
    if (this.link === undefined || this.isInExec) {
      return wait.immediateReply === undefined ? wait.timeoutReply : wait.immediateReply;
    }
    this.wait = wait;
    return BLOCKED;
  }

  /** Makes this a client that stays: it is listed, and it can block, subscribe and be killed. */
  connect(link: Link): void {
    this.link = link;
    this.id = ++this.engine.lastSessionId;
    this.connectedAt = this.engine.clock.now();
    this.lastActive = this.connectedAt;
    this.engine.sessions.add(this);
    this.engine.stats.connections++;
    this.engine.idleClients.expect();
  }

  unwatch(): void {
    this.watcher?.stop();
    this.watcher = undefined;
  }

  /** Gives up everything that the client holds in the engine. */
  reset(): void {
    if (this.waiter !== undefined) this.engine.blocking.abandon(this.waiter);
    this.engine.gate.forget(this);
    this.transaction = undefined;
    this.unwatch();
    this.engine.pubsub.unsubscribeAll(this);
    this.engine.monitors.delete(this);
    this.engine.tracking.stop(this);
  }

  /** For the edge to call when the client has gone. */
  disconnect(): void {
    this.reset();
    this.engine.sessions.delete(this);
    this.link = undefined;
  }

  /** Ends the client's connection from the engine's side. */
  kill(): void {
    const link = this.link;
    this.disconnect();
    link?.close();
  }
}
