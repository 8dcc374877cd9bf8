/** The `redis` table. */

import { untilZero } from "../../base/byte-text.js";
import { asBytes, toText as decodeUtf8 } from "../../base/bytes.js";
import { hexDigest } from "../../base/digests.js";
import { logLine } from "../../base/host.js";
import { REDIS_VERSION } from "../../base/version.js";
import { ReplyError } from "../../engine/reply.js";
import type { Library } from "../library/arguments.js";
import type { Budget } from "../runtime/budget.js";
import { toNumber, toText } from "../runtime/numbers.js";
import { type LuaFunction, NO_RESULTS, Thrown } from "../runtime/values.js";
import type { ScriptClient } from "./client.js";
import { toLua, wrap } from "./conversion.js";

const LOG_LEVELS = { LOG_DEBUG: 0, LOG_VERBOSE: 1, LOG_NOTICE: 2, LOG_WARNING: 3 };
const REPLICATION_TARGETS = { REPL_NONE: 0, REPL_AOF: 1, REPL_SLAVE: 2, REPL_REPLICA: 2, REPL_ALL: 3 };

const MAX_LOG_MESSAGE_BYTES = 1024;

/** An error as Redis raises it in a script: a table, with no position in its text. */
export function raised(text: string): Thrown {
  return new Thrown(wrap("err", text));
}

/** The part that a function library can use while it loads. */
export function loadTimeApi(): Library {
  const versionNumber = REDIS_VERSION.split(".").reduce((number, part) => number * 256 + Number(part), 0);
  return { ...LOG_LEVELS, REDIS_VERSION, REDIS_VERSION_NUM: versionNumber, log };
}

export function runTimeApi(client: ScriptClient, budget: Budget): Library {
  const session = client.session;
  return {
    ...loadTimeApi(),
    ...REPLICATION_TARGETS,
    call: (...args) => {
      const reply = client.call(args);
      if (reply instanceof ReplyError) throw raised(reply.text);
      return toLua(reply, session.protocol, budget);
    },
    pcall: (...args) => toLua(client.call(args), session.protocol, budget),
    error_reply: replyMaker("err", withErrorCode),
    status_reply: replyMaker("ok", (text) => text),
    sha1hex: (...args) => {
      if (args.length !== 1) throw raised("ERR wrong number of arguments");
      const text = toText(args[0]) ?? "";
      budget.scan(text.length);
      return hexDigest("sha1", text);
    },
    setresp: (...args) => {
      if (args.length !== 1) throw raised("ERR redis.setresp() requires one argument.");
      const version = Math.trunc(toNumber(args[0]) ?? 0);
      if (version !== 2 && version !== 3) throw raised("ERR RESP version must be 2 or 3.");
      session.protocol = version;
      return NO_RESULTS;
    },
    acl_check_cmd: (...args) => {
      const verdict = client.permits(args);
      if (verdict instanceof ReplyError) throw raised(verdict.text);
      return verdict;
    },
    replicate_commands: () => true,
    // Every effect is logged whatever the script asks, or a restart would lose an acknowledged write.
    set_repl: (...args) => {
      if (args.length !== 1) throw raised("ERR redis.set_repl() requires two arguments.");
      if ((toNumber(args[0]) ?? 0) & ~REPLICATION_TARGETS.REPL_ALL) {
        throw raised("ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.");
      }
      return NO_RESULTS;
    },
    // What Redis answers when no debugger is attached.
    breakpoint: () => false,
    debug: () => NO_RESULTS,
  };
}

function replyMaker(field: string, normalise: (text: string) => string): LuaFunction {
  return (...args) =>
    args.length === 1 && typeof args[0] === "string"
      ? wrap(field, normalise(args[0]))
      : wrap("err", "ERR wrong number or type of arguments");
}

/** The first word is the error's code, so a lone word gets `ERR` before it. */
function withErrorCode(given: string): string {
  const text = untilZero(given.startsWith("-") ? given.slice(1) : given);
  const space = text.indexOf(" ");
  const message = text.slice(space + 1).replace(/^[\r\n]+|(?<![\r\n])[\r\n]+$/g, "");
  return `${space < 0 ? "ERR" : text.slice(0, space)} ${message}`;
}

/** Notices and warnings go to standard error, quoted so that a message cannot pass for other output. */
const log: LuaFunction = (...args) => {
  if (args.length < 2) throw raised("ERR redis.log() requires two arguments or more.");
  const number = toNumber(args[0]);
  if (number === undefined) throw raised("ERR First argument must be a number (log level).");
  const level = Math.trunc(number);
  if (!(level >= LOG_LEVELS.LOG_DEBUG && level <= LOG_LEVELS.LOG_WARNING))
    throw raised("ERR Invalid debug level.");
  if (level < LOG_LEVELS.LOG_NOTICE) return NO_RESULTS;
  const parts = args.slice(1).flatMap((part) => toText(part)?.slice(0, MAX_LOG_MESSAGE_BYTES) ?? []);
  const message = decodeUtf8(asBytes(parts.join(" ").slice(0, MAX_LOG_MESSAGE_BYTES)));
  logLine(`script log: ${JSON.stringify(message)}`);
  return NO_RESULTS;
};
