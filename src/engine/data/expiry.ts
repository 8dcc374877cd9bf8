import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { NO_SLOT } from "../../values/tables/dict.js";
import type { Timer } from "../clock.js";
import type { Engine } from "../engine.js";
import type { Keyspace } from "./keyspace.js";

/** Keys and fields removed before clients get a turn again: a few milliseconds of work. */
const MAX_SLICE_SIZE = 4000;

/** Until V8 has compiled the removal it is twenty times slower, so slices start short and grow by this much. */
const SLICE_STEP = 250;

/** Removes due keys and fields that nobody asks for. One timer waits for the earliest deadline of all. */
export class BackgroundExpiry {
  private timer: Timer | undefined = undefined;
  private wakesAt = NO_DEADLINE;
  private sliceSize = SLICE_STEP;

  constructor(private readonly engine: Engine) {}

  /** Makes sure of a sweep no later than a deadline. */
  expect(deadline: number): void {
    if (deadline >= this.wakesAt || this.engine.isReplaying) return;
    this.engine.clock.cancel(this.timer);
    this.wakesAt = deadline;
    this.timer = this.engine.clock.at(deadline, () => this.sweep());
  }

  /** Waits for the earliest deadline in any keyspace. */
  resume(): void {
    this.stop();
    for (const keyspace of this.engine.allKeyspaces) this.expect(keyspace.table.nextExpiry);
  }

  stop(): void {
    this.engine.clock.cancel(this.timer);
    this.wakesAt = NO_DEADLINE;
  }

  /** Removes all that is due in a keyspace, for a command that reads keys without naming them. */
  catchUp(keyspace: Keyspace): void {
    if (keyspace.table.mayExpire && !this.engine.isReplaying)
      this.sweepKeyspace(keyspace, Number.POSITIVE_INFINITY);
  }

  private sweep(): void {
    this.engine.atomically(() => {
      let budget = this.sliceSize;
      for (const keyspace of this.engine.allKeyspaces) budget = this.sweepKeyspace(keyspace, budget);
      if (budget <= 0) this.sliceSize = Math.min(this.sliceSize + SLICE_STEP, MAX_SLICE_SIZE);
    });
    this.resume();
  }

  /** Returns what is left of the budget. */
  private sweepKeyspace(keyspace: Keyspace, budget: number): number {
    const { table } = keyspace;
    const now = this.engine.now;
    let left = budget;
    while (left > 0 && table.nextExpiry <= now) {
      let slot = table.dueSlot(now);
      if (slot === NO_SLOT) slot = table.find(table.perishable.keyAt(table.perishable.dueSlot(now)));
      left -= keyspace.expireAt(slot, left);
    }
    return left;
  }
}
