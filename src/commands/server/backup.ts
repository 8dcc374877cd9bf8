/** As much of Redis's replication handshake as `redis-cli --rdb` uses: one RDB file, and no writes after it. */

import { Buffer } from "node:buffer";
import { randomToken } from "../../access/tokens.js";
import { abbreviate, quoteBytes } from "../../base/byte-text.js";
import { EMPTY } from "../../base/bytes.js";
import { canDownload } from "../../engine/clients/download.js";
import type { Args, Command, Family } from "../../engine/command.js";
import { typeOf } from "../../engine/data/key-table.js";
import { Snapshot } from "../../engine/data/snapshot.js";
import type { Engine } from "../../engine/engine.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { OK, type Reply, ReplyError, Several } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { FIELD_DEADLINES_VERSION, USUAL_VERSION } from "../../rdb/format.js";
import { rdbPieces } from "../../rdb/write-file.js";
import { hasRdbForm } from "../../rdb/write-value.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { keyword } from "../shared/arguments.js";

/** Each keeps a snapshot, and so the old form of whatever is written meanwhile. */
const MAX_BACKUPS = 4;

const MARK_DIGITS = 40;
const MAX_NAMED_KEYS = 20;
const MAX_NAME_BYTES = 100;

const EVERY_KEY = [{ key: EMPTY, isPrefix: true }];

const NO_REPLICATION = new ReplyError(
  "ERR Stashling is one node, without replication; SYNC and REPLCONF serve only redis-cli --rdb, of version 7 or later",
);

/** What a client has said by REPLCONF. */
interface Wishes {
  takesEndMark?: boolean;
  wantsFileOnly?: boolean;
  wantsNoKeys?: boolean;
}

class Backups {
  readonly wishes = new WeakMap<Session, Wishes>();
  running = 0;
}

function configure(session: Session, args: Args): Reply {
  if (args.length % 2 === 0) throw SYNTAX_ERROR;
  const { wishes } = session.engine.service(Backups);
  const wished = { ...wishes.get(session) };
  for (let at = 1; at < args.length; at += 2) {
    const [option, value] = [keyword(args[at]), keyword(args[at + 1])];
    if (option === "CAPA") wished.takesEndMark ||= value === "EOF";
    else if (option === "RDB-ONLY" && (value === "0" || value === "1")) wished.wantsFileOnly = value === "1";
    else if (option === "RDB-FILTER-ONLY" && value === "FUNCTIONS") wished.wantsNoKeys = true;
    else throw NO_REPLICATION;
  }
  wishes.set(session, wished);
  return OK;
}

function sendBackup(session: Session, args: Args): Reply {
  const { engine, link, user } = session;
  const backups = engine.service(Backups);
  const { takesEndMark, wantsFileOnly, wantsNoKeys } = backups.wishes.get(session) ?? {};
  if (user?.refusal(session, session.lastCommand as Command, args, EVERY_KEY) !== undefined)
    throw new ReplyError("NOPERM a backup needs the right to read every key");
  if (!takesEndMark || !wantsFileOnly || !canDownload(link)) throw NO_REPLICATION;
  if (backups.running === MAX_BACKUPS)
    throw new ReplyError(`ERR ${MAX_BACKUPS} backups are already under way`);
  if (!wantsNoKeys) refuseUnlessWhole(engine);
  const hasFieldDeadlines = engine.keyspaces.some(
    ({ table }) => table.perishable.earliestDeadline !== NO_DEADLINE,
  );
  const version = hasFieldDeadlines && !wantsNoKeys ? FIELD_DEADLINES_VERSION : USUAL_VERSION;
  const snapshot = new Snapshot(engine);
  const file = rdbPieces(version, snapshot.libraries.values(), wantsNoKeys ? [] : snapshot.entries());
  // A message or an invalidation would land in the middle of the file.
  session.reset();
  backups.running++;
  link.download({
    pieces: betweenMarks(file),
    release() {
      backups.running--;
      snapshot.release();
    },
  });
  return new Several([]);
}

/** The client has no way to hear of an omission, and a backup that silently lacks data is worse than none. */
function refuseUnlessWhole(engine: Engine): void {
  const names: string[] = [];
  let count = 0;
  for (const { index, isPrivate, table } of engine.allKeyspaces) {
    for (let slot = 0; slot < table.size; slot++) {
      const type = typeOf(table.valueAt(slot));
      if ((!isPrivate && hasRdbForm(type)) || ++count > MAX_NAMED_KEYS) continue;
      const place = isPrivate || index === 0 ? "" : `, keyspace ${index}`;
      names.push(`${quoteBytes(abbreviate(table.keyAt(slot), MAX_NAME_BYTES))} (${type}${place})`);
    }
  }
  if (count === 0) return;
  const others = count > names.length ? ` and ${count - names.length} more` : "";
  throw new ReplyError(`ERR an RDB file cannot hold ${names.join(", ")}${others}; use stashling copy`);
}

/** The file's length is not known ahead, so a random mark tells where it ends. */
function* betweenMarks(file: Iterable<Buffer>): Iterator<Buffer> {
  const mark = randomToken(MARK_DIGITS / 2);
  yield Buffer.from(`$EOF:${mark}\r\n`);
  yield* file;
  yield Buffer.from(mark);
}

export const backup: Family = {
  group: "server",
  commands: [
    {
      name: "replconf",
      arity: -1,
      flags: ["admin", "noscript", "no_rest"],
      syntax: "option value [option value ...]",
      summary: "Prepares for SYNC, as redis-cli --rdb does.",
      run: configure,
    },
    {
      name: "sync",
      arity: 1,
      flags: ["admin", "noscript", "no_multi", "no_rest"],
      syntax: "",
      summary: "Sends all data as an RDB file, for redis-cli --rdb, and ends the connection.",
      run: sendBackup,
    },
  ],
};
