/** XINFO. */

import type { Bytes } from "../../base/bytes.js";
import { type Args, type CommandSpec, keyAt } from "../../engine/command.js";
import { badSubcommandSyntax, NO_SUCH_KEY } from "../../engine/errors.js";
import { type Reply, record } from "../../engine/reply.js";
import { listOf } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { type Consumer, type Group, NEVER } from "../../values/stream/group.js";
import { formatId, MAX_ID, MIN_ID } from "../../values/stream/id.js";
import type { IdMap, Item } from "../../values/stream/id-map.js";
import { lagOf } from "../../values/stream/lag.js";
import { Stream } from "../../values/stream/stream.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readInteger } from "../shared/numbers.js";
import { byName, entryReply, itemsIn, UNLIMITED } from "./shared.js";

const DEFAULT_FULL_COUNT = 10;

const READS_SECOND = [keyAt(2, "read")];

function existingStream({ keyspace }: Session, key: Bytes): Stream {
  const stream = keyspace.read(key, Stream);
  if (stream === undefined) throw NO_SUCH_KEY;
  return stream;
}

function counters(stream: Stream): Record<string, Reply> {
  return {
    length: stream.entries.size,
    // Clients expect these two by name. Pages stand in for the keys of Redis's tree.
    "radix-tree-keys": stream.entries.pageCount,
    "radix-tree-nodes": stream.entries.pageCount + 1,
    "last-generated-id": formatId(stream.lastId),
    "max-deleted-entry-id": formatId(stream.maxDeletedId),
    "entries-added": stream.entriesAdded,
    "recorded-first-entry-id": formatId(stream.firstId),
  };
}

function progress(stream: Stream, group: Group): Record<string, Reply> {
  return {
    "last-delivered-id": formatId(group.lastDelivered),
    "entries-read": group.entriesRead ?? null,
    lag: lagOf(stream, group) ?? null,
  };
}

function describeStream(session: Session, args: Args): Reply {
  const stream = existingStream(session, args[2]);
  if (args.length > 3) return describeInFull(session, stream, readFullCount(args));
  const { first, last } = stream.entries;
  return record({
    ...counters(stream),
    groups: stream.groups.size,
    "first-entry": first === undefined ? null : entryReply(first),
    "last-entry": last === undefined ? null : entryReply(last),
  });
}

/** `FULL [COUNT count]`, as the most items in each list. */
function readFullCount(args: Args): number {
  const reader = new ArgumentReader(args, 3);
  const isFull = reader.accept("FULL");
  if (isFull && !reader.more) return DEFAULT_FULL_COUNT;
  if (!isFull || reader.remaining !== 2 || !reader.accept("COUNT")) throw badSubcommandSyntax(args);
  const count = readInteger(reader.next());
  return count < 0 ? DEFAULT_FULL_COUNT : count === 0 ? UNLIMITED : count;
}

function describeInFull(session: Session, stream: Stream, limit: number): Reply {
  const listFirst = <V>(map: IdMap<V>, toReply: (item: Item<V>) => Reply): Reply =>
    listOf(session, itemsIn(map, MIN_ID, MAX_ID, limit), toReply);
  const describeConsumer = ({ name, askedTime, activeTime, pending }: Consumer): Reply =>
    record({
      name,
      "seen-time": askedTime,
      "active-time": activeTime,
      "pel-count": pending.size,
      pending: listFirst(pending, (item) => [formatId(item), item.value.time, item.value.count]),
    });
  const describeGroup = ([name, group]: [Bytes, Group]): Reply =>
    record({
      name,
      ...progress(stream, group),
      "pel-count": group.pending.size,
      pending: listFirst(group.pending, (item) => [
        formatId(item),
        item.value.consumer,
        item.value.time,
        item.value.count,
      ]),
      consumers: listOf(session, byName(group.consumers), ([, consumer]) => describeConsumer(consumer)),
    });
  return record({
    ...counters(stream),
    entries: listFirst(stream.entries, entryReply),
    groups: listOf(session, byName(stream.groups), describeGroup),
  });
}

export const infoCommands: CommandSpec[] = [
  {
    name: "xinfo|stream",
    arity: -3,
    flags: ["readonly"],
    keys: READS_SECOND,
    syntax: "key [FULL [COUNT count]]",
    summary: "Describes a stream; with FULL, its entries, groups and pending lists too.",
    run: describeStream,
  },
  {
    name: "xinfo|groups",
    arity: 3,
    flags: ["readonly"],
    keys: READS_SECOND,
    syntax: "key",
    summary: "Lists a stream's groups, and how far behind each is.",
    run(session, args) {
      const stream = existingStream(session, args[2]);
      return listOf(session, byName(stream.groups), ([name, group]) =>
        record({
          name,
          consumers: group.consumers.size,
          pending: group.pending.size,
          ...progress(stream, group),
        }),
      );
    },
  },
  {
    name: "xinfo|consumers",
    arity: 4,
    flags: ["readonly"],
    keys: READS_SECOND,
    syntax: "key group",
    summary: "Lists a group's consumers.",
    run(session, args) {
      const group = existingStream(session, args[2]).groups.get(args[3]);
      // Upstash answers so for an unknown group, where Redis fails.
      if (group === undefined) return [];
      const since = (time: number): number =>
        time === NEVER ? NEVER : Math.max(session.engine.now - time, 0);
      return listOf(session, byName(group.consumers), ([name, { pending, askedTime, activeTime }]) =>
        record({ name, pending: pending.size, idle: since(askedTime), inactive: since(activeTime) }),
      );
    },
  },
];
