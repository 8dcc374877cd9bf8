/** The ACL subcommands that make passwords and tokens. Their randomness is never the engine's seeded one. */
import {
  hashPassword,
  isStrong,
  passwordIn,
  redactFrom,
  userToken,
  withoutSecrets,
} from "../../access/passwords.js";
import { randomToken } from "../../access/tokens.js";
import { Users } from "../../access/users.js";
import { asBytes } from "../../base/bytes.js";
import type { Args, CommandSpec } from "../../engine/command.js";
import { badSubcommandSyntax } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { readInteger } from "../shared/numbers.js";
import { readUsername } from "./users.js";

const DEFAULT_PASSWORD_BITS = 256;
const MAX_PASSWORD_BITS = 4096;

/** A token travels in a request's head, which servers and proxies keep short. */
const MAX_TOKEN_PASSWORD_BYTES = 1024;

function generatePassword(_: Session, args: Args): Reply {
  if (args.length > 3) throw badSubcommandSyntax(args);
  const bits = args.length === 3 ? readInteger(args[2]) : DEFAULT_PASSWORD_BITS;
  if (bits <= 0 || bits > MAX_PASSWORD_BITS) {
    throw new ReplyError(
      `ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to ${MAX_PASSWORD_BITS}`,
    );
  }
  return asBytes(randomToken(Math.ceil(bits / 8)).slice(0, Math.ceil(bits / 4)));
}

function generateToken(_: Session, args: Args): Reply {
  if (args.length > 4) throw badSubcommandSyntax(args);
  const name = readUsername(args[2]);
  if (args.length === 3) return userToken(name, asBytes(randomToken()));
  const password = passwordIn(args[3], name) ?? args[3];
  if (password.length > MAX_TOKEN_PASSWORD_BYTES) {
    throw new ReplyError(`ERR The password is longer than ${MAX_TOKEN_PASSWORD_BYTES} bytes`);
  }
  if (isStrong(password)) return userToken(name, password);
  throw new ReplyError(
    "ERR The password is too weak: make it longer and more varied, or leave it out to get a random one",
  );
}

function restToken({ engine }: Session, [, , name, secret]: Args): Reply {
  const password = passwordIn(secret, name) ?? secret;
  const hash = hashPassword(password);
  if (engine.service(Users).get(name)?.account.hasPassword(hash)) return userToken(name, password);
  throw new ReplyError(`ERR Wrong password or user "${withoutSecrets(name)}" does not exist`);
}

export const secretCommands: CommandSpec[] = [
  {
    name: "acl|genpass",
    arity: -2,
    flags: ["noscript"],
    syntax: "[bits]",
    summary: "Makes a random password, in hexadecimal.",
    run: generatePassword,
    hasSecretReply: true,
  },
  {
    name: "acl|gentoken",
    arity: -3,
    flags: ["admin", "noscript"],
    syntax: "username [password]",
    summary: "Makes a token, which works over RESP and REST once ACL SETUSER gives it to the user.",
    run: generateToken,
    redact: redactFrom(2),
  },
  {
    name: "acl|resttoken",
    arity: 4,
    flags: ["admin", "noscript"],
    syntax: "username password",
    summary: "Gives the REST token for one of a user's passwords.",
    run: restToken,
    redact: redactFrom(2),
  },
];
