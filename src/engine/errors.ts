import { untilZero } from "../base/byte-text.js";
import type { Bytes } from "../base/bytes.js";
import { ReplyError } from "./reply.js";

export const SYNTAX_ERROR = new ReplyError("ERR syntax error");
export const WRONG_TYPE = new ReplyError("WRONGTYPE Operation against a key holding the wrong kind of value");
export const NO_SUCH_KEY = new ReplyError("ERR no such key");
export const TOO_FEW_KEYS = new ReplyError("ERR Number of keys can't be greater than number of args");
export const BAD_PAYLOAD = new ReplyError("ERR DUMP payload version or checksum are wrong");
export const CANNOT_ROLL_BACK = new ReplyError("ERR this command cannot be rolled back");
export const OUT_OF_MEMORY = new ReplyError("OOM command not allowed when used memory > 'maxmemory'.");

/** How much of a client's text an error repeats. */
const MAX_QUOTED = 128;

export function wrongArity(commandName: string): ReplyError {
  return new ReplyError(`ERR wrong number of arguments for '${commandName}' command`);
}

export function replyTooLarge(maxReplyBytes: number): ReplyError {
  return new ReplyError(`ERR reply is larger than ${maxReplyBytes} bytes (max-reply-bytes)`);
}

/** An argument as Redis repeats it in an error: cut at a zero byte, and at a length. */
export function quoted(argument: Bytes, maxLength = MAX_QUOTED): string {
  return `'${untilZero(argument.slice(0, maxLength))}'`;
}

export function unknownCommand(args: readonly Bytes[]): ReplyError {
  let shown = "";
  for (let position = 1; position < args.length && shown.length < MAX_QUOTED; position++) {
    shown += `${quoted(args[position], MAX_QUOTED - shown.length)} `;
  }
  return new ReplyError(`ERR unknown command ${quoted(args[0])}, with args beginning with: ${shown}`);
}

export function unknownSubcommand(parentName: string, subcommand: Bytes): ReplyError {
  return new ReplyError(
    `ERR unknown subcommand ${quoted(subcommand)}. Try ${parentName.toUpperCase()} HELP.`,
  );
}

/** For options that a subcommand does not know. */
export function badSubcommandSyntax(args: readonly Bytes[]): ReplyError {
  return new ReplyError(
    `ERR unknown subcommand or wrong number of arguments for ${quoted(args[1])}. Try ${args[0].toUpperCase()} HELP.`,
  );
}
