import { type Args, type Family, READS_KEY, WRITES_KEY } from "../../engine/command.js";
import { typeOf } from "../../engine/data/key-table.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { usageAt } from "../../engine/limits/usage.js";
import { OK, type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { decodeRdbPayload, encodeRdbPayload } from "../../rdb/payload.js";
import { hasRdbForm } from "../../rdb/write-value.js";
import { decodePayload, encodePayload, isTextPayload } from "../../storage/payload.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { ArgumentReader, effect } from "../shared/arguments.js";
import { MILLISECONDS, toDeadline, UNIX_MILLISECONDS } from "../shared/deadlines.js";
import { readInt64, readInteger } from "../shared/numbers.js";
import { refuseIndex } from "../shared/refusals.js";

const MAX_FREQUENCY = 255;

interface RestoreOptions {
  replaces: boolean;
  isAbsolute: boolean;
  idleSeconds?: number;
  frequency?: number;
}

function readOptions(args: Args): RestoreOptions {
  const options: RestoreOptions = { replaces: false, isAbsolute: false };
  const reader = new ArgumentReader(args, 4);
  while (reader.more) {
    if (reader.accept("REPLACE")) {
      options.replaces = true;
    } else if (reader.accept("ABSTTL")) {
      options.isAbsolute = true;
    } else if (options.frequency === undefined && reader.accept("IDLETIME", 1)) {
      options.idleSeconds = readInteger(reader.next());
      if (options.idleSeconds < 0) throw new ReplyError("ERR Invalid IDLETIME value, must be >= 0");
    } else if (options.idleSeconds === undefined && reader.accept("FREQ", 1)) {
      options.frequency = readInteger(reader.next());
      if (options.frequency < 0 || options.frequency > MAX_FREQUENCY) {
        throw new ReplyError("ERR Invalid FREQ value, must be >= 0 and <= 255");
      }
    } else {
      throw SYNTAX_ERROR;
    }
  }
  return options;
}

/**
 * Redis takes only its own binary payloads, which REST's JSON and the library's strings would garble. So a
 * RESP client, and a script that it runs, gets Redis's form of each type that Redis has. All else gets text.
 */
function serialise({ engine, keyspace }: Session, args: Args): Reply {
  const value = keyspace.lookup(args[1]);
  refuseIndex(value);
  if (value === undefined) return null;
  const isForRedis = engine.unit.client?.origin === "resp" && hasRdbForm(typeOf(value));
  return isForRedis ? encodeRdbPayload(value) : encodePayload(value);
}

function restore(session: Session, args: Args): Reply {
  const { engine, keyspace } = session;
  const [, key, ttlText, payload] = args;
  const { replaces, isAbsolute, idleSeconds = 0, frequency } = readOptions(args);
  if (!replaces && keyspace.peek(key) !== undefined) {
    throw new ReplyError("BUSYKEY Target key name already exists.");
  }
  const ttl = readInt64(ttlText);
  if (ttl < 0) throw new ReplyError("ERR Invalid TTL value, must be >= 0");
  const value = (isTextPayload(payload) ? decodePayload : decodeRdbPayload)(payload, session.limits);
  refuseIndex(value);
  const form = isAbsolute ? UNIX_MILLISECONDS : MILLISECONDS;
  const deadline = ttl === 0 ? NO_DEADLINE : toDeadline(ttl, form, engine.now, "restore");
  if (engine.hasPassed(deadline)) {
    if (keyspace.remove(key)) session.logAs(effect("DEL", key));
    return OK;
  }
  keyspace.store(key, value, "restore", deadline);
  // As in Redis, each of the two options counts only under the kind of eviction policy that uses it.
  const usage = engine.countsUses
    ? usageAt(engine.now, frequency)
    : usageAt(Math.max(0, engine.now - idleSeconds * 1000));
  keyspace.table.usage.set(keyspace.table.find(key), usage);
  session.logAs(effect("RESTORE", key, ttl === 0 ? 0 : deadline, payload, "REPLACE", "ABSTTL"));
  return OK;
}

export const dump: Family = {
  group: "generic",
  commands: [
    {
      name: "dump",
      arity: 2,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key",
      summary: "Serialises a value of any type, for RESTORE.",
      run: serialise,
    },
    {
      name: "restore",
      arity: -4,
      flags: ["write", "denyoom", "dangerous"],
      keys: WRITES_KEY,
      syntax: "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
      summary: "Makes a key from what DUMP gave, here or in Redis.",
      run: restore,
    },
  ],
};
