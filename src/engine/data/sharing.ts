import type { Container } from "../../values/container.js";

interface Reader {
  toleratesChange(container: Container): boolean;
  /** Reads the rest now, so that nothing more need be kept or cloned for it. */
  finishEarly(): void;
}

/**
 * Copy-on-write for containers. A hold makes every container stored so far read-only: the keyspace
 * clones one before changing it. A snapshot takes a hold instead of a copy.
 */
export class Sharing {
  /** Given to each container as it is stored. */
  generation = 0;

  /** Compaction's snapshot, which decides for each container whether it needs a clone. */
  reader: Reader | undefined = undefined;

  private sharedBelow = 0;
  private readonly holds = new Set<number>();

  /** Whether a value that is replaced may stay alive. */
  get isHeld(): boolean {
    return this.sharedBelow > 0 || this.reader !== undefined;
  }

  isShared(container: Container): boolean {
    return container.generation < this.sharedBelow || this.reader?.toleratesChange(container) === false;
  }

  /** Returns the function that ends the hold. */
  hold(): () => void {
    const hold = ++this.generation;
    this.holds.add(hold);
    this.sharedBelow = hold;
    return () => {
      this.holds.delete(hold);
      this.sharedBelow = 0;
      for (const other of this.holds) this.sharedBelow = Math.max(this.sharedBelow, other);
    };
  }
}
