import type { Bytes } from "../../base/bytes.js";
import { addExact } from "../../base/exact.js";
import { type Args, type CommandSpec, WRITES_KEY } from "../../engine/command.js";
import { wrongArity } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { EXHAUSTED, type Index, MAX_INDEX, SparseArray } from "../../values/array/sparse-array.js";
import { workspaceOf } from "../shared/room.js";
import { indexReply, readIndex } from "./indexes.js";

const INDEX_OVERFLOW = new ReplyError("ERR array index overflow");
const BAD_RING_SIZE = new ReplyError("ERR ring size must be a positive integer");

/** Writes values to consecutive slots and returns how many of those were empty. */
function fill(array: SparseArray, start: Index, values: Args): number {
  if (addExact(start, values.length - 1) > MAX_INDEX) throw INDEX_OVERFLOW;
  const before = array.count;
  for (const [offset, value] of values.entries()) array.set(addExact(start, offset), value);
  return array.count - before;
}

/** The arguments after the key, two at a time. */
function pairs(args: Args, commandName: string): [Bytes, Bytes][] {
  if (args.length % 2 !== 0) throw wrongArity(commandName);
  return Array.from({ length: args.length / 2 - 1 }, (_, pair) => [args[2 * pair + 2], args[2 * pair + 3]]);
}

function deleteRanges({ keyspace }: Session, key: Bytes, event: string, ranges: [Index, Index][]): Reply {
  const array = keyspace.write(key, SparseArray);
  if (array === undefined) return 0;
  let removed = 0;
  for (const [a, b] of ranges) removed += a <= b ? array.deleteRange(a, b) : array.deleteRange(b, a);
  if (removed > 0) keyspace.changed(key, event, array);
  return removed;
}

export const writes: CommandSpec[] = [
  {
    name: "arset",
    arity: -4,
    flags: ["write", "denyoom", "fast"],
    keys: WRITES_KEY,
    syntax: "key index value [value ...]",
    summary: "Writes values to consecutive slots.",
    run({ keyspace }, args) {
      const start = readIndex(args[2]);
      const array = keyspace.writeOrNew(args[1], SparseArray);
      const filled = fill(array, start, args.slice(3));
      keyspace.changed(args[1], "arset", array);
      return filled;
    },
  },
  {
    name: "armset",
    arity: -4,
    flags: ["write", "denyoom", "fast"],
    keys: WRITES_KEY,
    syntax: "key index value [index value ...]",
    summary: "Writes values to the slots named.",
    run({ keyspace }, args) {
      const slots = pairs(args, "armset").map(([index, value]) => [readIndex(index), value] as const);
      const array = keyspace.writeOrNew(args[1], SparseArray);
      const before = array.count;
      for (const [index, value] of slots) array.set(index, value);
      keyspace.changed(args[1], "armset", array);
      return array.count - before;
    },
  },
  {
    name: "arinsert",
    arity: -3,
    flags: ["write", "denyoom", "fast"],
    keys: WRITES_KEY,
    syntax: "key value [value ...]",
    summary: "Writes values at the append cursor and moves it past them.",
    run(session, args) {
      const array = session.keyspace.writeOrNew(args[1], SparseArray);
      const values = args.slice(2);
      fill(array, array.cursor, values);
      array.cursor = addExact(array.cursor, values.length);
      session.keyspace.changed(args[1], "arinsert", array);
      return indexReply(session, addExact(array.cursor, -1));
    },
  },
  {
    name: "arring",
    arity: -4,
    flags: ["write", "denyoom"],
    keys: WRITES_KEY,
    syntax: "key size value [value ...]",
    summary: "Appends values to a ring of a fixed size, overwriting the oldest.",
    run(session, args) {
      const size = readIndex(args[2], EXHAUSTED, BAD_RING_SIZE);
      if (size === 0) throw BAD_RING_SIZE;
      const array = session.keyspace.writeOrNew(args[1], SparseArray);
      const last = array.appendToRing(size, args.slice(3), workspaceOf(session));
      session.keyspace.changed(args[1], "arring", array);
      return indexReply(session, last);
    },
  },
  {
    name: "arseek",
    arity: 3,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: "key index",
    summary: "Moves the append cursor.",
    run({ keyspace }, args) {
      const cursor = readIndex(args[2], EXHAUSTED);
      const array = keyspace.write(args[1], SparseArray);
      if (array === undefined) return 0;
      array.cursor = cursor;
      keyspace.changed(args[1], "arseek", array);
      return 1;
    },
  },
  {
    name: "ardel",
    arity: -3,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: "key index [index ...]",
    summary: "Empties slots, moving no other.",
    run(session, args) {
      const indexes = args.slice(2).map((argument) => readIndex(argument));
      return deleteRanges(
        session,
        args[1],
        "ardel",
        indexes.map((index) => [index, index]),
      );
    },
  },
  {
    name: "ardelrange",
    arity: -4,
    flags: ["write"],
    keys: WRITES_KEY,
    syntax: "key start end [start end ...]",
    summary: "Empties ranges of slots.",
    run(session, args) {
      const ranges = pairs(args, "ardelrange").map(([a, b]): [Index, Index] => [readIndex(a), readIndex(b)]);
      return deleteRanges(session, args[1], "ardelrange", ranges);
    },
  },
];
