/** A stream: its entries in nodes, then its counters, then its groups. */

import type { Buffer } from "node:buffer";
import type { Bytes } from "../base/bytes.js";
import { addExact, type Exact, toExact } from "../base/exact.js";
import { STRING_OVERHEAD } from "../values/container.js";
import type { Group } from "../values/stream/group.js";
import { compareIds, MAX_COUNTER, MAX_HALF, type StreamId } from "../values/stream/id.js";
import { IdMap } from "../values/stream/id-map.js";
import { Stream } from "../values/stream/stream.js";
import { Damaged, STREAM_FLAG, TYPE } from "./format.js";
import { Listpack } from "./packed.js";
import type { Memory, RdbReader } from "./reader.js";

const RAW_ID_BYTES = 16;

/** What a pending entry takes until its consumer is known. */
const UNASSIGNED_BYTES = 120;

export function readStream(reader: RdbReader, type: number): Stream {
  const stream = new Stream();
  for (let left = reader.count(); left > 0; left--) {
    const base = reader.blob();
    if (base.length !== RAW_ID_BYTES) throw new Damaged("a stream node without its ID");
    readNode(stream, rawId(base), new Listpack(reader.blob()), reader.memory);
  }
  // The count of entries. Some old servers got it wrong, so the entries themselves decide.
  reader.length();
  const lastId = readId(reader);
  if (compareIds(lastId, stream.lastId) < 0) throw new Damaged("a stream entry beyond the last ID");
  stream.lastId = lastId;
  if (type !== TYPE.stream) {
    // The first ID, which the entries tell too.
    readId(reader);
    stream.maxDeletedId = readId(reader);
    stream.entriesAdded = counter(reader.length());
  }
  for (let left = reader.count(); left > 0; left--) readGroup(stream, reader, type);
  return stream;
}

/** A node names its first entry's fields once, and later entries that have the same need not. */
function readNode(stream: Stream, base: StreamId, items: Listpack, memory: Memory): void {
  const strings = (count: Exact): Bytes[] => {
    const list: Bytes[] = [];
    for (let bytes = 0; list.length < count; memory.checkRoom(bytes)) {
      list.push(items.string());
      bytes += 2 * STRING_OVERHEAD + list[list.length - 1].length;
    }
    return list;
  };
  let left = Number(items.integer()) + Number(items.integer());
  const names = strings(items.integer());
  items.integer();
  for (; items.more; left--) {
    const flags = Number(items.integer());
    const id = { ms: offset(base.ms, items.integer()), seq: offset(base.seq, items.integer()) };
    const fields =
      flags & STREAM_FLAG.sameFields
        ? interleave(names, strings(names.length))
        : strings(2 * Number(items.integer()));
    items.integer();
    if (flags & STREAM_FLAG.deleted) continue;
    if (fields.length === 0) throw new Damaged("a stream entry without fields");
    if (compareIds(id, stream.lastId) <= 0) throw new Damaged("a stream entry out of order");
    stream.add(id, fields);
    memory.checkRoom(stream.bytes);
  }
  if (left !== 0) throw new Damaged("a stream node that miscounts its entries");
}

function interleave(names: Bytes[], values: Bytes[]): Bytes[] {
  const fields: Bytes[] = [];
  for (let at = 0; at < names.length; at++) fields.push(names[at], values[at]);
  return fields;
}

/** The group lists its pending entries, and each consumer then names those that are its own. */
function readGroup(stream: Stream, reader: RdbReader, type: number): void {
  const [name, lastDelivered] = [reader.string(), readId(reader)];
  const read = type === TYPE.stream ? MAX_HALF : reader.length();
  if (stream.groups.has(name)) throw new Damaged("a repeated consumer group");
  const group = stream.addGroup(name, lastDelivered, read === MAX_HALF ? undefined : counter(read));
  const unassigned = new IdMap<[time: number, count: Exact]>();
  for (let left = reader.count(); left > 0; left--) {
    const id = rawId(reader.raw(RAW_ID_BYTES));
    if (unassigned.set(id, [readTime(reader), counter(reader.length())]) !== undefined)
      throw new Damaged("a repeated pending entry");
    reader.memory.checkRoom(stream.bytes + unassigned.size * UNASSIGNED_BYTES);
  }
  for (let left = reader.count(); left > 0; left--) {
    readConsumer(group, unassigned, reader, type);
    reader.memory.checkRoom(stream.bytes);
  }
  if (unassigned.size > 0) throw new Damaged("a pending entry without a consumer");
  reader.memory.checkRoom(stream.bytes);
}

function readConsumer(
  group: Group,
  unassigned: IdMap<[number, Exact]>,
  reader: RdbReader,
  type: number,
): void {
  const name = reader.string();
  if (group.consumers.has(name)) throw new Damaged("a repeated consumer");
  const consumer = group.addConsumer(name, readTime(reader));
  // When it last got entries, which Stashling does not store.
  if (type === TYPE.streamWithActiveTimes) reader.time();
  for (let left = reader.count(); left > 0; left--) {
    const id = rawId(reader.raw(RAW_ID_BYTES));
    const delivery = unassigned.delete(id);
    if (delivery === undefined) throw new Damaged("a consumer's entry that is not pending");
    group.assign(id, consumer, ...delivery);
  }
}

function rawId(bytes: Buffer): StreamId {
  return { ms: toExact(bytes.readBigUInt64BE()), seq: toExact(bytes.readBigUInt64BE(8)) };
}

function readId(reader: RdbReader): StreamId {
  return { ms: reader.length(), seq: reader.length() };
}

/** Differences are signed, and wrap around as 64-bit integers do. */
function offset(base: Exact, difference: Exact): Exact {
  const sum = addExact(base, difference);
  return sum >= 0 && sum <= MAX_HALF ? sum : toExact(BigInt.asUintN(64, BigInt(sum)));
}

function counter(value: Exact): Exact {
  if (value > MAX_COUNTER) throw new Damaged("an impossible count in a stream");
  return value;
}

function readTime(reader: RdbReader): number {
  return Math.min(Math.max(0, reader.time()), Number.MAX_SAFE_INTEGER);
}
