/** The counterpart of read-stream.ts, in Redis 7.0's form. */

import { Buffer } from "node:buffer";
import type { Bytes } from "../base/bytes.js";
import { addExact, type Exact } from "../base/exact.js";
import { bytesOfEntry, unpackFields } from "../values/stream/fields.js";
import type { Group } from "../values/stream/group.js";
import { MAX_HALF, type StreamId } from "../values/stream/id.js";
import type { Entry, Stream } from "../values/stream/stream.js";
import { STREAM_FLAG } from "./format.js";
import { packListpack } from "./listpack-writer.js";
import type { RdbWriter } from "./writer.js";

/** Redis keeps the nodes as they come, so they get about the size that it would give them. */
const NODE_ENTRIES = 100;
const NODE_BYTES = 8192;

export function* writeStream(writer: RdbWriter, stream: Stream): Iterable<void> {
  let nodes = 0;
  for (const _node of nodesOf(stream)) if (++nodes % NODE_ENTRIES === 0) yield;
  writer.length(nodes);
  for (const node of nodesOf(stream)) {
    writer.blob(rawId(node[0]));
    writer.blob(packListpack(itemsOf(node)));
    yield;
  }
  writer.length(stream.entries.size);
  for (const id of [stream.lastId, stream.firstId, stream.maxDeletedId]) writeId(writer, id);
  writer.length(stream.entriesAdded);
  writer.length(stream.groups.size);
  for (const [name, group] of stream.groups) yield* writeGroup(writer, name, group);
}

function* nodesOf(stream: Stream): Iterable<Entry[]> {
  let node: Entry[] = [];
  let bytes = 0;
  for (const entry of stream.entries) {
    bytes += bytesOfEntry(entry.value);
    if (node.push(entry) < NODE_ENTRIES && bytes < NODE_BYTES) continue;
    yield node;
    [node, bytes] = [[], 0];
  }
  if (node.length > 0) yield node;
}

function itemsOf(node: Entry[]): (Bytes | Exact)[] {
  const [base] = node;
  const names = unpackFields(base.value).filter((_part, at) => at % 2 === 0);
  const items: (Bytes | Exact)[] = [node.length, 0, names.length, ...names, 0];
  for (const { ms, seq, value } of node) {
    const parts = unpackFields(value);
    const isSame = parts.length === 2 * names.length && names.every((name, at) => parts[2 * at] === name);
    const start = items.length;
    items.push(isSame ? STREAM_FLAG.sameFields : 0, addExact(ms, -base.ms), addExact(seq, -base.seq));
    if (!isSame) items.push(parts.length / 2);
    for (let at = isSame ? 1 : 0; at < parts.length; at += isSame ? 2 : 1) items.push(parts[at]);
    items.push(items.length - start);
  }
  return items;
}

function* writeGroup(writer: RdbWriter, name: Bytes, group: Group): Iterable<void> {
  writer.string(name);
  writeId(writer, group.lastDelivered);
  writer.length(group.entriesRead ?? MAX_HALF);
  writer.length(group.pending.size);
  for (const delivery of group.pending) {
    writer.raw(rawId(delivery));
    writer.time(delivery.value.time);
    writer.length(delivery.value.count);
    yield;
  }
  writer.length(group.consumers.size);
  for (const consumer of group.consumers.values()) {
    writer.string(consumer.name);
    writer.time(consumer.seenTime);
    writer.length(consumer.pending.size);
    for (const delivery of consumer.pending) {
      writer.raw(rawId(delivery));
      yield;
    }
  }
}

function writeId(writer: RdbWriter, { ms, seq }: StreamId): void {
  writer.length(ms);
  writer.length(seq);
}

function rawId({ ms, seq }: StreamId): Buffer {
  const bytes = Buffer.allocUnsafe(16);
  bytes.writeBigUInt64BE(BigInt(ms));
  bytes.writeBigUInt64BE(BigInt(seq), 8);
  return bytes;
}
