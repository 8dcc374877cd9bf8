/**
 * Where a request waits between being parsed and being run, on every transport: for the delay that a fault
 * gives it, and then for any pause to end. A request that is held has been promised nothing. It is admitted
 * when it runs, by the tokens, permissions and limits of that moment.
 */
import { soonAfter } from "../../base/timers.js";
import { showRefusal } from "../clients/tap.js";
import type { Timer } from "../clock.js";
import type { Args } from "../command.js";
import type { Engine } from "../engine.js";
import { ReplyError } from "../reply.js";
import type { Session } from "../session.js";
import type { Ending } from "./faults.js";
import { Pause, type PauseMode } from "./pause.js";

/** One RESP command, one embedded call, or all the commands of one HTTP request. */
export interface GatedRequest {
  /** It has at most one request at the gate. */
  readonly session: Session;
  readonly commands: readonly Args[];
  /** Called once, before the request first waits. It may throw to refuse the wait. */
  willWait?(): void;
  /** Runs the request, or ends it as a fault asks. It must not throw if the request has waited. */
  proceed(ending: Ending | undefined): void;
  /** The database has closed. */
  abandon(): void;
}

interface Held {
  readonly request: GatedRequest;
  readonly ending: Ending | undefined;
  /** Undefined while it waits for a pause. */
  readonly delay: Timer | undefined;
}

export class Gate {
  private pause: Pause | undefined = undefined;

  /** In order of arrival. */
  private readonly held = new Map<Session, Held>();

  constructor(private readonly engine: Engine) {}

  /** While this is true `enter` would call `proceed` at once, so an edge may skip it. */
  get isOpen(): boolean {
    return this.pause === undefined && this.engine.faults === undefined;
  }

  get delayedCount(): number {
    return [...this.held.values()].filter(({ delay }) => delay !== undefined).length;
  }

  enter(request: GatedRequest): void {
    const { faults, clock } = this.engine;
    const { session } = request;
    const { delayMs = 0, ending } = faults?.disruption(session, request.commands) ?? {};
    if (delayMs === 0 && !this.pause?.holds(session, request.commands)) {
      this.letThrough(request, ending);
      return;
    }
    request.willWait?.();
    const delay = delayMs === 0 ? undefined : clock.after(delayMs, () => this.release(session), true);
    this.held.set(session, { request, ending, delay });
  }

  isPausing(session: Session): boolean {
    return this.held.has(session) && this.held.get(session)?.delay === undefined;
  }

  /** A pause that is running can only get longer and wider. */
  beginPause(mode: PauseMode, milliseconds: number): void {
    const { clock } = this.engine;
    const old = this.pause;
    const length = Math.max(milliseconds, old === undefined ? 0 : clock.remainingMs(old.timer));
    this.stopPause();
    const timer = clock.after(length, () => {
      this.stopPause();
      this.releasePaused();
    });
    this.pause = new Pause(old?.mode === "ALL" ? "ALL" : mode, timer);
  }

  /** What waited runs afterwards, because this is called in the middle of a command. */
  endPause(): void {
    this.stopPause();
    soonAfter(() => this.releasePaused());
  }

  endDelays(): void {
    for (const [session, { delay }] of [...this.held]) if (delay !== undefined) this.release(session);
  }

  /** For a client that has gone, which takes its request with it. */
  forget(session: Session): Held | undefined {
    const held = this.held.get(session);
    this.held.delete(session);
    this.engine.clock.cancel(held?.delay);
    return held;
  }

  close(): void {
    this.stopPause();
    for (const session of this.held.keys()) this.forget(session)?.request.abandon();
  }

  private stopPause(): void {
    this.engine.clock.cancel(this.pause?.timer);
    this.pause = undefined;
  }

  private releasePaused(): void {
    for (const session of [...this.held.keys()]) if (this.isPausing(session)) this.release(session);
  }

  /** What a fault ends here never reaches dispatch, so taps are told of it now. */
  private letThrough(request: GatedRequest, ending: Ending | undefined): void {
    const { taps, commands } = this.engine;
    if (taps.size > 0 && ending !== undefined && ending !== "drop after") {
      const error = new ReplyError(
        `ERR injected fault: ${ending === "drop before" ? "dropped" : `HTTP ${ending}`}`,
      );
      for (const args of request.commands) showRefusal(request.session, commands.find(args), args, error);
    }
    request.proceed(ending);
  }

  /** A pause may have begun meanwhile. Faults are not asked again: they have had their draw. */
  private release(session: Session): void {
    const held = this.forget(session);
    if (held === undefined) return;
    const { request, ending } = held;
    if (this.pause?.holds(session, request.commands)) this.held.set(session, { ...held, delay: undefined });
    else this.letThrough(request, ending);
  }
}
