/** The log is the only stored form, so Redis's snapshot commands act on it too. */
import type { Args, Family } from "../../engine/command.js";
import type { Journal } from "../../engine/journal.js";
import { OK, type Reply, ReplyError, Status } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { MutableString } from "../../values/string/mutable-string.js";
import { ArgumentReader, readTimeoutMs } from "../shared/arguments.js";
import { readCount, readInRange, readInteger } from "../shared/numbers.js";

const IN_MEMORY = new ReplyError("ERR this database is in memory only: it has no data directory to save to");

function journalOf({ engine }: Session): Journal {
  if (engine.journal === undefined) throw IN_MEMORY;
  return engine.journal;
}

function sync(journal: Journal | undefined): void {
  journal?.sync();
  if (journal?.failure !== undefined) throw journal.failure;
}

function saveInBackground(session: Session, args: Args): Reply {
  const reader = new ArgumentReader(args, 1);
  const schedules = reader.accept("SCHEDULE");
  reader.end();
  const journal = journalOf(session);
  const isBusy = journal.status.isCompacting;
  if (isBusy && !schedules) throw new ReplyError("ERR Background save already in progress");
  journal.compact();
  session.engine.savedChanges = session.engine.changes;
  return new Status(`Background saving ${isBusy || session.isInExec ? "scheduled" : "started"}`);
}

function compact(session: Session): Reply {
  const journal = journalOf(session);
  if (journal.status.isCompacting) {
    throw new ReplyError("ERR Background append only file rewriting already in progress");
  }
  journal.compact();
  return new Status(`Background append only file rewriting ${session.isInExec ? "scheduled" : "started"}`);
}

export const persistence: Family = {
  group: "server",
  commands: [
    {
      name: "save",
      arity: 1,
      flags: ["admin", "noscript", "no_multi"],
      syntax: "",
      summary: "Syncs the log to disk before it answers.",
      run(session) {
        sync(journalOf(session));
        session.engine.savedChanges = session.engine.changes;
        return OK;
      },
    },
    {
      name: "bgsave",
      arity: -1,
      flags: ["admin", "noscript"],
      syntax: "[SCHEDULE]",
      summary: "Writes all data to a new, synced log in the background.",
      run: saveInBackground,
    },
    {
      name: "bgrewriteaof",
      arity: 1,
      flags: ["admin", "noscript"],
      syntax: "",
      summary: "Compacts the log in the background.",
      run: compact,
    },
    {
      name: "lastsave",
      arity: 1,
      flags: ["fast", "dangerous"],
      syntax: "",
      summary: "Gives the Unix time of the last save or compaction, or else of start-up.",
      run: ({ engine }) => Math.floor((engine.journal?.status.savedAt ?? engine.startedAt) / 1000),
    },
    {
      name: "wait",
      arity: 3,
      flags: [],
      syntax: "numreplicas timeout",
      summary:
        "Counts the replicas that have the writes so far. There are none, so a wait for one times out.",
      run(session, args) {
        const replicas = readInteger(args[1]);
        const timeoutMs = readTimeoutMs(args[2]);
        // Without keys, the type that would wake it is of no account.
        return replicas <= 0
          ? 0
          : session.block({ keys: [], type: MutableString, timeoutMs, timeoutReply: 0 });
      },
    },
    {
      name: "waitaof",
      arity: 4,
      flags: ["noscript"],
      syntax: "numlocal numreplicas timeout",
      summary: "Syncs the writes so far to disk, and counts the local logs and replicas that have them.",
      run({ engine }, args) {
        readInRange(args[1], 0, 1);
        readCount(args[2]);
        readTimeoutMs(args[3]);
        sync(engine.journal);
        return [1, 0];
      },
    },
  ],
};
