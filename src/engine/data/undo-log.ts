import type { Container } from "../../values/container.js";

/** The heap that it takes to remember one change to a member: a closure, and its place in a growing list. */
export const UNDO_STEP_BYTES = 160;

/** How to take back what a unit has changed, and what it has put off until it is final. */
export class UndoLog {
  /** The containers that the unit may change in place: its own copies, and those with a checkpoint. */
  readonly covered = new Set<Container>();

  private readonly steps: (() => void)[] = [];
  private readonly deferred: (() => void)[] = [];

  /** Steps run latest first, so each finds things as its own change left them. */
  add(step: () => void): void {
    this.steps.push(step);
  }

  defer(action: () => void): void {
    this.deferred.push(action);
  }

  commit(): void {
    for (const action of this.deferred) action();
  }

  rollBack(): void {
    for (const step of this.steps.reverse()) step();
  }
}
