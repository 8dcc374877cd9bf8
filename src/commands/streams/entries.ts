/** Adding, trimming and reading entries. */

import type { Exact } from "../../base/exact.js";
import { type Args, type CommandSpec, NAMES_KEY, READS_KEY, WRITES_KEY } from "../../engine/command.js";
import { NO_SUCH_KEY, SYNTAX_ERROR, wrongArity } from "../../engine/errors.js";
import { NIL_ARRAY, OK, type Reply, ReplyError } from "../../engine/reply.js";
import { listOf } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { compareIds, formatId, isZeroId, MIN_ID, nextId, type StreamId } from "../../values/stream/id.js";
import { Stream } from "../../values/stream/stream.js";
import { ArgumentReader, keyword } from "../shared/arguments.js";
import { readInt64, readInteger } from "../shared/numbers.js";
import { type RequestedId, readEnd, readId, readRequestedId, readStart } from "./ids.js";
import { POLICY_SYNTAX } from "./policies.js";
import { changedUnwatched, entryReply, itemsIn, UNLIMITED } from "./shared.js";
import { Trim } from "./trimming.js";

const ID_IS_ZERO = new ReplyError("ERR The ID specified in XADD must be greater than 0-0");
const ID_TOO_SMALL = new ReplyError(
  "ERR The ID specified in XADD is equal or smaller than the target stream top item",
);
const IDS_EXHAUSTED = new ReplyError(
  "ERR The stream has exhausted the last possible ID, unable to add more items",
);

/** Where Upstash silently ends a range that has no COUNT. */
const STRICT_RANGE_ENTRIES = 1000;

const TRIM_SYNTAX = "MAXLEN | MINID [= | ~] threshold [LIMIT count]";

function xadd(session: Session, args: Args): Reply {
  const { keyspace, engine } = session;
  const key = args[1];
  const reader = new ArgumentReader(args, 2);
  const trim = new Trim();
  let mayCreate = true;
  let requested: RequestedId | undefined;
  while (requested === undefined && reader.more) {
    const argument = reader.next();
    const word = argument === "*" ? argument : keyword(argument);
    if (word === "NOMKSTREAM") mayCreate = false;
    else if (!trim.readOption(word, reader)) requested = readRequestedId(argument);
  }
  trim.check(false);
  if (requested === undefined || !reader.more || reader.remaining % 2 !== 0) throw wrongArity("xadd");
  if (requested.ms === 0 && requested.seq === 0) throw ID_IS_ZERO;

  const stream = mayCreate ? keyspace.writeOrNew(key, Stream) : keyspace.write(key, Stream);
  if (stream === undefined) return null;
  const id = chooseId(stream.lastId, requested, engine.now);
  const fields = reader.rest();
  stream.add(id, fields);
  keyspace.changed(key, "xadd", stream);
  const hasTrimmed = trim.apply(stream) > 0;
  if (hasTrimmed) keyspace.changed(key, "xtrim", stream);
  const idText = formatId(id);
  if (engine.journal !== undefined) {
    session.logAs([args[0], key, ...(hasTrimmed ? trim.asApplied(stream) : []), idText, ...fields]);
  }
  return idText;
}

function chooseId(last: StreamId, { ms, seq }: RequestedId, now: number): StreamId {
  const next = nextId(last);
  if (next === undefined) throw IDS_EXHAUSTED;
  if (ms === undefined) return now > last.ms ? { ms: now, seq: 0 } : next;
  const id = { ms, seq: seq ?? (ms === next.ms ? next.seq : 0) };
  if (compareIds(id, last) <= 0) throw ID_TOO_SMALL;
  return id;
}

function xtrim(session: Session, args: Args): Reply {
  const reader = new ArgumentReader(args, 2);
  const trim = new Trim();
  while (reader.more) if (!trim.readOption(reader.keyword(), reader)) throw SYNTAX_ERROR;
  trim.check(true);
  const stream = session.keyspace.write(args[1], Stream);
  if (stream === undefined) return 0;
  const removed = trim.apply(stream);
  if (removed > 0) {
    session.keyspace.changed(args[1], "xtrim", stream);
    session.logAs([args[0], args[1], ...trim.asApplied(stream)]);
  }
  return removed;
}

function readRange(session: Session, args: Args, isReversed: boolean): Reply {
  const { keyspace, limits } = session;
  const start = readStart(args[isReversed ? 3 : 2]);
  const end = readEnd(args[isReversed ? 2 : 3]);
  let count = limits.strict ? STRICT_RANGE_ENTRIES : UNLIMITED;
  const reader = new ArgumentReader(args, 4);
  while (reader.accept("COUNT", 1)) count = readInteger(reader.next());
  reader.end();
  const entries = keyspace.read(args[1], Stream)?.entries;
  if (entries === undefined) return [];
  if (count <= 0) return NIL_ARRAY;
  return listOf(session, itemsIn(entries, start, end, count, isReversed), entryReply);
}

function xsetid(session: Session, args: Args): Reply {
  const id = readId(args[2]);
  let entriesAdded: Exact | undefined;
  let maxDeletedId = MIN_ID;
  for (const reader = new ArgumentReader(args, 3); reader.more; ) {
    if (reader.accept("ENTRIESADDED", 1)) {
      entriesAdded = readInt64(reader.next());
      if (entriesAdded < 0) throw new ReplyError("ERR entries_added must be positive");
    } else if (reader.accept("MAXDELETEDID", 1)) {
      maxDeletedId = readId(reader.next());
      if (compareIds(id, maxDeletedId) < 0) throw tooSmall("ID", "provided max_deleted_entry_id");
    } else {
      throw SYNTAX_ERROR;
    }
  }
  const stream = session.keyspace.write(args[1], Stream);
  if (stream === undefined) throw NO_SUCH_KEY;
  if (compareIds(id, stream.entries.last ?? MIN_ID) < 0) throw tooSmall("ID", "target stream top item");
  if (entriesAdded !== undefined && entriesAdded < stream.entries.size) {
    throw tooSmall("entries_added", "target stream length");
  }
  stream.lastId = id;
  stream.entriesAdded = entriesAdded ?? stream.entriesAdded;
  if (!isZeroId(maxDeletedId)) stream.maxDeletedId = maxDeletedId;
  changedUnwatched(session, args[1], "xsetid", stream);
  return OK;
}

function tooSmall(what: string, bound: string): ReplyError {
  return new ReplyError(`ERR The ${what} specified in XSETID is smaller than the ${bound}`);
}

export const entryCommands: CommandSpec[] = [
  {
    name: "xadd",
    arity: -5,
    flags: ["write", "denyoom", "fast"],
    keys: WRITES_KEY,
    syntax: `key [NOMKSTREAM] ${POLICY_SYNTAX} [${TRIM_SYNTAX}] * | id field value [field value ...]`,
    summary: "Appends an entry to a stream, and may trim it.",
    run: xadd,
  },
  {
    name: "xtrim",
    arity: -4,
    flags: ["write"],
    keys: WRITES_KEY,
    syntax: `key ${TRIM_SYNTAX} ${POLICY_SYNTAX}`,
    summary: "Removes a stream's oldest entries.",
    run: xtrim,
  },
  {
    name: "xlen",
    arity: 2,
    flags: ["readonly", "fast"],
    keys: NAMES_KEY,
    syntax: "key",
    summary: "Counts a stream's entries.",
    run: ({ keyspace }, args) => keyspace.read(args[1], Stream)?.entries.size ?? 0,
  },
  {
    name: "xrange",
    arity: -4,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key start end [COUNT count]",
    summary: "Reads the entries between two IDs, oldest first.",
    run: (session, args) => readRange(session, args, false),
  },
  {
    name: "xrevrange",
    arity: -4,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key end start [COUNT count]",
    summary: "Reads the entries between two IDs, newest first.",
    run: (session, args) => readRange(session, args, true),
  },
  {
    name: "xsetid",
    arity: -3,
    flags: ["write", "denyoom", "fast"],
    keys: WRITES_KEY,
    syntax: "key last-id [ENTRIESADDED count] [MAXDELETEDID id]",
    summary: "Sets a stream's last ID and its counters.",
    run: xsetid,
  },
];
