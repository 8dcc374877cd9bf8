import type { Bytes } from "../../base/bytes.js";
import type { Checkpoint } from "../container.js";
import { Dict, NO_SLOT } from "../tables/dict.js";
import { type Entries, ScoreTree } from "./score-tree.js";

const EMPTY_TREE_BYTES = 450;

/** A member's place in a leaf, which is about two thirds full, and its score in the table. */
const MEMBER_OVERHEAD = 36;

/** A sorted set that has outgrown its block: a tree keeps the order, and a table finds a member's score. */
export class ScoreIndex {
  /** Both are for reading. Entries change through the methods, which keep them in step. */
  constructor(
    readonly scores = new Dict<number>(),
    public order = new ScoreTree(),
  ) {}

  get bytes(): number {
    return EMPTY_TREE_BYTES + this.scores.heapBytes + this.scores.size * MEMBER_OVERHEAD;
  }

  /** Returns the score that the member had. */
  set(member: Bytes, score: number): number | undefined {
    const { scores, order } = this;
    const slot = scores.findOrAdd(member, score);
    if (slot === NO_SLOT) {
      order.insert(score, member);
      return undefined;
    }
    const old = scores.valueAt(slot);
    if (old === score) return old;
    // The stored string goes back in, so that the table and the tree go on sharing one copy.
    const stored = scores.keyAt(slot);
    order.remove(old, stored);
    order.insert(score, stored);
    scores.setAt(slot, score);
    return old;
  }

  delete(member: Bytes): boolean {
    const slot = this.scores.find(member);
    if (slot === NO_SLOT) return false;
    this.order.remove(this.scores.valueAt(slot), member);
    this.scores.removeAt(slot);
    return true;
  }

  /** Removes the ranks from `start` up to `end`, and returns them in order. */
  removeRange(start: number, end: number): Entries {
    const removed = this.order.slice(start, end);
    this.order.removeRange(start, end);
    for (const member of removed.members) this.scores.delete(member);
    return removed;
  }

  clone(): ScoreIndex {
    return new ScoreIndex(new Dict<number>().copyFrom(this.scores), this.order.clone());
  }

  checkpoint(): Checkpoint {
    const scores = this.scores.checkpoint();
    const order = this.order.clone();
    return {
      keep: scores.keep,
      rollBack: () => {
        scores.rollBack();
        this.order = order;
      },
    };
  }
}
