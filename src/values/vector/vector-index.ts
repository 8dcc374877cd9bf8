import { asBytes, type Bytes, compareBytes, detach, fromBuffer, toBuffer } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import {
  type Atom,
  BadChunk,
  type Chunk,
  ChunkReader,
  Container,
  inChunks,
  STRING_OVERHEAD,
} from "../container.js";
import { Dict, keysOf } from "../tables/dict.js";

export const METRICS = ["COSINE", "EUCLIDEAN", "DOT"] as const;
export type Metric = (typeof METRICS)[number];

export const MAX_DIMENSION = 32768;
/** The most vectors that one query gives. */
export const MAX_TOP_K = 1000;

const FLOAT_BYTES = 4;
const ENTRY_BYTES = 256 + STRING_OVERHEAD;
const BASE_BYTES = 256;

/** Never changed once made, so that clones of an index share it. */
interface Entry {
  readonly values: Float32Array;
  readonly norm: number;
}

interface Neighbour {
  readonly id: Bytes;
  readonly score: number;
}

/** Little-endian float32s as a vector; undefined unless they are all there and all finite. */
export function decodeVector(bytes: Bytes): Float32Array | undefined {
  if (bytes.length % FLOAT_BYTES !== 0) return undefined;
  const buffer = toBuffer(bytes);
  const values = new Float32Array(bytes.length / FLOAT_BYTES);
  for (let at = 0; at < values.length; at++) values[at] = buffer.readFloatLE(at * FLOAT_BYTES);
  return values.every(Number.isFinite) ? values : undefined;
}

export function encodeVector(values: Float32Array): Bytes {
  const buffer = Buffer.allocUnsafe(values.length * FLOAT_BYTES);
  for (let at = 0; at < values.length; at++) buffer.writeFloatLE(values[at], at * FLOAT_BYTES);
  return fromBuffer(buffer);
}

/** Named float32 vectors of one dimension. A search compares with every one, so it is exact. */
export class VectorIndex extends Container {
  private readonly entries = new Dict<Entry>();
  private idBytes = 0;

  /** An index made without settings gets them from `load`. */
  constructor(
    public dimension = 0,
    public metric: Metric = "COSINE",
  ) {
    super();
  }

  get type(): string {
    return "vector";
  }

  get encoding(): string {
    return "flat";
  }

  /** An index outlives its last vector. */
  get isEmpty(): boolean {
    return this.dimension === 0;
  }

  get bytes(): number {
    return BASE_BYTES + this.count * (ENTRY_BYTES + this.dimension * FLOAT_BYTES) + this.idBytes;
  }

  get count(): number {
    return this.entries.size;
  }

  /** A copy, in no order. */
  get ids(): Bytes[] {
    return keysOf(this.entries);
  }

  get(id: Bytes): Float32Array | undefined {
    return this.entries.get(id)?.values;
  }

  /** Takes the vector over, and returns whether the id is new. */
  set(id: Bytes, values: Float32Array): boolean {
    this.checkDimension(values);
    const isNew = this.entries.set(detach(id), { values, norm: normOf(values) });
    if (isNew) this.idBytes += id.length;
    return isNew;
  }

  delete(id: Bytes): boolean {
    const existed = this.entries.delete(id);
    if (existed) this.idBytes -= id.length;
    return existed;
  }

  /** The best first, equals by id. Scores are cut to the range 0 to 1 only after they are ranked. */
  nearest(values: Float32Array, limit: number): Neighbour[] {
    this.checkDimension(values);
    const query = { values, norm: normOf(values) };
    const score = SCORES[this.metric];
    let best: Neighbour[] = [];
    let threshold = Number.NEGATIVE_INFINITY;
    const entries = this.entries;
    for (let slot = 0; slot < entries.size; slot++) {
      const candidate = score(query, entries.valueAt(slot));
      if (candidate < threshold) continue;
      if (best.push({ id: entries.keyAt(slot), score: candidate }) === 2 * limit) {
        best = top(best, limit);
        threshold = best[limit - 1].score;
      }
    }
    return top(best, limit).map(({ id, score }) => ({ id, score: Math.min(Math.max(score, 0), 1) }));
  }

  clone(): VectorIndex {
    const clone = new VectorIndex(this.dimension, this.metric);
    clone.entries.copyFrom(this.entries);
    clone.idBytes = this.idBytes;
    return clone;
  }

  /** The dimension and the metric's name, then each id and its vector as little-endian float32s. */
  dump(): Iterable<Chunk> {
    return inChunks(this.rows());
  }

  load(chunk: Chunk): void {
    const reader = new ChunkReader(chunk);
    if (this.isEmpty) this.loadSettings(reader);
    while (reader.more) {
      const id = reader.bytes();
      const values = decodeVector(reader.bytes());
      if (values?.length !== this.dimension) throw new BadChunk("a vector that does not fit its index");
      if (!this.set(id, values)) throw new BadChunk("a repeated vector id");
    }
  }

  private loadSettings(reader: ChunkReader): void {
    const dimension = reader.count();
    const name = reader.bytes();
    const metric = METRICS.find((known) => known === name);
    if (dimension < 1 || dimension > MAX_DIMENSION || metric === undefined) {
      throw new BadChunk("invalid settings of a vector index");
    }
    this.dimension = dimension;
    this.metric = metric;
  }

  private *rows(): Iterable<Atom[]> {
    yield [this.dimension, asBytes(this.metric)];
    for (let slot = 0; slot < this.entries.size; slot++)
      yield [this.entries.keyAt(slot), encodeVector(this.entries.valueAt(slot).values)];
  }

  private checkDimension(values: Float32Array): void {
    if (values.length === this.dimension) return;
    throw new Refusal(`vector dimension mismatch: expected ${this.dimension}, got ${values.length}`);
  }
}

const SCORES: Record<Metric, (a: Entry, b: Entry) => number> = {
  // A zero vector has no direction, and counts as perpendicular to all.
  COSINE: (a, b) =>
    a.norm === 0 || b.norm === 0 ? 0.5 : (1 + dot(a.values, b.values) / (a.norm * b.norm)) / 2,
  EUCLIDEAN: (a, b) => 1 / (1 + squaredDistance(a.values, b.values)),
  DOT: (a, b) => (1 + dot(a.values, b.values)) / 2,
};

function top(neighbours: Neighbour[], limit: number): Neighbour[] {
  return neighbours.sort((a, b) => b.score - a.score || compareBytes(a.id, b.id)).slice(0, limit);
}

function normOf(values: Float32Array): number {
  return Math.sqrt(dot(values, values));
}

function dot(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

function squaredDistance(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) {
    const difference = a[at] - b[at];
    sum += difference * difference;
  }
  return sum;
}
