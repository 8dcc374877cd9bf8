import { asBytes } from "../../base/bytes.js";
import { MAX_INT64 } from "../../base/exact.js";
import type { Args, Family } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { OK, type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { linkOf } from "../connection/connection.js";
import { moduleList } from "../ft/modules.js";
import { formatInteger, readInRange } from "../shared/numbers.js";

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
      summary: "Names `search` and `ReJSON`, whose commands are built in.",
      run: moduleList,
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
