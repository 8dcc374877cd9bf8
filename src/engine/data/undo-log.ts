import type { Sharing } from "./sharing.js";

/** How to take back what a unit has changed, and what it has put off until it is final. */
export class UndoLog {
  private readonly steps: (() => void)[] = [];
  private readonly deferred: (() => void)[] = [];
  private readonly release: () => void;

  constructor(sharing: Sharing) {
    this.release = sharing.hold();
  }

  /** Steps run latest first, so each finds things as its own change left them. */
  add(step: () => void): void {
    this.steps.push(step);
  }

  defer(action: () => void): void {
    this.deferred.push(action);
  }

  commit(): void {
    this.release();
    for (const action of this.deferred) action();
  }

  rollBack(): void {
    for (const step of this.steps.reverse()) step();
    this.release();
  }
}
