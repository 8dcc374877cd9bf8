import { restore } from "../engine/data/restore.js";
import { Snapshot } from "../engine/data/snapshot.js";
import type { Engine } from "../engine/engine.js";
import { ReplyError } from "../engine/reply.js";
import type { DatabaseSnapshot } from "../library/api.js";

/** A full heap refuses with an error reply, which no command is here to give. */
function withErrors<T>(work: () => T): T {
  try {
    return work();
  } catch (thrown) {
    throw thrown instanceof ReplyError ? new Error(thrown.text) : thrown;
  }
}

/**
 * A database's data together with its clock, without which the deadlines would mean something else.
 * Users hold these, so the methods are static and an instance shows nothing but `time`.
 */
export class SavedState implements DatabaseSnapshot {
  readonly time: number;
  readonly #data: Snapshot;
  readonly #rewindClock: () => void;

  constructor(engine: Engine) {
    this.#data = withErrors(() => new Snapshot(engine));
    this.#rewindClock = engine.clock.mark();
    this.time = this.#data.time;
  }

  /** The clock moves first, so that the keys and the rewritten log carry the time that they go on from. */
  static restore(saved: SavedState, engine: Engine): void {
    const { clock } = engine;
    const putClockBack = clock.mark();
    if (saved.#data.sharing === engine.sharing) saved.#rewindClock();
    else clock.set(clock.mode === "manual" ? saved.time : Math.max(saved.time, Date.now()));
    try {
      withErrors(() => restore(engine, saved.#data));
    } catch (error) {
      putClockBack();
      throw error;
    }
  }

  /** It must not be restored afterwards. */
  static release(saved: SavedState): void {
    saved.#data.release();
  }
}
