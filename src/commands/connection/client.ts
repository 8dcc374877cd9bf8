import { isUser } from "../../access/users.js";
import { asBytes, type Bytes, EMPTY } from "../../base/bytes.js";
import { MAX_INT64 } from "../../base/exact.js";
import { describeClient, userName } from "../../engine/clients/description.js";
import type { Args, CommandSpec, Family, Flag, Handler } from "../../engine/command.js";
import { badSubcommandSyntax, quoted, SYNTAX_ERROR } from "../../engine/errors.js";
import { OK, type Reply, ReplyError, Verbatim } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { ArgumentReader, keyword, readTimeoutMs } from "../shared/arguments.js";
import { readInRange, readInteger } from "../shared/numbers.js";
import { linkOf, readLabel } from "./connection.js";

type Filter = (client: Session) => boolean;

function readTypeFilter(argument: Bytes): Filter {
  const type = keyword(argument);
  if (type === "NORMAL") return (client) => client.subscriptions === undefined;
  if (type === "PUBSUB") return (client) => client.subscriptions !== undefined;
  if (["MASTER", "REPLICA", "SLAVE"].includes(type)) return () => false;
  throw new ReplyError(`ERR Unknown client type ${quoted(argument)}`);
}

function list({ engine }: Session, args: Args): Reply {
  const reader = new ArgumentReader(args, 2);
  let clients = [...engine.sessions];
  if (reader.remaining === 2 && reader.accept("TYPE")) {
    clients = clients.filter(readTypeFilter(reader.next()));
  } else if (reader.accept("ID", 1)) {
    const byId = new Map(clients.map((client) => [client.id, client]));
    clients = reader
      .rest()
      .flatMap((id) => byId.get(readInteger(id, new ReplyError("ERR Invalid client ID"))) ?? []);
  }
  reader.end();
  return new Verbatim(asBytes(clients.map(describeClient).join("")));
}

function readKillFilter({ engine }: Session, name: string, value: Bytes): Filter {
  switch (name) {
    case "ID": {
      const id = readInRange(value, 1, MAX_INT64, new ReplyError("ERR client-id should be greater than 0"));
      return (client) => client.id === id;
    }
    case "MAXAGE": {
      const seconds = readInteger(value, new ReplyError("ERR maxage is not an integer or out of range"));
      if (seconds <= 0) throw new ReplyError("ERR maxage should be greater than 0");
      return (client) => engine.now - client.connectedAt >= seconds * 1000;
    }
    case "TYPE":
      return readTypeFilter(value);
    case "ADDR":
      return (client) => client.address === value;
    case "LADDR":
      return (client) => client.link?.localAddress === value;
    case "USER":
      if (!isUser(engine, value)) {
        throw new ReplyError(`ERR No such user ${quoted(value)}`);
      }
      return (client) => userName(client) === value;
    default:
      throw SYNTAX_ERROR;
  }
}

function kill(session: Session, args: Args): Reply {
  const isOldForm = args.length === 3;
  const filters: Filter[] = isOldForm ? [readKillFilter(session, "ADDR", args[2])] : [];
  let skipsCaller = !isOldForm;
  for (const reader = new ArgumentReader(args, 2); !isOldForm && reader.more; ) {
    const [name, value] = [reader.keyword(), reader.next()];
    if (name !== "SKIPME") filters.push(readKillFilter(session, name, value));
    else if (["YES", "NO"].includes(keyword(value))) skipsCaller = keyword(value) === "YES";
    else throw SYNTAX_ERROR;
  }
  const victims = [...session.engine.sessions].filter(
    (client) => !(skipsCaller && client === session) && filters.every((matches) => matches(client)),
  );
  for (const victim of victims) victim.kill();
  if (!isOldForm) return victims.length;
  if (victims.length === 0) throw new ReplyError("ERR No such client");
  return OK;
}

function unblock({ engine }: Session, args: Args): Reply {
  if (args.length > 4) throw SYNTAX_ERROR;
  const reason = args.length === 4 ? keyword(args[3]) : "TIMEOUT";
  if (reason !== "TIMEOUT" && reason !== "ERROR") {
    throw new ReplyError("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
  }
  const id = readInteger(args[2]);
  const waiter = [...engine.sessions].find((client) => client.id === id)?.waiter;
  if (waiter === undefined) return 0;
  const unblocked = new ReplyError("UNBLOCKED client unblocked via CLIENT UNBLOCK");
  engine.blocking.release(waiter, reason === "ERROR" ? unblocked : waiter.wait.timeoutReply);
  return 1;
}

function pause({ engine }: Session, args: Args): Reply {
  if (args.length > 4) throw badSubcommandSyntax(args);
  const mode = args.length === 4 ? keyword(args[3]) : "ALL";
  if (mode !== "WRITE" && mode !== "ALL") throw new ReplyError("ERR CLIENT PAUSE mode must be WRITE or ALL");
  engine.gate.beginPause(mode, readTimeoutMs(args[2]));
  return OK;
}

function unpause({ engine }: Session): Reply {
  engine.gate.endPause();
  return OK;
}

function setInfo(session: Session, args: Args): Reply {
  const attribute = keyword(args[2]);
  if (attribute === "LIB-NAME") session.libraryName = readLabel(args[3], "lib-name");
  else if (attribute === "LIB-VER") session.libraryVersion = readLabel(args[3], "lib-ver");
  else throw new ReplyError(`ERR Unrecognized option ${quoted(args[2])}`);
  return OK;
}

function reply(session: Session, args: Args): Reply {
  linkOf(session, "CLIENT REPLY");
  const mode = keyword(args[2]);
  if (mode === "ON") session.silentReplies = 0;
  else if (mode === "OFF") session.silentReplies = Number.POSITIVE_INFINITY;
  // Its own reply, and the next.
  else if (mode === "SKIP") session.silentReplies = Math.max(session.silentReplies, 2);
  else throw SYNTAX_ERROR;
  return OK;
}

function switching(name: "isNoTouch" | "isNoEvict"): Handler {
  return (session, args) => {
    const mode = keyword(args[2]);
    if (mode !== "ON" && mode !== "OFF") throw SYNTAX_ERROR;
    session[name] = mode === "ON";
    return OK;
  };
}

function subcommand(
  name: string,
  arity: number,
  syntax: string,
  summary: string,
  run: Handler,
  ...more: Flag[]
): CommandSpec {
  return { name: `client|${name}`, arity, flags: ["noscript", "no_rest", ...more], syntax, summary, run };
}

export const client: Family = {
  group: "connection",
  commands: [
    subcommand("id", 2, "", "Gives the connection's number.", (session) => session.id),
    subcommand("getname", 2, "", "Gives the connection's name.", ({ name }) =>
      name === EMPTY ? null : name,
    ),
    subcommand("setname", 3, "name", "Names the connection.", (session, args) => {
      session.name = readLabel(args[2]);
      return OK;
    }),
    subcommand(
      "setinfo",
      4,
      "<LIB-NAME name | LIB-VER version>",
      "Says which client library this is.",
      setInfo,
    ),
    subcommand(
      "info",
      2,
      "",
      "Describes this connection.",
      (session) => new Verbatim(asBytes(describeClient(session))),
    ),
    subcommand("reply", 3, "<ON | OFF | SKIP>", "Turns this connection's replies on or off.", reply),
    subcommand(
      "no-touch",
      3,
      "<ON | OFF>",
      "Keeps this connection's commands from counting as uses of keys.",
      switching("isNoTouch"),
    ),
    subcommand(
      "no-evict",
      3,
      "<ON | OFF>",
      "Flags this connection; no client is ever evicted here.",
      switching("isNoEvict"),
      "admin",
    ),
    subcommand("list", -2, "[TYPE type] [ID id [id ...]]", "Describes the connections.", list, "admin"),
    subcommand(
      "kill",
      -3,
      "[ID id] [TYPE type] [USER username] [ADDR address] [LADDR address] [SKIPME <YES | NO>] [MAXAGE seconds]",
      "Closes the connections that match.",
      kill,
      "admin",
    ),
    subcommand("unblock", -3, "id [TIMEOUT | ERROR]", "Ends another connection's wait.", unblock, "admin"),
    subcommand(
      "pause",
      -3,
      "milliseconds [WRITE | ALL]",
      "Makes clients' commands, or only their writes, wait.",
      pause,
      "admin",
    ),
    subcommand("unpause", 2, "", "Ends a pause early.", unpause, "admin"),
  ],
};
