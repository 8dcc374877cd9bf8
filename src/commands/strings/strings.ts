/** Strings as whole values. Counters and the commands on parts of a string have files of their own. */

import type { Bytes } from "../../base/bytes.js";
import { xxh3 } from "../../base/xxh3.js";
import {
  type Args,
  type CommandSpec,
  type Family,
  type KeySpec,
  keyAt,
  keyRange,
  READS_AND_WRITES_KEY,
  READS_KEY,
  WRITES_KEY,
} from "../../engine/command.js";
import { typeOf } from "../../engine/data/key-table.js";
import { KEEP_DEADLINE, type Keyspace, stringOf } from "../../engine/data/keyspace.js";
import { wrongArity } from "../../engine/errors.js";
import { OK, type Reply } from "../../engine/reply.js";
import { listOf } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { expireAt, persist } from "../keys/expiry.js";
import { ArgumentReader, effect, keyword } from "../shared/arguments.js";
import { MILLISECONDS, SECONDS, TIME_FORMS, type TimeForm } from "../shared/deadlines.js";
import {
  COMPARISONS,
  conditionHolds,
  readComparison,
  readDeadline,
  readGetexOption,
  readSetOptions,
} from "./options.js";

const COMPARISON_SYNTAX = "IFEQ value | IFNE value | IFDEQ digest | IFDNE digest";
const EXPIRY_SYNTAX = "EX seconds | PX milliseconds | EXAT unix-time-seconds | PXAT unix-time-milliseconds";

/** SET needs permission to read its key only if its reply tells of the old value. */
const SET_KEYS: KeySpec[] = [{ ...keyAt(1, "write"), alsoReads: (args) => args.slice(3).some(revealsValue) }];

function revealsValue(option: Bytes): boolean {
  const word = keyword(option);
  return word === "GET" || COMPARISONS.has(word);
}

function storeUntil(session: Session, key: Bytes, value: Bytes, deadline: number): void {
  session.keyspace.store(key, value, "set", deadline);
  session.keyspace.notify(key, "expire");
  session.logAs(effect("SET", key, value, "PXAT", deadline));
}

function set(session: Session, args: Args): Reply {
  if (args.length > 3) return setWithOptions(session, args);
  session.keyspace.store(args[1], args[2], "set");
  return OK;
}

function setWithOptions(session: Session, args: Args): Reply {
  const { keyspace } = session;
  const key = args[1];
  const { condition, expiry, returnsOld } = readSetOptions(new ArgumentReader(args, 3));
  const form = expiry && TIME_FORMS.get(expiry.word);
  const deadline = form && readDeadline(session, expiry.operand, form, "set");
  const reply = returnsOld ? (keyspace.readString(key) ?? null) : OK;
  if (condition !== undefined && !conditionHolds(condition, keyspace.peek(key))) {
    // Upstash documents nil for a failed comparison, even with GET.
    return returnsOld && !COMPARISONS.has(condition.word) ? reply : null;
  }
  if (deadline !== undefined) storeUntil(session, key, args[2], deadline);
  else keyspace.store(key, args[2], "set", expiry === undefined ? NO_DEADLINE : KEEP_DEADLINE);
  return reply;
}

function expiringSetter(name: string, form: TimeForm, unit: string): CommandSpec {
  return {
    name,
    arity: 4,
    flags: ["write", "denyoom", "brief"],
    keys: WRITES_KEY,
    syntax: `key ${unit} value`,
    summary: `Stores a string that expires after some ${unit}.`,
    run(session, args) {
      storeUntil(session, args[1], args[3], readDeadline(session, args[2], form, name));
      return OK;
    },
  };
}

function getex(session: Session, args: Args): Reply {
  const expiry = readGetexOption(new ArgumentReader(args, 2));
  const value = session.keyspace.readString(args[1]);
  if (value === undefined || expiry === undefined) return value ?? null;
  const form = TIME_FORMS.get(expiry.word);
  if (form === undefined) persist(session, args[1]);
  else expireAt(session, args[1], readDeadline(session, expiry.operand, form, "getex"));
  return value;
}

function delex({ keyspace }: Session, args: Args): Reply {
  const reader = new ArgumentReader(args, 2);
  const condition = reader.more ? readComparison(reader.keyword(), reader) : undefined;
  reader.end();
  if (condition !== undefined && !conditionHolds(condition, keyspace.peek(args[1]))) return 0;
  return Number(keyspace.remove(args[1]));
}

function mget(session: Session, args: Args): Reply {
  return listOf(session, args.slice(1), (key) => {
    const value = session.keyspace.lookup(key);
    return value !== undefined && typeOf(value) === "string" ? stringOf(value) : null;
  });
}

function storePairs(keyspace: Keyspace, args: Args): void {
  for (let position = 1; position < args.length; position += 2) {
    keyspace.store(args[position], args[position + 1], "set");
  }
}

function mset({ keyspace }: Session, args: Args): Reply {
  if (args.length % 2 === 0) throw wrongArity("mset");
  storePairs(keyspace, args);
  return OK;
}

/** Also SETNX, which is the case of one pair. */
function msetnx({ keyspace }: Session, args: Args): Reply {
  if (args.length % 2 === 0) throw wrongArity("msetnx");
  for (let position = 1; position < args.length; position += 2) {
    if (keyspace.peek(args[position]) !== undefined) return 0;
  }
  storePairs(keyspace, args);
  return 1;
}

export const strings: Family = {
  group: "string",
  commands: [
    {
      name: "get",
      arity: 2,
      flags: ["readonly", "fast"],
      keys: READS_KEY,
      syntax: "key",
      summary: "Reads a string.",
      run: ({ keyspace }, args) => keyspace.readString(args[1]) ?? null,
    },
    {
      name: "set",
      arity: -3,
      flags: ["write", "denyoom", "brief"],
      keys: SET_KEYS,
      syntax: `key value [NX | XX | ${COMPARISON_SYNTAX}] [GET] [${EXPIRY_SYNTAX} | KEEPTTL]`,
      summary: "Stores a string, whatever the key held.",
      run: set,
    },
    expiringSetter("setex", SECONDS, "seconds"),
    expiringSetter("psetex", MILLISECONDS, "milliseconds"),
    {
      name: "setnx",
      arity: 3,
      flags: ["write", "denyoom", "fast"],
      keys: WRITES_KEY,
      syntax: "key value",
      summary: "Stores a string unless the key exists.",
      run: msetnx,
    },
    {
      name: "getset",
      arity: 3,
      flags: ["write", "denyoom", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: "key value",
      summary: "Stores a string and gives the one it replaces.",
      run({ keyspace }, args) {
        const old = keyspace.readString(args[1]) ?? null;
        keyspace.store(args[1], args[2], "set");
        return old;
      },
    },
    {
      name: "getdel",
      arity: 2,
      flags: ["write", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: "key",
      summary: "Reads a string and deletes its key.",
      run({ keyspace }, args) {
        const value = keyspace.readString(args[1]) ?? null;
        keyspace.remove(args[1]);
        return value;
      },
    },
    {
      name: "getex",
      arity: -2,
      flags: ["write", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: `key [${EXPIRY_SYNTAX} | PERSIST]`,
      summary: "Reads a string and changes when it expires.",
      run: getex,
    },
    {
      name: "delex",
      arity: -2,
      flags: ["write", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: `key [${COMPARISON_SYNTAX}]`,
      summary: "Deletes a key if its string passes a comparison.",
      run: delex,
    },
    {
      name: "digest",
      arity: 2,
      flags: ["readonly", "fast"],
      keys: READS_KEY,
      syntax: "key",
      summary: "Gives a string's 64-bit XXH3 hash in hexadecimal.",
      run({ keyspace }, args) {
        const value = keyspace.readString(args[1]);
        return value === undefined ? null : xxh3(value);
      },
    },
    {
      name: "mget",
      arity: -2,
      flags: ["readonly", "fast"],
      keys: [keyRange(1, -1, "read")],
      syntax: "key [key ...]",
      summary: "Reads several strings; any other key gives nil.",
      run: mget,
    },
    {
      name: "mset",
      arity: -3,
      flags: ["write", "denyoom"],
      keys: [keyRange(1, -1, "write", 2)],
      syntax: "key value [key value ...]",
      summary: "Stores several strings at once.",
      run: mset,
    },
    {
      name: "msetnx",
      arity: -3,
      flags: ["write", "denyoom"],
      keys: [keyRange(1, -1, "write", 2)],
      syntax: "key value [key value ...]",
      summary: "Stores several strings, or none if any of the keys exists.",
      run: msetnx,
    },
  ],
};
