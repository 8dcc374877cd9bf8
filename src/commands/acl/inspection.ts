/** The ACL subcommands that explain what is allowed and what was refused. */
import { CATEGORIES, commandsIn } from "../../access/categories.js";
import { DenialLog } from "../../access/denial.js";
import { redactFrom } from "../../access/passwords.js";
import { READ_ONLY_USER } from "../../access/read-only-user.js";
import { OWNER, Users } from "../../access/users.js";
import { asBytes } from "../../base/bytes.js";
import type { Args, CommandSpec } from "../../engine/command.js";
import { badSubcommandSyntax, quoted, wrongArity } from "../../engine/errors.js";
import { Double, OK, type Reply, ReplyError, record } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { keyword } from "../shared/arguments.js";
import { readInteger } from "../shared/numbers.js";

const DEFAULT_LOG_COUNT = 10;

function listCategory({ engine }: Session, args: Args): Reply {
  if (args.length === 2) return CATEGORIES.map(asBytes);
  if (args.length > 3) throw badSubcommandSyntax(args);
  const commands = commandsIn(engine.commands, args[2].toLowerCase());
  if (commands === undefined) throw new ReplyError(`ERR Unknown category ${quoted(args[2])}`);
  return commands.map(({ name }) => asBytes(name));
}

function dryRun({ engine }: Session, args: Args): Reply {
  const name = args[2];
  const user = name === READ_ONLY_USER.name ? READ_ONLY_USER : engine.service(Users).get(name);
  if (user === undefined && name !== OWNER) throw new ReplyError(`ERR User ${quoted(name)} not found`);
  const tried = args.slice(3);
  const command = engine.commands.find(tried);
  if (command === undefined) {
    const parent = tried.length === 1 ? engine.commands.entry(tried[0]) : undefined;
    throw parent === undefined
      ? new ReplyError(`ERR Command ${quoted(tried[0])} not found`)
      : wrongArity(parent.name);
  }
  if (!command.accepts(tried.length)) throw wrongArity(command.name);
  const denial = command.has("no_auth") ? undefined : user?.denial(command, tried);
  if (denial === undefined) return OK;
  const { reason, object } = denial;
  return asBytes(
    `This user has no permissions to ${reason === "command" ? "run" : "access"} the '${object}' ${reason}`,
  );
}

function readLog({ engine }: Session, args: Args): Reply {
  if (args.length > 3) throw badSubcommandSyntax(args);
  const log = engine.service(DenialLog);
  if (args.length === 3 && keyword(args[2]) === "RESET") {
    log.entries = [];
    return OK;
  }
  const count = args.length === 3 ? readInteger(args[2]) : DEFAULT_LOG_COUNT;
  // Upstash keeps no such log.
  if (engine.limits.strict) return [];
  return log.entries.slice(0, Math.max(count, 0)).map((entry) =>
    record({
      count: entry.count,
      reason: asBytes(entry.reason),
      context: asBytes(entry.context),
      object: entry.object,
      username: entry.username,
      "age-seconds": new Double((engine.now - entry.time) / 1000),
      "client-info": entry.client,
      "entry-id": entry.id,
      "timestamp-created": entry.firstTime,
      "timestamp-last-updated": entry.time,
    }),
  );
}

export const inspectionCommands: CommandSpec[] = [
  {
    name: "acl|whoami",
    arity: 2,
    flags: ["noscript"],
    syntax: "",
    summary: "Names the client's user.",
    run: ({ user }) => user?.name ?? OWNER,
  },
  {
    name: "acl|cat",
    arity: -2,
    flags: ["noscript"],
    syntax: "[category]",
    summary: "Lists the categories, or the commands in one.",
    run: listCategory,
  },
  {
    name: "acl|dryrun",
    arity: -4,
    flags: ["admin", "noscript"],
    syntax: "username command [arg [arg ...]]",
    summary: "Tells whether a user may run a command, without running it.",
    run: dryRun,
    redact: redactFrom(4),
  },
  {
    name: "acl|log",
    arity: -2,
    flags: ["admin", "noscript"],
    syntax: "[count | RESET]",
    summary: "Lists or forgets recent refusals and failed logins.",
    run: readLog,
  },
];
