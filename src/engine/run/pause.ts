/**
 * CLIENT PAUSE. A RESP command waits as a blocked one does, so its connection holds back what follows and
 * a client that leaves takes its command with it. Whatever waited is admitted afresh when the pause ends.
 */

import { soonAfter } from "../../base/timers.js";
import { BLOCKED, type Wait } from "../clients/blocking.js";
import type { Timer } from "../clock.js";
import type { Args, Command } from "../command.js";
import type { Engine } from "../engine.js";
import type { Reply } from "../reply.js";
import type { Session } from "../session.js";
import { execute } from "./dispatch.js";

export type PauseMode = "WRITE" | "ALL";

interface HeldRequest {
  proceed(): void;
  /** The database has closed. */
  abandon(): void;
}

const UNTIL_PAUSE_ENDS: Wait = { keys: [], timeoutMs: 0, timeoutReply: null };

export class Pause {
  private mode: PauseMode = "WRITE";
  private timer: Timer | undefined = undefined;

  /** In order of arrival. */
  private readonly held = new Map<Session, HeldRequest>();

  constructor(private readonly engine: Engine) {}

  get isOn(): boolean {
    return this.timer !== undefined;
  }

  /** A pause that is running can only get longer and wider. */
  begin(mode: PauseMode, milliseconds: number): void {
    const { clock } = this.engine;
    const length = Math.max(milliseconds, this.timer === undefined ? 0 : clock.remainingMs(this.timer));
    if (!this.isOn || mode === "ALL") this.mode = mode;
    clock.cancel(this.timer);
    this.timer = clock.after(length, () => this.end());
  }

  /** What waited runs afterwards, because this may be called in the middle of a command. */
  end(): void {
    this.stop();
    soonAfter(() => this.release("proceed"));
  }

  close(): void {
    this.stop();
    this.release("abandon");
  }

  /** Logging in never waits: the client may be bound for another database, or have no right to be held. */
  appliesTo({ transaction }: Session, command: Command): boolean {
    if (this.mode === "ALL") return !command.has("no_auth");
    if (command.name !== "exec") return mayWrite(command);
    return transaction?.queue.some((queued) => mayWrite(queued.command)) ?? false;
  }

  /** Keeps a whole request for later. Its edge must ask again then, as a new pause may have begun. */
  hold(session: Session, request: HeldRequest): void {
    this.held.set(session, request);
  }

  /** Keeps a connected client's command for later. */
  park(session: Session, command: Command, args: Args): Reply {
    this.engine.blocking.park(session, command, args, UNTIL_PAUSE_ENDS);
    this.hold(session, { proceed: () => this.runParked(session, args), abandon: () => session.kill() });
    return BLOCKED;
  }

  isHolding(session: Session): boolean {
    return this.held.has(session);
  }

  forget(session: Session): void {
    this.held.delete(session);
  }

  private stop(): void {
    this.engine.clock.cancel(this.timer);
    this.timer = undefined;
  }

  private release(how: keyof HeldRequest): void {
    for (const [session, request] of [...this.held]) {
      if (this.held.delete(session)) request[how]();
    }
  }

  private runParked(session: Session, args: Args): void {
    const { link, waiter } = session;
    if (waiter !== undefined) this.engine.blocking.abandon(waiter);
    try {
      const reply = execute(session, args);
      if (session.waiter === undefined) link?.resume(reply);
    } catch (thrown) {
      // No edge is on the stack to do this.
      console.error("stashling: a command failed unexpectedly:", thrown);
      session.kill();
    }
  }
}

function mayWrite(command: Command): boolean {
  return command.writes || command.has("may_replicate");
}
