/** The ACL subcommands that make, change and describe users. */
import { Account } from "../../access/account.js";
import { hasSeparator } from "../../access/command-rules.js";
import { redactFrom } from "../../access/passwords.js";
import type { Selector } from "../../access/selector.js";
import { checkStrictRule } from "../../access/strict-rules.js";
import { isBuiltIn, OWNER, Users } from "../../access/users.js";
import { asBytes, type Bytes, compareBytes } from "../../base/bytes.js";
import type { Args, CommandSpec } from "../../engine/command.js";
import type { Engine } from "../../engine/engine.js";
import { OK, type Reply, ReplyError, record, SetReply } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { effect } from "../shared/arguments.js";

const OWNER_RULES = effect("on", "~*", "&*", "+@all");

/** A name that ACL SETUSER may be given. */
export function readUsername(name: Bytes): Bytes {
  if (hasSeparator(name)) throw new ReplyError("ERR Usernames can't contain spaces or null characters");
  if (!isBuiltIn(name)) return name;
  const token = name === OWNER ? "token" : "read-only token";
  throw new ReplyError(`ERR The '${name}' user cannot be modified: it belongs to the database's ${token}`);
}

function setUser(session: Session, args: Args): Reply {
  const { engine } = session;
  const name = readUsername(args[2]);
  const users = engine.service(Users);
  const old = users.get(name)?.account ?? new Account(name, engine.commands);
  const account = old.with(args.slice(3), session.limits.strict ? checkStrictRule : undefined);
  session.logAs(users.define(name, account));
  return OK;
}

function deleteUsers(session: Session, args: Args): Reply {
  const names = args.slice(2);
  const builtIn = names.find(isBuiltIn);
  if (builtIn !== undefined) throw new ReplyError(`ERR The '${builtIn}' user cannot be removed`);
  const removed = names.filter((name) => session.engine.service(Users).remove(name));
  if (removed.length > 0) session.logAs([...effect("ACL", "DELUSER"), ...removed]);
  return removed.length;
}

/** The owner's is only for show, and leaves out the token's hash. */
function accountOf(engine: Engine, name: Bytes): Account | undefined {
  if (name === OWNER) return new Account(name, engine.commands).with(OWNER_RULES);
  return engine.service(Users).get(name)?.account;
}

function namesIn(engine: Engine): Bytes[] {
  return [OWNER, ...engine.service(Users).names].sort(compareBytes);
}

/** Patterns come as arrays, as on Upstash. `%R~` and `%W~` stay, since they say more than the pattern. */
function permissionsOf({ commands, keyRules, channelRules }: Selector): Record<string, Reply> {
  const patterns = (rules: string[]): Bytes[] => rules.map((rule) => asBytes(rule.replace(/^[~&]/, "")));
  return {
    commands: asBytes(commands.description.join(" ")),
    keys: patterns(keyRules),
    channels: patterns(channelRules),
  };
}

function getUser({ engine }: Session, args: Args): Reply {
  const account = accountOf(engine, args[2]);
  if (account === undefined) return null;
  const [root, ...others] = account.selectors;
  return record({
    flags: new SetReply(account.flags.map(asBytes)),
    passwords: [...account.hashes],
    ...permissionsOf(root),
    ...(others.length > 0 && { selectors: others.map((selector) => record(permissionsOf(selector))) }),
  });
}

export const userCommands: CommandSpec[] = [
  {
    name: "acl|setuser",
    arity: -3,
    flags: ["admin", "noscript", "logged"],
    syntax: "username [rule [rule ...]]",
    summary: "Makes a user, or applies more rules to one.",
    run: setUser,
    redact: redactFrom(2),
  },
  {
    name: "acl|deluser",
    arity: -3,
    flags: ["admin", "noscript", "logged"],
    syntax: "username [username ...]",
    summary: "Removes users and ends their connections.",
    run: deleteUsers,
  },
  {
    name: "acl|getuser",
    arity: 3,
    flags: ["admin", "noscript"],
    syntax: "username",
    summary: "Describes a user's flags, password hashes and permissions.",
    run: getUser,
  },
  {
    name: "acl|users",
    arity: 2,
    flags: ["admin", "noscript"],
    syntax: "",
    summary: "Lists the users' names.",
    run: ({ engine }) => namesIn(engine),
  },
  {
    name: "acl|list",
    arity: 2,
    flags: ["admin", "noscript"],
    syntax: "",
    summary: "Lists the users, each with its rules.",
    run: ({ engine }) =>
      namesIn(engine).map((name) =>
        asBytes(`user ${name} ${accountOf(engine, name)?.description.join(" ")}`),
      ),
  },
  {
    name: "acl|save",
    arity: 2,
    flags: ["admin", "noscript"],
    syntax: "",
    summary: "Syncs the log, which holds the users, to disk.",
    run({ engine }) {
      engine.journal?.sync();
      return engine.journal?.failure ?? OK;
    },
  },
  {
    name: "acl|load",
    arity: 2,
    flags: ["admin", "noscript"],
    syntax: "",
    summary: "Changes nothing: the stored users are always the ones in force.",
    run: () => OK,
  },
];
