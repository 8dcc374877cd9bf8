import type { Bytes } from "../../base/bytes.js";
import {
  type Atom,
  BadChunk,
  type Chunk,
  ChunkReader,
  Container,
  inChunks,
  STRING_OVERHEAD,
} from "../container.js";
import { NO_DEADLINE } from "../tables/deadline-heap.js";
import { type Dict, type EntryList, NO_SLOT } from "../tables/dict.js";
import { ExpiringDict } from "../tables/expiring-dict.js";
import { SlotWalk } from "../tables/slot-walk.js";

const EMPTY_HASH_BYTES = 240;
const FIELD_OVERHEAD = 2 * STRING_OVERHEAD + 16;

/** The heap of deadlines, whose three arrays start with room to spare. */
const DEADLINES_BYTES = 560;

/** Fields and their values. A field may have a deadline; the keyspace removes those that are due. */
export class Hash extends Container {
  /** For reading, and for setting deadlines. Fields change through the methods, which count their bytes. */
  readonly fields = new ExpiringDict<Bytes>();

  private contentBytes = 0;

  get type(): string {
    return "hash";
  }

  get encoding(): string {
    return "hashtable";
  }

  override get memberTable(): Dict<Bytes> {
    return this.fields;
  }

  get isEmpty(): boolean {
    return this.fields.size === 0;
  }

  get bytes(): number {
    const deadlineBytes = this.fields.deadlines === undefined ? 0 : DEADLINES_BYTES;
    return EMPTY_HASH_BYTES + deadlineBytes + this.fields.size * FIELD_OVERHEAD + this.contentBytes;
  }

  get size(): number {
    return this.fields.size;
  }

  /** Fields and values by position, valid until the next change. It may have to be made, so ask once. */
  get entries(): EntryList<Bytes> {
    return this.fields;
  }

  get earliestDeadline(): number {
    return this.fields.earliestDeadline;
  }

  *[Symbol.iterator](): IterableIterator<[field: Bytes, value: Bytes]> {
    const entries = this.entries;
    for (let at = 0; at < entries.size; at++) yield [entries.keyAt(at), entries.valueAt(at)];
  }

  has(field: Bytes): boolean {
    return this.fields.has(field);
  }

  get(field: Bytes): Bytes | undefined {
    return this.fields.get(field);
  }

  /** `NO_DEADLINE` if the field has none, undefined if there is no such field. */
  deadlineOf(field: Bytes): number | undefined {
    const slot = this.fields.find(field);
    return slot === NO_SLOT ? undefined : this.fields.deadlineAt(slot);
  }

  /** Sets or clears the deadline of a field that exists. */
  setDeadline(field: Bytes, deadline: number): void {
    this.fields.setDeadlineAt(this.fields.find(field), deadline);
  }

  /** Removes up to `limit` fields that are past their deadline, earliest first, and names them. */
  removeDue(now: number, limit: number): Bytes[] {
    const removed: Bytes[] = [];
    while (removed.length < limit && this.earliestDeadline <= now) {
      const slot = this.fields.dueSlot(now);
      removed.push(this.fields.keyAt(slot));
      this.removeAt(slot);
    }
    return removed;
  }

  /** Returns whether the field is new. Without a `deadline`, a field keeps the one it has. */
  set(field: Bytes, value: Bytes, deadline?: number): boolean {
    const fields = this.fields;
    const slot = fields.findOrAdd(field, value);
    if (slot === NO_SLOT) {
      this.contentBytes += field.length + value.length;
    } else {
      this.contentBytes += value.length - fields.valueAt(slot).length;
      fields.setAt(slot, value);
    }
    if (deadline !== undefined) fields.setDeadlineAt(slot === NO_SLOT ? fields.size - 1 : slot, deadline);
    return slot === NO_SLOT;
  }

  delete(field: Bytes): boolean {
    const slot = this.fields.find(field);
    if (slot !== NO_SLOT) this.removeAt(slot);
    return slot !== NO_SLOT;
  }

  removeAt(slot: number): void {
    this.contentBytes -= this.fields.keyAt(slot).length + this.fields.valueAt(slot).length;
    this.fields.removeAt(slot);
  }

  clone(): Hash {
    const copy = new Hash();
    copy.fields.copyFrom(this.fields);
    copy.contentBytes = this.contentBytes;
    return copy;
  }

  /** Rows of field, value and deadline (null for none). */
  dump(): Iterable<Chunk> {
    return inChunks(this.rows());
  }

  override walk(): SlotWalk<Atom[]> {
    return new SlotWalk(this.fields, (slot) => this.rowAt(slot));
  }

  load(chunk: Chunk): void {
    const reader = new ChunkReader(chunk);
    while (reader.more) {
      if (!this.set(reader.bytes(), reader.bytes(), reader.deadline()))
        throw new BadChunk("a repeated field");
    }
  }

  private *rows(): Iterable<Atom[]> {
    for (let slot = 0; slot < this.fields.size; slot++) yield this.rowAt(slot);
  }

  private rowAt(slot: number): Atom[] {
    const fields = this.fields;
    const deadline = fields.deadlineAt(slot);
    return [fields.keyAt(slot), fields.valueAt(slot), deadline === NO_DEADLINE ? null : deadline];
  }
}
