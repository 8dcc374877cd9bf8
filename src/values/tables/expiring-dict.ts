import { DeadlineHeap, NO_DEADLINE } from "./deadline-heap.js";
import { Dict, NO_SLOT } from "./dict.js";

/** The heap, whose three arrays start with room to spare. */
const DEADLINES_BYTES = 560;
const BYTES_PER_DEADLINE = 30;

/** A table whose entries may have a deadline, in Unix milliseconds. It keeps deadlines; callers act on them. */
export class ExpiringDict<V> extends Dict<V> {
  /** Made for the first deadline, since most tables never have one. */
  deadlines: DeadlineHeap | undefined = undefined;

  override get heapBytes(): number {
    const count = this.deadlines?.size ?? 0;
    return super.heapBytes + (count === 0 ? 0 : DEADLINES_BYTES + count * BYTES_PER_DEADLINE);
  }

  get earliestDeadline(): number {
    return this.deadlines === undefined ? NO_DEADLINE : this.deadlines.earliest;
  }

  deadlineAt(slot: number): number {
    return this.deadlines === undefined ? NO_DEADLINE : this.deadlines.get(slot);
  }

  setDeadlineAt(slot: number, deadline: number): void {
    if (this.deadlines === undefined) {
      if (deadline === NO_DEADLINE) return;
      this.deadlines = new DeadlineHeap();
    }
    this.walk?.preserve(slot);
    if (this.undoSteps !== undefined) this.undoSteps.push(this.undoOfDeadline(slot));
    this.deadlines.set(slot, deadline);
  }

  /** The slot whose deadline passed first, or `NO_SLOT` if none has. */
  dueSlot(now: number): number {
    return this.deadlines !== undefined && this.deadlines.earliest <= now
      ? this.deadlines.slotAt(0)
      : NO_SLOT;
  }

  override removeAt(slot: number): void {
    this.setDeadlineAt(slot, NO_DEADLINE);
    super.removeAt(slot);
    if (this.size === 0) this.deadlines = undefined;
    else this.deadlines?.releaseBeyond(this.size);
  }

  override copyFrom(source: ExpiringDict<V>): this {
    this.deadlines = source.deadlines?.clone();
    return super.copyFrom(source);
  }

  protected override move(from: number, to: number): void {
    super.move(from, to);
    this.deadlines?.move(from, to);
  }

  private undoOfDeadline(slot: number): () => void {
    const deadline = this.deadlineAt(slot);
    return () => this.setDeadlineAt(slot, deadline);
  }
}
