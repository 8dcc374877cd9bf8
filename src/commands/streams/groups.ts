/** XGROUP: making and removing groups and consumers. */

import type { Exact } from "../../base/exact.js";
import { type Args, type CommandSpec, keyAt } from "../../engine/command.js";
import { badSubcommandSyntax } from "../../engine/errors.js";
import { OK, type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { Stream } from "../../values/stream/stream.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readInt64 } from "../shared/numbers.js";
import { readBound, readId } from "./ids.js";
import { changedUnwatched, createConsumer, type GroupAt, quotedInFull } from "./shared.js";

const NEEDS_KEY = new ReplyError(
  "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically.",
);
const GROUP_EXISTS = new ReplyError("BUSYGROUP Consumer Group name already exists");
const BAD_ENTRIES_READ = new ReplyError("ERR value for ENTRIESREAD must be positive or -1");

const WRITES_SECOND = [keyAt(2, "write")];

/** With every option once. Redis counts the arguments only after it has looked for the key. */
const MAX_CREATE_ARGUMENTS = 8;
const MAX_SETID_ARGUMENTS = 7;

interface Options {
  makesStream: boolean;
  entriesRead: Exact | undefined;
}

function readOptions(args: Args, isCreating: boolean): Options {
  const options: Options = { makesStream: false, entriesRead: undefined };
  for (const reader = new ArgumentReader(args, 5); reader.more; ) {
    if (isCreating && reader.accept("MKSTREAM")) {
      options.makesStream = true;
    } else if (reader.accept("ENTRIESREAD", 1)) {
      const count = readInt64(reader.next());
      if (count < -1) throw BAD_ENTRIES_READ;
      options.entriesRead = count === -1 ? undefined : count;
    } else {
      throw badSubcommandSyntax(args);
    }
  }
  return options;
}

function existingStream({ keyspace }: Session, args: Args): Stream {
  const stream = keyspace.write(args[2], Stream);
  if (stream === undefined) throw NEEDS_KEY;
  return stream;
}

function existingGroup(session: Session, args: Args): GroupAt {
  const stream = existingStream(session, args);
  const group = stream.groups.get(args[3]);
  if (group !== undefined) return { key: args[2], stream, group };
  throw new ReplyError(
    `NOGROUP No such consumer group ${quotedInFull(args[3])} for key name ${quotedInFull(args[2])}`,
  );
}

function create(session: Session, args: Args): Reply {
  const [, , key, name, idText] = args;
  const { makesStream, entriesRead } = readOptions(args, true);
  const existing = session.keyspace.write(key, Stream);
  if (existing === undefined && !makesStream) throw NEEDS_KEY;
  if (args.length > MAX_CREATE_ARGUMENTS) throw badSubcommandSyntax(args);
  const stream = existing ?? new Stream();
  const id = idText === "$" ? stream.lastId : readId(idText);
  if (stream.groups.has(name)) throw GROUP_EXISTS;
  stream.addGroup(name, id, entriesRead);
  if (existing === undefined) session.keyspace.changed(key, "xgroup-create", stream);
  else changedUnwatched(session, key, "xgroup-create", stream);
  return OK;
}

function setId(session: Session, args: Args): Reply {
  const { entriesRead } = readOptions(args, false);
  const { key, stream, group } = existingGroup(session, args);
  if (args.length > MAX_SETID_ARGUMENTS) throw badSubcommandSyntax(args);
  group.lastDelivered = args[4] === "$" ? stream.lastId : readBound(args[4]);
  group.entriesRead = entriesRead;
  changedUnwatched(session, key, "xgroup-setid", stream);
  return OK;
}

function destroy(session: Session, args: Args): Reply {
  const stream = existingStream(session, args);
  if (!stream.removeGroup(args[3])) return 0;
  changedUnwatched(session, args[2], "xgroup-destroy", stream);
  // The group's blocked readers must learn that it is gone.
  session.engine.blocking.markReady(session.keyspace, args[2]);
  return 1;
}

export const groupCommands: CommandSpec[] = [
  {
    name: "xgroup|create",
    arity: -5,
    flags: ["write", "denyoom"],
    keys: WRITES_SECOND,
    syntax: "key group id | $ [MKSTREAM] [ENTRIESREAD count]",
    summary: "Makes a consumer group that reads on from an ID.",
    run: create,
  },
  {
    name: "xgroup|setid",
    arity: -5,
    flags: ["write"],
    keys: WRITES_SECOND,
    syntax: "key group id | $ [ENTRIESREAD count]",
    summary: "Sets the ID from which a group reads on.",
    run: setId,
  },
  {
    name: "xgroup|destroy",
    arity: 4,
    flags: ["write"],
    keys: WRITES_SECOND,
    syntax: "key group",
    summary: "Removes a group, with its consumers and pending entries.",
    run: destroy,
  },
  {
    name: "xgroup|createconsumer",
    arity: 5,
    flags: ["write", "denyoom"],
    keys: WRITES_SECOND,
    syntax: "key group consumer",
    summary: "Adds a consumer to a group.",
    run(session, args) {
      const at = existingGroup(session, args);
      if (at.group.consumers.has(args[4])) return 0;
      createConsumer(session, at, args[4]);
      return 1;
    },
  },
  {
    name: "xgroup|delconsumer",
    arity: 5,
    flags: ["write"],
    keys: WRITES_SECOND,
    syntax: "key group consumer",
    summary: "Removes a consumer, and counts the pending entries that go with it.",
    run(session, args) {
      const { key, stream, group } = existingGroup(session, args);
      const consumer = group.consumers.get(args[4]);
      if (consumer === undefined) return 0;
      group.removeConsumer(consumer);
      changedUnwatched(session, key, "xgroup-delconsumer", stream);
      return consumer.pending.size;
    },
  },
];
