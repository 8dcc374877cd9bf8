/** BITFIELD: integers of any width, at any bit of a string. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { toExact } from "../../base/exact.js";
import { type Args, type CommandSpec, READS_AND_WRITES_KEY, READS_KEY } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { checkRecordSize } from "../../engine/limits/strict.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { type BitString, fieldAt, setFieldAt } from "../../values/string/bits.js";
import { MutableString } from "../../values/string/mutable-string.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readInRange, readInt64 } from "../shared/numbers.js";
import { uncopied } from "../strings/substrings.js";
import { readOffset } from "./offsets.js";

const BAD_TYPE = new ReplyError(
  "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.",
);
const BAD_OVERFLOW = new ReplyError("ERR Invalid OVERFLOW type specified");
const ONLY_GET = new ReplyError("ERR BITFIELD_RO only supports the GET subcommand");

type Overflow = "WRAP" | "SAT" | "FAIL";

interface Field {
  readonly isSigned: boolean;
  readonly width: number;
  readonly offset: number;
}

interface Operation {
  readonly action: "GET" | "SET" | "INCRBY";
  readonly field: Field;
  readonly operand: bigint;
  readonly overflow: Overflow;
}

function readField(session: Session, type: Bytes, offset: Bytes): Field {
  const isSigned = type.startsWith("i");
  if (!isSigned && !type.startsWith("u")) throw BAD_TYPE;
  const width = readInRange(asBytes(type.slice(1)), 1, isSigned ? 64 : 63, BAD_TYPE);
  const countsFields = offset.startsWith("#");
  return {
    isSigned,
    width,
    offset: countsFields ? readOffset(session, asBytes(offset.slice(1)), width) : readOffset(session, offset),
  };
}

function readOverflow(word: string): Overflow {
  if (word !== "WRAP" && word !== "SAT" && word !== "FAIL") throw BAD_OVERFLOW;
  return word;
}

function readOperations(session: Session, args: Args): Operation[] {
  const reader = new ArgumentReader(args, 2);
  const operations: Operation[] = [];
  let overflow: Overflow = "WRAP";
  while (reader.more) {
    const action = reader.keyword();
    if (action === "OVERFLOW") {
      overflow = readOverflow(reader.keyword());
    } else if (action === "GET" || ((action === "SET" || action === "INCRBY") && reader.remaining >= 3)) {
      const field = readField(session, reader.next(), reader.next());
      operations.push({
        action,
        field,
        operand: action === "GET" ? 0n : BigInt(readInt64(reader.next())),
        overflow,
      });
    } else throw SYNTAX_ERROR;
  }
  return operations;
}

function wrap({ isSigned, width }: Field, value: bigint): bigint {
  return isSigned ? BigInt.asIntN(width, value) : BigInt.asUintN(width, value);
}

function valueAt(string: BitString, field: Field): bigint {
  return wrap(field, fieldAt(string, field.offset, field.width));
}

/** What an operation leaves in a field, or undefined if it fails. */
function outcome({ action, field, operand, overflow }: Operation, old: bigint): bigint | undefined {
  // Redis takes a negative value for an unsigned field as a huge one.
  const exact = action === "INCRBY" ? old + operand : field.isSigned ? operand : BigInt.asUintN(64, operand);
  const wrapped = wrap(field, exact);
  if (wrapped === exact || overflow === "WRAP") return wrapped;
  if (overflow === "FAIL") return undefined;
  const max = (1n << BigInt(field.isSigned ? field.width - 1 : field.width)) - 1n;
  return exact > max ? max : field.isSigned ? -max - 1n : 0n;
}

function integerReply(value: bigint | undefined): Reply {
  return value === undefined ? null : toExact(value);
}

function bitfield(session: Session, args: Args, isReadOnly: boolean): Reply {
  const { keyspace } = session;
  const operations = readOperations(session, args);
  let bits = 0;
  for (const { action, field } of operations) {
    if (action !== "GET") bits = Math.max(bits, field.offset + field.width);
  }
  if (bits === 0) {
    const string = uncopied(keyspace.lookup(args[1]));
    return operations.map(({ field }) => integerReply(valueAt(string, field)));
  }
  if (isReadOnly) throw ONLY_GET;
  checkRecordSize(session.limits, Math.ceil(bits / 8));
  const string = keyspace.writable(args[1]) ?? new MutableString();
  // The string grows for every write, even one that fails.
  let hasChanged = bits > string.length * 8;
  string.extendTo(Math.ceil(bits / 8));
  const replies = operations.map((operation) => {
    const { action, field } = operation;
    const old = valueAt(string, field);
    const value = action === "GET" ? old : outcome(operation, old);
    if (value !== undefined && value !== old) {
      setFieldAt(string, field.offset, field.width, value);
      hasChanged = true;
    }
    return integerReply(action === "SET" && value !== undefined ? old : value);
  });
  if (hasChanged) keyspace.changed(args[1], "setbit", string);
  return replies;
}

export const fields: CommandSpec[] = [
  {
    name: "bitfield",
    arity: -2,
    flags: ["write", "denyoom"],
    keys: READS_AND_WRITES_KEY,
    syntax:
      "key [GET encoding offset | SET encoding offset value | INCRBY encoding offset increment | OVERFLOW policy ...]",
    summary: "Reads, sets and adds to integers of any width within a string.",
    run: (session, args) => bitfield(session, args, false),
  },
  {
    name: "bitfield_ro",
    arity: -2,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key [GET encoding offset [GET encoding offset ...]]",
    summary: "Reads integers of any width within a string.",
    run: (session, args) => bitfield(session, args, true),
  },
];
