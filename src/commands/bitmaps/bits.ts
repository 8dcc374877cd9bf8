/** The commands that set, read, count and find single bits. */

import type { Bytes } from "../../base/bytes.js";
import { type Args, type CommandSpec, READS_AND_WRITES_KEY, READS_KEY } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { checkRecordSize } from "../../engine/limits/strict.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { type BitString, bitAt, countOnes, findBit, setBitAt } from "../../values/string/bits.js";
import { MutableString } from "../../values/string/mutable-string.js";
import { clampRange, keyword } from "../shared/arguments.js";
import { readInRange, readInteger } from "../shared/numbers.js";
import { uncopied } from "../strings/substrings.js";
import { readOffset } from "./offsets.js";

const BAD_BIT = new ReplyError("ERR bit is not an integer or out of range");
const BAD_WANTED_BIT = new ReplyError("ERR The bit argument must be 1 or 0.");

function setBit(session: Session, args: Args): Reply {
  const offset = readOffset(session, args[2]);
  const bit = readInRange(args[3], 0, 1, BAD_BIT);
  const length = Math.floor(offset / 8) + 1;
  checkRecordSize(session.limits, length);
  const string = session.keyspace.writable(args[1]) ?? new MutableString();
  const old = bitAt(string, offset);
  if (old === bit && offset < string.length * 8) return old;
  string.extendTo(length);
  setBitAt(string, offset, bit);
  session.keyspace.changed(args[1], "setbit", string);
  return old;
}

/** The bits in a unit, which is a byte unless the argument says otherwise. */
function readUnit(argument: Bytes | undefined): number {
  const unit = argument === undefined ? "BYTE" : keyword(argument);
  if (unit !== "BYTE" && unit !== "BIT") throw SYNTAX_ERROR;
  return unit === "BYTE" ? 8 : 1;
}

/** An inclusive range of units as bits `[start, end)`. Unlike in a list, an end before the first means the first. */
function bitRange(
  string: BitString,
  first: number,
  last: number,
  unit: number,
): [start: number, end: number] {
  const length = (string.length * 8) / unit;
  const [start, end] = clampRange(first, Math.max(last, -length), length);
  return [start * unit, end * unit];
}

function count({ keyspace }: Session, args: Args): Reply {
  const value = keyspace.lookup(args[1]);
  if (value === undefined) return 0;
  const string = uncopied(value);
  if (args.length === 2) return countOnes(string, 0, string.length * 8);
  if (args.length === 3 || args.length > 5) throw SYNTAX_ERROR;
  const first = readInteger(args[2]);
  const last = readInteger(args[3]);
  if (first < 0 && first > last) return 0;
  return countOnes(string, ...bitRange(string, first, last, readUnit(args.at(4))));
}

function position({ keyspace }: Session, args: Args): Reply {
  const wanted = readInteger(args[2]);
  if (wanted !== 0 && wanted !== 1) throw BAD_WANTED_BIT;
  const value = keyspace.lookup(args[1]);
  if (value === undefined) return wanted === 1 ? -1 : 0;
  const string = uncopied(value);
  if (args.length > 6) throw SYNTAX_ERROR;
  const first = args.length > 3 ? readInteger(args[3]) : 0;
  const unit = readUnit(args.at(5));
  const hasEnd = args.length > 4;
  const [start, end] = bitRange(string, first, hasEnd ? readInteger(args[4]) : -1, unit);
  const found = findBit(string, wanted, start, end);
  // Without an end, the zeros that follow the string count too.
  return found < 0 && wanted === 0 && !hasEnd && start < end ? end : found;
}

export const bits: CommandSpec[] = [
  {
    name: "setbit",
    arity: 4,
    flags: ["write", "denyoom"],
    keys: READS_AND_WRITES_KEY,
    syntax: "key offset value",
    summary: "Sets or clears one bit of a string, and gives what it was.",
    run: setBit,
  },
  {
    name: "getbit",
    arity: 3,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key offset",
    summary: "Reads one bit of a string.",
    run(session, args) {
      const offset = readOffset(session, args[2]);
      return bitAt(uncopied(session.keyspace.lookup(args[1])), offset);
    },
  },
  {
    name: "bitcount",
    arity: -2,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key [start end [BYTE | BIT]]",
    summary: "Counts the bits that are set in a string.",
    run: count,
  },
  {
    name: "bitpos",
    arity: -3,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key bit [start [end [BYTE | BIT]]]",
    summary: "Finds the first bit of a string that is set, or that is clear.",
    run: position,
  },
];
