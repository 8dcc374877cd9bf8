/**
 * Float32 vectors of one dimension, and an exact search among them. It serves `VECTOR.*`, FT's vector
 * fields and the Upstash Vector API.
 *
 * A search has two steps. The kernel estimates every distance in single precision. The few vectors that may
 * be among the nearest, given the most that rounding can have moved an estimate, are then measured in double
 * precision. So the answer is that of a plain scan in doubles, with or without WebAssembly.
 *
 * A vector has a label, which is its owner's name for it, and a handle, which is the store's. A handle stays
 * the same until the vector is deleted, in clones too.
 */
import type { Memory } from "../../base/memory.js";
import { Block } from "./block.js";
import { Shortlist } from "./shortlist.js";
import { BATCH_ROWS, LANES } from "./simd.js";
import { normOf, type Sum } from "./sums.js";

/** The distance is the squared Euclidean one, 1 − the dot product, or 1 − the cosine. */
export type Metric = "EUCLIDEAN" | "DOT" | "COSINE";

export interface Neighbour<Label> {
  readonly label: Label;
  readonly handle: number;
  /** Lower is nearer. */
  readonly distance: number;
  /** The squared distance, the dot product or the cosine itself. A zero vector's cosine is 0. */
  readonly measure: number;
}

export interface Search<Label> {
  /** How many of the nearest to find; all by default. */
  readonly limit?: number;
  /** The greatest distance to accept. */
  readonly radius?: number;
  /** The handles to search among, each once; all by default. */
  readonly among?: readonly number[];
  /** Vectors that it refuses are never read. */
  readonly accepts?: (label: Label) => boolean;
  /** Orders vectors at the same distance. */
  readonly breakTie?: (a: Label, b: Label) => number;
  /** Is asked before the contenders are measured. When vectors tie, they may be far more than `limit`. */
  readonly memory?: Memory;
}

const FREE = -1;

/** Unused rows are reclaimed once they are more than this share of the used ones. */
const MAX_WASTE = 1 / 8;

/** A label, a norm, a block and a row. */
const HANDLE_BYTES = 32;

/** A neighbour, and what its owner makes of it. */
const CONTENDER_BYTES = 224;

/** Twice the most that one float32 operation is off by: in proportion, and near zero. */
const ROUNDING = 2 ** -23;
const UNDERFLOW = 2 ** -149;

/** Roundings besides those of a lane's running sum: a difference, a product and the lanes' total. */
const OTHER_ROUNDINGS = 6;

/** Covers the rounding of `1 − measure`, and of a score that an owner makes of the measure. */
const DOUBLE_ROUNDING = 2 ** -48;

/** Rows of one block that wait to be scanned. */
interface Batch {
  readonly block: Block;
  readonly handles: Int32Array;
  readonly rows: Int32Array;
  count: number;
}

export class VectorStore<Label> {
  /** Only the methods change it. */
  size = 0;

  // By handle.
  private labels: (Label | undefined)[] = [];
  private norms: number[] = [];
  private blockNumbers: number[] = [];
  private rows: number[] = [];
  private freeHandles: number[] = [];

  // By block number. A block's other rows are deleted, or a clone's.
  private blocks: (Block | undefined)[] = [];
  private usedRows: number[] = [];

  /** The block that takes new rows. */
  private tail = 0;
  private readonly sum: Sum;

  constructor(
    readonly dimension: number,
    readonly metric: Metric,
    private readonly usesSimd = true,
  ) {
    this.sum = metric === "EUCLIDEAN" ? "squaredDistance" : "dot";
  }

  get bytes(): number {
    return this.size * (this.dimension * Float32Array.BYTES_PER_ELEMENT + HANDLE_BYTES);
  }

  /** Copies in a vector of `dimension` finite numbers, and returns its handle. */
  add(label: Label, vector: Float32Array): number {
    this.reclaim();
    const handle = this.freeHandles.pop() ?? this.labels.length;
    this.labels[handle] = label;
    this.norms[handle] = normOf(vector);
    this.place(handle, vector);
    this.size++;
    return handle;
  }

  delete(handle: number): void {
    this.usedRows[this.blockNumbers[handle]]--;
    this.blockNumbers[handle] = FREE;
    this.labels[handle] = undefined;
    this.freeHandles.push(handle);
    this.size--;
    this.reclaim();
  }

  relabel(handle: number, label: Label): void {
    this.labels[handle] = label;
  }

  /** A copy. */
  get(handle: number): Float32Array {
    return this.view(handle).slice();
  }

  /** Valid until this store or a clone next changes. */
  view(handle: number): Float32Array {
    return this.blockOf(handle).row(this.rows[handle]);
  }

  /** It shares the vectors themselves. */
  clone(): VectorStore<Label> {
    const clone = new VectorStore<Label>(this.dimension, this.metric, this.usesSimd);
    clone.size = this.size;
    clone.labels = this.labels.slice();
    clone.norms = this.norms.slice();
    clone.blockNumbers = this.blockNumbers.slice();
    clone.rows = this.rows.slice();
    clone.freeHandles = this.freeHandles.slice();
    clone.blocks = this.blocks.slice();
    clone.usedRows = this.usedRows.slice();
    clone.tail = this.tail;
    return clone;
  }

  /** The nearest first. The query has `dimension` finite numbers. */
  nearest(query: Float32Array, search: Search<Label> = {}): Neighbour<Label>[] {
    const { limit, breakTie } = search;
    return this.contenders(query, search)
      .sort((a, b) => a.distance - b.distance || (breakTie?.(a.label, b.label) ?? a.handle - b.handle))
      .slice(0, limit);
  }

  /** The nearest and any that come within rounding of them, in no order, for an owner that ranks by a score. */
  contenders(query: Float32Array, search: Search<Label>): Neighbour<Label>[] {
    const { limit = Number.POSITIVE_INFINITY, radius = Number.POSITIVE_INFINITY, among, accepts } = search;
    if (limit === 0) return [];
    const norm = normOf(query);
    const shortlist = new Shortlist(limit, radius);
    const total = among?.length ?? this.labels.length;
    const batches = this.blocks.map((block) => block && newBatch(block, Math.min(total, BATCH_ROWS)));
    for (let at = 0; at < total; ) {
      at = among || accepts ? this.gather(batches, at, total, among, accepts) : this.gatherAll(batches, at);
      for (const batch of batches) {
        if (batch === undefined || batch.count < (at < total ? BATCH_ROWS : 1)) continue;
        this.estimate(batch, query, norm, shortlist);
        batch.count = 0;
      }
    }
    const handles = shortlist.finish();
    search.memory?.take(handles.length * CONTENDER_BYTES);
    return handles
      .map((handle) => this.measure(handle, query, norm))
      .filter(({ distance }) => distance <= radius);
  }

  /** Adds vectors to their blocks' batches until one is full. Returns where to go on. */
  private gather(
    batches: readonly (Batch | undefined)[],
    start: number,
    end: number,
    among: Search<Label>["among"],
    accepts: Search<Label>["accepts"],
  ): number {
    const { blockNumbers, labels, rows } = this;
    for (let at = start; at < end; at++) {
      const handle = among === undefined ? at : among[at];
      const number = blockNumbers[handle];
      if (number === FREE || (accepts !== undefined && !accepts(labels[handle] as Label))) continue;
      const batch = batches[number] as Batch;
      const place = batch.count++;
      batch.handles[place] = handle;
      batch.rows[place] = rows[handle];
      if (place === BATCH_ROWS - 1) return at + 1;
    }
    return end;
  }

  /** The same for a search of every vector. Neighbouring handles mostly share a block, so it takes them in runs. */
  private gatherAll(batches: readonly (Batch | undefined)[], start: number): number {
    const { blockNumbers, rows } = this;
    let handle = start;
    while (handle < blockNumbers.length) {
      const number = blockNumbers[handle];
      if (number === FREE) {
        handle++;
        continue;
      }
      const batch = batches[number] as Batch;
      const { handles, rows: batchRows } = batch;
      let { count } = batch;
      const end = Math.min(blockNumbers.length, handle + BATCH_ROWS - count);
      for (; handle < end && blockNumbers[handle] === number; handle++) {
        handles[count] = handle;
        batchRows[count++] = rows[handle];
      }
      batch.count = count;
      if (count === BATCH_ROWS) break;
    }
    return handle;
  }

  /** Offers a batch's vectors to the shortlist. */
  private estimate(batch: Batch, query: Float32Array, norm: number, shortlist: Shortlist): void {
    const { handles, count } = batch;
    const { norms } = this;
    const sums = batch.block.scan(this.sum, query, batch.rows, count);
    const rounding = (this.dimension / LANES + OTHER_ROUNDINGS) * ROUNDING;
    const underflow = this.dimension * UNDERFLOW;
    const isEuclidean = this.metric === "EUCLIDEAN";
    const isCosine = this.metric === "COSINE";
    let cutoff = shortlist.cutoff + DOUBLE_ROUNDING;
    for (let at = 0; at < count; at++) {
      const sum = sums[at];
      // No sum of the products' sizes exceeds the product of the norms.
      const size = isEuclidean ? sum : norm * norms[handles[at]];
      const unit = isCosine && size > 0 ? size : 1;
      // Both are in that unit, so that most vectors need no division.
      const distance = isEuclidean ? sum : unit - sum;
      const error = size * rounding + underflow;
      // A sum that overflowed says nothing.
      if (!Number.isFinite(sum)) {
        shortlist.offer(handles[at], -Infinity, Infinity);
      } else if (distance - error <= cutoff * unit) {
        const margin = error / unit + DOUBLE_ROUNDING;
        shortlist.offer(handles[at], distance / unit - margin, distance / unit + margin);
        cutoff = shortlist.cutoff + DOUBLE_ROUNDING;
      }
    }
  }

  private measure(handle: number, query: Float32Array, norm: number): Neighbour<Label> {
    const sum = this.blockOf(handle).exactSum(this.sum, query, this.rows[handle]);
    const measure = this.metric === "COSINE" && sum !== 0 ? sum / (norm * this.norms[handle]) : sum;
    const distance = this.metric === "EUCLIDEAN" ? measure : 1 - measure;
    return { label: this.labels[handle] as Label, handle, distance, measure };
  }

  private blockOf(handle: number): Block {
    return this.blocks[this.blockNumbers[handle]] as Block;
  }

  private place(handle: number, vector: Float32Array, comingRows = 0): void {
    let block = this.blocks[this.tail];
    if (block === undefined || block.isFull) {
      const vacancy = this.blocks.indexOf(undefined);
      this.tail = vacancy < 0 ? this.blocks.length : vacancy;
      block = new Block(this.dimension, this.usesSimd, comingRows + this.size * MAX_WASTE);
      this.blocks[this.tail] = block;
      this.usedRows[this.tail] = 0;
    }
    this.rows[handle] = block.append(vector);
    this.blockNumbers[handle] = this.tail;
    this.usedRows[this.tail]++;
  }

  /** If too many rows are unused, gives up the block that has most of them. */
  private reclaim(): void {
    let waste = 0;
    let worst = 0;
    let worstWaste = 0;
    for (let number = 0; number < this.blocks.length; number++) {
      const unused = (this.blocks[number]?.rows ?? 0) - this.usedRows[number];
      waste += unused;
      if (unused > worstWaste) [worst, worstWaste] = [number, unused];
    }
    if (waste > this.size * MAX_WASTE) this.vacate(worst);
  }

  private vacate(number: number): void {
    const block = this.blocks[number] as Block;
    // A new block may take the number, so the handles are listed first.
    const handles: number[] = [];
    for (let at = this.blockNumbers.indexOf(number); at >= 0; at = this.blockNumbers.indexOf(number, at + 1))
      handles.push(at);
    this.blocks[number] = undefined;
    this.usedRows[number] = 0;
    for (const handle of handles) this.place(handle, block.row(this.rows[handle]), handles.length);
    if (this.size > 0) return;
    for (const column of [this.labels, this.norms, this.blockNumbers, this.rows, this.freeHandles])
      column.length = 0;
  }
}

function newBatch(block: Block, rows: number): Batch {
  return { block, handles: new Int32Array(rows), rows: new Int32Array(rows), count: 0 };
}
