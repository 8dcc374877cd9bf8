import type { Bytes } from "../../base/bytes.js";
import { type Args, type CommandSpec, type Family, READS_KEY, WRITES_KEY } from "../../engine/command.js";
import { quoted } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { NO_SLOT } from "../../values/tables/dict.js";
import { effect, keyword } from "../shared/arguments.js";
import {
  CONDITIONS,
  type Condition,
  fromDeadline,
  MILLISECONDS,
  SECONDS,
  type TimeForm,
  toDeadline,
  UNIX_MILLISECONDS,
  UNIX_SECONDS,
} from "../shared/deadlines.js";
import { readInt64 } from "../shared/numbers.js";

function readConditions(options: Args): Condition[] {
  const conditions = options.map((option) => {
    const condition = CONDITIONS.get(keyword(option));
    if (condition === undefined)
      throw new ReplyError(`ERR Unsupported option ${quoted(option).slice(1, -1)}`);
    return condition;
  });
  const names = options.map(keyword);
  if (names.includes("NX") && names.some((name) => name !== "NX")) {
    throw new ReplyError("ERR NX and XX, GT or LT options at the same time are not compatible");
  }
  if (names.includes("GT") && names.includes("LT")) {
    throw new ReplyError("ERR GT and LT options at the same time are not compatible");
  }
  return conditions;
}

/** Gives a key that exists a deadline, or deletes it if that has passed. */
export function expireAt(session: Session, key: Bytes, deadline: number): void {
  if (session.engine.hasPassed(deadline)) {
    session.keyspace.remove(key);
    session.logAs(effect("DEL", key));
  } else {
    session.keyspace.setDeadline(key, deadline);
    session.logAs(effect("PEXPIREAT", key, deadline));
  }
}

/** Returns whether the key had a deadline to lose. */
export function persist(session: Session, key: Bytes): boolean {
  if ((session.keyspace.deadlineOf(key) ?? NO_DEADLINE) === NO_DEADLINE) return false;
  session.keyspace.setDeadline(key, NO_DEADLINE);
  session.logAs(effect("PERSIST", key));
  return true;
}

function deadlineSetter(name: string, form: TimeForm, operand: string, summary: string): CommandSpec {
  const run = (session: Session, args: Args): Reply => {
    const conditions = readConditions(args.slice(3));
    const wanted = toDeadline(readInt64(args[2]), form, session.engine.now, name);
    const current = session.keyspace.deadlineOf(args[1]);
    if (current === undefined || !conditions.every((holds) => holds(current, wanted))) return 0;
    expireAt(session, args[1], wanted);
    return 1;
  };
  const syntax = `key ${operand} [NX | XX | GT | LT]`;
  return { name, arity: -3, flags: ["write", "fast"], keys: WRITES_KEY, syntax, summary, run };
}

function deadlineReader(name: string, form: TimeForm, summary: string): CommandSpec {
  const run = ({ keyspace, engine }: Session, args: Args): Reply => {
    const slot = keyspace.inspect(args[1]);
    if (slot === NO_SLOT) return -2;
    const deadline = keyspace.table.deadlineAt(slot);
    return deadline === NO_DEADLINE ? -1 : fromDeadline(deadline, form, engine.now);
  };
  return { name, arity: 2, flags: ["readonly", "fast"], keys: READS_KEY, syntax: "key", summary, run };
}

export const expiry: Family = {
  group: "generic",
  commands: [
    deadlineSetter("expire", SECONDS, "seconds", "Makes a key expire after some seconds."),
    deadlineSetter("pexpire", MILLISECONDS, "milliseconds", "Makes a key expire after some milliseconds."),
    deadlineSetter("expireat", UNIX_SECONDS, "unix-time-seconds", "Makes a key expire at a Unix second."),
    deadlineSetter(
      "pexpireat",
      UNIX_MILLISECONDS,
      "unix-time-milliseconds",
      "Makes a key expire at a Unix millisecond.",
    ),
    deadlineReader("ttl", SECONDS, "Tells how many seconds a key has left."),
    deadlineReader("pttl", MILLISECONDS, "Tells how many milliseconds a key has left."),
    deadlineReader("expiretime", UNIX_SECONDS, "Tells the Unix second at which a key expires."),
    deadlineReader("pexpiretime", UNIX_MILLISECONDS, "Tells the Unix millisecond at which a key expires."),
    {
      name: "persist",
      arity: 2,
      flags: ["write", "fast"],
      keys: WRITES_KEY,
      syntax: "key",
      summary: "Stops a key from expiring.",
      run: (session, args) => Number(persist(session, args[1])),
    },
  ],
};
