/** Every stored form of a value. Collections are built through `Container.load`, which checks what it is given. */

import type { Buffer } from "node:buffer";
import { type Bytes, fromBuffer } from "../base/bytes.js";
import type { Exact } from "../base/exact.js";
import type { Value } from "../engine/data/key-table.js";
import {
  type Atom,
  BadChunk,
  CHUNK_ATOMS,
  CHUNK_BYTES,
  type Chunk,
  type Container,
  type ContainerType,
} from "../values/container.js";
import { Hash } from "../values/hash/hash.js";
import { List } from "../values/list/list.js";
import { MemberSet } from "../values/set/member-set.js";
import { SortedSet } from "../values/sorted-set/sorted-set.js";
import { MutableString } from "../values/string/mutable-string.js";
import { Damaged, TYPE, VALKEY_VERSION } from "./format.js";
import { readModuleValue } from "./modules.js";
import { Intset, Listpack, type Packed, Ziplist, Zipmap } from "./packed.js";
import { readStream } from "./read-stream.js";
import type { RdbReader } from "./reader.js";

const NODE = { plain: 1, packed: 2 };
const SCORE_BYTE = { nan: 253, infinity: 254, minusInfinity: 255 };
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** Gathers a collection's rows into chunks, and asks for room as the collection grows. */
class Rows {
  private chunk: Chunk = [];
  private bytes = 0;

  constructor(
    private readonly container: Container,
    private readonly reader: RdbReader,
  ) {}

  item(item: Bytes): void {
    this.chunk.push(item);
    this.grow(item.length);
  }

  scored(member: Bytes, score: number): void {
    this.chunk.push(member, score);
    this.grow(member.length);
  }

  field(name: Bytes, value: Bytes, deadline: Atom = null): void {
    this.chunk.push(name, value, deadline);
    this.grow(name.length + value.length);
  }

  finish(): Container | undefined {
    if (this.chunk.length > 0) this.flush();
    if (this.container.isEmpty) return undefined;
    this.container.finishLoad();
    return this.container;
  }

  private grow(bytes: number): void {
    this.bytes += bytes;
    if (this.chunk.length >= CHUNK_ATOMS || this.bytes >= CHUNK_BYTES) this.flush();
  }

  private flush(): void {
    try {
      this.container.load(this.chunk);
    } catch (error) {
      throw error instanceof BadChunk ? new Damaged(error.message) : error;
    }
    this.chunk = [];
    this.bytes = 0;
    this.reader.memory.checkRoom(this.container.bytes);
  }
}

type Fill = (rows: Rows, reader: RdbReader) => void;
type FillRow = (rows: Rows, packed: Packed) => void;

/** A count, and then so many rows. */
function counted(fillRow: Fill): Fill {
  return (rows, reader) => {
    for (let left = reader.count(); left > 0; left--) fillRow(rows, reader);
  };
}

/** One string that holds the rows. */
function packed(Layout: new (blob: Buffer) => Packed, fillRow: FillRow): Fill {
  return (rows, reader) => {
    for (const items = new Layout(reader.blob()); items.more; ) fillRow(rows, items);
  };
}

const item = (rows: Rows, from: RdbReader | Packed): void => rows.item(from.string());
const field = (rows: Rows, from: RdbReader | Packed): void => rows.field(from.string(), from.string());
const scored: FillRow = (rows, items) => rows.scored(items.string(), toScore(items.item()));
const listpackItems = packed(Listpack, item);

const expiringListpack = packed(Listpack, (rows, items) =>
  rows.field(items.string(), items.string(), Math.max(0, Number(items.integer())) || null),
);

const COLLECTIONS: Record<number, [ContainerType, Fill] | undefined> = {
  [TYPE.list]: [List, counted(item)],
  [TYPE.listZiplist]: [List, packed(Ziplist, item)],
  [TYPE.listOfZiplists]: [List, counted(packed(Ziplist, item))],
  [TYPE.listOfListpacks]: [List, counted(listNode)],
  [TYPE.set]: [MemberSet, counted(item)],
  [TYPE.intset]: [MemberSet, packed(Intset, item)],
  [TYPE.setListpack]: [MemberSet, listpackItems],
  [TYPE.sortedSet]: [SortedSet, counted((rows, reader) => rows.scored(reader.string(), reader.double()))],
  [TYPE.textScores]: [SortedSet, counted((rows, reader) => rows.scored(reader.string(), textScore(reader)))],
  [TYPE.sortedSetZiplist]: [SortedSet, packed(Ziplist, scored)],
  [TYPE.sortedSetListpack]: [SortedSet, packed(Listpack, scored)],
  [TYPE.hash]: [Hash, counted(field)],
  [TYPE.hashZipmap]: [Hash, packed(Zipmap, field)],
  [TYPE.hashZiplist]: [Hash, packed(Ziplist, field)],
  [TYPE.hashListpack]: [Hash, packed(Listpack, field)],
  [TYPE.valkeyExpiringHash]: [Hash, counted(valkeyField)],
  [TYPE.expiringHash]: [Hash, expiringFields],
  [TYPE.expiringHashListpack]: [Hash, expiringPackedFields],
};

/** Undefined for an empty collection, which old servers could leave behind and Redis skips too. */
export function readValue(reader: RdbReader, type: number, version: number): Value | undefined {
  if (type === TYPE.string) return readString(reader);
  if (type === TYPE.module) return readModuleValue(reader);
  if (type === TYPE.stream || type === TYPE.streamWithCounters || type === TYPE.streamWithActiveTimes)
    return readStream(reader, type);
  const isForeign =
    version === VALKEY_VERSION ? type > TYPE.valkeyExpiringHash : type === TYPE.valkeyExpiringHash;
  const form = isForeign ? undefined : COLLECTIONS[type];
  if (form === undefined) throw new Damaged(`a value of the unknown type ${type}`);
  const rows = new Rows(new form[0](), reader);
  form[1](rows, reader);
  return rows.finish();
}

/** A bitmap of Redis's full 512 MB is a few bytes longer than a JavaScript string can be. */
function readString(reader: RdbReader): Value {
  const content = reader.stringOrBlob();
  if (typeof content === "string") return content;
  const string = new MutableString();
  string.extendTo(content.length);
  for (let at = 0; at < content.length; at += CHUNK_BYTES)
    string.write(at, fromBuffer(content, at, at + CHUNK_BYTES));
  return string;
}

function listNode(rows: Rows, reader: RdbReader): void {
  const kind = reader.length();
  if (kind === NODE.plain) item(rows, reader);
  else if (kind === NODE.packed) listpackItems(rows, reader);
  else throw new Damaged("an unknown kind of list node");
}

function textScore(reader: RdbReader): number {
  const length = reader.byte();
  if (length < SCORE_BYTE.nan) return toScore(fromBuffer(reader.raw(length)));
  if (length === SCORE_BYTE.nan) return Number.NaN;
  return length === SCORE_BYTE.infinity ? Number.POSITIVE_INFINITY : Number.NEGATIVE_INFINITY;
}

/** NaN for what is no score, which the sorted set then refuses. */
function toScore(stored: Bytes | Exact): number {
  if (typeof stored !== "string" || DECIMAL.test(stored)) return Number(stored);
  if (stored === "inf") return Number.POSITIVE_INFINITY;
  return stored === "-inf" ? Number.NEGATIVE_INFINITY : Number.NaN;
}

function valkeyField(rows: Rows, reader: RdbReader): void {
  const [name, value, deadline] = [reader.string(), reader.string(), reader.time()];
  rows.field(name, value, deadline < 0 ? null : deadline);
}

/** Each deadline is stored as one more than its distance from the earliest, so that 0 can mean none. */
function expiringFields(rows: Rows, reader: RdbReader): void {
  const earliest = reader.time();
  for (let left = reader.count(); left > 0; left--) {
    const distance = Number(reader.length());
    rows.field(
      reader.string(),
      reader.string(),
      distance === 0 ? null : Math.max(0, earliest + distance - 1),
    );
  }
}

function expiringPackedFields(rows: Rows, reader: RdbReader): void {
  reader.time();
  expiringListpack(rows, reader);
}
