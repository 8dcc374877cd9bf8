/** Pending lists: acknowledging, listing and claiming deliveries. */

import type { Bytes } from "../../base/bytes.js";
import { type Exact, MAX_INT64 } from "../../base/exact.js";
import { type Args, type CommandSpec, READS_KEY, WRITES_KEY } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { NIL_ARRAY, type Reply, ReplyError } from "../../engine/reply.js";
import { keepsReplies, listOf, ReplyList } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { type Fields, unpackFields } from "../../values/stream/fields.js";
import { DELIVERY_BYTES, type Delivery, type Group } from "../../values/stream/group.js";
import {
  compareIds,
  countUp,
  formatId,
  MAX_ID,
  MIN_ID,
  nextId,
  type StreamId,
} from "../../values/stream/id.js";
import { Stream } from "../../values/stream/stream.js";
import { ArgumentReader } from "../shared/arguments.js";
import { formatInteger, readInRange, readInt64, readInteger } from "../shared/numbers.js";
import { parseId, readEnd, readId, readIds, readStart } from "./ids.js";
import {
  byName,
  demandRoomForEntries,
  type GroupAt,
  itemsIn,
  noteAsking,
  quotedInFull,
  requireGroup,
  touchOrCreateConsumer,
  UNLIMITED,
} from "./shared.js";

const BAD_AUTOCLAIM_COUNT = new ReplyError("ERR COUNT must be > 0");
const BAD_CLAIM_IDLE = new ReplyError("ERR Invalid min-idle-time argument for XCLAIM");
const BAD_AUTOCLAIM_IDLE = new ReplyError("ERR Invalid min-idle-time argument for XAUTOCLAIM");

const DEFAULT_AUTOCLAIM_COUNT = 100;
const MAX_AUTOCLAIM_COUNT = MAX_INT64 / 16n;

/** XAUTOCLAIM looks at this many pending entries for each that it may claim. */
const ATTEMPTS_PER_CLAIM = 10;

interface Claim {
  readonly consumer: Bytes;
  readonly minIdleMs: number;
  /** When the entries count as delivered. */
  time: number;
  retryCount: Exact | undefined;
  /** Whether to claim entries that are not pending too. */
  isForced: boolean;
  wantsOnlyIds: boolean;
}

/** What `claimOne` returns for an entry that is no longer in the stream. */
const DELETED = Symbol("deleted");

function isIdleFor(minIdleMs: number, delivery: Delivery, now: number): boolean {
  return minIdleMs <= 0 || now - delivery.time >= minIdleMs;
}

function xack({ keyspace }: Session, args: Args): Reply {
  const stream = keyspace.write(args[1], Stream);
  const group = stream?.groups.get(args[2]);
  if (stream === undefined || group === undefined) return 0;
  const acknowledged = readIds(args.slice(3)).filter((id) => group.acknowledge(id)).length;
  if (acknowledged > 0) keyspace.changedQuietly(args[1], stream);
  return acknowledged;
}

function xpending(session: Session, args: Args): Reply {
  const { keyspace, engine } = session;
  const findGroup = (): Group => requireGroup(keyspace.read(args[1], Stream), args[1], args[2]).group;
  if (args.length === 3) return summarise(session, findGroup());
  if (args.length < 6 || args.length > 9) throw SYNTAX_ERROR;
  const reader = new ArgumentReader(args, 3);
  const minIdleMs = reader.accept("IDLE") ? readInteger(reader.next()) : 0;
  const [startText, endText, count] = [reader.next(), reader.next(), readInteger(reader.next())];
  const [start, end] = [readStart(startText), readEnd(endText)];
  const group = findGroup();
  const pending = reader.more ? group.consumers.get(reader.next())?.pending : group.pending;
  const listed = new ReplyList(session);
  const scanned = minIdleMs > 0 ? UNLIMITED : count;
  for (const item of pending === undefined ? [] : itemsIn(pending, start, end, scanned)) {
    if (listed.length >= count) break;
    const { value } = item;
    if (isIdleFor(minIdleMs, value, engine.now))
      listed.add([formatId(item), value.consumer, Math.max(engine.now - value.time, 0), value.count]);
  }
  return listed.finish();
}

function summarise(session: Session, { pending, consumers }: Group): Reply {
  const { first, last } = pending;
  if (first === undefined || last === undefined) return [0, null, null, NIL_ARRAY];
  const owners = listOf(
    session,
    byName(consumers).filter(([, consumer]) => consumer.pending.size > 0),
    ([name, consumer]) => [name, formatInteger(consumer.pending.size)],
  );
  return [pending.size, formatId(first), formatId(last), owners];
}

function newClaim({ engine }: Session, args: Args, badIdle: ReplyError): Claim {
  return {
    consumer: args[3],
    minIdleMs: readInteger(args[4], badIdle),
    time: engine.now,
    retryCount: undefined,
    isForced: false,
    wantsOnlyIds: false,
  };
}

/** The reply for an entry that changes hands, or undefined. One that was deleted stops being pending. */
function claimOne(
  session: Session,
  at: GroupAt,
  id: StreamId,
  claim: Claim,
): Reply | typeof DELETED | undefined {
  const { key, stream, group } = at;
  const fields = stream.entries.get(id);
  if (fields === undefined) {
    if (group.acknowledge(id)) session.keyspace.changedQuietly(key, stream);
    return DELETED;
  }
  const old = group.pending.get(id);
  if (old === undefined ? !claim.isForced : !isIdleFor(claim.minIdleMs, old, session.engine.now))
    return undefined;
  const deliveries = old?.count ?? 1;
  const count = claim.retryCount ?? (claim.wantsOnlyIds ? deliveries : countUp(deliveries));
  const consumer = touchOrCreateConsumer(session, at, claim.consumer);
  consumer.activeTime = session.engine.now;
  group.assign(id, consumer, claim.time, count);
  session.keyspace.changedQuietly(key, stream);
  return claim.wantsOnlyIds ? formatId(id) : [formatId(id), unpackFields(fields)];
}

function demandRoomToClaim(session: Session, at: GroupAt, ids: Iterable<StreamId>, claim: Claim): void {
  function* listed(): Iterable<Fields | undefined> {
    for (const id of ids) yield claim.wantsOnlyIds ? undefined : at.stream.entries.get(id);
  }
  demandRoomForEntries(session, listed());
}

function xclaim(session: Session, args: Args): Reply {
  const at = requireGroup(session.keyspace.write(args[1], Stream), args[1], args[2]);
  const claim = newClaim(session, args, BAD_CLAIM_IDLE);
  const ids: StreamId[] = [];
  for (const text of args.slice(5)) {
    const id = parseId(text);
    if (id === undefined) break;
    ids.push(id);
  }
  const lastId = readClaimOptions(new ArgumentReader(args, 5 + ids.length), claim, session.engine.now);
  if (claim.isForced) session.engine.heapGuard.demandLasting(ids.length * DELIVERY_BYTES);
  if (keepsReplies(session)) demandRoomToClaim(session, at, ids, claim);
  noteAsking(session, at, claim.consumer);
  if (compareIds(lastId, at.group.lastDelivered) > 0) {
    at.group.lastDelivered = lastId;
    session.keyspace.changedQuietly(at.key, at.stream);
  }
  const claimed = new ReplyList(session, true);
  for (const id of ids) {
    const outcome = claimOne(session, at, id, claim);
    if (outcome !== undefined && outcome !== DELETED) claimed.add(outcome);
  }
  return claimed.finish();
}

/** Fills in the claim, and returns the operand of LASTID. */
function readClaimOptions(reader: ArgumentReader, claim: Claim, now: number): StreamId {
  const operand = (option: string): Exact =>
    readInt64(reader.next(), new ReplyError(`ERR Invalid ${option} option argument for XCLAIM`));
  let lastId = MIN_ID;
  while (reader.more) {
    if (reader.accept("FORCE")) claim.isForced = true;
    else if (reader.accept("JUSTID")) claim.wantsOnlyIds = true;
    else if (reader.accept("IDLE", 1)) claim.time = now - Number(operand("IDLE"));
    else if (reader.accept("TIME", 1)) claim.time = Number(operand("TIME"));
    else if (reader.accept("RETRYCOUNT", 1)) claim.retryCount = operand("RETRYCOUNT");
    else if (reader.accept("LASTID", 1)) lastId = readId(reader.next());
    else throw new ReplyError(`ERR Unrecognized XCLAIM option ${quotedInFull(reader.next())}`);
  }
  // Clients work these out from their own clocks, so an impossible value is no error.
  if (claim.time < 0 || claim.time > now) claim.time = now;
  if ((claim.retryCount ?? 0) < 0) claim.retryCount = undefined;
  return lastId;
}

function xautoclaim(session: Session, args: Args): Reply {
  const claim = newClaim(session, args, BAD_AUTOCLAIM_IDLE);
  const start = readStart(args[5]);
  let count = DEFAULT_AUTOCLAIM_COUNT;
  for (const reader = new ArgumentReader(args, 6); reader.more; ) {
    if (reader.accept("COUNT", 1))
      count = readInRange(reader.next(), 1, MAX_AUTOCLAIM_COUNT, BAD_AUTOCLAIM_COUNT);
    else if (reader.accept("JUSTID")) claim.wantsOnlyIds = true;
    else throw SYNTAX_ERROR;
  }
  const at = requireGroup(session.keyspace.write(args[1], Stream), args[1], args[2]);
  if (keepsReplies(session))
    demandRoomToClaim(session, at, itemsIn(at.group.pending, start, MAX_ID, count), claim);
  noteAsking(session, at, claim.consumer);
  const pendingFrom = (id: StreamId | undefined): StreamId | undefined =>
    id === undefined ? undefined : at.group.pending.range(id, MAX_ID, 1).at(0);
  const claimed = new ReplyList(session, true);
  const deleted = new ReplyList(session, true);
  let cursor = pendingFrom(start);
  for (let attempts = 0; cursor !== undefined && attempts < count * ATTEMPTS_PER_CLAIM; attempts++) {
    const outcome = claimOne(session, at, cursor, claim);
    if (outcome === DELETED) deleted.add(formatId(cursor));
    else if (outcome !== undefined) claimed.add(outcome);
    cursor = pendingFrom(nextId(cursor));
    if (claimed.length + deleted.length === count) break;
  }
  return [formatId(cursor ?? MIN_ID), claimed.finish(), deleted.finish()];
}

export const pendingCommands: CommandSpec[] = [
  {
    name: "xack",
    arity: -4,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: "key group id [id ...]",
    summary: "Takes entries off a group's pending list.",
    run: xack,
  },
  {
    name: "xpending",
    arity: -3,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key group [[IDLE min-idle-time] start end count [consumer]]",
    summary: "Sums up or lists the entries that a group has yet to acknowledge.",
    run: xpending,
  },
  {
    name: "xclaim",
    arity: -6,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax:
      "key group consumer min-idle-time id [id ...] [IDLE ms] [TIME unix-time-ms] [RETRYCOUNT count] [FORCE] [JUSTID] [LASTID id]",
    summary: "Hands the named pending entries to another consumer.",
    run: xclaim,
  },
  {
    name: "xautoclaim",
    arity: -6,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: "key group consumer min-idle-time start [COUNT count] [JUSTID]",
    summary: "Walks a pending list and hands its idle entries to a consumer.",
    run: xautoclaim,
  },
];
