import type { Bytes } from "../../base/bytes.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { KEYSPACE_COUNT } from "../../engine/engine.js";
import { ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { readInRange } from "./numbers.js";

/** Redis reads the number as a 32-bit integer before it asks whether there is such a keyspace. */
export function readKeyspaceIndex(argument: Bytes, error?: ReplyError): number {
  return readInRange(argument, -(2 ** 31), 2 ** 31 - 1, error);
}

export function keyspaceAt({ engine, limits }: Session, index: number): Keyspace {
  if (index !== 0 && limits.strict) {
    throw new ReplyError(`ERR Only 0th database is supported! Selected DB: ${index}`);
  }
  if (index < 0 || index >= KEYSPACE_COUNT) throw new ReplyError("ERR DB index is out of range");
  return engine.keyspace(index);
}

export function readKeyspace(session: Session, argument: Bytes): Keyspace {
  return keyspaceAt(session, readKeyspaceIndex(argument));
}
