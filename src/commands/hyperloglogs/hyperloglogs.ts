import { asBytes, type Bytes } from "../../base/bytes.js";
import { MAX_INT64, MIN_INT64, toExact } from "../../base/exact.js";
import { type Args, type Family, type Handler, keyAt, keyRange, WRITES_KEY } from "../../engine/command.js";
import type { Value } from "../../engine/data/key-table.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { quoted } from "../../engine/errors.js";
import { OK, type Reply, ReplyError, Status } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { estimate } from "../../values/hyperloglog/estimate.js";
import { COUNT_AT, CorruptSketch, HEADER_BYTES, REGISTERS } from "../../values/hyperloglog/layout.js";
import {
  addElement,
  cacheCount,
  cachedCount,
  emptySketch,
  isDense,
  isSketch,
  makeDense,
  markStale,
  mergeRegisters,
  raise,
} from "../../values/hyperloglog/sketch.js";
import { describeRuns } from "../../values/hyperloglog/sparse.js";
import { type BitString, bytesOf } from "../../values/string/bits.js";
import type { MutableString } from "../../values/string/mutable-string.js";
import { effect, keyword } from "../shared/arguments.js";
import { formatInteger } from "../shared/numbers.js";
import { uncopied } from "../strings/substrings.js";

const NOT_A_SKETCH = new ReplyError("WRONGTYPE Key is not a valid HyperLogLog string value.");
const CORRUPT = new ReplyError("INVALIDOBJ Corrupted HLL object detected");
const MISSING_KEY = new ReplyError("ERR The specified key does not exist");
const NOT_SPARSE = new ReplyError("ERR HLL encoding is not sparse");

const SELF_TEST_ELEMENTS = 100_000;

/** Six times the standard error. */
const SELF_TEST_TOLERANCE = (6 * 1.04) / Math.sqrt(REGISTERS);

function sketchOf(value: Value | undefined): BitString | undefined {
  if (value === undefined) return undefined;
  const string = uncopied(value);
  if (!isSketch(string)) throw NOT_A_SKETCH;
  return string;
}

function writableSketch(keyspace: Keyspace, key: Bytes): MutableString | undefined {
  return sketchOf(keyspace.peek(key)) === undefined ? undefined : keyspace.writable(key);
}

function reportingCorruption(run: Handler): Handler {
  return (session, args) => {
    try {
      return run(session, args);
    } catch (thrown) {
      throw thrown instanceof CorruptSketch ? CORRUPT : thrown;
    }
  };
}

function add(session: Session, args: Args): Reply {
  const existing = writableSketch(session.keyspace, args[1]);
  const sketch = existing ?? emptySketch();
  let hasChanged = existing === undefined;
  let position = 2;
  try {
    for (; position < args.length; position++) hasChanged = addElement(sketch, args[position]) || hasChanged;
  } finally {
    if (hasChanged) session.keyspace.changed(args[1], "pfadd", sketch);
    // The elements before one that met corruption stay, and the log must replay without an error.
    if (hasChanged && position < args.length) session.logAs(args.slice(0, position));
  }
  return hasChanged ? 1 : 0;
}

/** The registers of the union of all the keys, and whether any of them is dense. */
function unite(keyspace: Keyspace, args: Args): { registers: Uint8Array; hasDense: boolean } {
  const registers = new Uint8Array(REGISTERS);
  let hasDense = false;
  for (const key of args.slice(1)) {
    const sketch = sketchOf(keyspace.lookup(key));
    if (sketch === undefined) continue;
    mergeRegisters(sketch, registers);
    hasDense ||= isDense(sketch);
  }
  return { registers, hasDense };
}

/** Only forged registers give more than 64 bits hold; Redis's answer is then the lowest integer. */
function countOf(registers: Uint8Array): bigint {
  const count = estimate(registers);
  return count > MAX_INT64 ? MIN_INT64 : BigInt(count);
}

function count(session: Session, args: Args): Reply {
  return toExact(
    args.length > 2 ? countOf(unite(session.keyspace, args).registers) : countOne(session, args[1]),
  );
}

/**
 * As in Redis, the count is kept in the value's header. That changes its bytes, so it is logged, and is
 * done only for a caller who could have written them. A script may be a read-only one.
 */
function countOne(session: Session, key: Bytes): bigint {
  const { keyspace } = session;
  const sketch = sketchOf(keyspace.lookup(key));
  if (sketch === undefined) return 0n;
  const cached = cachedCount(sketch);
  if (cached !== undefined) return cached;
  const count = countOf(mergeRegisters(sketch));
  const owned = mayWrite(session, key) ? keyspace.writable(key) : undefined;
  if (owned !== undefined) {
    cacheCount(owned, count);
    keyspace.changedQuietly(key, owned);
    session.engine.announcer.signal(keyspace, key);
    session.logAs(effect("SETRANGE", key, COUNT_AT, owned.slice(COUNT_AT, HEADER_BYTES)));
  }
  return count;
}

function mayWrite(session: Session, key: Bytes): boolean {
  const { engine } = session;
  if (session.origin === "script" || engine.journal?.failure !== undefined) return false;
  const write = effect("PFADD", key);
  const command = engine.commands.find(write);
  return command !== undefined && (session.user?.permits(command, write) ?? true);
}

function merge({ keyspace }: Session, args: Args): Reply {
  const { registers, hasDense } = unite(keyspace, args);
  const sketch = keyspace.writable(args[1]) ?? emptySketch();
  if (hasDense) makeDense(sketch);
  for (let at = 0; at < REGISTERS; at++) if (registers[at] > 0) raise(sketch, at, registers[at]);
  markStale(sketch);
  keyspace.changed(args[1], "pfadd", sketch);
  return OK;
}

function debug({ keyspace }: Session, [, action, key]: Args): Reply {
  const sketch = writableSketch(keyspace, key);
  if (sketch === undefined) throw MISSING_KEY;
  const word = keyword(action);
  if (word === "ENCODING") return new Status(isDense(sketch) ? "dense" : "sparse");
  if (word === "DECODE") {
    if (isDense(sketch)) throw NOT_SPARSE;
    return asBytes(describeRuns(bytesOf(sketch)));
  }
  if (word !== "TODENSE" && word !== "GETREG")
    throw new ReplyError(`ERR Unknown PFDEBUG subcommand ${quoted(action)}`);
  const wasSparse = makeDense(sketch);
  if (wasSparse) keyspace.changedQuietly(key, sketch);
  return word === "GETREG" ? Array.from(mergeRegisters(sketch)) : Number(wasSparse);
}

function selfTest(): Reply {
  const growing = emptySketch();
  const dense = emptySketch();
  makeDense(dense);
  for (let added = 1, checkpoint = 1; added <= SELF_TEST_ELEMENTS; added++) {
    for (const sketch of [growing, dense]) addElement(sketch, formatInteger(added));
    if (added < checkpoint) continue;
    checkpoint *= 10;
    const count = estimate(mergeRegisters(dense));
    if (
      count !== estimate(mergeRegisters(growing)) ||
      Math.abs(count - added) > added * SELF_TEST_TOLERANCE
    ) {
      throw new ReplyError(`TESTFAILED ${added} elements were miscounted`);
    }
  }
  return OK;
}

export const hyperloglogs: Family = {
  group: "hyperloglog",
  commands: [
    {
      name: "pfadd",
      arity: -2,
      flags: ["write", "denyoom", "fast"],
      keys: WRITES_KEY,
      syntax: "key [element [element ...]]",
      summary: "Adds elements to a HyperLogLog.",
      run: reportingCorruption(add),
    },
    {
      name: "pfcount",
      arity: -2,
      flags: ["readonly"],
      keys: [keyRange(1, -1, "read")],
      syntax: "key [key ...]",
      summary: "Estimates how many different elements were added to the keys.",
      run: reportingCorruption(count),
    },
    {
      name: "pfmerge",
      arity: -2,
      flags: ["write", "denyoom"],
      keys: [keyAt(1, "readwrite"), keyRange(2, -1, "read")],
      syntax: "destination [source [source ...]]",
      summary: "Adds the elements of other HyperLogLogs to one.",
      run: reportingCorruption(merge),
    },
    {
      name: "pfdebug",
      arity: 3,
      flags: ["write", "denyoom", "admin"],
      keys: [keyAt(2, "readwrite")],
      syntax: "GETREG | DECODE | ENCODING | TODENSE key",
      summary: "Shows or converts the registers of a HyperLogLog.",
      run: reportingCorruption(debug),
    },
    {
      name: "pfselftest",
      arity: 1,
      flags: ["admin"],
      syntax: "",
      summary: "Checks that both HyperLogLog encodings agree and count accurately.",
      run: selfTest,
    },
  ],
};
