import { asBytes, type Bytes } from "../base/bytes.js";
import { NO_DEADLINE } from "./tables/deadline-heap.js";
import type { SlotWalk } from "./tables/slot-walk.js";

/** What a stored chunk is made of. Numbers are doubles; a bigint fits 64 bits, signed or not. */
export type Atom = Bytes | number | bigint | null;

/** A piece of a serialised value: a flat list, whose meaning is up to the value's type. */
export type Chunk = Atom[];

/** A chunk ends near either size, so that writing or reading one never takes long. */
export const CHUNK_ATOMS = 2048;
export const CHUNK_BYTES = 256 * 1024;

const REFERENCES_SHARE = 1 / 4;

/** The generation of a container that no key holds yet. */
export const UNSTORED = -1;

/** Thrown by `load` for a chunk that `dump` cannot have made. */
export class BadChunk extends Error {}

/** A state to which a value can return. One of the two is called, once. */
export interface Checkpoint {
  keep(): void;
  rollBack(): void;
}

/**
 * A value that is changed in place: everything but a plain string. What is declared here is all that
 * COPY, DUMP, snapshots, rollback, compaction and the memory limit need to know of a type.
 */
export abstract class Container {
  /** When the keyspace stored it. Values older than a snapshot are cloned before they are changed. */
  generation = UNSTORED;

  /** What the keyspace last counted for it. */
  countedBytes = 0;

  /** The name that TYPE gives. It also names the type in stored data, so it never changes. */
  abstract get type(): string;

  /** The name that OBJECT ENCODING gives. */
  abstract get encoding(): string;

  /** Whether the key should now vanish. */
  abstract get isEmpty(): boolean;

  /** An estimate of the memory held, in constant time: it is read after every write. */
  abstract get bytes(): number;

  /** What `clone` allocates. Most types copy only references, and share the strings that they point to. */
  get cloneBytes(): number {
    return this.bytes * REFERENCES_SHARE;
  }

  /** Brings the content into the processor's cache; of a large one, these members. See `Dict.prefetch`. */
  prefetch(_members?: readonly Bytes[]): number {
    return 0;
  }

  /** An independent copy. Requests wait for it, so copy flat arrays rather than insert one by one. */
  abstract clone(): Container;

  /** Starts noting how to take each change back, in place of a clone that would cost as much as the whole. */
  checkpoint(): Checkpoint | undefined {
    return undefined;
  }

  /** The content, lazily, in at least one chunk. The layout is part of the storage format. */
  abstract dump(): Iterable<Chunk>;

  /** Rows for `load` as of now, unaffected by later changes. A type without this is cloned instead. */
  walk(): SlotWalk<Atom[]> | undefined {
    return undefined;
  }

  /** Adds the next chunk of a dump to a new value. Chunks may come from a client, so it checks them. */
  abstract load(chunk: Chunk): void;

  /** Called after the last chunk; throws `BadChunk` unless the chunks made a whole value. */
  finishLoad(): void {
    if (this.isEmpty) throw new BadChunk(`an empty ${this.type}`);
  }
}

/** A container's class, which makes an empty one. */
export type ContainerType<T extends Container = Container> = new () => T;

/** Groups rows of atoms into chunks; a row is never split. */
export function* inChunks(rows: Iterable<readonly Atom[]>): Iterable<Chunk> {
  let chunk: Chunk = [];
  let bytes = 0;
  for (const row of rows) {
    for (const atom of row) {
      chunk.push(atom);
      if (typeof atom === "string") bytes += atom.length;
    }
    if (chunk.length >= CHUNK_ATOMS || bytes >= CHUNK_BYTES) {
      yield chunk;
      chunk = [];
      bytes = 0;
    }
  }
  if (chunk.length > 0) yield chunk;
}

/** A string of either form, one piece a chunk. Even the empty one makes a chunk. */
export function* stringChunks(string: Pick<string, "length" | "slice">): Iterable<Chunk> {
  let start = 0;
  do {
    yield [asBytes(string.slice(start, start + CHUNK_BYTES))];
    start += CHUNK_BYTES;
  } while (start < string.length);
}

/** Reads a chunk's atoms in order, checking the kind of each. */
export class ChunkReader {
  private position = 0;

  constructor(private readonly chunk: Chunk) {}

  get more(): boolean {
    return this.position < this.chunk.length;
  }

  atom(): Atom {
    if (!this.more) throw new BadChunk("a chunk that ends early");
    return this.chunk[this.position++];
  }

  bytes(): Bytes {
    const atom = this.atom();
    if (typeof atom !== "string") throw new BadChunk("no string where one belongs");
    return atom;
  }

  /** Any double but NaN. */
  number(): number {
    const atom = this.atom();
    if (typeof atom !== "number" || Number.isNaN(atom)) throw new BadChunk("no number where one belongs");
    return atom;
  }

  /** A whole number from 0 to 2^53 - 1. */
  count(): number {
    const atom = this.number();
    if (!Number.isSafeInteger(atom) || atom < 0) throw new BadChunk("no count where one belongs");
    return atom;
  }

  /** A time in Unix milliseconds, or null for none. */
  deadline(): number {
    const atom = this.atom();
    if (atom === null) return NO_DEADLINE;
    if (typeof atom !== "number" || !Number.isInteger(atom))
      throw new BadChunk("no deadline where one belongs");
    return atom;
  }
}

/** What V8 spends on a string besides its bytes: the header, padding and one reference to it. */
export const STRING_OVERHEAD = 28;
