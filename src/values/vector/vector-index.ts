import { asBytes, type Bytes, compareBytes, detach } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import { decodeVector, encodeVector } from "../../search/vector/floats.js";
import { type Metric, VectorStore } from "../../search/vector/vector-store.js";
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

export const METRICS: readonly Metric[] = ["COSINE", "EUCLIDEAN", "DOT"];

export const MAX_DIMENSION = 32768;
/** The most vectors that one query gives. */
export const MAX_TOP_K = 1000;

const ENTRY_BYTES = 32 + STRING_OVERHEAD;
const BASE_BYTES = 1536;

interface Match {
  readonly id: Bytes;
  readonly score: number;
}

/** Named float32 vectors of one dimension. A search compares with every one, so it is exact. */
export class VectorIndex extends Container {
  private readonly handles = new Dict<number>();
  private vectors: VectorStore<Bytes>;
  private idBytes = 0;

  /** An index made without settings gets them from `load`. */
  constructor(dimension = 0, metric: Metric = "COSINE") {
    super();
    this.vectors = new VectorStore(dimension, metric);
  }

  get dimension(): number {
    return this.vectors.dimension;
  }

  get metric(): Metric {
    return this.vectors.metric;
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
    return BASE_BYTES + this.count * ENTRY_BYTES + this.vectors.bytes + this.idBytes;
  }

  /** A clone shares the vectors and the ids. */
  override get cloneBytes(): number {
    return this.count * ENTRY_BYTES;
  }

  get count(): number {
    return this.handles.size;
  }

  /** A copy, in no order. */
  get ids(): Bytes[] {
    return keysOf(this.handles);
  }

  get(id: Bytes): Float32Array | undefined {
    const handle = this.handles.get(id);
    return handle === undefined ? undefined : this.vectors.get(handle);
  }

  /** Returns whether the id is new. */
  set(id: Bytes, values: Float32Array): boolean {
    this.checkDimension(values);
    const label = detach(id);
    const old = this.handles.get(id);
    this.handles.set(label, this.vectors.add(label, values));
    if (old === undefined) this.idBytes += id.length;
    else this.vectors.delete(old);
    return old === undefined;
  }

  delete(id: Bytes): boolean {
    const handle = this.handles.get(id);
    if (handle === undefined) return false;
    this.handles.delete(id);
    this.vectors.delete(handle);
    this.idBytes -= id.length;
    return true;
  }

  /** The best first, equals by id. Scores are cut to the range 0 to 1 only after they are ranked. */
  nearest(values: Float32Array, limit: number): Match[] {
    this.checkDimension(values);
    const isDistance = this.metric === "EUCLIDEAN";
    return this.vectors
      .contenders(values, { limit })
      .map(({ label, measure }) => ({ id: label, score: isDistance ? 1 / (1 + measure) : (1 + measure) / 2 }))
      .sort((a, b) => b.score - a.score || compareBytes(a.id, b.id))
      .slice(0, limit)
      .map(({ id, score }) => ({ id, score: Math.min(Math.max(score, 0), 1) }));
  }

  clone(): VectorIndex {
    const clone = new VectorIndex();
    clone.handles.copyFrom(this.handles);
    clone.vectors = this.vectors.clone();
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
    this.vectors = new VectorStore(dimension, metric);
  }

  private *rows(): Iterable<Atom[]> {
    yield [this.dimension, asBytes(this.metric)];
    for (let slot = 0; slot < this.handles.size; slot++)
      yield [this.handles.keyAt(slot), encodeVector(this.vectors.get(this.handles.valueAt(slot)))];
  }

  private checkDimension(values: Float32Array): void {
    if (values.length === this.dimension) return;
    throw new Refusal(`vector dimension mismatch: expected ${this.dimension}, got ${values.length}`);
  }
}
