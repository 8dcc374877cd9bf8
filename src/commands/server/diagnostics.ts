import { asBytes } from "../../base/bytes.js";
import { MAX_INT64 } from "../../base/exact.js";
import { type Args, type Family, keyAt } from "../../engine/command.js";
import { entryBytes } from "../../engine/data/key-table.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { OK, type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { linkOf } from "../connection/connection.js";
import { ArgumentReader } from "../shared/arguments.js";
import { formatInteger, readInRange, readInteger } from "../shared/numbers.js";

const DEFAULT_SLOWLOG_COUNT = 10;

function slowlogGet({ engine }: Session, args: Args): Reply {
  if (args.length > 3) throw SYNTAX_ERROR;
  const badCount = new ReplyError("ERR count should be greater than or equal to -1");
  const count = args.length === 3 ? readInRange(args[2], -1, MAX_INT64, badCount) : DEFAULT_SLOWLOG_COUNT;
  return engine.slowlog.entries
    .slice(0, count < 0 ? undefined : count)
    .map((slow) => [
      slow.id,
      Math.floor(slow.time / 1000),
      slow.microseconds,
      slow.args,
      asBytes(slow.address),
      slow.clientName,
    ]);
}

/** Every value keeps a running estimate, so SAMPLES is checked but has nothing to choose. */
function memoryUsage({ keyspace }: Session, args: Args): Reply {
  for (const reader = new ArgumentReader(args, 3); reader.more; ) {
    if (!reader.accept("SAMPLES", 1) || readInteger(reader.next()) < 0) throw SYNTAX_ERROR;
  }
  const value = keyspace.peek(args[2]);
  return value === undefined ? null : entryBytes(args[2], value);
}

export const diagnostics: Family = {
  group: "server",
  commands: [
    {
      name: "time",
      arity: 1,
      flags: ["fast"],
      syntax: "",
      summary: "Gives the database's clock, in seconds and microseconds.",
      run: ({ engine }) => [
        formatInteger(Math.floor(engine.now / 1000)),
        formatInteger((engine.now % 1000) * 1000),
      ],
    },
    {
      name: "role",
      arity: 1,
      flags: ["noscript", "fast", "dangerous"],
      syntax: "",
      summary: "Says that this is a primary without replicas.",
      run: () => [asBytes("master"), 0, []],
    },
    {
      name: "module|list",
      arity: 2,
      flags: ["admin", "noscript"],
      syntax: "",
      summary: "Lists no modules: JSON, arrays and vectors are built in.",
      run: () => [],
    },
    {
      name: "monitor",
      arity: 1,
      flags: ["admin", "noscript", "no_rest"],
      syntax: "",
      summary: "Streams every command that runs, without its secrets.",
      run(session) {
        if (session.isInExec) throw new ReplyError("ERR MONITOR isn't allowed for DENY BLOCKING client");
        linkOf(session, "MONITOR");
        session.engine.monitors.add(session);
        return OK;
      },
    },
    {
      name: "memory|usage",
      arity: -3,
      flags: ["readonly"],
      keys: [keyAt(2, "none")],
      syntax: "key [SAMPLES count]",
      summary: "Estimates the bytes that a key and its value take.",
      run: memoryUsage,
    },
    {
      name: "slowlog|get",
      arity: -2,
      flags: ["admin"],
      syntax: "[count]",
      summary: "Lists the latest slow commands.",
      run: slowlogGet,
    },
    {
      name: "slowlog|len",
      arity: 2,
      flags: ["admin"],
      syntax: "",
      summary: "Counts the slow commands kept.",
      run: ({ engine }) => engine.slowlog.entries.length,
    },
    {
      name: "slowlog|reset",
      arity: 2,
      flags: ["admin"],
      syntax: "",
      summary: "Forgets the slow commands.",
      run({ engine }) {
        engine.slowlog.entries = [];
        return OK;
      },
    },
  ],
};
