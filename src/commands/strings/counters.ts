import type { Bytes } from "../../base/bytes.js";
import { MIN_INT64 } from "../../base/exact.js";
import { type Args, type CommandSpec, type Family, READS_AND_WRITES_KEY } from "../../engine/command.js";
import { KEEP_DEADLINE, stringOf } from "../../engine/data/keyspace.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { effect } from "../shared/arguments.js";
import {
  addFinite,
  addInt64,
  formatDecimal,
  formatInteger,
  type Int64,
  readDouble,
  readInt64,
} from "../shared/numbers.js";

function increment({ keyspace }: Session, key: Bytes, amount: Int64): Reply {
  const old = keyspace.peek(key);
  const sum = addInt64(old === undefined ? 0 : readInt64(stringOf(old)), amount);
  keyspace.store(key, formatInteger(sum), "incrby", KEEP_DEADLINE);
  return sum;
}

function decrby(session: Session, args: Args): Reply {
  const amount = readInt64(args[2]);
  if (amount === MIN_INT64) throw new ReplyError("ERR decrement would overflow");
  return increment(session, args[1], -amount);
}

function incrbyfloat(session: Session, args: Args): Reply {
  const old = session.keyspace.peek(args[1]);
  const sum = addFinite(old === undefined ? 0 : readDouble(stringOf(old)), readDouble(args[2]));
  const text = formatDecimal(sum);
  session.keyspace.store(args[1], text, "incrbyfloat", KEEP_DEADLINE);
  session.logAs(effect("SET", args[1], text, "KEEPTTL"));
  return text;
}

const COUNTER: Pick<CommandSpec, "flags" | "keys"> = {
  flags: ["write", "denyoom", "fast"],
  keys: READS_AND_WRITES_KEY,
};

export const counters: Family = {
  group: "string",
  commands: [
    {
      ...COUNTER,
      name: "incr",
      arity: 2,
      syntax: "key",
      summary: "Adds one to an integer.",
      run: (session, args) => increment(session, args[1], 1),
    },
    {
      ...COUNTER,
      name: "decr",
      arity: 2,
      syntax: "key",
      summary: "Takes one from an integer.",
      run: (session, args) => increment(session, args[1], -1),
    },
    {
      ...COUNTER,
      name: "incrby",
      arity: 3,
      syntax: "key increment",
      summary: "Adds to an integer.",
      run: (session, args) => increment(session, args[1], readInt64(args[2])),
    },
    {
      ...COUNTER,
      name: "decrby",
      arity: 3,
      syntax: "key decrement",
      summary: "Takes from an integer.",
      run: decrby,
    },
    {
      ...COUNTER,
      name: "incrbyfloat",
      arity: 3,
      syntax: "key increment",
      summary: "Adds to a floating-point number.",
      run: incrbyfloat,
    },
  ],
};
