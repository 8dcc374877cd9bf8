import type { Bytes } from "../../base/bytes.js";
import { type Exact, toExact } from "../../base/exact.js";
import { type Atom, BadChunk, type Chunk, ChunkReader, Container, inChunks } from "../container.js";
import { bytesOfEntry, type Fields, packFields, unpackFields } from "./fields.js";
import { CONSUMER_BYTES, type Consumer, Group, type Tally } from "./group.js";
import { compareIds, countUp, MAX_COUNTER, MAX_HALF, MIN_ID, type StreamId } from "./id.js";
import { IdMap, type Item } from "./id-map.js";

const EMPTY_STREAM_BYTES = 1040;
const PAGE_REFERENCE_BYTES = 8;
const GROUP_BYTES = 400;

/** The first atom of a stored row. A consumer belongs to the group before it, a delivery to the consumer. */
const ROW = { header: 0, entry: 1, group: 2, consumer: 3, delivery: 4 };

export type Entry = Item<Fields>;

/** What the rows of a dump have opened so far. */
interface Loading {
  group?: Group;
  consumer?: Consumer;
}

/** A log of entries in order of ID, and the groups that read it. It outlives its last entry. */
export class Stream extends Container {
  /** For reading. The methods change them, and count their bytes. */
  entries = new IdMap<Fields>();
  readonly groups = new Map<Bytes, Group>();

  /** No entry is above it, and a new one must be. */
  lastId = MIN_ID;
  /** The highest ID that was deleted by name; trimming does not count. */
  maxDeletedId = MIN_ID;
  entriesAdded: Exact = 0;

  private readonly tally: Tally = { bytes: EMPTY_STREAM_BYTES };
  private loading: Loading | undefined = undefined;

  get type(): string {
    return "stream";
  }

  get encoding(): string {
    return "stream";
  }

  get isEmpty(): boolean {
    return false;
  }

  get bytes(): number {
    return this.tally.bytes;
  }

  /** A clone shares the pages. */
  override get cloneBytes(): number {
    let bytes = EMPTY_STREAM_BYTES + this.entries.pageCount * PAGE_REFERENCE_BYTES;
    for (const { consumers } of this.groups.values()) bytes += GROUP_BYTES + consumers.size * CONSUMER_BYTES;
    return bytes;
  }

  /** 0-0 if there is no entry. */
  get firstId(): StreamId {
    return this.entries.first ?? MIN_ID;
  }

  /** The ID must be above `lastId`. */
  add(id: StreamId, fields: Bytes[]): void {
    this.append(id, fields);
    this.lastId = id;
    this.entriesAdded = countUp(this.entriesAdded);
  }

  /** Returns whether the entry was there. */
  delete(id: StreamId): boolean {
    if (!this.trimEntry(id)) return false;
    if (compareIds(id, this.maxDeletedId) > 0) this.maxDeletedId = id;
    return true;
  }

  /** As `delete`, but leaves no mark. */
  trimEntry(id: StreamId): boolean {
    const fields = this.entries.delete(id);
    if (fields !== undefined) this.tally.bytes -= bytesOfEntry(fields);
    return fields !== undefined;
  }

  trimOldest(count: number): void {
    this.entries.deleteFirst(count, (fields) => {
      this.tally.bytes -= bytesOfEntry(fields);
    });
  }

  addGroup(name: Bytes, lastDelivered: StreamId, entriesRead: Exact | undefined): Group {
    const group = new Group(this.tally, lastDelivered, entriesRead);
    this.groups.set(name, group);
    this.tally.bytes += GROUP_BYTES + name.length;
    return group;
  }

  /** Returns whether the group was there. */
  removeGroup(name: Bytes): boolean {
    const group = this.groups.get(name);
    if (group === undefined) return false;
    group.release();
    this.tally.bytes -= GROUP_BYTES + name.length;
    return this.groups.delete(name);
  }

  clone(): Stream {
    const copy = new Stream();
    copy.entries = this.entries.clone();
    copy.lastId = this.lastId;
    copy.maxDeletedId = this.maxDeletedId;
    copy.entriesAdded = this.entriesAdded;
    copy.tally.bytes = this.tally.bytes;
    for (const [name, group] of this.groups) copy.groups.set(name, group.clone(copy.tally));
    return copy;
  }

  /**
   * Rows that begin with their kind; an ID is two atoms. The header has the last ID, the highest deleted ID
   * and the count of entries added. An entry has its ID, a count and that many names and values. A group has
   * its name, last delivered ID and count of entries read (or null); a consumer its name and seen time;
   * a delivery its ID, time and count.
   */
  dump(): Iterable<Chunk> {
    return inChunks(this.rows());
  }

  load(chunk: Chunk): void {
    const reader = new ChunkReader(chunk);
    while (reader.more) {
      const kind = reader.count();
      if (this.loading === undefined) this.loadHeader(kind, reader);
      else if (kind === ROW.entry) this.loadEntry(reader);
      else this.loadGroupRow(kind, reader, this.loading);
    }
  }

  override finishLoad(): void {
    if (this.loading === undefined) throw new BadChunk("a stream without a header");
    this.loading = undefined;
  }

  private append(id: StreamId, parts: Bytes[]): void {
    const fields = packFields(parts);
    this.entries.append(id, fields);
    this.tally.bytes += bytesOfEntry(fields);
  }

  private *rows(): Iterable<Atom[]> {
    const { lastId, maxDeletedId } = this;
    yield [ROW.header, lastId.ms, lastId.seq, maxDeletedId.ms, maxDeletedId.seq, this.entriesAdded];
    for (const { ms, seq, value } of this.entries) {
      const parts = unpackFields(value);
      yield [ROW.entry, ms, seq, parts.length, ...parts];
    }
    for (const [name, { lastDelivered, entriesRead, consumers }] of this.groups) {
      yield [ROW.group, name, lastDelivered.ms, lastDelivered.seq, entriesRead ?? null];
      for (const consumer of consumers.values()) {
        yield [ROW.consumer, consumer.name, consumer.seenTime];
        for (const { ms, seq, value } of consumer.pending)
          yield [ROW.delivery, ms, seq, value.time, value.count];
      }
    }
  }

  private loadHeader(kind: number, reader: ChunkReader): void {
    if (kind !== ROW.header) throw new BadChunk("a stream without a header");
    this.lastId = loadId(reader);
    this.maxDeletedId = loadId(reader);
    this.entriesAdded = loadExact(reader.atom(), MAX_COUNTER);
    this.loading = {};
  }

  private loadEntry(reader: ChunkReader): void {
    const id = loadId(reader);
    if (compareIds(id, this.entries.last ?? MIN_ID) <= 0 || compareIds(id, this.lastId) > 0) {
      throw new BadChunk("a stream entry out of order");
    }
    const count = reader.count();
    if (count === 0 || count % 2 !== 0) throw new BadChunk("a stream entry without whole fields");
    const fields: Bytes[] = [];
    while (fields.length < count) fields.push(reader.bytes());
    this.append(id, fields);
  }

  private loadGroupRow(kind: number, reader: ChunkReader, loading: Loading): void {
    const { group, consumer } = loading;
    if (kind === ROW.group) {
      const [name, lastDelivered, read] = [reader.bytes(), loadId(reader), reader.atom()];
      if (this.groups.has(name)) throw new BadChunk("a repeated consumer group");
      const entriesRead = read === null ? undefined : loadExact(read, MAX_COUNTER);
      this.loading = { group: this.addGroup(name, lastDelivered, entriesRead) };
    } else if (kind === ROW.consumer && group !== undefined) {
      const name = reader.bytes();
      if (group.consumers.has(name)) throw new BadChunk("a repeated consumer");
      loading.consumer = group.addConsumer(name, reader.count());
    } else if (kind === ROW.delivery && group !== undefined && consumer !== undefined) {
      const id = loadId(reader);
      if (group.pending.get(id) !== undefined) throw new BadChunk("a repeated pending entry");
      group.assign(id, consumer, reader.count(), loadExact(reader.atom(), MAX_COUNTER));
    } else {
      throw new BadChunk("a stream row out of place");
    }
  }
}

export function loadId(reader: ChunkReader): StreamId {
  return { ms: loadExact(reader.atom(), MAX_HALF), seq: loadExact(reader.atom(), MAX_HALF) };
}

function loadExact(atom: Atom, max: bigint): Exact {
  if (typeof atom === "number" && Number.isSafeInteger(atom) && atom >= 0) return atom;
  if (typeof atom === "bigint" && atom >= 0n && atom <= max) return toExact(atom);
  throw new BadChunk("no 64-bit count where one belongs");
}
