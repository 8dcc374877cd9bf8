/**
 * A unit is what happens in one step that nothing can interrupt: a command, a transaction, a script, or a
 * sweep of due keys. It sees one instant, gets one verdict on memory, and is logged whole or not at all.
 * An engine runs one at a time, so it has one `Unit`, which it begins again and again.
 */
import type { Args } from "../command.js";
import { UndoLog } from "../data/undo-log.js";
import type { Engine } from "../engine.js";
import { makeRoom } from "../limits/eviction.js";
import type { ReplyError } from "../reply.js";
import type { Session } from "../session.js";

const UNREAD = Number.NEGATIVE_INFINITY;

export class Unit {
  /** Set while the unit may still be rolled back. */
  undo: UndoLog | undefined = undefined;

  /** Whether a command has logged an effect since the last commit. Expiry and eviction do not count. */
  hasWritten = false;

  /** Whose reply acknowledges what is written. */
  client: Session | undefined = undefined;

  private instant = UNREAD;
  private hasEffects = false;
  private hasVerdict = false;
  private verdict: ReplyError | undefined = undefined;

  constructor(private readonly engine: Engine) {}

  /** Many commands never ask, so the clock is read on demand. */
  get now(): number {
    if (this.instant === UNREAD) this.instant = this.engine.clock.now();
    return this.instant;
  }

  /** At the clock's time, or at the one that the log gives. */
  begin(client: Session | undefined, time = UNREAD): void {
    this.client = client;
    this.instant = time;
    this.hasVerdict = false;
  }

  /**
   * Why the unit may not make the data grow, after evicting what the policy allows. Only the first call
   * decides, and it must come before the unit's first command, so that no key vanishes between two of them.
   */
  memoryVerdict(): ReplyError | undefined {
    if (this.hasVerdict) return this.verdict;
    this.hasVerdict = true;
    this.verdict = makeRoom(this.engine);
    return this.verdict;
  }

  /** Logs what a command did. */
  recordWrite(keyspace: number, effect: Args): void {
    this.hasWritten = true;
    this.record(keyspace, effect);
  }

  /** Logs what the engine did by itself, which no reply acknowledges. */
  record(keyspace: number, effect: Args): void {
    const { engine } = this;
    engine.peakDataBytes = Math.max(engine.peakDataBytes, engine.dataBytes);
    if (engine.journal === undefined) return;
    this.hasEffects = true;
    engine.journal.record(keyspace, effect);
  }

  /** Hands the effects so far to the log, as one. */
  commit(): void {
    const { hasWritten } = this;
    this.hasWritten = false;
    if (!this.hasEffects) return;
    this.hasEffects = false;
    if (hasWritten) this.client?.noteWrite();
    this.engine.journal?.commit(this.now, hasWritten);
  }

  /** Does something that clients can see: now, or once the unit can no longer be rolled back. */
  whenFinal(action: () => void): void {
    if (this.undo === undefined) action();
    else this.undo.defer(action);
  }

  /**
   * Runs work, and rolls it back if it throws or its outcome is no success. What the unit did before, such
   * as evicting to make room, stands either way.
   */
  reversibly<T>(work: () => T, isSuccess: (outcome: T) => boolean): T {
    this.commit();
    const undo = new UndoLog();
    this.undo = undo;
    let succeeded = false;
    try {
      const outcome = work();
      succeeded = isSuccess(outcome);
      return outcome;
    } finally {
      this.undo = undefined;
      if (succeeded) undo.commit();
      else this.rollBack(undo);
    }
  }

  private rollBack(undo: UndoLog): void {
    this.hasWritten = false;
    this.hasEffects = false;
    this.engine.journal?.discard();
    undo.rollBack();
  }
}
