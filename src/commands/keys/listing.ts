import { asBytes, type Bytes } from "../../base/bytes.js";
import { matchesGlob } from "../../base/glob.js";
import type { Args, Family } from "../../engine/command.js";
import { typeOf } from "../../engine/data/key-table.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { keysOf } from "../../values/tables/dict.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readCursor, readScanOptions, scanSlots } from "../shared/scanning.js";

const STRICT_MAX_KEYS_LISTED = 5000;
const STRICT_KEYS_DISABLED_FROM = 100_000;

/** Those of the keys that have not expired. Expiring moves slots, so it waits until the walk is over. */
function living(keyspace: Keyspace, found: Bytes[], now: number): Bytes[] {
  return keyspace.table.nextExpiry > now ? found : found.filter((key) => keyspace.peek(key) !== undefined);
}

function listKeys({ keyspace, engine }: Session, args: Args): Reply {
  const { strict } = engine.settings;
  if (strict && keyspace.table.size >= STRICT_KEYS_DISABLED_FROM) {
    throw new ReplyError("ERR KEYS command is disabled because total number of keys is too large");
  }
  const found = keysOf(keyspace.table).filter((key) => matchesGlob(args[1], key));
  const keys = living(keyspace, found, engine.now);
  if (strict && keys.length > STRICT_MAX_KEYS_LISTED)
    throw new ReplyError("ERR too many keys to fetch, please use SCAN");
  return keys;
}

function scan({ keyspace, engine }: Session, args: Args): Reply {
  const { table } = keyspace;
  const cursor = readCursor(args[1]);
  const reader = new ArgumentReader(args, 2);
  let wantedType: string | undefined;
  let showsTypes = false;
  const options = readScanOptions(reader, () => {
    if (reader.accept("TYPE", 1)) wantedType = reader.next().toLowerCase();
    else if (reader.accept("WITHTYPE")) showsTypes = true;
    else return false;
    return true;
  });
  const typeAt = (slot: number): Bytes => asBytes(typeOf(table.valueAt(slot)));
  const accepts = (slot: number): boolean => wantedType === undefined || typeAt(slot) === wantedType;
  const [next, slots] = scanSlots(table, cursor, options, accepts);
  const found = slots.map((slot) => table.keyAt(slot));
  const page = living(keyspace, found, engine.now);
  return [next, showsTypes ? page.flatMap((key) => [key, typeAt(table.find(key))]) : page];
}

function randomkey({ keyspace, engine }: Session): Reply {
  const { table } = keyspace;
  while (table.size > 0) {
    const key = table.keyAt(engine.random.below(table.size));
    if (keyspace.peek(key) !== undefined) return key;
  }
  return null;
}

export const keyListing: Family = {
  group: "generic",
  commands: [
    {
      name: "keys",
      arity: 2,
      flags: ["readonly", "dangerous"],
      syntax: "pattern",
      summary: "Lists every key that matches a pattern.",
      run: listKeys,
    },
    {
      name: "scan",
      arity: -2,
      flags: ["readonly"],
      syntax: "cursor [MATCH pattern] [COUNT count] [TYPE type] [WITHTYPE]",
      summary: "Lists keys a page at a time.",
      run: scan,
    },
    {
      name: "randomkey",
      arity: 1,
      flags: ["readonly"],
      syntax: "",
      summary: "Picks a key at random.",
      run: randomkey,
    },
  ],
};
