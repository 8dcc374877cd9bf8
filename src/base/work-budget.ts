import { Refusal } from "./refusal.js";

const BASE_STEPS = 4_000_000;

/** Comparing or copying this many bytes costs about as much as visiting one value. */
const BYTES_PER_STEP = 64;

/**
 * Bounds the work that one command may spend on a user's query. It counts steps rather than time,
 * so that a write which succeeded also succeeds when the log is replayed on a slower machine.
 */
export class WorkBudget {
  private stepsLeft = BASE_STEPS;

  /** Large values earn more steps, so that a few passes over any value are always affordable. */
  grant(steps: number): void {
    this.stepsLeft += steps;
  }

  spend(steps: number): void {
    this.stepsLeft -= steps;
    if (this.stepsLeft < 0) throw new Refusal("the query exceeds the work limit; make it more specific");
  }

  spendOnBytes(bytes: number): void {
    this.spend(bytes / BYTES_PER_STEP);
  }
}
