import { NumberColumn } from "./number-column.js";

export const NO_DEADLINE = Number.POSITIVE_INFINITY;

/** The deadlines of a table's slots, in a binary heap: the earliest is known at once, a change is O(log n). */
export class DeadlineHeap {
  /** Only the methods change these two. */
  size = 0;
  earliest = NO_DEADLINE;

  constructor(
    /** By heap position: a time, then its slot. */
    private readonly nodes = new NumberColumn(),
    /** By slot: the heap position plus one, or 0. */
    private readonly positions = new NumberColumn(),
  ) {}

  /** The slot at a heap position below `size`. Position 0 has the earliest deadline. */
  slotAt(position: number): number {
    return this.nodes.get(position * 2 + 1) | 0;
  }

  get(slot: number): number {
    const position = this.positionOf(slot);
    return position < 0 ? NO_DEADLINE : this.timeAt(position);
  }

  set(slot: number, deadline: number): void {
    const position = this.positionOf(slot);
    if (deadline !== NO_DEADLINE) this.settle(position < 0 ? this.size++ : position, slot, deadline);
    else if (position >= 0) this.remove(slot, position);
    this.earliest = this.size === 0 ? NO_DEADLINE : this.timeAt(0);
  }

  /** Follows an entry to a lower slot, which has no deadline. */
  move(from: number, to: number): void {
    const position = this.positionOf(from);
    if (position < 0) return;
    this.place(position, to, this.timeAt(position));
    this.positions.set(from, 0);
  }

  /** Says that the table has no slots from this one on. */
  releaseBeyond(slot: number): void {
    this.positions.releaseBeyond(slot);
  }

  clone(): DeadlineHeap {
    const copy = new DeadlineHeap(this.nodes.clone(), this.positions.clone());
    copy.size = this.size;
    copy.earliest = this.earliest;
    return copy;
  }

  private timeAt(position: number): number {
    return this.nodes.get(position * 2);
  }

  private positionOf(slot: number): number {
    return (this.positions.get(slot) | 0) - 1;
  }

  private remove(slot: number, position: number): void {
    this.positions.set(slot, 0);
    const last = --this.size;
    if (position < last) this.settle(position, this.slotAt(last), this.timeAt(last));
    this.nodes.releaseBeyond(last * 2);
  }

  /** Puts an entry where it belongs, moving up or down from a vacant position. */
  private settle(vacant: number, slot: number, time: number): void {
    let position = vacant;
    while (position > 0) {
      const parent = (position - 1) >> 1;
      if (this.timeAt(parent) <= time) break;
      this.place(position, this.slotAt(parent), this.timeAt(parent));
      position = parent;
    }
    for (let child = position * 2 + 1; child < this.size; child = position * 2 + 1) {
      if (child + 1 < this.size && this.timeAt(child + 1) < this.timeAt(child)) child++;
      if (this.timeAt(child) >= time) break;
      this.place(position, this.slotAt(child), this.timeAt(child));
      position = child;
    }
    this.place(position, slot, time);
  }

  private place(position: number, slot: number, time: number): void {
    this.nodes.set(position * 2, time);
    this.nodes.set(position * 2 + 1, slot);
    this.positions.set(slot, position + 1);
  }
}
