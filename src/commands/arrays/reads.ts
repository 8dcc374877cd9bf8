import { addExact, toExact } from "../../base/exact.js";
import { type Args, type CommandSpec, READS_KEY } from "../../engine/command.js";
import { NO_SUCH_KEY } from "../../engine/errors.js";
import { formatDouble, type Reply, ReplyError, record } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { EXHAUSTED, type Index, MAX_INDEX, SparseArray } from "../../values/array/sparse-array.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readCount } from "../shared/numbers.js";
import { indexReply, readIndex } from "./indexes.js";

const MAX_RANGE_SLOTS = 1_000_000;
const RANGE_TOO_WIDE = new ReplyError(`ERR range exceeds maximum of ${MAX_RANGE_SLOTS} items`);

/** A reference in a reply, and in the copy that a script or an embedding program gets. */
const SLOT_REPLY_BYTES = 16;

/** ARINFO describes an array as slices: aligned runs of this many indexes that hold a value. */
const SLICE_SIZE = 4096;
const MIN_DENSE_SLOTS = SLICE_SIZE / 8;

function getRange({ keyspace, engine }: Session, args: Args): Reply {
  const from = readIndex(args[2]);
  const to = readIndex(args[3]);
  const distance = (index: Index): number =>
    Math.abs(
      typeof index === "number" && typeof from === "number"
        ? index - from
        : Number(BigInt(index) - BigInt(from)),
    );
  if (distance(to) >= MAX_RANGE_SLOTS) throw RANGE_TOO_WIDE;
  const array = keyspace.read(args[1], SparseArray);
  engine.heapGuard.demand(distance(to) * SLOT_REPLY_BYTES);
  const slots = new Array<Reply>(distance(to) + 1).fill(null);
  for (const [index, value] of array?.range(from, to) ?? []) slots[distance(index)] = value;
  return slots;
}

function lastItems({ keyspace, engine }: Session, args: Args): Reply {
  const count = readCount(args[2]);
  const options = new ArgumentReader(args, 3);
  const newestFirst = options.accept("REV");
  options.end();
  const array = keyspace.read(args[1], SparseArray);
  if (array === undefined) return [];
  engine.heapGuard.demand(Math.min(count, array.count) * SLOT_REPLY_BYTES);
  let index = array.cursor;
  const items = Array.from({ length: Math.min(count, array.count) }, () => {
    index = addExact(index === 0 ? array.length : index, -1);
    return array.get(index) ?? null;
  });
  return newestFirst ? items : items.reverse();
}

/** The first and last index of each slice, found by jumping rather than by visiting every slot. */
function* slicesOf(array: SparseArray): Iterable<[Index, Index]> {
  for (let from: Index = 0; from < array.length; ) {
    const [[first]] = array.range(from, MAX_INDEX);
    const last = toExact(BigInt(first) | BigInt(SLICE_SIZE - 1));
    yield [first, last];
    from = addExact(last, 1);
  }
}

function countOf(items: Iterable<unknown>): number {
  let count = 0;
  for (const _ of items) count++;
  return count;
}

function sliceStatistics(array: SparseArray): Record<string, Reply> {
  const dense = { slices: 0, slots: 0 };
  const sparse = { slices: 0, slots: 0 };
  for (const [first, last] of slicesOf(array)) {
    const size = countOf(array.range(first, last));
    const kind = size >= MIN_DENSE_SLOTS ? dense : sparse;
    kind.slices++;
    kind.slots += size;
  }
  const mean = ({ slices, slots }: typeof dense): number => slots / Math.max(slices, 1);
  return {
    "dense-slices": dense.slices,
    "sparse-slices": sparse.slices,
    "avg-dense-size": formatDouble(mean(dense)),
    "avg-dense-fill": formatDouble(mean(dense) / SLICE_SIZE),
    "avg-sparse-size": formatDouble(mean(sparse)),
  };
}

function info(session: Session, args: Args): Reply {
  const options = new ArgumentReader(args, 2);
  const full = options.accept("FULL");
  options.end();
  const array = session.keyspace.read(args[1], SparseArray);
  if (array === undefined) throw NO_SUCH_KEY;
  const slices = countOf(slicesOf(array));
  return record({
    count: array.count,
    len: indexReply(session, array.length),
    "next-insert-index": indexReply(session, array.cursor),
    slices,
    "directory-size": slices,
    "super-dir-entries": 0,
    "slice-size": SLICE_SIZE,
    ...(full ? sliceStatistics(array) : {}),
  });
}

export const reads: CommandSpec[] = [
  {
    name: "arget",
    arity: 3,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key index",
    summary: "Reads a slot.",
    run({ keyspace }, args) {
      const index = readIndex(args[2]);
      return keyspace.read(args[1], SparseArray)?.get(index) ?? null;
    },
  },
  {
    name: "armget",
    arity: -3,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key index [index ...]",
    summary: "Reads several slots.",
    run({ keyspace }, args) {
      const indexes = args.slice(2).map((argument) => readIndex(argument));
      const array = keyspace.read(args[1], SparseArray);
      return indexes.map((index) => array?.get(index) ?? null);
    },
  },
  {
    name: "argetrange",
    arity: 4,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key start end",
    summary: "Reads every slot of a range, with nil for an empty one.",
    run: getRange,
  },
  {
    name: "arcount",
    arity: 2,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key",
    summary: "Counts the filled slots.",
    run: ({ keyspace }, args) => keyspace.read(args[1], SparseArray)?.count ?? 0,
  },
  {
    name: "arlen",
    arity: 2,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key",
    summary: "Gives the highest filled index plus one.",
    run: (session, args) => indexReply(session, session.keyspace.read(args[1], SparseArray)?.length ?? 0),
  },
  {
    name: "arnext",
    arity: 2,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key",
    summary: "Gives the index that the next append will write.",
    run(session, args) {
      const cursor = session.keyspace.read(args[1], SparseArray)?.cursor ?? 0;
      return cursor === EXHAUSTED ? null : indexReply(session, cursor);
    },
  },
  {
    name: "arlastitems",
    arity: -3,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key count [REV]",
    summary: "Reads the slots just before the append cursor.",
    run: lastItems,
  },
  {
    name: "arinfo",
    arity: -2,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key [FULL]",
    summary: "Describes the size, the cursor and the density of an array.",
    run: info,
  },
];
