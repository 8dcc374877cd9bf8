/** Deleting entries by ID. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { MAX_INT64 } from "../../base/exact.js";
import { type Args, type CommandSpec, WRITES_KEY } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { compareIds, formatId, type StreamId } from "../../values/stream/id.js";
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

function deleteEach({ keyspace }: Session, key: Bytes, stream: Stream, { policy, ids }: Deletion): number[] {
  let hasDropped = false;
  const results = ids.map((id) => {
    if (policy === "DELREF" && dropReferences(stream, id)) hasDropped = true;
    return deleteByPolicy(stream, id, policy);
  });
  if (results.includes(DELETED)) keyspace.changed(key, "xdel", stream);
  else if (hasDropped) keyspace.changedQuietly(key, stream);
  return results;
}

function xdelex(session: Session, args: Args): Reply {
  const deletion = readDeletion(args, 2);
  const stream = session.keyspace.write(args[1], Stream);
  return stream === undefined
    ? deletion.ids.map(() => NOT_FOUND)
    : deleteEach(session, args[1], stream, deletion);
}

/**
 * Logged as an XACK and an XDELEX. An XACKDEL in a log is therefore from format 1, when it left alone
 * what was not pending in its group, and it must replay so.
 */
function xackdel(session: Session, args: Args): Reply {
  const [, key, groupName] = args;
  const { policy, ids } = readDeletion(args, 3);
  const stream = session.keyspace.write(key, Stream);
  const group = stream?.groups.get(groupName);
  if (stream === undefined || group === undefined) return ids.map(() => NOT_FOUND);
  const changesBefore = session.engine.changes;
  const acknowledged = ids.filter((id) => group.acknowledge(id));
  if (acknowledged.length > 0) {
    session.keyspace.changedQuietly(key, stream);
    session.logAs([asBytes("XACK"), key, groupName, ...acknowledged.map(formatId)]);
  }
  const results = deleteEach(session, key, stream, {
    policy,
    ids: session.origin === "log" ? acknowledged : ids,
  });
  if (session.engine.changes !== changesBefore) session.logAs([asBytes("XDELEX"), key, ...args.slice(3)]);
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
    run: xdelex,
  },
  {
    name: "xackdel",
    arity: -6,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: `key group ${POLICY_SYNTAX} IDS numids id [id ...]`,
    summary: "Acknowledges entries in a group, then deletes them.",
    run: xackdel,
  },
];
