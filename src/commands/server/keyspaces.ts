/** Commands on whole numbered keyspaces. */

import type { Args, Family } from "../../engine/command.js";
import { KeyTable } from "../../engine/data/key-table.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { OK, type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { putAnnex, takeAnnex } from "../search/annex.js";
import { ArgumentReader } from "../shared/arguments.js";
import { keyspaceAt, readKeyspaceIndex } from "../shared/keyspace-index.js";

/** SYNC and ASYNC are alike: the old table is dropped at once, and the collector frees it later. */
function flush({ engine }: Session, flushed: readonly Keyspace[], args: Args): Reply {
  const reader = new ArgumentReader(args, 1);
  if (!reader.accept("SYNC")) reader.accept("ASYNC");
  reader.end();
  for (const keyspace of flushed) {
    takeAnnex(engine, keyspace);
    keyspace.replaceTable(new KeyTable());
  }
  return OK;
}

function swapdb(session: Session, args: Args): Reply {
  const [first, second] = [
    readKeyspaceIndex(args[1], new ReplyError("ERR invalid first DB index")),
    readKeyspaceIndex(args[2], new ReplyError("ERR invalid second DB index")),
  ].map((index) => keyspaceAt(session, index));
  if (first === second) return OK;
  const { engine } = session;
  const [firstAnnex, secondAnnex] = [takeAnnex(engine, first), takeAnnex(engine, second)];
  const table = first.table;
  first.replaceTable(second.table);
  second.replaceTable(table);
  putAnnex(engine, first, secondAnnex);
  putAnnex(engine, second, firstAnnex);
  return OK;
}

export const keyspaces: Family = {
  group: "server",
  commands: [
    {
      name: "dbsize",
      arity: 1,
      flags: ["readonly", "fast"],
      syntax: "",
      summary: "Counts the keys.",
      run: ({ keyspace }) => keyspace.table.size,
    },
    {
      name: "flushdb",
      arity: -1,
      flags: ["write", "dangerous"],
      syntax: "[ASYNC | SYNC]",
      summary: "Deletes every key in the selected keyspace.",
      run: (session, args) => flush(session, [session.keyspace], args),
    },
    {
      name: "flushall",
      arity: -1,
      flags: ["write", "dangerous"],
      syntax: "[ASYNC | SYNC]",
      summary: "Deletes every key in every numbered keyspace.",
      run: (session, args) => flush(session, session.engine.keyspaces, args),
    },
    {
      name: "swapdb",
      arity: 3,
      flags: ["write", "fast", "dangerous"],
      syntax: "index1 index2",
      summary: "Exchanges the keys of two numbered keyspaces.",
      run: swapdb,
    },
  ],
};
