/** Adding to lists, reading them and editing them. `list-pops.ts` has the commands that take from an end. */

import type { Bytes } from "../../base/bytes.js";
import { MAX_INT64 } from "../../base/exact.js";
import {
  type Args,
  type CommandSpec,
  type Family,
  NAMES_KEY,
  READS_KEY,
  WRITES_KEY,
} from "../../engine/command.js";
import { NO_SUCH_KEY, SYNTAX_ERROR } from "../../engine/errors.js";
import { OK, type Reply, ReplyError } from "../../engine/reply.js";
import { listInBatches } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { type End, List } from "../../values/list/list.js";
import { ArgumentReader, clampRange, keyword } from "../shared/arguments.js";
import { readCount, readInRange, readInteger } from "../shared/numbers.js";
import { demandRoom, REFERENCE_BYTES } from "../shared/room.js";

const INDEX_OUT_OF_RANGE = new ReplyError("ERR index out of range");
const NEGATIVE_COUNT = new ReplyError("ERR COUNT can't be negative");
const NEGATIVE_MAXLEN = new ReplyError("ERR MAXLEN can't be negative");
const ZERO_RANK = new ReplyError(
  "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... or use negative to start from the end of the list",
);

const UNLIMITED = Number.POSITIVE_INFINITY;

export function pushEvent(end: End): string {
  return end === "head" ? "lpush" : "rpush";
}

function pushCommand(name: string, end: End, creates: boolean, summary: string): CommandSpec {
  const event = pushEvent(end);
  return {
    name,
    arity: -3,
    flags: ["write", "denyoom", "fast"],
    keys: WRITES_KEY,
    syntax: "key element [element ...]",
    summary,
    run({ keyspace }, args) {
      const list = creates ? keyspace.writeOrNew(args[1], List) : keyspace.write(args[1], List);
      if (list === undefined) return 0;
      for (let position = 2; position < args.length; position++) list.push(end, args[position]);
      keyspace.changed(args[1], event, list);
      return list.size;
    },
  };
}

/** An index that counts from the tail when negative; undefined if it lies outside the list. */
function readIndex(argument: Bytes, { size }: List): number | undefined {
  const given = readInteger(argument);
  const index = given < 0 ? given + size : given;
  return index >= 0 && index < size ? index : undefined;
}

function getItem({ keyspace }: Session, args: Args): Reply {
  const list = keyspace.read(args[1], List);
  if (list === undefined) return null;
  const index = readIndex(args[2], list);
  return index === undefined ? null : list.at(index);
}

function setItem({ keyspace }: Session, args: Args): Reply {
  const list = keyspace.write(args[1], List);
  if (list === undefined) throw NO_SUCH_KEY;
  const index = readIndex(args[2], list);
  if (index === undefined) throw INDEX_OUT_OF_RANGE;
  list.replace(index, args[3]);
  keyspace.changed(args[1], "lset", list);
  return OK;
}

function getRange(session: Session, args: Args): Reply {
  const first = readInteger(args[2]);
  const last = readInteger(args[3]);
  const list = session.keyspace.read(args[1], List);
  if (list === undefined) return [];
  const [start, end] = clampRange(first, last, list.size);
  return listInBatches(session, end - start, (from, to) => list.slice(start + from, start + to));
}

function trim({ keyspace }: Session, args: Args): Reply {
  const first = readInteger(args[2]);
  const last = readInteger(args[3]);
  const list = keyspace.write(args[1], List);
  if (list === undefined) return OK;
  const [start, end] = clampRange(first, last, list.size);
  list.drop("tail", list.size - end);
  list.drop("head", start);
  // Even a trim that removes nothing trips WATCH and is announced, as in Redis.
  keyspace.changed(args[1], "ltrim", list);
  return OK;
}

function insert({ keyspace }: Session, [, key, where, pivot, item]: Args): Reply {
  const side = keyword(where);
  if (side !== "BEFORE" && side !== "AFTER") throw SYNTAX_ERROR;
  const list = keyspace.write(key, List);
  if (list === undefined) return 0;
  const matches = list.find(pivot, "head", 1);
  if (matches.length === 0) return -1;
  list.insert(side === "AFTER" ? matches[0] + 1 : matches[0], item);
  keyspace.changed(key, "linsert", list);
  return list.size;
}

function removeEqual({ keyspace }: Session, args: Args): Reply {
  const count = readInteger(args[2]);
  const list = keyspace.write(args[1], List);
  if (list === undefined) return 0;
  const removed = list.remove(args[3], count < 0 ? "tail" : "head", Math.abs(count) || UNLIMITED);
  if (removed > 0) keyspace.changed(args[1], "lrem", list);
  return removed;
}

function findPositions(session: Session, args: Args): Reply {
  let rank = 1;
  let count: number | undefined;
  let reach = UNLIMITED;
  for (const reader = new ArgumentReader(args, 3); reader.more; ) {
    if (reader.accept("RANK", 1)) rank = readInRange(reader.next(), -MAX_INT64, MAX_INT64);
    else if (reader.accept("COUNT", 1)) count = readCount(reader.next(), NEGATIVE_COUNT) || UNLIMITED;
    else if (reader.accept("MAXLEN", 1)) reach = readCount(reader.next(), NEGATIVE_MAXLEN) || UNLIMITED;
    else throw SYNTAX_ERROR;
    if (rank === 0) throw ZERO_RANK;
  }
  const skipped = Math.abs(rank) - 1;
  const list = session.keyspace.read(args[1], List);
  demandRoom(session, Math.min(skipped + (count ?? 1), reach, list?.size ?? 0), REFERENCE_BYTES);
  const matches = list?.find(args[2], rank < 0 ? "tail" : "head", skipped + (count ?? 1), reach) ?? [];
  return count === undefined ? (matches.at(skipped) ?? null) : matches.slice(skipped);
}

export const lists: Family = {
  group: "list",
  commands: [
    pushCommand("lpush", "head", true, "Adds elements at the head of a list."),
    pushCommand("rpush", "tail", true, "Adds elements at the tail of a list."),
    pushCommand("lpushx", "head", false, "Adds elements at the head of a list, if there is one."),
    pushCommand("rpushx", "tail", false, "Adds elements at the tail of a list, if there is one."),
    {
      name: "llen",
      arity: 2,
      flags: ["readonly", "fast"],
      keys: NAMES_KEY,
      syntax: "key",
      summary: "Counts the elements of a list.",
      run: ({ keyspace }, args) => keyspace.read(args[1], List)?.size ?? 0,
    },
    {
      name: "lindex",
      arity: 3,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key index",
      summary: "Reads the element at an index.",
      run: getItem,
    },
    {
      name: "lset",
      arity: 4,
      flags: ["write", "denyoom"],
      keys: WRITES_KEY,
      syntax: "key index element",
      summary: "Replaces the element at an index.",
      run: setItem,
    },
    {
      name: "lrange",
      arity: 4,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key start stop",
      summary: "Reads the elements between two indexes.",
      run: getRange,
    },
    {
      name: "ltrim",
      arity: 4,
      flags: ["write"],
      keys: WRITES_KEY,
      syntax: "key start stop",
      summary: "Keeps only the elements between two indexes.",
      run: trim,
    },
    {
      name: "linsert",
      arity: 5,
      flags: ["write", "denyoom"],
      keys: WRITES_KEY,
      syntax: "key BEFORE | AFTER pivot element",
      summary: "Adds an element next to the first that equals a pivot.",
      run: insert,
    },
    {
      name: "lrem",
      arity: 4,
      flags: ["write"],
      keys: WRITES_KEY,
      syntax: "key count element",
      summary: "Removes elements by value: all, or some from the head or the tail.",
      run: removeEqual,
    },
    {
      name: "lpos",
      arity: -3,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key element [RANK rank] [COUNT num-matches] [MAXLEN len]",
      summary: "Finds the indexes at which a list holds an element.",
      run: findPositions,
    },
  ],
};
