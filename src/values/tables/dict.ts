/**
 * A hash table for byte-string keys, with what `Map` lacks: a random pick, a stable cursor, a quick copy,
 * and growth without a pause.
 *
 * Entries are numbered densely; an entry's number is its slot. Removal fills the hole from above, so entries
 * only ever move to lower slots. That is why a scan from the top slot down meets every entry that stays,
 * whatever happens meanwhile. Entries lie in pages, because growing one array of a million would stall.
 */
import type { Bytes } from "../../base/bytes.js";
import { HashIndex, hashOf, homeCell, nextCell } from "./hash-index.js";
import type { SlotWalk } from "./slot-walk.js";

/** Up to this size, comparing every key is as quick as hashing one, and saves the index. */
const MAX_UNINDEXED = 8;

/** Up to this size removal keeps insertion order, which users of small Redis hashes see and rely on. */
const MAX_ORDERED = 128;

/** A page stays below the size at which V8 gives an array memory of its own. */
const PAGE_BITS = 12;
const PAGE_MASK = 2 ** PAGE_BITS - 1;

export const NO_SLOT = -1;

/** Keys by slot, for reading. */
export interface KeyList {
  readonly size: number;
  keyAt(slot: number): Bytes;
}

/** Keys and their values by slot, for reading. */
export interface EntryList<V> extends KeyList {
  valueAt(slot: number): V;
}

export function keysOf(list: KeyList): Bytes[] {
  const keys: Bytes[] = [];
  for (let slot = 0; slot < list.size; slot++) keys.push(list.keyAt(slot));
  return keys;
}

export function valuesOf<V>(list: EntryList<V>): V[] {
  const values: V[] = [];
  for (let slot = 0; slot < list.size; slot++) values.push(list.valueAt(slot));
  return values;
}

/** Arrays, seen as a table's slots. */
export function entryList<V>(keys: readonly Bytes[], values: readonly V[] = []): EntryList<V> {
  return { size: keys.length, keyAt: (slot) => keys[slot], valueAt: (slot) => values[slot] };
}

export class Dict<V> implements EntryList<V> {
  /** Only the methods change it. */
  size = 0;

  /** Set while compaction reads the table. */
  walk: SlotWalk<unknown> | undefined = undefined;

  /** Each key is followed by its value, so that one cache line has both. */
  private pages: (Bytes | V)[][] = [];
  private index: HashIndex | undefined = undefined;

  keyAt(slot: number): Bytes {
    return this.pages[slot >> PAGE_BITS][(slot & PAGE_MASK) * 2] as Bytes;
  }

  valueAt(slot: number): V {
    return this.pages[slot >> PAGE_BITS][(slot & PAGE_MASK) * 2 + 1] as V;
  }

  /** The key's slot, or `NO_SLOT`. A slot is valid until the next removal. */
  find(key: Bytes): number {
    return this.index === undefined ? this.search(key) : this.probe(this.index, key, hashOf(key));
  }

  /** The first slot whose key has this hash, or `NO_SLOT`. It reads only the index, so it is only a hint. */
  guess(hash: number): number {
    if (this.index === undefined) return NO_SLOT;
    const cells = this.index.cellsFor(hash);
    let cell = homeCell(cells, hash);
    while (cells[cell + 1] !== 0 && cells[cell] !== hash) cell = nextCell(cells, cell);
    return cells[cell + 1] - 1;
  }

  has(key: Bytes): boolean {
    return this.find(key) !== NO_SLOT;
  }

  get(key: Bytes): V | undefined {
    const slot = this.find(key);
    return slot === NO_SLOT ? undefined : this.valueAt(slot);
  }

  /** Returns whether the key is new. */
  set(key: Bytes, value: V): boolean {
    const slot = this.findOrAdd(key, value);
    if (slot !== NO_SLOT) this.setAt(slot, value);
    return slot === NO_SLOT;
  }

  setAt(slot: number, value: V): void {
    this.walk?.preserve(slot);
    this.pages[slot >> PAGE_BITS][(slot & PAGE_MASK) * 2 + 1] = value;
  }

  /** The slot of a key that is there, left as it was; or `NO_SLOT`, after adding the entry on top. */
  findOrAdd(key: Bytes, value: V): number {
    const index = this.index;
    const hash = index === undefined ? 0 : hashOf(key);
    const slot = index === undefined ? this.search(key) : this.probe(index, key, hash);
    if (slot !== NO_SLOT) return slot;
    index?.add(hash, this.size);
    this.append(key, value);
    if (index === undefined && this.size > MAX_UNINDEXED) this.buildIndex();
    return NO_SLOT;
  }

  delete(key: Bytes): boolean {
    const slot = this.find(key);
    if (slot !== NO_SLOT) this.removeAt(slot);
    return slot !== NO_SLOT;
  }

  removeAt(slot: number): void {
    const index = this.index;
    const top = this.size - 1;
    this.walk?.preserve(slot);
    this.walk?.preserve(top);
    index?.remove(hashOf(this.keyAt(slot)), slot);
    if (slot < top && top < MAX_ORDERED && this.keepsOrder) {
      for (let from = slot + 1; from <= top; from++) this.move(from, from - 1);
      index?.lowerSlotsAbove(slot);
    } else if (slot < top) {
      index?.move(hashOf(this.keyAt(top)), top, slot);
      this.move(top, slot);
    }
    this.dropTop();
    // An index that was once cut into shards is too large for a table this small.
    if (top === MAX_ORDERED && index?.isSharded) this.buildIndex();
  }

  /** Makes an empty table a copy of another; the values themselves are shared. */
  copyFrom(source: Dict<V>): void {
    this.size = source.size;
    this.pages = source.copyPages();
    this.index = source.index?.clone();
  }

  /** The entries as they are now, without the means to look one up. */
  copyEntries(): EntryList<V> {
    const copy = new Dict<V>();
    copy.size = this.size;
    copy.pages = this.copyPages();
    return copy;
  }

  protected get keepsOrder(): boolean {
    return true;
  }

  protected move(from: number, to: number): void {
    const page = this.pages[to >> PAGE_BITS];
    page[(to & PAGE_MASK) * 2] = this.keyAt(from);
    page[(to & PAGE_MASK) * 2 + 1] = this.valueAt(from);
  }

  protected dropTop(): void {
    const page = this.pages[--this.size >> PAGE_BITS];
    page.pop();
    page.pop();
    if (page.length === 0 && this.size > 0) this.pages.pop();
  }

  private copyPages(): (Bytes | V)[][] {
    return this.pages.map((page) => page.slice());
  }

  private append(key: Bytes, value: V): void {
    const pages = this.pages;
    const last = this.size++ >> PAGE_BITS;
    // A first push reserves seventeen places, and many tables never get a second entry.
    if (pages.length === 0) this.pages = [[key, value]];
    else if (last === pages.length) pages.push([key, value]);
    else pages[last].push(key, value);
    // A full page gives up the room that pushing reserved.
    if ((this.size & PAGE_MASK) === 0) pages[last] = pages[last].slice();
  }

  private search(key: Bytes): number {
    for (let slot = 0; slot < this.size; slot++) if (this.pages[0][slot * 2] === key) return slot;
    return NO_SLOT;
  }

  private probe(index: HashIndex, key: Bytes, hash: number): number {
    const cells = index.cellsFor(hash);
    let cell = homeCell(cells, hash);
    while (cells[cell + 1] !== 0 && (cells[cell] !== hash || this.keyAt(cells[cell + 1] - 1) !== key)) {
      cell = nextCell(cells, cell);
    }
    return cells[cell + 1] - 1;
  }

  private buildIndex(): void {
    this.index = new HashIndex();
    for (let slot = 0; slot < this.size; slot++) this.index.add(hashOf(this.keyAt(slot)), slot);
  }
}
