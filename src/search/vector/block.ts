/**
 * Vectors side by side, off the JavaScript heap. Rows are only ever appended, so clones of a store can share
 * a block, and the garbage collector frees it after the last of them.
 *
 * A WebAssembly memory reserves gigabytes of address space, so only a large block gets one. A small block is
 * an ordinary array, which is copied into one shared memory to be scanned.
 */
import { BATCH_ROWS, LANES, SimdMemory } from "./simd.js";
import { SUMS, type Sum } from "./sums.js";

/** 16 MB. Reclaiming a block's unused rows copies the others, and requests wait for that. */
const MAX_FLOATS = 2 ** 22;

/** 2 MB. */
const MAX_SMALL_FLOATS = 2 ** 19;

/** An array is copied to grow, and a WebAssembly memory is not. */
const ARRAY_GROWTH = 1.5;
const MEMORY_GROWTH = 1.125;

/** Copying a row takes about a sixteenth of the time of a plain sum over it. */
const MAX_COPIED_PER_ROW = 16;

let staging: SimdMemory | null | undefined;
const plainResults = new Float32Array(BATCH_ROWS);

export class Block {
  /** How many rows are written. */
  rows = 0;
  private readonly stride: number;
  private floats: Float32Array = new Float32Array(0);
  private simd: SimdMemory | undefined = undefined;

  /** Where the first row starts. In a WebAssembly memory, the query comes before it. */
  private origin = 0;

  constructor(
    private readonly dimension: number,
    private readonly usesSimd: boolean,
    /** Room for this many is made at once, which spares a large store the small sizes on the way. */
    private readonly expectedRows = 0,
  ) {
    this.stride = Math.ceil(dimension / LANES) * LANES;
  }

  get isFull(): boolean {
    return this.rows * this.stride >= MAX_FLOATS;
  }

  /** Returns the new row's number. */
  append(vector: Float32Array): number {
    if (this.startOf(this.rows + 1) > this.floats.length) this.grow();
    this.floats.set(vector, this.startOf(this.rows));
    return this.rows++;
  }

  /** A view, valid until the next append. */
  row(row: number): Float32Array {
    const start = this.startOf(row);
    return this.floats.subarray(start, start + this.dimension);
  }

  exactSum(sum: Sum, query: Float32Array, row: number): number {
    return SUMS[sum](query, this.floats, this.startOf(row));
  }

  /** The sum for each of the first `count` rows in single precision, valid until any block's next scan. */
  scan(sum: Sum, query: Float32Array, rows: Int32Array, count: number): Float32Array {
    if (this.simd !== undefined) {
      this.floats.set(query);
      return this.simd.scan(sum, this.stride, this.origin, rows, count);
    }
    const staged = this.usesSimd ? this.scanCopy(sum, query, rows, count) : undefined;
    if (staged !== undefined) return staged;
    for (let at = 0; at < count; at++) plainResults[at] = this.exactSum(sum, query, rows[at]);
    return plainResults;
  }

  private scanCopy(sum: Sum, query: Float32Array, rows: Int32Array, count: number): Float32Array | undefined {
    const { stride } = this;
    let first = rows[0];
    let last = first;
    for (let at = 1; at < count; at++) {
      first = Math.min(first, rows[at]);
      last = Math.max(last, rows[at]);
    }
    const span = last - first + 1;
    if (span > count * MAX_COPIED_PER_ROW) return undefined;
    if (staging === undefined) staging = SimdMemory.create(MAX_SMALL_FLOATS) ?? null;
    if (staging === null) return undefined;
    if ((span + 1) * stride > staging.floats.length) staging.growTo((span + 1) * stride);
    staging.floats.fill(0, query.length, stride).set(query);
    staging.floats.set(this.floats.subarray(first * stride, (last + 1) * stride), stride);
    return staging.scan(sum, stride, (1 - first) * stride, rows, count);
  }

  private startOf(row: number): number {
    return this.origin + row * this.stride;
  }

  private grow(): void {
    const { floats: old, stride } = this;
    const growth = this.simd === undefined ? ARRAY_GROWTH : MEMORY_GROWTH;
    const rows = Math.max(Math.floor((this.rows + 1) * growth), Math.ceil(this.expectedRows));
    const floats = Math.min(rows, Math.ceil(MAX_FLOATS / stride)) * stride;
    if (this.simd !== undefined) {
      this.simd.growTo(this.origin + floats);
      this.floats = this.simd.floats;
      return;
    }
    const becomesLarge = floats > MAX_SMALL_FLOATS && old.length <= MAX_SMALL_FLOATS;
    if (becomesLarge && this.usesSimd) this.simd = SimdMemory.create(stride + floats);
    if (this.simd !== undefined) this.origin = stride;
    this.floats = this.simd?.floats ?? new Float32Array(floats);
    this.floats.set(old, this.origin);
  }
}
