import { type Bytes, lastByteOf } from "../../base/bytes.js";
import {
  after,
  afterPair,
  type Block,
  canAdd,
  countPairs,
  EMPTY_BLOCK,
  findPair,
  fits,
  itemAt,
  NO_OFFSET,
  packedBytes,
  packRows,
  withItem,
  without,
  withPair,
} from "../block.js";
import {
  type Atom,
  BadChunk,
  type Checkpoint,
  type Chunk,
  ChunkReader,
  Container,
  inChunks,
  STRING_OVERHEAD,
} from "../container.js";
import { NO_DEADLINE } from "../tables/deadline-heap.js";
import { type EntryList, entryList, NO_SLOT } from "../tables/dict.js";
import { ExpiringDict } from "../tables/expiring-dict.js";
import { SlotWalk } from "../tables/slot-walk.js";

const ROW = { items: 2, atoms: 3, isDistinct: true };

type Table = ExpiringDict<Bytes>;

/** What a value's string takes besides its bytes and the table's reference to it. */
const VALUE_OVERHEAD = STRING_OVERHEAD - 8;

/**
 * Fields and their values. A field may have a deadline; the keyspace removes those that are due. A hash is
 * a block of pairs until it outgrows one or a field gets a deadline, and a table from then on.
 */
export class Hash extends Container {
  private form: Block | Table = EMPTY_BLOCK;

  get type(): string {
    return "hash";
  }

  get encoding(): string {
    return typeof this.form === "string" ? "listpack" : "hashtable";
  }

  get isEmpty(): boolean {
    return (typeof this.form === "string" ? this.form.length : this.size) === 0;
  }

  get bytes(): number {
    const form = this.form;
    return typeof form === "string" ? packedBytes(form) : form.heapBytes + form.size * VALUE_OVERHEAD;
  }

  get size(): number {
    return typeof this.form === "string" ? countPairs(this.form) : this.form.size;
  }

  /** Fields and values by position, valid until the next change. It may have to be made, so ask once. */
  get entries(): EntryList<Bytes> {
    const form = this.form;
    if (typeof form !== "string") return form;
    const fields: Bytes[] = [];
    const values: Bytes[] = [];
    for (let at = 0; at < form.length; at = afterPair(form, at)) {
      fields.push(itemAt(form, at));
      values.push(itemAt(form, after(form, at)));
    }
    return entryList(fields, values);
  }

  get earliestDeadline(): number {
    return typeof this.form === "string" ? NO_DEADLINE : this.form.earliestDeadline;
  }

  *[Symbol.iterator](): IterableIterator<[field: Bytes, value: Bytes]> {
    const entries = this.entries;
    for (let at = 0; at < entries.size; at++) yield [entries.keyAt(at), entries.valueAt(at)];
  }

  has(field: Bytes): boolean {
    const form = this.form;
    return typeof form === "string" ? findPair(form, field) !== NO_OFFSET : form.has(field);
  }

  get(field: Bytes): Bytes | undefined {
    const form = this.form;
    if (typeof form !== "string") return form.get(field);
    const at = findPair(form, field);
    return at === NO_OFFSET ? undefined : itemAt(form, after(form, at));
  }

  /** Returns whether the field is new. Without a `deadline`, a field keeps the one it has. */
  set(field: Bytes, value: Bytes, deadline?: number): boolean {
    const form = this.form;
    if (typeof form === "string" && (deadline === undefined || deadline === NO_DEADLINE)) {
      const at = findPair(form, field);
      if (at === NO_OFFSET && canAdd(form, countPairs(form), field, value)) {
        this.form = withPair(form, form.length, field, value);
        return true;
      }
      if (at !== NO_OFFSET && fits(form, value)) {
        this.form = withItem(form, after(form, at), afterPair(form, at), value);
        return false;
      }
    }
    const table = this.unpack();
    const slot = table.findOrAdd(field, value);
    if (slot !== NO_SLOT) table.setAt(slot, value);
    if (deadline !== undefined) table.setDeadlineAt(slot === NO_SLOT ? table.size - 1 : slot, deadline);
    return slot === NO_SLOT;
  }

  delete(field: Bytes): boolean {
    const form = this.form;
    if (typeof form !== "string") return form.delete(field);
    const at = findPair(form, field);
    if (at === NO_OFFSET) return false;
    this.form = without(form, at, afterPair(form, at));
    return true;
  }

  /** `NO_DEADLINE` if the field has none, undefined if there is no such field. */
  deadlineOf(field: Bytes): number | undefined {
    const form = this.form;
    if (typeof form === "string") return this.has(field) ? NO_DEADLINE : undefined;
    const slot = form.find(field);
    return slot === NO_SLOT ? undefined : form.deadlineAt(slot);
  }

  /** Sets or clears the deadline of a field that exists. */
  setDeadline(field: Bytes, deadline: number): void {
    const table = this.unpack();
    table.setDeadlineAt(table.find(field), deadline);
  }

  /** Removes up to `limit` fields that are past their deadline, earliest first, and names them. */
  removeDue(now: number, limit: number): Bytes[] {
    const removed: Bytes[] = [];
    while (removed.length < limit && this.earliestDeadline <= now) {
      const table = this.unpack();
      const slot = table.dueSlot(now);
      removed.push(table.keyAt(slot));
      table.removeAt(slot);
    }
    return removed;
  }

  override prefetch(fields?: readonly Bytes[]): number {
    return typeof this.form === "string" ? lastByteOf(this.form) : this.form.prefetch(fields);
  }

  clone(): Hash {
    const copy = new Hash();
    if (typeof this.form === "string") copy.form = this.form;
    else copy.form = new ExpiringDict<Bytes>().copyFrom(this.form);
    return copy;
  }

  override checkpoint(): Checkpoint | undefined {
    return typeof this.form === "string" ? undefined : this.form.checkpoint();
  }

  /** Rows of field, value and deadline (null for none). */
  dump(): Iterable<Chunk> {
    return inChunks(this.rows());
  }

  override walk(): SlotWalk<Atom[]> | undefined {
    const form = this.form;
    return typeof form === "string" ? undefined : new SlotWalk(form, (slot) => rowAt(form, slot));
  }

  load(chunk: Chunk): void {
    const block = this.form === EMPTY_BLOCK ? packRows(chunk, ROW) : undefined;
    if (block !== undefined) {
      this.form = block;
      return;
    }
    const reader = new ChunkReader(chunk);
    while (reader.more) {
      if (!this.set(reader.bytes(), reader.bytes(), reader.deadline()))
        throw new BadChunk("a repeated field");
    }
  }

  private *rows(): Iterable<Atom[]> {
    const form = this.form;
    if (typeof form === "string") for (const [field, value] of this) yield [field, value, null];
    else for (let slot = 0; slot < form.size; slot++) yield rowAt(form, slot);
  }

  /** The table, made first if the hash is packed. */
  private unpack(): Table {
    if (typeof this.form !== "string") return this.form;
    const table = new ExpiringDict<Bytes>();
    const entries = this.entries;
    for (let at = 0; at < entries.size; at++) table.set(entries.keyAt(at), entries.valueAt(at));
    this.form = table;
    return table;
  }
}

function rowAt(table: Table, slot: number): Atom[] {
  const deadline = table.deadlineAt(slot);
  return [table.keyAt(slot), table.valueAt(slot), deadline === NO_DEADLINE ? null : deadline];
}
