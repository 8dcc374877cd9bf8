/** XREAD and XREADGROUP. What a group is given depends only on the data and the time, so it is logged as sent. */

import type { Bytes } from "../../base/bytes.js";
import type { Args, CommandSpec, KeySpec } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { type Items, MapReply, NIL_ARRAY, type Reply, ReplyError } from "../../engine/reply.js";
import { keepsReplies, listOf, ReplyList } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { type Fields, unpackFields } from "../../values/stream/fields.js";
import { CONSUMER_BYTES, DELIVERY_BYTES } from "../../values/stream/group.js";
import {
  compareIds,
  countUp,
  formatId,
  MAX_ID,
  MIN_ID,
  nextId,
  previousId,
  type StreamId,
} from "../../values/stream/id.js";
import type { IdMap, Item } from "../../values/stream/id-map.js";
import { advance } from "../../values/stream/lag.js";
import { Stream } from "../../values/stream/stream.js";
import { ArgumentReader, keyword, readTimeoutMs } from "../shared/arguments.js";
import { readInteger } from "../shared/numbers.js";
import { readId } from "./ids.js";
import {
  demandRoomForEntries,
  entryReply,
  type GroupAt,
  itemsIn,
  noteAsking,
  requireGroup,
  touchConsumer,
  touchOrCreateConsumer,
  UNLIMITED,
} from "./shared.js";

const UNBALANCED = new ReplyError(
  "ERR Unbalanced XREAD list of streams: for each stream key an ID or '$' must be specified.",
);
const NEW_NEEDS_GROUP = new ReplyError(
  "ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.",
);
const KEY_IS_GONE = new ReplyError("UNBLOCKED the stream key no longer exists");
const GROUP_IS_GONE = new ReplyError(
  "NOGROUP the consumer group this client was blocked on no longer exists",
);

/** The most pending entries that Upstash lets one consumer have. */
const STRICT_PENDING_ENTRIES = 1000;

const OPERAND_COUNTS = new Map([
  ["COUNT", 1],
  ["BLOCK", 1],
  ["GROUP", 2],
  ["NOACK", 0],
]);

interface Member {
  readonly group: Bytes;
  readonly consumer: Bytes;
}

interface Request {
  readonly keys: readonly Bytes[];
  readonly ids: readonly Bytes[];
  readonly count: number;
  /** Undefined without BLOCK. */
  readonly timeoutMs: number | undefined;
  readonly member: Member | undefined;
  readonly needsAck: boolean;
}

/** A stream that a group reads: its new entries, or the consumer's pending ones after an ID. */
interface Source {
  readonly at: GroupAt;
  readonly after: StreamId | undefined;
}

/** Where an option is, or -1. It steps over operands as `readRequest` does: a group may be named "streams". */
function positionOf(option: string, args: Args): number {
  for (let position = 1; position < args.length; ) {
    const word = keyword(args[position]);
    if (word === option) return position;
    const operands = OPERAND_COUNTS.get(word);
    if (operands === undefined) break;
    position += 1 + operands;
  }
  return -1;
}

const STREAM_KEYS: KeySpec = {
  access: "read",
  find(args) {
    const first = positionOf("STREAMS", args) + 1;
    const count = first === 0 ? 0 : (args.length - first) / 2;
    return Number.isInteger(count) ? Array.from({ length: count }, (_, index) => first + index) : [];
  },
};

function hasBlockOption(args: Args): boolean {
  return positionOf("BLOCK", args) >= 0;
}

function readRequest(args: Args, isForGroup: boolean): Request {
  let count = 0;
  let timeoutMs: number | undefined;
  let member: Member | undefined;
  let needsAck = true;
  const reader = new ArgumentReader(args, 1);
  while (!reader.accept("STREAMS", 1)) {
    if (reader.accept("COUNT", 1)) {
      count = readInteger(reader.next());
    } else if (reader.accept("BLOCK", 1)) {
      timeoutMs = readTimeoutMs(reader.next());
    } else if (reader.accept("GROUP", 2)) {
      if (!isForGroup) throw onlyForGroups("GROUP");
      member = { group: reader.next(), consumer: reader.next() };
    } else if (reader.accept("NOACK")) {
      if (!isForGroup) throw onlyForGroups("NOACK");
      needsAck = false;
    } else {
      throw SYNTAX_ERROR;
    }
  }
  if (reader.remaining % 2 !== 0) throw UNBALANCED;
  const keys = reader.rest();
  const ids = keys.splice(keys.length / 2);
  return { keys, ids, count: count > 0 ? count : UNLIMITED, timeoutMs, member, needsAck };
}

function onlyForGroups(option: string): ReplyError {
  return new ReplyError(
    `ERR The ${option} option is only supported by XREADGROUP. You called XREAD instead.`,
  );
}

function itemsAfter<V>(map: IdMap<V>, id: StreamId, count: number): Iterable<Item<V>> {
  return itemsIn(map, nextId(id), MAX_ID, count);
}

/** How many entries a group's next read would deliver. */
function countNew({ stream, group }: GroupAt, limit: number): number {
  let count = 0;
  for (const _ of itemsAfter(stream.entries, group.lastDelivered, limit)) count++;
  return count;
}

/** Takes `[key, entries]` for each stream that has something to give. */
class ServedStreams extends ReplyList {
  serve(key: Bytes, entries: Items): void {
    if (this.session.protocol === 2) {
      this.add([key, entries]);
    } else {
      this.add(key);
      this.add(entries);
    }
  }

  get reply(): Reply {
    return this.session.protocol === 3 ? new MapReply(this.finish()) : this.finish();
  }
}

function xread(session: Session, args: Args): Reply {
  const { keys, ids, count, timeoutMs } = readRequest(args, false);
  const sources = keys.map((key, index) => {
    const stream = isLost(session, key) ? undefined : session.keyspace.read(key, Stream);
    return { key, stream, after: readPosition(stream, ids[index]) };
  });
  const served = new ServedStreams(session);
  for (const { key, stream, after } of sources) {
    if (stream === undefined) continue;
    const entries = listOf(session, itemsAfter(stream.entries, after, count), entryReply);
    if (entries.length > 0) served.serve(key, entries);
  }
  if (served.length > 0) return served.reply;
  if (timeoutMs === undefined) return NIL_ARRAY;
  const retryArgs = [...args.slice(0, -ids.length), ...sources.map(({ after }) => formatId(after))];
  return session.block({ keys, type: Stream, timeoutMs, timeoutReply: NIL_ARRAY, retryArgs });
}

/** Whether a reader that was blocked finds no stream at one of its keys. */
function isLost(session: Session, key: Bytes): boolean {
  return session.waiter !== undefined && !(session.keyspace.peek(key) instanceof Stream);
}

/** The ID after which XREAD starts. */
function readPosition(stream: Stream | undefined, text: Bytes): StreamId {
  if (text === ">") throw NEW_NEEDS_GROUP;
  if (text !== "$" && text !== "+") return readId(text);
  const newest = text === "+" ? stream?.entries.last : undefined;
  return (newest === undefined ? stream?.lastId : previousId(newest)) ?? MIN_ID;
}

function xreadgroup(session: Session, args: Args): Reply {
  const request = readRequest(args, true);
  const { keys, ids, member, timeoutMs } = request;
  if (member === undefined) throw new ReplyError("ERR Missing GROUP option for XREADGROUP");
  const sources = keys.map((key, index) => ({
    at: findGroup(session, key, member.group),
    after: readHistoryPosition(ids[index]),
  }));
  if (session.limits.strict && request.needsAck) {
    for (const { at, after } of sources)
      if (after === undefined) checkPendingLimit(at, member, request.count);
  }
  demandRoom(session, sources, member, request);
  const served = new ServedStreams(session, true);
  for (const { at, after } of sources) {
    noteAsking(session, at, member.consumer);
    const entries =
      after === undefined
        ? deliverNew(session, at, member.consumer, request)
        : deliverAgain(session, at, member.consumer, after, request.count);
    if (entries.length === 0 && after === undefined) continue;
    served.serve(at.key, entries);
  }
  if (served.length > 0) return served.reply;
  if (timeoutMs === undefined) return NIL_ARRAY;
  return session.block({ keys, type: Stream, timeoutMs, timeoutReply: NIL_ARRAY, wakesOnLoss: true });
}

function findGroup(session: Session, key: Bytes, name: Bytes): GroupAt {
  if (isLost(session, key)) throw KEY_IS_GONE;
  const stream = session.keyspace.write(key, Stream);
  if (session.waiter !== undefined && !stream?.groups.has(name)) throw GROUP_IS_GONE;
  return requireGroup(stream, key, name, " in XREADGROUP with GROUP option");
}

/** The ID after which a consumer rereads its pending entries, or undefined if it asks for new ones. */
function readHistoryPosition(text: Bytes): StreamId | undefined {
  if (text === "$" || text === "+") {
    throw new ReplyError(
      `ERR The ${text} ID is meaningless in the context of XREADGROUP: you want to read the history of this consumer by specifying a proper ID, or use the > ID to get new messages. The ${text} ID would just return an empty result set.`,
    );
  }
  const id = text === ">" ? MAX_ID : readId(text);
  // Redis takes the highest ID for another spelling of `>`.
  return compareIds(id, MAX_ID) === 0 ? undefined : id;
}

/** Consumers go on where writers are refused, since they are what empties a full queue. */
function demandRoom(session: Session, sources: readonly Source[], member: Member, request: Request): void {
  const { count, needsAck } = request;
  let lastingBytes = 0;
  for (const { at, after } of sources) {
    const consumer = at.group.consumers.get(member.consumer);
    const added = after === undefined && needsAck ? countNew(at, count) : 0;
    lastingBytes += added * DELIVERY_BYTES + (consumer === undefined ? CONSUMER_BYTES : 0);
  }
  if (lastingBytes > 0) session.engine.heapGuard.demandLasting(lastingBytes);
  if (keepsReplies(session)) demandRoomForEntries(session, listedBy(sources, member, count), lastingBytes);
}

function* listedBy(sources: readonly Source[], member: Member, count: number): Iterable<Fields | undefined> {
  for (const { at, after } of sources) {
    const { stream, group } = at;
    const pending = group.consumers.get(member.consumer)?.pending;
    if (after === undefined)
      for (const { value } of itemsAfter(stream.entries, group.lastDelivered, count)) yield value;
    else if (pending !== undefined)
      for (const id of itemsAfter(pending, after, count)) yield stream.entries.get(id);
  }
}

function checkPendingLimit(at: GroupAt, member: Member, count: number): void {
  const { key, group } = at;
  const pending = group.consumers.get(member.consumer)?.pending.size ?? 0;
  const requested = countNew(at, count);
  if (requested === 0 || pending + requested <= STRICT_PENDING_ENTRIES) return;
  throw new ReplyError(
    `ERR XReadGroup is cancelled. Pending Entries List limit per consumer is about to be reached. Limit: ${STRICT_PENDING_ENTRIES}, Current PEL size: ${pending}, Requested Read: ${requested}, Key: ${key}, Group: ${member.group}, Consumer: ${member.consumer}.`,
  );
}

function deliverNew(session: Session, at: GroupAt, name: Bytes, { count, needsAck }: Request): Items {
  const { key, stream, group } = at;
  if (countNew(at, 1) === 0) return [];
  // As on Upstash, reading with NOACK makes no consumer.
  const consumer = needsAck ? touchOrCreateConsumer(session, at, name) : touchConsumer(session, at, name);
  if (consumer !== undefined) consumer.activeTime = session.engine.now;
  const entries = new ReplyList(session, true);
  for (const entry of itemsAfter(stream.entries, group.lastDelivered, count)) {
    entries.add(entryReply(entry));
    advance(stream, group, entry);
    if (needsAck && consumer !== undefined) group.assign(entry, consumer, session.engine.now, 1);
  }
  session.keyspace.changedQuietly(key, stream);
  return entries.finish();
}

/** A pending entry that has been deleted is listed without fields, and does not count as delivered. */
function deliverAgain(session: Session, at: GroupAt, name: Bytes, after: StreamId, count: number): Items {
  const { key, stream, group } = at;
  const consumer = touchOrCreateConsumer(session, at, name);
  const entries = new ReplyList(session, true);
  for (const item of itemsAfter(consumer.pending, after, count)) {
    const fields = stream.entries.get(item);
    if (fields !== undefined) group.assign(item, consumer, session.engine.now, countUp(item.value.count));
    entries.add([formatId(item), fields === undefined ? NIL_ARRAY : unpackFields(fields)]);
  }
  if (entries.length > 0) session.keyspace.changedQuietly(key, stream);
  return entries.finish();
}

export const readingCommands: CommandSpec[] = [
  {
    name: "xread",
    arity: -4,
    flags: ["readonly", "blocking"],
    keys: [STREAM_KEYS],
    syntax: "[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]",
    summary: "Reads the entries after an ID from each of several streams, and may wait for some.",
    run: xread,
    blocksWhen: hasBlockOption,
  },
  {
    name: "xreadgroup",
    arity: -7,
    flags: ["write", "blocking"],
    keys: [STREAM_KEYS],
    syntax:
      "GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] STREAMS key [key ...] id [id ...]",
    summary: "Gives a group's consumer new entries, or its pending ones again, and may wait for some.",
    run: xreadgroup,
    blocksWhen: hasBlockOption,
  },
];
