import { redactFrom } from "../../access/passwords.js";
import { logFailedLogin, OWNER } from "../../access/users.js";
import { asBytes, type Bytes, EMPTY } from "../../base/bytes.js";
import { REDIS_VERSION } from "../../base/version.js";
import type { Args, Family } from "../../engine/command.js";
import { quoted, SYNTAX_ERROR, wrongArity } from "../../engine/errors.js";
import { OK, type Reply, ReplyError, record, Status } from "../../engine/reply.js";
import type { Link, Session } from "../../engine/session.js";
import { ArgumentReader, keyword } from "../shared/arguments.js";
import { readKeyspace } from "../shared/keyspace-index.js";
import { readInteger } from "../shared/numbers.js";

const PONG = new Status("PONG");
const PRINTABLE_WORD = /^[!-~]*$/;

/** The link of a command that means nothing without a connection. */
export function linkOf(session: Session, commandName: string): Link {
  if (session.link === undefined) throw new ReplyError(`ERR ${commandName} needs a connection of its own`);
  return session.link;
}

/** A label that CLIENT LIST will print, so it may not break that format. */
export function readLabel(argument: Bytes, what = "Client names"): Bytes {
  if (PRINTABLE_WORD.test(argument)) return argument;
  throw new ReplyError(`ERR ${what} cannot contain spaces, newlines or special characters.`);
}

function logIn(session: Session, username: Bytes, password: Bytes): Session {
  const loggedIn = linkOf(session, "AUTH").logIn?.(username, password);
  if (loggedIn !== undefined) return loggedIn;
  logFailedLogin(session, username);
  throw new ReplyError("WRONGPASS invalid username-password pair or user is disabled.");
}

function readHelloOptions(args: Args): { credentials?: [Bytes, Bytes]; name?: Bytes } {
  let credentials: [Bytes, Bytes] | undefined;
  let name: Bytes | undefined;
  for (const reader = new ArgumentReader(args, 2); reader.more; ) {
    if (reader.accept("AUTH", 2)) credentials = [reader.next(), reader.next()];
    else if (reader.accept("SETNAME", 1)) name = readLabel(reader.next());
    else throw new ReplyError(`ERR Syntax error in HELLO option ${quoted(reader.next())}`);
  }
  return { credentials, name };
}

function helloCredentials(args: Args): [Bytes, Bytes] | undefined {
  try {
    return readHelloOptions(args).credentials;
  } catch {
    // The command will fail in the same way when it runs, before it logs in.
    return undefined;
  }
}

function authCredentials(args: Args): [Bytes, Bytes] {
  return [args.length === 3 ? args[1] : OWNER, args[args.length - 1]];
}

function hello(session: Session, args: Args): Reply {
  const badVersion = new ReplyError("ERR Protocol version is not an integer or out of range");
  const protocol = args.length > 1 ? readInteger(args[1], badVersion) : session.protocol;
  if (protocol !== 2 && protocol !== 3) throw new ReplyError("NOPROTO unsupported protocol version");
  const { credentials, name } = readHelloOptions(args);
  const current = credentials === undefined ? session : logIn(session, credentials[0], credentials[1]);
  if (!current.isAuthenticated) {
    throw new ReplyError(
      "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol version at the same time",
    );
  }
  current.protocol = protocol;
  current.name = name ?? current.name;
  return record({
    server: asBytes("redis"),
    version: asBytes(REDIS_VERSION),
    proto: protocol,
    id: current.id,
    mode: asBytes("standalone"),
    role: asBytes("master"),
    modules: [],
  });
}

function redactHello(args: Args): Args {
  const auth = args.findIndex((argument) => keyword(argument) === "AUTH");
  return auth < 0 ? args : redactFrom(auth + 1)(args);
}

function ping(session: Session, args: Args): Reply {
  if (args.length > 2) throw wrongArity("ping");
  if (session.subscriptions !== undefined && session.protocol === 2)
    return [asBytes("pong"), args[1] ?? EMPTY];
  return args.length === 2 ? args[1] : PONG;
}

function select(session: Session, args: Args): Reply {
  session.keyspace = readKeyspace(session, args[1]);
  return OK;
}

function reset(session: Session): Reply {
  session.reset();
  session.keyspace = session.engine.keyspace(0);
  session.protocol = 2;
  session.name = EMPTY;
  session.silentReplies = 0;
  session.isNoTouch = false;
  session.isNoEvict = false;
  session.link?.logOut?.();
  return new Status("RESET");
}

export const connection: Family = {
  group: "connection",
  commands: [
    {
      name: "ping",
      arity: -1,
      flags: ["fast", "while_subscribed"],
      syntax: "[message]",
      summary: "Answers PONG, or the message.",
      run: ping,
    },
    {
      name: "echo",
      arity: 2,
      flags: ["fast"],
      syntax: "message",
      summary: "Answers with the message.",
      run: (_session, args) => args[1],
    },
    {
      name: "auth",
      arity: -2,
      flags: ["noscript", "fast", "no_auth", "no_rest"],
      syntax: "[username] password",
      summary: "Logs in with a token, or as an ACL user.",
      redact: redactFrom(1),
      credentials: authCredentials,
      run(session, args) {
        if (args.length > 3) throw SYNTAX_ERROR;
        logIn(session, ...authCredentials(args));
        return OK;
      },
    },
    {
      name: "hello",
      arity: -1,
      flags: ["noscript", "fast", "no_auth", "no_rest"],
      syntax: "[protover [AUTH username password] [SETNAME name]]",
      summary: "Picks the protocol version, and may log in and name the connection.",
      redact: redactHello,
      credentials: helloCredentials,
      run: hello,
    },
    {
      name: "select",
      arity: 2,
      flags: ["fast", "no_rest"],
      syntax: "index",
      summary: "Switches to a numbered keyspace, 0 to 15.",
      run: select,
    },
    {
      name: "quit",
      arity: -1,
      flags: ["noscript", "fast", "no_auth", "no_rest", "unqueued", "while_subscribed"],
      syntax: "",
      summary: "Closes the connection.",
      run(session) {
        linkOf(session, "QUIT");
        session.kill();
        return OK;
      },
    },
    {
      name: "reset",
      arity: 1,
      flags: ["noscript", "fast", "no_auth", "no_rest", "unqueued", "while_subscribed"],
      syntax: "",
      summary: "Puts the connection back in the state of a new one.",
      run: reset,
    },
  ],
};
