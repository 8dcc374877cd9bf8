/** Whether a command may run. The checks come in Redis's order, because clients see which error wins. */
import type { Args, Command } from "../command.js";
import type { Engine } from "../engine.js";
import { unknownCommand, wrongArity } from "../errors.js";
import { isOnUpstash, notAvailable, strictRefusal } from "../limits/strict.js";
import { ReplyError } from "../reply.js";
import type { Session } from "../session.js";
import { unsupported } from "./unsupported.js";

const NOT_AUTHENTICATED = new ReplyError("NOAUTH Authentication required.");
const NOT_IN_MULTI = new ReplyError("ERR Command not allowed inside a transaction");

/** The error for a name that is not in the table. */
export function refuseUnknown({ engine, origin, limits }: Session, args: Args): ReplyError {
  if (origin !== "rest" && !limits.strict) return unsupported(args) ?? engine.commands.notFound(args);
  const isParent = engine.commands.entry(args[0]) !== undefined;
  if (isParent && args.length === 1) return engine.commands.notFound(args);
  return notAvailable(args.slice(0, isParent ? 2 : 1));
}

export function refusal(session: Session, command: Command, args: Args): ReplyError | undefined {
  if (session.origin === "rest" && session.link === undefined && command.isRefusedOverRest(args))
    return notOverRest(session, command, args);
  if (!command.accepts(args.length)) return wrongArity(command.name);
  if (!session.isAuthenticated && !command.has("no_auth")) return NOT_AUTHENTICATED;
  if (session.transaction !== undefined && command.has("no_multi")) return NOT_IN_MULTI;
  const refused = permissionRefusal(session, command, args) ?? resourceRefusal(session.engine, command);
  if (refused !== undefined) return refused;
  if (session.subscriptions !== undefined && session.protocol === 2 && !command.has("while_subscribed")) {
    return new ReplyError(
      `ERR Can't execute '${command.name}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context`,
    );
  }
  return session.engine.faults?.refusal(command, args);
}

/** What the user's permissions or strict mode forbid, wherever the command comes from. */
export function permissionRefusal(session: Session, command: Command, args: Args): ReplyError | undefined {
  if (command.isInternal !== session.keyspace.isPrivate) return unknownCommand(args);
  const isStrict = session.limits.strict && !command.isInternal;
  const refused = isStrict ? strictRefusal(session, command, args) : undefined;
  if (refused !== undefined || session.user === undefined || command.has("no_auth")) return refused;
  return session.user.refusal(session, command, args);
}

/** Refuses a write that memory or the disk cannot take. */
export function resourceRefusal(engine: Engine, command: Command): ReplyError | undefined {
  if (!command.needsDisk) return undefined;
  return engine.journal?.failure ?? (command.grows ? engine.unit.memoryVerdict() : undefined);
}

function notOverRest({ engine }: Session, command: Command, args: Args): ReplyError {
  if (command.name.includes("|") && !isOnUpstash(engine, command)) return notAvailable(args.slice(0, 2));
  const name = command.name.split("|")[0].toUpperCase();
  return new ReplyError(`ERR Command "${name}" is not allowed in REST or it has a special context path`);
}
