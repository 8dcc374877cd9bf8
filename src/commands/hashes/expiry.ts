/**
 * Deadlines of hash fields, and the commands that share their `FIELDS n ...` syntax. The keyspace removes
 * due fields before a handler sees the hash. Deadlines are logged as absolute times, and one that has
 * passed already as the removal that it causes.
 */

import type { Bytes } from "../../base/bytes.js";
import { MAX_INT64 } from "../../base/exact.js";
import {
  type Args,
  type CommandSpec,
  type Family,
  READS_AND_WRITES_KEY,
  READS_KEY,
  WRITES_KEY,
} from "../../engine/command.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { Hash } from "../../values/hash/hash.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { ArgumentReader, effect } from "../shared/arguments.js";
import {
  CONDITIONS,
  type Condition,
  invalidExpireTime,
  MILLISECONDS,
  SECONDS,
  TIME_FORMS,
  type TimeForm,
  toDeadline,
  UNIX_MILLISECONDS,
  UNIX_SECONDS,
} from "../shared/deadlines.js";
import { readInRange, readInt64 } from "../shared/numbers.js";

const NO_FIELDS_KEYWORD = new ReplyError(
  "ERR Mandatory argument FIELDS is missing or not at the right position",
);
const WRONG_FIELD_COUNT = new ReplyError("ERR The `numfields` parameter must match the number of arguments");
const BAD_COUNT_TO_SET = new ReplyError("ERR Parameter `numFields` should be greater than 0");
const BAD_COUNT_TO_READ = new ReplyError("ERR Number of fields must be a positive integer");
const TWO_CONDITIONS = new ReplyError("ERR Only one of FXX or FNX arguments can be specified");

const FIELDS_SYNTAX = "FIELDS numfields field [field ...]";
const TIMES_SYNTAX = "EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds";

/** The answers for one field. */
const MISSING = -2;
const PERSISTENT = -1;
const UNMET = 0;
const DONE = 1;
const DELETED = 2;

const TIME_OPTIONS = [...TIME_FORMS];
const CONDITION_OPTIONS = [...CONDITIONS];

function readDeadline({ engine }: Session, args: Args, time: Bytes, form: TimeForm): number {
  const commandName = args[0].toLowerCase();
  const deadline = toDeadline(readInt64(time), form, engine.now, commandName);
  if (deadline > Number.MAX_SAFE_INTEGER) throw invalidExpireTime(commandName);
  return deadline;
}

/** Reads `FIELDS n` and the n groups of `width` arguments that end the command. */
function readFields(reader: ArgumentReader, badCount: ReplyError, width = 1): Bytes[] {
  if (!reader.accept("FIELDS", 1)) throw NO_FIELDS_KEYWORD;
  const count = readInRange(reader.next(), 1, MAX_INT64, badCount);
  if (count * width !== reader.remaining) throw WRONG_FIELD_COUNT;
  return reader.rest();
}

/** Reads the options of HGETEX and HSETEX that say what becomes of deadlines, and lets only one through. */
class DeadlineOption {
  /** Undefined leaves each field the deadline that it has. */
  deadline: number | undefined;
  private isGiven = false;

  /** The `word` stands for whichever of keeping and clearing deadlines is not the command's default. */
  constructor(private readonly word: "PERSIST" | "KEEPTTL") {
    this.deadline = word === "KEEPTTL" ? NO_DEADLINE : undefined;
  }

  /** Returns whether the next argument was such an option. */
  accept(session: Session, args: Args, reader: ArgumentReader): boolean {
    const form = TIME_OPTIONS.find(([name]) => reader.accept(name, 1))?.[1];
    if (form === undefined && !reader.accept(this.word)) return false;
    if (this.isGiven) {
      throw new ReplyError(`ERR Only one of EX, PX, EXAT, PXAT or ${this.word} arguments can be specified`);
    }
    this.isGiven = true;
    if (form !== undefined) this.deadline = readDeadline(session, args, reader.next(), form);
    else this.deadline = this.word === "PERSIST" ? NO_DEADLINE : undefined;
    return true;
  }
}

/** Gives fields a deadline, or none, and answers for each. A deadline that has passed removes them. */
function changeDeadlines(
  session: Session,
  key: Bytes,
  hash: Hash,
  names: readonly Bytes[],
  deadline: number,
  condition?: Condition,
): number[] {
  const deletes = session.engine.hasPassed(deadline);
  const changed: Bytes[] = [];
  const answers = names.map((name) => {
    const current = hash.deadlineOf(name);
    if (current === undefined) return MISSING;
    if (current === NO_DEADLINE && deadline === NO_DEADLINE) return PERSISTENT;
    if (condition?.(current, deadline) === false) return UNMET;
    changed.push(name);
    if (deletes) hash.delete(name);
    else hash.setDeadline(name, deadline);
    return deletes ? DELETED : DONE;
  });
  if (changed.length === 0) return answers;
  const report = (event: string, command: Bytes[]): void => {
    session.keyspace.changed(key, event, hash);
    session.logAs(command.concat(changed));
  };
  if (deletes) report("hdel", effect("HDEL", key));
  else if (deadline === NO_DEADLINE) report("hpersist", effect("HPERSIST", key, "FIELDS", changed.length));
  else report("hexpire", effect("HPEXPIREAT", key, deadline, "FIELDS", changed.length));
  return answers;
}

function expireCommand(name: string, form: TimeForm, time: string, summary: string): CommandSpec {
  return {
    name,
    arity: -6,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: `key ${time} [NX | XX | GT | LT] ${FIELDS_SYNTAX}`,
    summary,
    run(session, args) {
      const hash = session.keyspace.writeOrNew(args[1], Hash);
      const deadline = readDeadline(session, args, args[2], form);
      const reader = new ArgumentReader(args, 3);
      const condition = CONDITION_OPTIONS.find(([word]) => reader.accept(word))?.[1];
      return changeDeadlines(
        session,
        args[1],
        hash,
        readFields(reader, BAD_COUNT_TO_SET),
        deadline,
        condition,
      );
    },
  };
}

function deadlineQuery(name: string, { unitMs, isRelative }: TimeForm, summary: string): CommandSpec {
  return {
    name,
    arity: -5,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: `key ${FIELDS_SYNTAX}`,
    summary,
    run({ keyspace, engine }, args) {
      const hash = keyspace.read(args[1], Hash);
      return readFields(new ArgumentReader(args, 2), BAD_COUNT_TO_READ).map((field) => {
        const deadline = hash?.deadlineOf(field);
        if (deadline === undefined) return MISSING;
        if (deadline === NO_DEADLINE) return PERSISTENT;
        // Upstash rounds a deadline down, where Redis rounds it up like the time left.
        return isRelative ? Math.ceil((deadline - engine.now) / unitMs) : Math.floor(deadline / unitMs);
      });
    },
  };
}

function persist(session: Session, args: Args): Reply {
  const hash = session.keyspace.writeOrNew(args[1], Hash);
  const names = readFields(new ArgumentReader(args, 2), BAD_COUNT_TO_READ);
  return changeDeadlines(session, args[1], hash, names, NO_DEADLINE);
}

function getAndDelete({ keyspace }: Session, args: Args): Reply {
  const hash = keyspace.writeOrNew(args[1], Hash);
  const values = readFields(new ArgumentReader(args, 2), BAD_COUNT_TO_READ).map((field) => {
    const value = hash.get(field) ?? null;
    hash.delete(field);
    return value;
  });
  if (values.some((value) => value !== null)) keyspace.changed(args[1], "hdel", hash);
  return values;
}

function getAndExpire(session: Session, args: Args): Reply {
  const hash = session.keyspace.writeOrNew(args[1], Hash);
  const reader = new ArgumentReader(args, 2);
  const option = new DeadlineOption("PERSIST");
  while (option.accept(session, args, reader));
  const names = readFields(reader, BAD_COUNT_TO_READ);
  const values = names.map((name) => hash.get(name) ?? null);
  if (option.deadline !== undefined) changeDeadlines(session, args[1], hash, names, option.deadline);
  return values;
}

function setAndExpire(session: Session, args: Args): Reply {
  const key = args[1];
  const reader = new ArgumentReader(args, 2);
  const option = new DeadlineOption("KEEPTTL");
  let mustExist: boolean | undefined;
  for (;;) {
    if (option.accept(session, args, reader)) continue;
    const isFxx = reader.accept("FXX");
    if (!isFxx && !reader.accept("FNX")) break;
    if (mustExist !== undefined) throw TWO_CONDITIONS;
    mustExist = isFxx;
  }
  const pairs = readFields(reader, BAD_COUNT_TO_SET, 2);
  const names = pairs.filter((_, position) => position % 2 === 0);
  const hash = session.keyspace.writeOrNew(key, Hash);
  if (mustExist !== undefined && names.some((name) => hash.has(name) !== mustExist)) return 0;

  const deadline = option.deadline;
  if (deadline !== undefined && session.engine.hasPassed(deadline)) {
    changeDeadlines(session, key, hash, names, deadline);
    return 1;
  }
  for (let position = 0; position < pairs.length; position += 2) {
    hash.set(pairs[position], pairs[position + 1], deadline);
  }
  session.keyspace.changed(key, "hset", hash);
  if (deadline !== undefined && deadline !== NO_DEADLINE) {
    session.keyspace.notify(key, "hexpire", hash);
    session.logAs(effect("HSETEX", key, "PXAT", deadline, "FIELDS", names.length).concat(pairs));
  }
  return 1;
}

export const hashExpiry: Family = {
  group: "hash",
  commands: [
    expireCommand("hexpire", SECONDS, "seconds", "Makes fields expire after some seconds."),
    expireCommand("hpexpire", MILLISECONDS, "milliseconds", "Makes fields expire after some milliseconds."),
    expireCommand(
      "hexpireat",
      UNIX_SECONDS,
      "unix-seconds",
      "Makes fields expire at a Unix time in seconds.",
    ),
    expireCommand(
      "hpexpireat",
      UNIX_MILLISECONDS,
      "unix-milliseconds",
      "Makes fields expire at a Unix time in milliseconds.",
    ),
    deadlineQuery("httl", SECONDS, "Tells how many seconds fields have left."),
    deadlineQuery("hpttl", MILLISECONDS, "Tells how many milliseconds fields have left."),
    deadlineQuery("hexpiretime", UNIX_SECONDS, "Tells when fields expire, in Unix seconds."),
    deadlineQuery("hpexpiretime", UNIX_MILLISECONDS, "Tells when fields expire, in Unix milliseconds."),
    {
      name: "hpersist",
      arity: -5,
      flags: ["write", "fast"],
      keys: WRITES_KEY,
      syntax: `key ${FIELDS_SYNTAX}`,
      summary: "Stops fields from expiring.",
      run: persist,
    },
    {
      name: "hgetdel",
      arity: -5,
      flags: ["write", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: `key ${FIELDS_SYNTAX}`,
      summary: "Reads fields and removes them.",
      run: getAndDelete,
    },
    {
      name: "hgetex",
      arity: -5,
      flags: ["write", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: `key [${TIMES_SYNTAX} | PERSIST] ${FIELDS_SYNTAX}`,
      summary: "Reads fields and changes when they expire.",
      run: getAndExpire,
    },
    {
      name: "hsetex",
      arity: -6,
      flags: ["write", "denyoom", "fast"],
      keys: WRITES_KEY,
      syntax: `key [FNX | FXX] [${TIMES_SYNTAX} | KEEPTTL] FIELDS numfields field value [field value ...]`,
      summary: "Sets fields, all or none, together with when they expire.",
      run: setAndExpire,
    },
  ],
};
