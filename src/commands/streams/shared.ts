/** What several stream commands have in common. */

import { type Bytes, compareBytes } from "../../base/bytes.js";
import { quoted } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import { BATCH_LENGTH } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { type Fields, unpackFields } from "../../values/stream/fields.js";
import { type Consumer, type Group, NEVER } from "../../values/stream/group.js";
import { formatId, nextId, previousId, type StreamId } from "../../values/stream/id.js";
import type { IdMap, Item } from "../../values/stream/id-map.js";
import type { Entry, Stream } from "../../values/stream/stream.js";

export const UNLIMITED = Number.POSITIVE_INFINITY;

/** An entry as a tree with its copy, and each name or value in it. */
const ENTRY_REPLY_BYTES = 424;
const PART_REPLY_BYTES = 56;

/** A group, with the stream that it reads and that stream's key. */
export interface GroupAt {
  readonly key: Bytes;
  readonly stream: Stream;
  readonly group: Group;
}

/** Up to `limit` items from `start` to `end`, read a batch at a time. Their values may be replaced meanwhile. */
export function itemsIn<V>(
  map: IdMap<V>,
  start: StreamId | undefined,
  end: StreamId | undefined,
  limit: number,
  isReversed = false,
): Iterable<Item<V>> {
  const first = batchIn(map, start, end, limit, isReversed);
  if (first.length < BATCH_LENGTH) return first;
  return (function* (): Iterable<Item<V>> {
    for (let batch = first, left = limit; batch.length > 0; ) {
      yield* batch;
      left -= batch.length;
      const last = batch[batch.length - 1];
      batch = isReversed
        ? batchIn(map, start, previousId(last), left, true)
        : batchIn(map, nextId(last), end, left, false);
    }
  })();
}

function batchIn<V>(
  map: IdMap<V>,
  start: StreamId | undefined,
  end: StreamId | undefined,
  limit: number,
  isReversed: boolean,
): Item<V>[] {
  if (start === undefined || end === undefined) return [];
  const count = Math.min(limit, BATCH_LENGTH);
  return isReversed ? map.reverseRange(start, end, count) : map.range(start, end, count);
}

/**
 * Delivering changes a group while its reply is being made, so a script or an embedding program, which needs
 * the reply on the heap, is refused beforehand. `listed` has the fields of all that the reply may hold.
 */
export function demandRoomForEntries(
  { engine, bytesPerReplyString }: Session,
  listed: Iterable<Fields | undefined>,
  otherBytes = 0,
): void {
  let bytes = otherBytes;
  for (const fields of listed)
    bytes +=
      ENTRY_REPLY_BYTES + (1 + unpackFields(fields ?? []).length) * (PART_REPLY_BYTES + bytesPerReplyString);
  engine.heapGuard.demand(bytes);
}

export function entryReply(entry: Entry): Reply {
  return [formatId(entry), unpackFields(entry.value)];
}

/** An argument as stream errors repeat it. */
export function quotedInFull(argument: Bytes): string {
  return quoted(argument, argument.length);
}

export function requireGroup(stream: Stream | undefined, key: Bytes, name: Bytes, context = ""): GroupAt {
  const group = stream?.groups.get(name);
  if (stream !== undefined && group !== undefined) return { key, stream, group };
  throw new ReplyError(
    `NOGROUP No such key ${quotedInFull(key)} or consumer group ${quotedInFull(name)}${context}`,
  );
}

/** Reports a change that subscribers hear of but WATCH does not, as with everything about groups. */
export function changedUnwatched({ keyspace }: Session, key: Bytes, event: string, stream: Stream): void {
  keyspace.changedQuietly(key, stream);
  keyspace.notify(key, event, stream);
}

export function createConsumer(session: Session, { key, stream, group }: GroupAt, name: Bytes): Consumer {
  const consumer = group.addConsumer(name, session.engine.now);
  consumer.activeTime = NEVER;
  changedUnwatched(session, key, "xgroup-createconsumer", stream);
  return consumer;
}

/** Notes that a consumer, if it exists, has asked for entries. That is no change to the data. */
export function noteAsking({ engine }: Session, { group }: GroupAt, name: Bytes): void {
  const consumer = group.consumers.get(name);
  if (consumer !== undefined) consumer.askedTime = engine.now;
}

/** Notes that a consumer was seen just now, if it exists. */
export function touchConsumer(
  session: Session,
  { key, stream, group }: GroupAt,
  name: Bytes,
): Consumer | undefined {
  const consumer = group.consumers.get(name);
  if (consumer !== undefined && consumer.seenTime !== session.engine.now) {
    consumer.seenTime = session.engine.now;
    session.keyspace.changedQuietly(key, stream);
  }
  return consumer;
}

export function touchOrCreateConsumer(session: Session, at: GroupAt, name: Bytes): Consumer {
  return touchConsumer(session, at, name) ?? createConsumer(session, at, name);
}

/** Groups and consumers are listed in the order of their names. */
export function byName<T>(items: ReadonlyMap<Bytes, T>): [Bytes, T][] {
  return [...items].sort(([a], [b]) => compareBytes(a, b));
}
