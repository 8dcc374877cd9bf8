/**
 * The records of one namespace of an Upstash Vector index, in the order of their insertion.
 *
 * A record's slot is its place in the arrays here. Deletion leaves a gap, and gaps are closed once they
 * outnumber the records. Its position counts the insertions before it and never changes, so it is what a
 * cursor holds.
 */
import { type Bytes, EMPTY } from "../../../base/bytes.js";
import type { Memory } from "../../../base/memory.js";
import { decodeSparse, SparseIndex, type SparseVector } from "../../../search/vector/sparse.js";
import { type Metric, VectorStore } from "../../../search/vector/vector-store.js";
import { STRING_OVERHEAD } from "../../container.js";
import { Dict, NO_SLOT } from "../../tables/dict.js";
import { Columns } from "../filter/columns.js";
import { compileFilter, type SlotTest } from "../filter/match.js";
import type { Filter } from "../filter/parse.js";
import { best, denseScorer, finite, type Scored } from "./scores.js";

/** All of a record but its dense vector. A part that it lacks is empty. */
export interface Parts {
  readonly id: Bytes;
  /** As `encodeSparse` writes it. */
  readonly sparse: Bytes;
  /** A JSON object. */
  readonly metadata: Bytes;
  /** A JSON string, quotes included. */
  readonly data: Bytes;
}

interface Stored extends Parts {
  readonly handle: number;
}

const NO_HANDLE = -1;
const BASE_BYTES = 1024;
const RECORD_BYTES = 112 + 2 * STRING_OVERHEAD;

/** A sparse vector is held a second time in the inverted index, in doubles. */
const SPARSE_COPIES = 3;

export class Namespace {
  /** The position of the next new record. */
  nextPosition = 0;

  private readonly slots = new Dict<number>();
  private records: (Stored | undefined)[] = [];
  private positions: number[] = [];
  private recordBytes = 0;
  private dense: VectorStore<number> | undefined = undefined;

  // Made from the records by the first query that needs them.
  private columns: Columns | undefined = undefined;
  private sparse: SparseIndex | undefined = undefined;

  constructor(private readonly metric: Metric) {}

  get size(): number {
    return this.slots.size;
  }

  /** 0 without dense vectors. */
  get dimension(): number {
    return this.dense?.dimension ?? 0;
  }

  get bytes(): number {
    return BASE_BYTES + this.recordBytes + (this.dense?.bytes ?? 0);
  }

  slotOf(id: Bytes): number | undefined {
    return this.slots.get(id);
  }

  /** The slot of the nth record, in no order. */
  anySlot(nth: number): number {
    return this.slots.valueAt(nth);
  }

  partsAt(slot: number): Parts {
    return this.records[slot] as Stored;
  }

  vectorAt(slot: number): Float32Array | undefined {
    return this.dense?.get((this.records[slot] as Stored).handle);
  }

  positionAt(slot: number): number {
    return this.positions[slot];
  }

  /** The slots of the records from a position on whose ids have the prefix. */
  *slotsFrom(position: number, prefix = EMPTY): Iterable<number> {
    let low = 0;
    for (let high = this.positions.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.positions[middle] < position) low = middle + 1;
      else high = middle;
    }
    for (let slot = low; slot < this.records.length; slot++)
      if (this.records[slot]?.id.startsWith(prefix)) yield slot;
  }

  /** A record that replaces another keeps its place. Either all records have a dense vector, or none has. */
  set({ id, sparse, metadata, data }: Parts, vector: Float32Array | undefined): void {
    const entry = this.slots.findOrAdd(id, this.records.length);
    const slot = entry === NO_SLOT ? this.records.length : this.slots.valueAt(entry);
    if (entry === NO_SLOT) this.positions.push(this.nextPosition++);
    else this.release(slot);
    let handle = NO_HANDLE;
    if (vector !== undefined) {
      this.dense ??= new VectorStore(vector.length, this.metric);
      handle = this.dense.add(slot, vector);
    }
    const record = { id: entry === NO_SLOT ? id : this.slots.keyAt(entry), sparse, metadata, data, handle };
    this.records[slot] = record;
    this.recordBytes += bytesOf(record);
    this.columns?.set(slot, metadata);
    this.sparse?.add(slot, decodeSparse(sparse) as SparseVector);
  }

  delete(id: Bytes): boolean {
    const slot = this.slots.get(id);
    if (slot === undefined) return false;
    this.slots.delete(id);
    this.release(slot);
    this.records[slot] = undefined;
    this.columns?.set(slot, undefined);
    if (this.records.length > 2 * this.size) this.closeGaps();
    return true;
  }

  /** For slots that hold a record, until the next change. */
  matcher({ condition, paths }: Filter, memory: Memory): SlotTest {
    this.columns ??= new Columns();
    const columns = this.columns.of(
      paths,
      this.records.length,
      (slot) => this.records[slot]?.metadata,
      memory,
    );
    return compileFilter(condition, columns);
  }

  /** Scores are cut to the range 0 to 1 only after they are ranked. */
  rankDense(query: Float32Array, limit: number, accepts: SlotTest | undefined, memory: Memory): Scored[] {
    const { dense, metric } = this;
    if (dense === undefined) return [];
    if (metric !== "EUCLIDEAN" && query.every((value) => value === 0))
      return this.firstRecords(limit, accepts);
    const scoreOf = denseScorer(metric, query);
    const scored = dense.contenders(query, { limit, accepts, memory }).map(({ label, handle, measure }) => ({
      slot: label,
      score: scoreOf(dense.view(handle), measure),
    }));
    return best(scored, limit).map(({ slot, score }) => ({ slot, score: Math.min(Math.max(score, 0), 1) }));
  }

  rankSparse(
    query: SparseVector,
    usesIdf: boolean,
    limit: number,
    accepts: SlotTest | undefined,
    memory: Memory,
  ): Scored[] {
    this.sparse ??= this.indexSparse(memory);
    let scored: Scored[] = [];
    let threshold = Number.NEGATIVE_INFINITY;
    this.sparse.products(query, usesIdf, (slot, product) => {
      const score = finite(product);
      if (score < threshold || accepts?.(slot) === false || scored.push({ slot, score }) !== 2 * limit)
        return;
      scored = best(scored, limit);
      threshold = scored[limit - 1].score;
    });
    return best(scored, limit);
  }

  /** The clone is the one that lives on, so it takes over what queries have built. */
  clone(): Namespace {
    const clone = new Namespace(this.metric);
    clone.nextPosition = this.nextPosition;
    clone.slots.copyFrom(this.slots);
    clone.records = this.records.slice();
    clone.positions = this.positions.slice();
    clone.recordBytes = this.recordBytes;
    clone.dense = this.dense?.clone();
    [clone.columns, clone.sparse] = [this.columns, this.sparse];
    [this.columns, this.sparse] = [undefined, undefined];
    return clone;
  }

  /** Apps query with a zero vector to read by a filter alone. Every record ties then, so none need be measured. */
  private firstRecords(limit: number, accepts: SlotTest | undefined): Scored[] {
    const scored: Scored[] = [];
    for (const slot of this.slotsFrom(0))
      if (accepts?.(slot) !== false && scored.push({ slot, score: 0.5 }) === limit) break;
    return scored;
  }

  private indexSparse(memory: Memory): SparseIndex {
    const index = new SparseIndex();
    for (const slot of this.slotsFrom(0))
      index.add(slot, decodeSparse(this.partsAt(slot).sparse) as SparseVector, memory);
    return index;
  }

  private release(slot: number): void {
    const record = this.records[slot] as Stored;
    this.recordBytes -= bytesOf(record);
    this.dense?.delete(record.handle);
    this.sparse?.remove(slot);
    if (this.sparse?.isWasteful) this.sparse = undefined;
  }

  private closeGaps(): void {
    this.positions = this.positions.filter((_, slot) => this.records[slot] !== undefined);
    const records = this.records.filter((record) => record !== undefined);
    for (const [slot, { id, handle }] of records.entries()) {
      this.slots.set(id, slot);
      this.dense?.relabel(handle, slot);
    }
    this.records = records;
    this.columns = undefined;
    this.sparse = undefined;
  }
}

function bytesOf({ id, sparse, metadata, data }: Parts): number {
  return RECORD_BYTES + id.length + SPARSE_COPIES * sparse.length + metadata.length + data.length;
}
