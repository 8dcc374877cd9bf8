import type { Bytes } from "../../base/bytes.js";
import {
  type Args,
  type Family,
  NAMES_KEY,
  READS_AND_WRITES_KEY,
  READS_KEY,
  WRITES_KEY,
} from "../../engine/command.js";
import { wrongArity } from "../../engine/errors.js";
import { type Items, MapReply, OK, Pairs, type Reply, ReplyError } from "../../engine/reply.js";
import { listInBatches } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { Hash } from "../../values/hash/hash.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { type EntryList, entryList } from "../../values/tables/dict.js";
import { ArgumentReader, effect } from "../shared/arguments.js";
import {
  addFinite,
  addInt64,
  formatDecimal,
  formatInteger,
  readDouble,
  readInt64,
} from "../shared/numbers.js";
import { listPositions, listSample, readSample } from "../shared/sampling.js";
import { EMPTY_SCAN, readCursor, readScanOptions, scanMembers } from "../shared/scanning.js";

const NO_FIELDS = entryList<Bytes>([]);

const FIELD_NOT_AN_INTEGER = new ReplyError("ERR hash value is not an integer");
const FIELD_NOT_A_FLOAT = new ReplyError("ERR hash value is not a float");
const INFINITE_INCREMENT = new ReplyError("ERR value is NaN or Infinity");

/** Returns how many of the fields are new. */
function setFields({ keyspace }: Session, args: Args, commandName: string): number {
  if (args.length % 2 === 1) throw wrongArity(commandName);
  const hash = keyspace.writeOrNew(args[1], Hash);
  let added = 0;
  for (let position = 2; position < args.length; position += 2) {
    if (hash.set(args[position], args[position + 1], NO_DEADLINE)) added++;
  }
  keyspace.changed(args[1], "hset", hash);
  return added;
}

function setIfAbsent({ keyspace }: Session, args: Args): Reply {
  const hash = keyspace.writeOrNew(args[1], Hash);
  if (hash.has(args[2])) return 0;
  hash.set(args[2], args[3]);
  keyspace.changed(args[1], "hset", hash);
  return 1;
}

function deleteFields({ keyspace }: Session, args: Args): Reply {
  const hash = keyspace.write(args[1], Hash);
  if (hash === undefined) return 0;
  let deleted = 0;
  for (let position = 2; position < args.length; position++) if (hash.delete(args[position])) deleted++;
  if (deleted > 0) keyspace.changed(args[1], "hdel", hash);
  return deleted;
}

function addInteger({ keyspace }: Session, args: Args): Reply {
  const increment = readInt64(args[3]);
  const hash = keyspace.writeOrNew(args[1], Hash);
  const old = hash.get(args[2]);
  const sum = addInt64(old === undefined ? 0 : readInt64(old, FIELD_NOT_AN_INTEGER), increment);
  hash.set(args[2], formatInteger(sum));
  keyspace.changed(args[1], "hincrby", hash);
  return sum;
}

function addFloat(session: Session, [, key, field, amount]: Args): Reply {
  const increment = readDouble(amount);
  if (!Number.isFinite(increment)) throw INFINITE_INCREMENT;
  const hash = session.keyspace.writeOrNew(key, Hash);
  const old = hash.get(field);
  const sum = addFinite(old === undefined ? 0 : readDouble(old, FIELD_NOT_A_FLOAT), increment);
  const text = formatDecimal(sum);
  hash.set(field, text);
  session.keyspace.changed(key, "hincrbyfloat", hash);
  session.logAs(effect("HSETEX", key, "KEEPTTL", "FIELDS", 1, field, text));
  return text;
}

/** Lists every field's name, its value, or both. */
function listAll(session: Session, key: Bytes, withNames: boolean, withValues: boolean): Items {
  const entries = session.keyspace.read(key, Hash)?.entries ?? NO_FIELDS;
  return listInBatches(session, entries.size, (start, end) => {
    const items: Bytes[] = [];
    for (let at = start; at < end; at++) {
      if (withNames) items.push(entries.keyAt(at));
      if (withValues) items.push(entries.valueAt(at));
    }
    return items;
  });
}

/** The fields at some positions, each followed by its value if that is wanted. */
function entriesAt(entries: EntryList<Bytes>, positions: readonly number[], withValues: boolean): Bytes[] {
  const items: Bytes[] = [];
  for (const at of positions) {
    items.push(entries.keyAt(at));
    if (withValues) items.push(entries.valueAt(at));
  }
  return items;
}

function randomFields(session: Session, args: Args): Reply {
  const sample = args.length > 2 ? readSample(args, "WITHVALUES") : undefined;
  const hash = session.keyspace.read(args[1], Hash);
  if (hash === undefined) return sample === undefined ? null : [];
  const { size, entries } = hash;
  if (sample === undefined) return entries.keyAt(session.engine.random.below(size));
  const items = listSample(session, sample, size, (some) => entriesAt(entries, some, sample.withValues));
  return sample.withValues ? new Pairs(items) : items;
}

function scanFields(session: Session, args: Args): Reply {
  const cursor = readCursor(args[2]);
  const hash = session.keyspace.read(args[1], Hash);
  if (hash === undefined) return EMPTY_SCAN;
  const reader = new ArgumentReader(args, 3);
  let withValues = true;
  const options = readScanOptions(reader, () => {
    if (!reader.accept("NOVALUES")) return false;
    withValues = false;
    return true;
  });
  const { entries } = hash;
  const [next, positions] = scanMembers(entries, cursor, options);
  return [next, listPositions(session, positions, (some) => entriesAt(entries, some, withValues))];
}

export const hashes: Family = {
  group: "hash",
  commands: [
    {
      name: "hset",
      arity: -4,
      flags: ["write", "denyoom", "fast"],
      keys: WRITES_KEY,
      syntax: "key field value [field value ...]",
      summary: "Sets fields of a hash and counts those that are new.",
      run: (session, args) => setFields(session, args, "hset"),
    },
    {
      name: "hmset",
      arity: -4,
      flags: ["write", "denyoom", "fast"],
      keys: WRITES_KEY,
      syntax: "key field value [field value ...]",
      summary: "Sets fields of a hash; the older form of HSET.",
      run(session, args) {
        setFields(session, args, "hmset");
        return OK;
      },
    },
    {
      name: "hsetnx",
      arity: 4,
      flags: ["write", "denyoom", "fast"],
      keys: WRITES_KEY,
      syntax: "key field value",
      summary: "Sets a field unless the hash has it.",
      run: setIfAbsent,
    },
    {
      name: "hget",
      arity: 3,
      flags: ["readonly", "fast"],
      keys: READS_KEY,
      syntax: "key field",
      summary: "Reads one field of a hash.",
      run: ({ keyspace }, args) => keyspace.read(args[1], Hash)?.get(args[2]) ?? null,
    },
    {
      name: "hmget",
      arity: -3,
      flags: ["readonly", "fast"],
      keys: READS_KEY,
      syntax: "key field [field ...]",
      summary: "Reads several fields of a hash.",
      run({ keyspace }, args) {
        const hash = keyspace.read(args[1], Hash);
        return args.slice(2).map((field) => hash?.get(field) ?? null);
      },
    },
    {
      name: "hgetall",
      arity: 2,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key",
      summary: "Reads a whole hash.",
      run: (session, args) => new MapReply(listAll(session, args[1], true, true)),
    },
    {
      name: "hkeys",
      arity: 2,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key",
      summary: "Lists the field names of a hash.",
      run: (session, args) => listAll(session, args[1], true, false),
    },
    {
      name: "hvals",
      arity: 2,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key",
      summary: "Lists the values of a hash.",
      run: (session, args) => listAll(session, args[1], false, true),
    },
    {
      name: "hlen",
      arity: 2,
      flags: ["readonly", "fast"],
      keys: NAMES_KEY,
      syntax: "key",
      summary: "Counts the fields of a hash.",
      run: ({ keyspace }, args) => keyspace.read(args[1], Hash)?.size ?? 0,
    },
    {
      name: "hexists",
      arity: 3,
      flags: ["readonly", "fast"],
      keys: NAMES_KEY,
      syntax: "key field",
      summary: "Tells whether a hash has a field.",
      run: ({ keyspace }, args) => (keyspace.read(args[1], Hash)?.has(args[2]) ? 1 : 0),
    },
    {
      name: "hstrlen",
      arity: 3,
      flags: ["readonly", "fast"],
      keys: NAMES_KEY,
      syntax: "key field",
      summary: "Measures a field's value in bytes.",
      run: ({ keyspace }, args) => keyspace.read(args[1], Hash)?.get(args[2])?.length ?? 0,
    },
    {
      name: "hdel",
      arity: -3,
      flags: ["write", "fast"],
      keys: WRITES_KEY,
      syntax: "key field [field ...]",
      summary: "Removes fields from a hash.",
      run: deleteFields,
    },
    {
      name: "hincrby",
      arity: 4,
      flags: ["write", "denyoom", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: "key field increment",
      summary: "Adds an integer to a field.",
      run: addInteger,
    },
    {
      name: "hincrbyfloat",
      arity: 4,
      flags: ["write", "denyoom", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: "key field increment",
      summary: "Adds a decimal number to a field.",
      run: addFloat,
    },
    {
      name: "hrandfield",
      arity: -2,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key [count [WITHVALUES]]",
      summary: "Picks fields at random; a negative count allows repeats.",
      run: randomFields,
    },
    {
      name: "hscan",
      arity: -3,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key cursor [MATCH pattern] [COUNT count] [NOVALUES]",
      summary: "Walks a hash a page at a time.",
      run: scanFields,
    },
  ],
};
