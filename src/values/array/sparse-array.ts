/**
 * A sparse map from 64-bit indexes to values. The filled slots lie in index order in short leaves,
 * so a slot is found by two binary searches and a range costs by the slots in it, whatever its span.
 * No leaf is empty. A clone shares the leaves until either array changes one.
 */

import { type Bytes, detach } from "../../base/bytes.js";
import { addExact, type Exact, MAX_UINT64, toExact } from "../../base/exact.js";
import type { Memory } from "../../base/memory.js";
import {
  type Atom,
  BadChunk,
  type Chunk,
  ChunkReader,
  Container,
  inChunks,
  STRING_OVERHEAD,
} from "../container.js";
import { releaseRoom } from "../spare-room.js";

export type Index = Exact;

export const MAX_INDEX = MAX_UINT64 - 1n;

/** The append cursor once the last index has been written. */
export const EXHAUSTED = MAX_INDEX + 1n;

const LEAF_SLOTS = 512;
const SLOT_BYTES = 8 + STRING_OVERHEAD;
const RESHAPED_SLOT_BYTES = 128;
const LEAF_REFERENCE_BYTES = 8;
const BASE_BYTES = 620;

interface Leaf {
  /** That of the one array that may change it. */
  readonly mark: object;
  readonly indexes: Index[];
  readonly values: Bytes[];
}

export class SparseArray extends Container {
  /** The index that the next append writes. */
  cursor: Index = 0;

  /** The size that it was last written to as a ring with; 0 if it never was. */
  private ringSize: Index = 0;
  private leaves: Leaf[] = [];
  private mark: object = {};
  private filled = 0;
  private valueBytes = 0;

  get type(): string {
    return "array";
  }

  get encoding(): string {
    return "sparse";
  }

  get isEmpty(): boolean {
    return this.filled === 0;
  }

  get bytes(): number {
    return BASE_BYTES + this.filled * SLOT_BYTES + this.valueBytes;
  }

  /** A clone shares the leaves. */
  override get cloneBytes(): number {
    return BASE_BYTES + this.leaves.length * LEAF_REFERENCE_BYTES;
  }

  get count(): number {
    return this.filled;
  }

  /** One more than the highest filled index. */
  get length(): Index {
    const last = this.leaves.at(-1)?.indexes.at(-1);
    return last === undefined ? 0 : addExact(last, 1);
  }

  get(index: Index): Bytes | undefined {
    if (this.isEmpty) return undefined;
    const { indexes, values } = this.leaves[this.leafOf(index)];
    const slot = slotOf(indexes, index);
    return indexes[slot] === index ? values[slot] : undefined;
  }

  /** Returns whether the slot was empty. */
  set(index: Index, value: Bytes): boolean {
    if (this.isEmpty) this.leaves.push({ mark: this.mark, indexes: [], values: [] });
    const position = this.leafOf(index);
    const { mark, indexes, values } = this.own(position);
    const slot = slotOf(indexes, index);
    this.valueBytes += value.length;
    if (indexes[slot] === index) {
      this.valueBytes -= values[slot].length;
      values[slot] = detach(value);
      return false;
    }
    insert(indexes, slot, index);
    insert(values, slot, detach(value));
    this.filled++;
    if (indexes.length > LEAF_SLOTS) {
      // Appending leaves full leaves behind it, rather than half-full ones.
      const cut = slot === LEAF_SLOTS && position === this.leaves.length - 1 ? LEAF_SLOTS : LEAF_SLOTS / 2;
      insert(this.leaves, position + 1, { mark, indexes: indexes.splice(cut), values: values.splice(cut) });
    }
    return true;
  }

  /** Empties the slots from `low` to `high`, both included, and returns how many were filled. */
  deleteRange(low: Index, high: Index): number {
    if (this.isEmpty) return 0;
    const before = this.filled;
    const first = this.leafOf(low);
    const last = this.leafOf(high);
    const beyond = addExact(high, 1);
    let kept = first;
    for (let position = first; position <= last; position++) {
      const leaf = this.own(position);
      const start = slotOf(leaf.indexes, low);
      const count = slotOf(leaf.indexes, beyond) - start;
      leaf.indexes.splice(start, count);
      for (const value of leaf.values.splice(start, count)) this.valueBytes -= value.length;
      releaseRoom(leaf.indexes, count);
      releaseRoom(leaf.values, count);
      this.filled -= count;
      if (leaf.indexes.length > 0) this.leaves[kept++] = leaf;
    }
    if (kept <= last) this.leaves.splice(kept, last + 1 - kept);
    return before - this.filled;
  }

  /** The filled slots from one index to another, both included; descending if `from` is the higher. */
  *range(from: Index, to: Index): Iterable<[Index, Bytes]> {
    const step = from <= to ? 1 : -1;
    const [low, high] = step > 0 ? [from, to] : [to, from];
    for (let position = this.leafOf(from); position >= 0 && position < this.leaves.length; position += step) {
      const { indexes, values } = this.leaves[position];
      let slot = step > 0 ? slotOf(indexes, low) : slotOf(indexes, addExact(high, 1)) - 1;
      for (; slot >= 0 && slot < indexes.length; slot += step) {
        if (indexes[slot] < low || indexes[slot] > high) return;
        yield [indexes[slot], values[slot]];
      }
    }
  }

  /** Appends, wrapping to index 0 at `size`, and returns the last index written. */
  appendToRing(size: Index, values: readonly Bytes[], memory: Memory): Index {
    if (this.length > size || (this.ringSize !== 0 && this.ringSize !== size)) {
      memory.take(this.filled * RESHAPED_SLOT_BYTES);
      this.reshape(size);
    }
    this.ringSize = size;
    let index: Index = 0;
    for (const value of values) {
      index = this.cursor < size ? this.cursor : toExact(BigInt(this.cursor) % BigInt(size));
      this.set(index, value);
      this.cursor = addExact(index, 1);
    }
    return index;
  }

  clone(): SparseArray {
    const clone = new SparseArray();
    clone.leaves = this.leaves.slice();
    this.mark = {};
    clone.cursor = this.cursor;
    clone.ringSize = this.ringSize;
    clone.filled = this.filled;
    clone.valueBytes = this.valueBytes;
    return clone;
  }

  /**
   * The cursor and the ring size, then the index and the value of each filled slot, in rising order.
   * All but the values are numbers up to 2^53 - 1 and bigints beyond.
   */
  dump(): Iterable<Chunk> {
    return inChunks(this.rows());
  }

  load(chunk: Chunk): void {
    const reader = new ChunkReader(chunk);
    if (this.isEmpty) {
      this.cursor = readIndex(reader, EXHAUSTED);
      this.ringSize = readIndex(reader, EXHAUSTED);
    }
    do {
      const index = readIndex(reader, MAX_INDEX);
      if (index < this.length) throw new BadChunk("array slots out of order");
      this.set(index, reader.bytes());
    } while (reader.more);
  }

  private *rows(): Iterable<Atom[]> {
    yield [this.cursor, this.ringSize];
    yield* this.range(0, MAX_INDEX);
  }

  private own(position: number): Leaf {
    const { mark, indexes, values } = this.leaves[position];
    if (mark !== this.mark)
      this.leaves[position] = { mark: this.mark, indexes: indexes.slice(), values: values.slice() };
    return this.leaves[position];
  }

  /** Keeps the newest values that fit, oldest first from index 0, with the cursor after them. */
  private reshape(size: Index): void {
    const older = Array.from(this.range(this.cursor, EXHAUSTED));
    const newer = this.cursor === 0 ? [] : Array.from(this.range(0, addExact(this.cursor, -1)));
    const kept = older.concat(newer).slice(-Number(size));
    this.deleteRange(0, MAX_INDEX);
    for (const [index, [, value]] of kept.entries()) this.set(index, value);
    this.cursor = kept.length;
  }

  /** The last leaf that starts at or before an index, or else the first. */
  private leafOf(index: Index): number {
    let low = 0;
    let high = this.leaves.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      if (this.leaves[middle].indexes[0] <= index) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

/** The first slot of a leaf whose index is not below the given one. */
function slotOf(indexes: readonly Index[], index: Index): number {
  let low = 0;
  let high = indexes.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (indexes[middle] < index) low = middle + 1;
    else high = middle;
  }
  return low;
}

function insert<T>(items: T[], position: number, item: T): void {
  if (position === items.length) items.push(item);
  else items.splice(position, 0, item);
}

function readIndex(reader: ChunkReader, max: Index): Index {
  const atom = reader.atom();
  const whole = typeof atom === "bigint" || (typeof atom === "number" && Number.isSafeInteger(atom));
  if (!whole || atom < 0 || atom > max) throw new BadChunk("no array index where one belongs");
  return toExact(BigInt(atom));
}
