/** Deleting entries by ID. */

import { MAX_INT64 } from "../../base/exact.js";
import { type Args, type CommandSpec, WRITES_KEY } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { compareIds, type StreamId } from "../../values/stream/id.js";
import { Stream } from "../../values/stream/stream.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readInRange } from "../shared/numbers.js";
import { readIds } from "./ids.js";
import {
  dropReferences,
  isPendingAnywhere,
  isPolicy,
  POLICY_SYNTAX,
  type Policy,
  readByAll,
} from "./policies.js";

const BAD_ID_COUNT = new ReplyError("ERR Number of IDs must be a positive integer");
const ID_COUNT_MISMATCH = new ReplyError("ERR The `numids` parameter must match the number of arguments");

const NOT_FOUND = -1;
const DELETED = 1;
const KEPT = 2;

interface Deletion {
  readonly policy: Policy;
  readonly ids: StreamId[];
}

function xdel({ keyspace }: Session, args: Args): Reply {
  const stream = keyspace.write(args[1], Stream);
  if (stream === undefined) return 0;
  const deleted = readIds(args.slice(2)).filter((id) => stream.delete(id)).length;
  if (deleted > 0) keyspace.changed(args[1], "xdel", stream);
  return deleted;
}

/** A policy and `IDS numids id [id ...]`, in either order. */
function readDeletion(args: Args, position: number): Deletion {
  let policy: Policy | undefined;
  let texts: Args | undefined;
  for (const reader = new ArgumentReader(args, position); reader.more; ) {
    const word = reader.keyword();
    if (isPolicy(word) && policy === undefined) {
      policy = word;
    } else if (word === "IDS" && texts === undefined) {
      const count = readInRange(reader.next(), 1, MAX_INT64, BAD_ID_COUNT);
      if (count > reader.remaining) throw ID_COUNT_MISMATCH;
      texts = Array.from({ length: count }, () => reader.next());
    } else {
      throw SYNTAX_ERROR;
    }
  }
  if (texts === undefined) throw SYNTAX_ERROR;
  return { policy: policy ?? "KEEPREF", ids: readIds(texts) };
}

function deleteByPolicy(stream: Stream, id: StreamId, policy: Policy): number {
  if (policy === "ACKED" && (compareIds(id, readByAll(stream)) > 0 || isPendingAnywhere(stream, id))) {
    return stream.entries.get(id) === undefined ? NOT_FOUND : KEPT;
  }
  return stream.delete(id) ? DELETED : NOT_FOUND;
}

/** XDELEX, or with `acknowledges` XACKDEL, which touches only what is pending in its group. */
function deleteEach({ keyspace }: Session, args: Args, acknowledges: boolean): Reply {
  const { policy, ids } = readDeletion(args, acknowledges ? 3 : 2);
  const stream = keyspace.write(args[1], Stream);
  if (stream === undefined) return ids.map(() => NOT_FOUND);
  const group = acknowledges ? stream.groups.get(args[2]) : undefined;
  let hasChangedGroups = false;
  const results = ids.map((id) => {
    if (acknowledges && !group?.acknowledge(id)) return NOT_FOUND;
    const hasDropped = policy === "DELREF" && dropReferences(stream, id);
    hasChangedGroups ||= acknowledges || hasDropped;
    return deleteByPolicy(stream, id, policy);
  });
  if (results.includes(DELETED)) keyspace.changed(args[1], "xdel", stream);
  else if (hasChangedGroups) keyspace.changedQuietly(args[1], stream);
  return results;
}

export const deletionCommands: CommandSpec[] = [
  {
    name: "xdel",
    arity: -3,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: "key id [id ...]",
    summary: "Deletes entries from a stream.",
    run: xdel,
  },
  {
    name: "xdelex",
    arity: -5,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: `key ${POLICY_SYNTAX} IDS numids id [id ...]`,
    summary: "Deletes entries, with a policy for those that groups still refer to.",
    run: (session, args) => deleteEach(session, args, false),
  },
  {
    name: "xackdel",
    arity: -6,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: `key group ${POLICY_SYNTAX} IDS numids id [id ...]`,
    summary: "Acknowledges entries in a group, then deletes them.",
    run: (session, args) => deleteEach(session, args, true),
  },
];
