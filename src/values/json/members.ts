import type { Bytes } from "../../base/bytes.js";

/** Up to this many members, comparing names one by one is as quick as an index. */
export const MAX_UNINDEXED = 8;

/** A removed name stays in memory until its gap is closed, so a long one counts as several gaps. */
const NAME_BYTES_PER_GAP = 64;

/**
 * A JSON object's members, in the order added. A `Map` alone would keep that order, but each time one
 * name is removed and added again its lookup gets slower, until the whole table is rehashed. Here a
 * removed name leaves a gap and stays in the index, and gaps are closed once they outnumber the members.
 */
export class Members<T extends NonNullable<unknown> | null> {
  size = 0;
  private names: Bytes[] = [];
  private items: (T | undefined)[] = [];
  private index: Map<Bytes, number> | undefined = undefined;
  private gaps = 0;

  get(name: Bytes): T | undefined {
    const slot = this.slotOf(name);
    return slot < 0 ? undefined : this.items[slot];
  }

  has(name: Bytes): boolean {
    return this.get(name) !== undefined;
  }

  set(name: Bytes, value: T): void {
    const slot = this.slotOf(name);
    if (slot >= 0 && this.items[slot] !== undefined) {
      this.items[slot] = value;
      return;
    }
    this.index?.set(name, this.names.length);
    this.names.push(name);
    this.items.push(value);
    this.size++;
    if (this.index === undefined) this.reindex();
  }

  delete(name: Bytes): void {
    const slot = this.slotOf(name);
    if (slot < 0 || this.items[slot] === undefined) return;
    this.items[slot] = undefined;
    this.size--;
    this.gaps += 1 + Math.floor(name.length / NAME_BYTES_PER_GAP);
    if (this.gaps > this.size || this.index === undefined) this.closeGaps();
  }

  /** Valid until the next change, as `values` is. */
  keys(): readonly Bytes[] {
    return this.gaps === 0 ? this.names : this.names.filter((_, slot) => this.items[slot] !== undefined);
  }

  values(): readonly T[] {
    return (this.gaps === 0 ? this.items : this.items.filter((item) => item !== undefined)) as T[];
  }

  *entries(): IterableIterator<[Bytes, T]> {
    const { names, items } = this;
    for (let slot = 0; slot < names.length; slot++) {
      const item = items[slot];
      if (item !== undefined) yield [names[slot], item];
    }
  }

  /** Gives up the room that adding has reserved, which for a small object is most of its memory. */
  trim(): this {
    this.names = this.names.slice();
    this.items = this.items.slice();
    return this;
  }

  /** The same names, with other values. */
  map(change: (value: T) => T): Members<T> {
    const mapped = new Members<T>();
    mapped.names = this.keys().slice();
    mapped.items = this.values().map(change);
    mapped.size = this.size;
    mapped.reindex();
    return mapped;
  }

  private slotOf(name: Bytes): number {
    return this.index === undefined ? this.names.indexOf(name) : (this.index.get(name) ?? -1);
  }

  private closeGaps(): void {
    [this.names, this.items] = [this.keys() as Bytes[], this.values() as T[]];
    this.trim();
    this.gaps = 0;
    this.index = undefined;
    this.reindex();
  }

  private reindex(): void {
    if (this.names.length <= MAX_UNINDEXED) return;
    this.index = new Map();
    for (const [slot, name] of this.names.entries()) this.index.set(name, slot);
  }
}
