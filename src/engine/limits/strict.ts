/** Strict mode: what Upstash would refuse is refused here, in Upstash's words. */

import type { Bytes } from "../../base/bytes.js";
import type { Args, Command } from "../command.js";
import { entryBytes } from "../data/key-table.js";
import type { Engine } from "../engine.js";
import { ReplyError } from "../reply.js";
import type { Session } from "../session.js";
import type { Limits } from "./session-limits.js";
import { UPSTASH_COMMANDS } from "./upstash-commands.js";

export const MAX_REQUEST_BYTES = 10 * 1024 * 1024;
const MAX_KEY_BYTES = 32 * 1024;
const MAX_RECORD_BYTES = 100 * 1024 * 1024;
const MAX_SHOWN_NAME = 128;

const RECORD_TOO_LARGE = new ReplyError("ERR max single record size exceeded");

/** For a command's name, and its subcommand's if it has one. */
export function notAvailable(words: Args): ReplyError {
  const name = words
    .map((word) => word.slice(0, MAX_SHOWN_NAME).replace(/[a-z]+/g, (run) => run.toUpperCase()))
    .join(" ");
  return new ReplyError(
    `ERR Command is not available: '${name}'. See https://upstash.com/docs/redis/overall/rediscompatibility for details`,
  );
}

export function requestTooLarge(bytes: number): ReplyError {
  return new ReplyError(
    `ERR max request size exceeded. Limit: ${MAX_REQUEST_BYTES} bytes, Actual: ${bytes} bytes. See https://upstash.com/docs/redis/troubleshooting/max_request_size_exceeded for details`,
  );
}

class Offered {
  readonly names = new Set(UPSTASH_COMMANDS.trim().split(/\s+/));
}

export function isOnUpstash(engine: Engine, command: Command): boolean {
  return engine.service(Offered).names.has(command.name);
}

/** For a command whose arity is right. */
export function strictRefusal(session: Session, command: Command, args: Args): ReplyError | undefined {
  if (!isOnUpstash(session.engine, command))
    return notAvailable(args.slice(0, command.name.includes("|") ? 2 : 1));
  const requestBytes = args.reduce((total, argument) => total + argument.length, 0);
  if (requestBytes > MAX_REQUEST_BYTES && session.origin !== "script") return requestTooLarge(requestBytes);
  for (const key of command.keysIn(args)) {
    const refused =
      keyRefusal(key) ?? (command.grows ? recordRefusal(session, key, requestBytes) : undefined);
    if (refused !== undefined) return refused;
  }
  return undefined;
}

/** For a command that can make a value far larger than its arguments: by an offset, or as a union. */
export function checkRecordSize({ strict }: Limits, bytes: number): void {
  if (strict && bytes > MAX_RECORD_BYTES) throw RECORD_TOO_LARGE;
}

function keyRefusal(key: Bytes): ReplyError | undefined {
  if (key.length <= MAX_KEY_BYTES) return undefined;
  return new ReplyError(
    `ERR max key size exceeded. Limit: ${MAX_KEY_BYTES} bytes, Actual: ${key.length} bytes`,
  );
}

/** Our estimate includes overhead that Upstash may not count, so this errs towards refusing. */
function recordRefusal({ keyspace }: Session, key: Bytes, addedBytes: number): ReplyError | undefined {
  const value = keyspace.peek(key);
  const bytes = addedBytes + (value === undefined ? 0 : entryBytes(key, value));
  return bytes > MAX_RECORD_BYTES ? RECORD_TOO_LARGE : undefined;
}
