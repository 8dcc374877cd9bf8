import type { Bytes } from "../../base/bytes.js";
import {
  type Atom,
  BadChunk,
  type Chunk,
  ChunkReader,
  Container,
  inChunks,
  STRING_OVERHEAD,
} from "../container.js";
import { MIN_ID, type StreamId } from "../stream/id.js";
import { IdMap } from "../stream/id-map.js";
import { loadId } from "../stream/stream.js";

const EMPTY_RECORD_BYTES = 2000;
const ROSTER_ENTRY_BYTES = STRING_OVERHEAD + 16;

/**
 * What is stored of a search index: its definition, and the roster, which names the keys that it covers in the
 * order of their last writes. The keys alone tell neither that order, which breaks ties, nor which of them were
 * skipped at its creation. Everything else is derived from them, and is never stored, copied or rolled back.
 */
export class IndexRecord extends Container {
  /** The command that made the index. Clones share the array, so it identifies one build of one index. */
  definition: readonly Bytes[] = [];

  /** An index on a stream has no roster. It covers the entries above this ID. */
  skipsThrough: StreamId = MIN_ID;

  /** What the derived index holds, so that it counts towards the memory limit. */
  derivedBytes = 0;

  /** Keys by rank. An `IdMap`, because its clones share their pages. */
  private roster = new IdMap<Bytes>();
  private lastRank = 0;
  private rosterBytes = 0;

  get type(): string {
    return "search";
  }

  get encoding(): string {
    return "raw";
  }

  get isEmpty(): boolean {
    return this.definition.length === 0;
  }

  get bytes(): number {
    return EMPTY_RECORD_BYTES + this.rosterBytes + this.derivedBytes;
  }

  /** Adds a key that is not on the roster, and returns its rank, which is above all others. */
  enrol(key: Bytes): number {
    this.roster.append({ ms: ++this.lastRank, seq: 0 }, key);
    this.rosterBytes += ROSTER_ENTRY_BYTES + key.length;
    return this.lastRank;
  }

  strike(rank: number): void {
    const key = this.roster.delete({ ms: rank, seq: 0 });
    if (key !== undefined) this.rosterBytes -= ROSTER_ENTRY_BYTES + key.length;
  }

  *enrolled(): Iterable<[key: Bytes, rank: number]> {
    for (const { ms, value } of this.roster) yield [value, Number(ms)];
  }

  clone(): IndexRecord {
    const copy = new IndexRecord();
    copy.definition = this.definition;
    copy.skipsThrough = this.skipsThrough;
    copy.derivedBytes = this.derivedBytes;
    copy.roster = this.roster.clone();
    copy.lastRank = this.lastRank;
    copy.rosterBytes = this.rosterBytes;
    return copy;
  }

  /** A count, that many words of the definition, the two halves of `skipsThrough`, and then the roster's keys. */
  dump(): Iterable<Chunk> {
    return inChunks(this.rows());
  }

  load(chunk: Chunk): void {
    const reader = new ChunkReader(chunk);
    if (this.isEmpty) {
      const definition: Bytes[] = [];
      for (let left = reader.count(); left > 0; left--) definition.push(reader.bytes());
      if (definition.length === 0) throw new BadChunk("a search index without a definition");
      this.definition = definition;
      this.skipsThrough = loadId(reader);
    }
    while (reader.more) this.enrol(reader.bytes());
  }

  private *rows(): Iterable<Atom[]> {
    yield [this.definition.length, ...this.definition, this.skipsThrough.ms, this.skipsThrough.seq];
    for (const { value } of this.roster) yield [value];
  }
}
