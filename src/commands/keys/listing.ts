import { asBytes, type Bytes } from "../../base/bytes.js";
import { matchesGlob } from "../../base/glob.js";
import type { Args, Family } from "../../engine/command.js";
import { typeOf } from "../../engine/data/key-table.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import { listInBatches, ReplyList } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readCursor, readScanOptions, scanSlots } from "../shared/scanning.js";

const STRICT_MAX_KEYS_LISTED = 5000;
const STRICT_KEYS_DISABLED_FROM = 100_000;

/** Those of the keys that have not expired. Expiring moves slots, so it waits until the walk is over. */
function living(keyspace: Keyspace, found: Bytes[], now: number): Bytes[] {
  return keyspace.table.nextExpiry > now ? found : found.filter((key) => keyspace.peek(key) !== undefined);
}

function listKeys(session: Session, [, pattern]: Args): Reply {
  const { keyspace, limits } = session;
  const { table } = keyspace;
  if (limits.strict && table.size >= STRICT_KEYS_DISABLED_FROM) {
    throw new ReplyError("ERR KEYS command is disabled because total number of keys is too large");
  }
  // Expiring a key moves others down, so that is done first, and from the top.
  for (let slot = table.size - 1; slot >= 0 && table.nextExpiry <= session.engine.now; slot--) {
    if (matchesGlob(pattern, table.keyAt(slot))) keyspace.peek(table.keyAt(slot));
  }
  const keys = new ReplyList(session);
  for (let slot = 0; slot < table.size; slot++) {
    const key = table.keyAt(slot);
    if (matchesGlob(pattern, key)) keys.add(key);
  }
  if (limits.strict && keys.length > STRICT_MAX_KEYS_LISTED)
    throw new ReplyError("ERR too many keys to fetch, please use SCAN");
  return keys.finish();
}

function scan(session: Session, args: Args): Reply {
  const { keyspace, engine } = session;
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
  const items = listInBatches(session, page.length, (start, end) => {
    const keys = page.slice(start, end);
    return showsTypes ? keys.flatMap((key) => [key, typeAt(table.find(key))]) : keys;
  });
  return [next, items];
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
