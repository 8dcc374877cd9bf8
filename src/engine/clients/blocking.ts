/**
 * Blocked commands. Nothing awaits in the middle of a command: one that finds no data is parked, and is
 * run again from the start when one of its keys changes. Waiters on a key are served in order of arrival.
 */
import type { Bytes } from "../../base/bytes.js";
import type { ContainerType } from "../../values/container.js";
import type { Timer } from "../clock.js";
import type { Args, Command } from "../command.js";
import type { Keyspace } from "../data/keyspace.js";
import type { Engine } from "../engine.js";
import { type Reply, ReplyError, Several } from "../reply.js";
import type { Session } from "../session.js";

/** What a parked command returns. It encodes as nothing; the answer comes later, through `Link.resume`. */
export const BLOCKED = new Several([]);

export interface Wait {
  readonly keys: readonly Bytes[];
  /** The command runs again when one of the keys holds this type. A wait without keys needs none. */
  readonly type?: ContainerType;
  /** 0 waits for ever. */
  readonly timeoutMs: number;
  readonly timeoutReply: Reply;
  /** The reply where waiting is impossible, in MULTI or a script, if it is not `timeoutReply`. */
  readonly immediateReply?: Reply;
  /** What to run in place of the original, as XREAD must fix what `$` stood for. */
  readonly retryArgs?: Args;
  /** Whether to run again too when a key vanishes or changes type, so that the command can fail. */
  readonly wakesOnLoss?: boolean;
}

export interface Waiter {
  readonly session: Session;
  readonly command: Command;
  readonly args: Args;
  readonly wait: Wait;
  timer: Timer | undefined;
  /** The key whose change it is being run again for. */
  wokenBy: Bytes | undefined;
}

export class Blocking {
  private ready: [Keyspace, Bytes][] = [];
  private waitersForLoss = 0;

  constructor(private readonly engine: Engine) {}

  get hasReady(): boolean {
    return this.ready.length > 0;
  }

  park(session: Session, command: Command, args: Args, wait: Wait): void {
    const waiter: Waiter = {
      session,
      command,
      args: wait.retryArgs ?? args,
      wait,
      timer: undefined,
      wokenBy: undefined,
    };
    if (wait.wakesOnLoss) this.waitersForLoss++;
    session.waiter = waiter;
    for (const key of wait.keys) session.keyspace.waiters.add(key, waiter);
    if (wait.timeoutMs > 0) {
      const timeOut = (): void => this.release(waiter, wait.timeoutReply);
      waiter.timer = this.engine.clock.after(wait.timeoutMs, timeOut, true);
    }
  }

  /** Ends a wait with a reply. */
  release(waiter: Waiter, reply: Reply): void {
    this.abandon(waiter);
    if (reply instanceof ReplyError) this.engine.stats.countFailure(waiter.command.id, reply.text);
    waiter.session.lastActive = this.engine.clock.recent();
    for (const tap of this.engine.taps.values())
      tap.onResume?.(waiter.session, waiter.command, waiter.args, reply);
    waiter.session.link?.resume(reply);
  }

  /** Ends a wait without a reply, for a client that has gone. */
  abandon({ session, wait, timer }: Waiter): void {
    for (const key of wait.keys) session.keyspace.waiters.delete(key, session.waiter as Waiter);
    if (wait.wakesOnLoss) this.waitersForLoss--;
    this.engine.clock.cancel(timer);
    session.waiter = undefined;
  }

  markReady(keyspace: Keyspace, key: Bytes): void {
    const last = this.ready.at(-1);
    if (last?.[0] !== keyspace || last[1] !== key) this.ready.push([keyspace, key]);
  }

  /** Runs waiters again. Their writes may make more keys ready, as BLMOVE's do. */
  serveReady(retry: (waiter: Waiter) => Reply): void {
    while (this.ready.length > 0) {
      const ready = this.ready;
      this.ready = [];
      for (const [keyspace, key] of ready) this.serveKey(keyspace, key, retry);
    }
  }

  private serveKey(keyspace: Keyspace, key: Bytes, retry: (waiter: Waiter) => Reply): void {
    for (const waiter of keyspace.waiters.get(key) ?? []) {
      const value = keyspace.peek(key);
      // One item for a queue with a thousand idle workers should not cost a thousand steps.
      if (value === undefined && this.waitersForLoss === 0) return;
      const { type, wakesOnLoss } = waiter.wait;
      if (!wakesOnLoss && !(type !== undefined && value instanceof type)) continue;
      waiter.wokenBy = key;
      const reply = retry(waiter);
      if (reply !== BLOCKED) this.release(waiter, reply);
    }
  }
}
