/** Commands on keys of any type. */

import type { Bytes } from "../../base/bytes.js";
import {
  type Args,
  type Family,
  keyAt,
  keyRange,
  NAMES_KEY,
  READS_AND_WRITES_KEY,
} from "../../engine/command.js";
import { typeOf } from "../../engine/data/key-table.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { NO_SUCH_KEY, SYNTAX_ERROR } from "../../engine/errors.js";
import { OK, type Reply, ReplyError, Status } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { NO_SLOT } from "../../values/tables/dict.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readKeyspace } from "../shared/keyspace-index.js";
import { refuseIndex } from "../shared/refusals.js";

function countKeys(args: Args, counts: (key: Bytes) => boolean): number {
  let count = 0;
  for (let position = 1; position < args.length; position++) if (counts(args[position])) count++;
  return count;
}

function del({ keyspace }: Session, args: Args): Reply {
  return countKeys(args, (key) => keyspace.remove(key));
}

function type({ keyspace }: Session, args: Args): Reply {
  const slot = keyspace.inspect(args[1]);
  return new Status(slot === NO_SLOT ? "none" : typeOf(keyspace.table.valueAt(slot)));
}

/** Hands the value and deadline of a key that exists to another key. */
function transfer(from: Keyspace, key: Bytes, to: Keyspace, newKey: Bytes, event: "rename" | "move"): void {
  const slot = from.locate(key);
  const value = from.table.valueAt(slot);
  const deadline = from.table.deadlineAt(slot);
  refuseIndex(value);
  from.remove(key, `${event}_from`);
  to.store(newKey, value, `${event}_to`, deadline);
}

function rename({ keyspace }: Session, args: Args): Reply {
  if (keyspace.peek(args[1]) === undefined) throw NO_SUCH_KEY;
  if (args[1] !== args[2]) transfer(keyspace, args[1], keyspace, args[2], "rename");
  return OK;
}

function renamenx({ keyspace }: Session, args: Args): Reply {
  if (keyspace.peek(args[1]) === undefined) throw NO_SUCH_KEY;
  if (keyspace.peek(args[2]) !== undefined) return 0;
  transfer(keyspace, args[1], keyspace, args[2], "rename");
  return 1;
}

function move(session: Session, args: Args): Reply {
  const { keyspace } = session;
  const target = readKeyspace(session, args[2]);
  if (target === keyspace) throw new ReplyError("ERR source and destination objects are the same");
  if (keyspace.peek(args[1]) === undefined || target.peek(args[1]) !== undefined) return 0;
  transfer(keyspace, args[1], target, args[1], "move");
  return 1;
}

function copy(session: Session, args: Args): Reply {
  const { keyspace } = session;
  const reader = new ArgumentReader(args, 3);
  let target = keyspace;
  let replaces = false;
  while (reader.more) {
    if (reader.accept("REPLACE")) replaces = true;
    else if (reader.accept("DB", 1)) target = readKeyspace(session, reader.next());
    else throw SYNTAX_ERROR;
  }
  // Upstash answers 0 for a copy onto itself, where Redis gives an error.
  if (target === keyspace && args[1] === args[2]) return 0;
  const value = keyspace.lookup(args[1]);
  refuseIndex(value);
  if (value === undefined || (!replaces && target.peek(args[2]) !== undefined)) return 0;
  if (typeof value !== "string") {
    // A clone shares much with its source, but no longer after a restart.
    session.limits.checkRoom(value.bytes);
    session.engine.heapGuard.demand(value.cloneBytes);
  }
  target.store(
    args[2],
    typeof value === "string" ? value : value.clone(),
    "copy_to",
    keyspace.deadlineOf(args[1]),
  );
  return 1;
}

const WRITES_KEYS = [keyRange(1, -1, "write")];
const NAMES_KEYS = [keyRange(1, -1, "none")];
const RENAMES_KEY = [keyAt(1, "readwrite"), keyAt(2, "write")];

export const keys: Family = {
  group: "generic",
  commands: [
    {
      name: "del",
      arity: -2,
      flags: ["write", "brief"],
      keys: WRITES_KEYS,
      syntax: "key [key ...]",
      summary: "Deletes keys.",
      run: del,
    },
    {
      name: "unlink",
      arity: -2,
      flags: ["write", "fast"],
      keys: WRITES_KEYS,
      syntax: "key [key ...]",
      summary: "Deletes keys, as DEL does.",
      run: del,
    },
    {
      name: "exists",
      arity: -2,
      flags: ["readonly", "fast"],
      keys: NAMES_KEYS,
      syntax: "key [key ...]",
      summary: "Counts the named keys that exist.",
      run: ({ keyspace }, args) => countKeys(args, (key) => keyspace.inspect(key) !== NO_SLOT),
    },
    {
      name: "touch",
      arity: -2,
      flags: ["readonly", "fast"],
      keys: NAMES_KEYS,
      syntax: "key [key ...]",
      summary: "Marks keys as just used, and counts those that exist.",
      run: ({ keyspace }, args) =>
        countKeys(args, (key) => {
          const slot = keyspace.inspect(key);
          if (slot !== NO_SLOT) keyspace.touchAt(slot);
          return slot !== NO_SLOT;
        }),
    },
    {
      name: "type",
      arity: 2,
      flags: ["readonly", "fast"],
      keys: NAMES_KEY,
      syntax: "key",
      summary: "Names the type of a key's value.",
      run: type,
    },
    {
      name: "rename",
      arity: 3,
      flags: ["write"],
      keys: RENAMES_KEY,
      syntax: "key newkey",
      summary: "Gives a key a new name, replacing any key of that name.",
      run: rename,
    },
    {
      name: "renamenx",
      arity: 3,
      flags: ["write", "fast"],
      keys: RENAMES_KEY,
      syntax: "key newkey",
      summary: "Gives a key a new name unless that is taken.",
      run: renamenx,
    },
    {
      name: "move",
      arity: 3,
      flags: ["write", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: "key db",
      summary: "Moves a key to another numbered keyspace, unless it exists there.",
      run: move,
    },
    {
      name: "copy",
      arity: -3,
      flags: ["write", "denyoom"],
      keys: [keyAt(1, "read"), keyAt(2, "write")],
      syntax: "source destination [DB destination-db] [REPLACE]",
      summary: "Copies a value and its deadline to another key.",
      run: copy,
    },
  ],
};
