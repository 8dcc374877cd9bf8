/**
 * A hash table for byte-string keys, with what `Map` lacks: a random pick, a stable cursor, a quick copy,
 * and growth without a pause.
 *
 * Entries are numbered densely; an entry's number is its slot. Removal fills the hole from above, so entries
 * only ever move to lower slots. That is why a scan from the top slot down meets every entry that stays,
 * whatever happens meanwhile. Entries lie in pages, because growing one array of a million would stall.
 */
import { type Bytes, lastByteOf } from "../../base/bytes.js";
import { type Checkpoint, STRING_OVERHEAD } from "../container.js";
import { releaseRoom } from "../spare-room.js";
import { HashIndex, hashOf, homeCell, nextCell } from "./hash-index.js";
import type { SlotWalk } from "./slot-walk.js";

/** Up to this size, comparing every key is as quick as hashing one, and saves the index. */
const MAX_UNINDEXED = 8;

/** Up to this size removal keeps insertion order, which users of small Redis hashes see and rely on. */
const MAX_ORDERED = 128;

/** A page stays below the size at which V8 gives an array memory of its own. */
const PAGE_BITS = 12;
const PAGE_MASK = 2 ** PAGE_BITS - 1;

/** A smaller table stays in the processor's cache by itself. */
const MIN_PREFETCHED_SIZE = 4096;
const MAX_PREFETCHED_KEY_BYTES = 128;

/** The table's objects, and those of the container that holds it. */
const EMPTY_TABLE_BYTES = 250;
const INDEX_BYTES = 400;

/** A key's string and its value's place in the page, with the page's spare room. */
const ENTRY_OVERHEAD = STRING_OVERHEAD + 12;

/** Three cells, since from a quarter to a half of them are used. */
const INDEXED_ENTRY_BYTES = 24;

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

  /** The length of all keys, and of the values that are strings. */
  private contentBytes = 0;

  /** While a checkpoint is open: for each change so far, how to take it back. */
  protected undoSteps: (() => void)[] | undefined = undefined;

  /** An estimate of the memory held. Of a value that is a string it counts the bytes, and of others nothing. */
  get heapBytes(): number {
    const indexBytes = this.size > MAX_UNINDEXED ? INDEX_BYTES + this.size * INDEXED_ENTRY_BYTES : 0;
    return EMPTY_TABLE_BYTES + indexBytes + this.size * ENTRY_OVERHEAD + this.contentBytes;
  }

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

  /**
   * Brings what a lookup of these keys will read into the processor's cache. A lookup in a large table waits
   * for memory several times in a row: for the index cell, the entry, the key, the value and its content. This
   * reads each of those for all the keys in one short loop, so that the waits overlap. The result means
   * nothing, but unless the caller keeps it the compiler drops the reads.
   */
  prefetch(keys?: readonly Bytes[]): number {
    const index = this.index;
    if (keys === undefined || index === undefined || this.size < MIN_PREFETCHED_SIZE) return 0;
    // First a hash for each key, then the slot that it leads to.
    const targets = hashesOf(keys);
    let sink = index.prefetch(targets);
    for (let at = 0; at < keys.length; at++) targets[at] = Math.max(guessSlot(index, targets[at]), 0);
    const { pages } = this;
    const entries = new Array<Bytes | V>(2 * keys.length);
    for (let at = 0; at < keys.length; at++) {
      const page = pages[targets[at] >> PAGE_BITS];
      entries[2 * at] = page[(targets[at] & PAGE_MASK) * 2];
      entries[2 * at + 1] = page[(targets[at] & PAGE_MASK) * 2 + 1];
    }
    for (let at = 0; at < entries.length; at++) if (typeof entries[at] === "string") sink++;
    for (let at = 0; at < keys.length; at++) sink += this.prefetchAt(targets[at]);
    return sink;
  }

  /** The same for keys that are about to be added, which have no entries yet. */
  prefetchIndex(keys: readonly Bytes[]): number {
    return this.index?.prefetch(hashesOf(keys)) ?? 0;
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
    if (this.undoSteps !== undefined) this.undoSteps.push(this.undoOfSet(slot));
    this.contentBytes += lengthOf(value) - lengthOf(this.valueAt(slot));
    this.pages[slot >> PAGE_BITS][(slot & PAGE_MASK) * 2 + 1] = value;
  }

  /** The slot of a key that is there, left as it was; or `NO_SLOT`, after adding the entry on top. */
  findOrAdd(key: Bytes, value: V): number {
    const index = this.index;
    const hash = index === undefined ? 0 : hashOf(key);
    const slot = index === undefined ? this.search(key) : this.probe(index, key, hash);
    if (slot !== NO_SLOT) return slot;
    if (this.undoSteps !== undefined) this.undoSteps.push(this.undoOfAdd());
    this.contentBytes += key.length + lengthOf(value);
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
    if (this.undoSteps !== undefined) this.undoSteps.push(this.undoOfRemoval(slot));
    this.contentBytes -= this.keyAt(slot).length + lengthOf(this.valueAt(slot));
    index?.remove(hashOf(this.keyAt(slot)), slot);
    if (slot < top && this.shiftsOnRemoval) {
      for (let from = slot + 1; from <= top; from++) this.move(from, from - 1);
      index?.lowerSlotsAbove(slot);
    } else if (slot < top) {
      index?.move(hashOf(this.keyAt(top)), top, slot);
      this.move(top, slot);
    }
    this.dropTop();
    // An index that was once cut into shards is too large for a table this small.
    if (top === MAX_ORDERED && index?.isSharded) this.buildIndex();
    if (top === MAX_UNINDEXED / 2) this.index = undefined;
  }

  /** Makes an empty table a copy of another; the values themselves are shared. */
  copyFrom(source: Dict<V>): this {
    this.size = source.size;
    this.contentBytes = source.contentBytes;
    this.pages = source.copyPages();
    this.index = source.index?.clone();
    return this;
  }

  /** A rollback returns every entry to its slot, so the order stays and a scan under way misses nothing. */
  checkpoint(): Checkpoint {
    const steps: (() => void)[] = [];
    this.undoSteps = steps;
    const keep = (): void => {
      this.undoSteps = undefined;
    };
    const rollBack = (): void => {
      keep();
      for (const step of steps.reverse()) step();
    };
    return { keep, rollBack };
  }

  /** The entries as they are now, without the means to look one up. */
  copyEntries(): EntryList<V> {
    const copy = new Dict<V>();
    copy.size = this.size;
    copy.pages = this.copyPages();
    return copy;
  }

  /** Reads what else a command on the entry will need. A key may end in another cache line than it begins. */
  protected prefetchAt(slot: number): number {
    return lastByteOf(this.keyAt(slot));
  }

  /** Whether a removal keeps the order of the other entries, rather than fill its hole with the top one. */
  protected get shiftsOnRemoval(): boolean {
    return this.size <= MAX_ORDERED;
  }

  protected move(from: number, to: number): void {
    this.place(to, this.keyAt(from), this.valueAt(from));
  }

  protected dropTop(): void {
    const page = this.pages[--this.size >> PAGE_BITS];
    page.pop();
    page.pop();
    if (page.length === 0 && this.size > 0) this.pages.pop();
    else releaseRoom(page, 2);
  }

  // Each step is made by a method of its own, since a closure would make its maker allocate on every call.

  private undoOfSet(slot: number): () => void {
    const value = this.valueAt(slot);
    return () => this.setAt(slot, value);
  }

  private undoOfAdd(): () => void {
    return () => this.removeAt(this.size - 1);
  }

  private undoOfRemoval(slot: number): () => void {
    const key = this.keyAt(slot);
    const value = this.valueAt(slot);
    return () => this.putBack(slot, key, value);
  }

  /** Takes back the latest change, which removed the entry in a slot. */
  protected putBack(slot: number, key: Bytes, value: V): void {
    const top = this.size;
    this.walk?.preserve(slot);
    this.findOrAdd(key, value);
    this.index?.remove(hashOf(key), top);
    for (let to = top; to > slot; ) {
      const from = this.shiftsOnRemoval ? to - 1 : slot;
      this.index?.move(hashOf(this.keyAt(from)), from, to);
      this.move(from, to);
      to = from;
    }
    this.place(slot, key, value);
    this.index?.add(hashOf(key), slot);
  }

  private place(slot: number, key: Bytes, value: V): void {
    const page = this.pages[slot >> PAGE_BITS];
    page[(slot & PAGE_MASK) * 2] = key;
    page[(slot & PAGE_MASK) * 2 + 1] = value;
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

function lengthOf(value: unknown): number {
  return typeof value === "string" ? value.length : 0;
}

function hashesOf(keys: readonly Bytes[]): number[] {
  const hashes = new Array<number>(keys.length);
  for (let at = 0; at < keys.length; at++)
    hashes[at] = keys[at].length > MAX_PREFETCHED_KEY_BYTES ? 0 : hashOf(keys[at]);
  return hashes;
}

/** The first slot whose key has this hash, or `NO_SLOT`. It reads only the index, so it is only a hint. */
function guessSlot(index: HashIndex, hash: number): number {
  const cells = index.cellsFor(hash);
  let cell = homeCell(cells, hash);
  while (cells[cell + 1] !== 0 && cells[cell] !== hash) cell = nextCell(cells, cell);
  return cells[cell + 1] - 1;
}
