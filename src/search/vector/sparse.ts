/** Sparse vectors, and an inverted index that finds their inner products with a query. */
import { Buffer } from "node:buffer";
import { type Bytes, fromBuffer, toBuffer } from "../../base/bytes.js";
import type { Memory } from "../../base/memory.js";

/** As the user gave it: the indices may be unsorted, and the values of a repeated one add up. */
export interface SparseVector {
  readonly indices: readonly number[];
  readonly values: readonly number[];
}

const WORD_BYTES = 4;
const ENTRY_BYTES = 2 * WORD_BYTES;

/** A count, then each index and its value: a uint32, and int32s and float32s in turn, all little-endian. */
export function encodeSparse({ indices, values }: SparseVector): Bytes {
  const buffer = Buffer.allocUnsafe(WORD_BYTES + indices.length * ENTRY_BYTES);
  let end = buffer.writeUInt32LE(indices.length);
  for (let at = 0; at < indices.length; at++)
    end = buffer.writeFloatLE(values[at], buffer.writeInt32LE(indices[at], end));
  return fromBuffer(buffer);
}

export function entryCount(encoded: Bytes): number {
  return (encoded.length - WORD_BYTES) / ENTRY_BYTES;
}

/** Undefined unless `encodeSparse` could have made the bytes of finite values. */
export function decodeSparse(encoded: Bytes): SparseVector | undefined {
  const buffer = toBuffer(encoded);
  if (buffer.length < WORD_BYTES || buffer.readUInt32LE() !== entryCount(encoded)) return undefined;
  const indices: number[] = [];
  const values: number[] = [];
  for (let at = WORD_BYTES; at < buffer.length; at += ENTRY_BYTES) {
    indices.push(buffer.readInt32LE(at));
    values.push(buffer.readFloatLE(at + WORD_BYTES));
  }
  return values.every(Number.isFinite) ? { indices, values } : undefined;
}

function byIndex({ indices, values }: SparseVector): Map<number, number> {
  const merged = new Map<number, number>();
  for (const [at, index] of indices.entries())
    merged.set(index, Math.fround((merged.get(index) ?? 0) + values[at]));
  return merged;
}

const REMOVED = -1;

/** An entry whose index no other vector has takes a list of its own. */
const MAX_POSTING_BYTES = 160;

/** A full `Map` grows into a table of this much for each entry that it has. */
const GROWN_ENTRY_BYTES = 64;

/**
 * Each vector that is added gets the next serial number, and its owner's slot is noted under that. Removal
 * only strikes out the note, so the owner builds a new index once `isWasteful` says so.
 */
export class SparseIndex {
  /** For each index, the serial number and the value of every vector that has it, in turn. */
  private readonly postings = new Map<number, number[]>();
  private readonly slots: number[] = [];
  private readonly serials: number[] = [];
  private size = 0;

  get isWasteful(): boolean {
    return this.slots.length > 2 * this.size;
  }

  /** If `memory` refuses, the index is left half made, and must be dropped. */
  add(slot: number, vector: SparseVector, memory?: Memory): void {
    memory?.take(vector.indices.length * MAX_POSTING_BYTES);
    const serial = this.slots.push(slot) - 1;
    this.serials[slot] = serial;
    this.size++;
    for (const [index, value] of byIndex(vector)) {
      const posting = this.postings.get(index);
      if (posting !== undefined) {
        posting.push(serial, value);
        continue;
      }
      const { size } = this.postings;
      if ((size & (size - 1)) === 0) memory?.take(size * GROWN_ENTRY_BYTES);
      this.postings.set(index, [serial, value]);
    }
  }

  remove(slot: number): void {
    this.slots[this.serials[slot]] = REMOVED;
    this.size--;
  }

  /**
   * Visits every vector that shares an index with the query. Each step is rounded to a float32, as on
   * Upstash. With `usesIdf`, an index weighs more the fewer vectors have it.
   */
  products(query: SparseVector, usesIdf: boolean, visit: (slot: number, product: number) => void): void {
    const { slots } = this;
    const sums = new Float32Array(slots.length);
    const isShared = new Uint8Array(slots.length);
    const serials: number[] = [];
    for (const [index, value] of byIndex(query)) {
      const posting = this.postings.get(index) ?? [];
      const weight = usesIdf ? Math.fround(value * this.rarity(posting)) : value;
      for (let at = 0; at < posting.length; at += 2) {
        const serial = posting[at];
        sums[serial] += Math.fround(weight * posting[at + 1]);
        if (isShared[serial] === 0) serials.push(serial);
        isShared[serial] = 1;
      }
    }
    for (const serial of serials) if (slots[serial] !== REMOVED) visit(slots[serial], sums[serial]);
  }

  private rarity(posting: readonly number[]): number {
    let count = 0;
    for (let at = 0; at < posting.length; at += 2) if (this.slots[posting[at]] !== REMOVED) count++;
    return Math.fround(Math.log(1 + (this.size - count + 0.5) / (count + 0.5)));
  }
}
