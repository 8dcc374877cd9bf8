/** An index of the Upstash Vector API: its settings, and records in namespaces. It lives in the private keyspace. */
import { asBytes, type Bytes, EMPTY } from "../../base/bytes.js";
import { decodeVector, encodeVector } from "../../search/vector/floats.js";
import { decodeSparse } from "../../search/vector/sparse.js";
import type { Metric } from "../../search/vector/vector-store.js";
import { type Atom, BadChunk, type Chunk, ChunkReader, Container, inChunks } from "../container.js";
import { Namespace } from "./records/namespace.js";
import { MAX_DIMENSION } from "./vector-index.js";

export const INDEX_TYPES = ["DENSE", "SPARSE", "HYBRID"] as const;
export const SIMILARITIES = ["COSINE", "EUCLIDEAN", "DOT_PRODUCT"] as const;

export interface IndexSettings {
  readonly type: (typeof INDEX_TYPES)[number];
  /** 0 until the first dense vector gives it. */
  readonly dimension: number;
  readonly similarity: (typeof SIMILARITIES)[number];
  /** Empty for none. */
  readonly denseModel: Bytes;
  readonly sparseModel: Bytes;
}

export const PLAIN_SETTINGS: IndexSettings = {
  type: "DENSE",
  dimension: 0,
  similarity: "COSINE",
  denseModel: EMPTY,
  sparseModel: EMPTY,
};

/** The settings as a command's arguments, and as a dump has them. */
export function settingsToWords({
  type,
  dimension,
  similarity,
  denseModel,
  sparseModel,
}: IndexSettings): Bytes[] {
  return [type, `${dimension}`, similarity, denseModel, sparseModel].map(asBytes);
}

export const SETTINGS_WORDS = 5;

export function settingsFromWords(words: readonly Bytes[]): IndexSettings {
  const type = INDEX_TYPES.find((known) => known === words[0]);
  const dimension = Number(words[1]);
  const similarity = SIMILARITIES.find((known) => known === words[2]);
  if (type === undefined || similarity === undefined || !/^\d+$/.test(words[1]) || dimension > MAX_DIMENSION)
    throw new BadChunk("invalid settings of a vector index");
  return { type, dimension, similarity, denseModel: words[3], sparseModel: words[4] };
}

const BASE_BYTES = 512;
const REFERENCE_BYTES = 80;

export class RecordIndex extends Container {
  private namespaces = new Map<Bytes, Namespace>();

  /** The others are shared with a clone, and are copied before they change. */
  private readonly owned = new Set<Namespace>();
  private namespaceBytes = 0;

  /** The namespace that `load` is filling. */
  private loading: Bytes | undefined = undefined;

  /** The default namespace always exists. */
  constructor(public settings = PLAIN_SETTINGS) {
    super();
    this.reset(EMPTY);
  }

  get type(): string {
    return "vector-records";
  }

  get encoding(): string {
    return "flat";
  }

  get isEmpty(): boolean {
    return false;
  }

  get bytes(): number {
    return BASE_BYTES + this.namespaceBytes;
  }

  /** A clone shares the records and their vectors, and copies a namespace's references when it changes that. */
  override get cloneBytes(): number {
    let records = 0;
    for (const { size } of this.namespaces.values()) records += size;
    return (records + this.namespaces.size) * REFERENCE_BYTES;
  }

  get names(): Bytes[] {
    return [...this.namespaces.keys()];
  }

  /** For reading. */
  namespace(name: Bytes): Namespace | undefined {
    return this.namespaces.get(name);
  }

  /** Changes a namespace, which is made if it is missing. */
  edit<T>(name: Bytes, change: (namespace: Namespace) => T): T {
    let namespace = this.namespaces.get(name);
    if (namespace === undefined || !this.owned.has(namespace)) {
      namespace = namespace?.clone() ?? new Namespace(this.metric);
      this.put(name, namespace);
      this.owned.add(namespace);
    }
    const bytesBefore = namespace.bytes;
    const result = change(namespace);
    this.namespaceBytes += namespace.bytes - bytesBefore;
    return result;
  }

  reset(name: Bytes): void {
    this.put(name, new Namespace(this.metric));
  }

  deleteNamespace(name: Bytes): void {
    this.forget(name);
    this.namespaces.delete(name);
  }

  /** Replaces any namespace that has the new name. */
  rename(from: Bytes, to: Bytes): void {
    const namespace = this.namespaces.get(from) as Namespace;
    const wasOwned = this.owned.has(namespace);
    this.deleteNamespace(from);
    this.put(to, namespace);
    if (wasOwned) this.owned.add(namespace);
  }

  clone(): RecordIndex {
    const clone = new RecordIndex(this.settings);
    clone.namespaces = new Map(this.namespaces);
    clone.namespaceBytes = this.namespaceBytes;
    this.owned.clear();
    return clone;
  }

  /** The settings; then for each namespace its name, its records with their positions, and its next position. */
  dump(): Iterable<Chunk> {
    return inChunks(this.rows());
  }

  load(chunk: Chunk): void {
    const reader = new ChunkReader(chunk);
    if (this.settings === PLAIN_SETTINGS) {
      this.settings = settingsFromWords(Array.from({ length: SETTINGS_WORDS }, () => reader.bytes()));
      this.reset(EMPTY);
    }
    while (reader.more) {
      if (this.loading === undefined) this.loading = reader.bytes();
      else this.edit(this.loading, (namespace) => this.loadRow(reader, namespace));
    }
  }

  override finishLoad(): void {
    if (this.loading !== undefined) throw new BadChunk("a namespace that ends early");
  }

  private get metric(): Metric {
    return this.settings.similarity === "DOT_PRODUCT" ? "DOT" : this.settings.similarity;
  }

  private put(name: Bytes, namespace: Namespace): void {
    this.forget(name);
    this.namespaces.set(name, namespace);
    this.namespaceBytes += name.length + namespace.bytes;
  }

  private forget(name: Bytes): void {
    const old = this.namespaces.get(name);
    if (old === undefined) return;
    this.owned.delete(old);
    this.namespaceBytes -= name.length + old.bytes;
  }

  /** A row without an id ends the namespace. */
  private loadRow(reader: ChunkReader, namespace: Namespace): void {
    const position = reader.count();
    if (position < namespace.nextPosition) throw new BadChunk("records out of order");
    namespace.nextPosition = position;
    const id = reader.bytes();
    if (id === EMPTY) {
      this.loading = undefined;
      return;
    }
    const { type, dimension } = this.settings;
    const vector = decodeVector(reader.bytes());
    const parts = { id, sparse: reader.bytes(), metadata: reader.bytes(), data: reader.bytes() };
    const fitsSparse = type === "DENSE" ? parts.sparse === EMPTY : decodeSparse(parts.sparse) !== undefined;
    if (vector?.length !== dimension || !fitsSparse)
      throw new BadChunk("a vector that does not fit its index");
    if (namespace.slotOf(id) !== undefined) throw new BadChunk("a repeated vector id");
    namespace.set(parts, type === "SPARSE" ? undefined : vector);
  }

  private *rows(): Iterable<Atom[]> {
    yield settingsToWords(this.settings);
    for (const [name, namespace] of this.namespaces) {
      yield [name];
      for (const slot of namespace.slotsFrom(0)) {
        const { id, sparse, metadata, data } = namespace.partsAt(slot);
        const vector = namespace.vectorAt(slot);
        yield [namespace.positionAt(slot), id, vector ? encodeVector(vector) : EMPTY, sparse, metadata, data];
      }
      yield [namespace.nextPosition, EMPTY];
    }
  }
}
