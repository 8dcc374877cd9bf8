/** The commands on one set at a time. `algebra.ts` has those that combine sets. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import {
  type Args,
  type Family,
  keyAt,
  NAMES_KEY,
  READS_AND_WRITES_KEY,
  READS_KEY,
  WRITES_KEY,
} from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { type Items, type Reply, SetReply } from "../../engine/reply.js";
import { listInBatches } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { MemberSet } from "../../values/set/member-set.js";
import { entryList, type KeyList, keysOf } from "../../values/tables/dict.js";
import { ArgumentReader, effect } from "../shared/arguments.js";
import { type Int64, parseInt64, readCount } from "../shared/numbers.js";
import { demandRoom, demandRoomToUndo, REFERENCE_BYTES } from "../shared/room.js";
import { listPositions, listSample, readSample } from "../shared/sampling.js";
import { EMPTY_SCAN, readCursor, readScanOptions, scanMembers } from "../shared/scanning.js";

/** Redis keeps a set of this many integers or fewer sorted, and programs have come to rely on the order. */
const MAX_SORTED_INTEGERS = 512;

const SREM = asBytes("SREM");

/** The members in ascending order, or undefined unless they are few and all integers. */
function sortedIntegers(members: KeyList): Bytes[] | undefined {
  if (members.size > MAX_SORTED_INTEGERS) return undefined;
  const entries: [Int64, Bytes][] = [];
  for (let slot = 0; slot < members.size; slot++) {
    const member = members.keyAt(slot);
    const value = parseInt64(member);
    if (value === undefined) return undefined;
    entries.push([value, member]);
  }
  return entries.sort((a, b) => (a[0] < b[0] ? -1 : 1)).map((entry) => entry[1]);
}

/** A copy of a set's members, in the order in which replies list them. */
export function listed(members: KeyList): Bytes[] {
  return sortedIntegers(members) ?? keysOf(members);
}

export function membersReply(session: Session, members: KeyList): Items {
  return (
    sortedIntegers(members) ??
    listInBatches(session, members.size, (start, end) => {
      const some: Bytes[] = [];
      for (let at = start; at < end; at++) some.push(members.keyAt(at));
      return some;
    })
  );
}

function addMembers({ keyspace }: Session, args: Args): Reply {
  const set = keyspace.writeOrNew(args[1], MemberSet);
  let added = 0;
  for (let position = 2; position < args.length; position++) if (set.add(args[position])) added++;
  if (added > 0) keyspace.changed(args[1], "sadd", set);
  return added;
}

function removeMembers({ keyspace }: Session, args: Args): Reply {
  const set = keyspace.write(args[1], MemberSet);
  if (set === undefined) return 0;
  const sizeBefore = set.size;
  for (let position = 2; position < args.length; position++) set.delete(args[position]);
  if (set.size < sizeBefore) keyspace.changed(args[1], "srem", set);
  return sizeBefore - set.size;
}

function moveMember({ keyspace }: Session, [, sourceKey, destinationKey, member]: Args): Reply {
  const source = keyspace.write(sourceKey, MemberSet);
  if (source === undefined) return 0;
  const destination = keyspace.writeOrNew(destinationKey, MemberSet);
  if (source === destination) return source.has(member) ? 1 : 0;
  if (!source.delete(member)) return 0;
  keyspace.changed(sourceKey, "srem", source);
  if (destination.add(member)) keyspace.changed(destinationKey, "sadd", destination);
  return 1;
}

function popOne(session: Session, key: Bytes): Reply {
  const set = session.keyspace.write(key, MemberSet);
  if (set === undefined) return null;
  const member = set.takeRandom(session.engine.random);
  session.keyspace.changed(key, "spop", set);
  session.logAs([SREM, key, member]);
  return member;
}

function popMany(session: Session, key: Bytes, count: number): Items {
  const { keyspace, engine } = session;
  const set = keyspace.write(key, MemberSet);
  if (set === undefined || count === 0) return [];
  if (count >= set.size) {
    const all = membersReply(session, set.members);
    keyspace.notify(key, "spop", set);
    keyspace.remove(key);
    session.logAs(effect("DEL", key));
    return all;
  }
  demandRoom(session, count, REFERENCE_BYTES * 2 + session.bytesPerReplyString);
  demandRoomToUndo(session, count);
  const members = Array.from({ length: count }, () => set.takeRandom(engine.random));
  keyspace.changed(key, "spop", set);
  session.logAs([SREM, key].concat(members));
  return members;
}

function pop(session: Session, args: Args): Reply {
  if (args.length > 3) throw SYNTAX_ERROR;
  return args.length === 2
    ? popOne(session, args[1])
    : new SetReply(popMany(session, args[1], readCount(args[2])));
}

function randomMembers(session: Session, args: Args): Reply {
  if (args.length > 3) throw SYNTAX_ERROR;
  const sample = args.length === 3 ? readSample(args) : undefined;
  const members = session.keyspace.read(args[1], MemberSet)?.members;
  if (members === undefined) return sample === undefined ? null : [];
  if (sample === undefined) return members.keyAt(session.engine.random.below(members.size));
  if (sample.count >= members.size) return membersReply(session, members);
  return listSample(session, sample, members.size, (some) => some.map((at) => members.keyAt(at)));
}

function scan(session: Session, args: Args): Reply {
  const cursor = readCursor(args[2]);
  const unsorted = session.keyspace.read(args[1], MemberSet)?.members;
  if (unsorted === undefined) return EMPTY_SCAN;
  const options = readScanOptions(new ArgumentReader(args, 3));
  // A cursor is a position, so another order is safe only in a scan that takes one page.
  const sorted = cursor === 0 ? sortedIntegers(unsorted) : undefined;
  if (sorted !== undefined) options.count = sorted.length;
  const members = sorted === undefined ? unsorted : entryList(sorted);
  const [next, positions] = scanMembers(members, cursor, options);
  return [next, listPositions(session, positions, (some) => some.map((at) => members.keyAt(at)))];
}

export const sets: Family = {
  group: "set",
  commands: [
    {
      name: "sadd",
      arity: -3,
      flags: ["write", "denyoom", "fast"],
      keys: WRITES_KEY,
      syntax: "key member [member ...]",
      summary: "Adds members to a set and counts those that are new.",
      run: addMembers,
    },
    {
      name: "srem",
      arity: -3,
      flags: ["write", "fast"],
      keys: WRITES_KEY,
      syntax: "key member [member ...]",
      summary: "Removes members from a set.",
      run: removeMembers,
    },
    {
      name: "smove",
      arity: 4,
      flags: ["write", "fast"],
      keys: [keyAt(1, "readwrite"), keyAt(2, "write")],
      syntax: "source destination member",
      summary: "Moves a member from one set to another.",
      run: moveMember,
    },
    {
      name: "scard",
      arity: 2,
      flags: ["readonly", "fast"],
      keys: NAMES_KEY,
      syntax: "key",
      summary: "Counts the members of a set.",
      run: ({ keyspace }, args) => keyspace.read(args[1], MemberSet)?.size ?? 0,
    },
    {
      name: "sismember",
      arity: 3,
      flags: ["readonly", "fast"],
      keys: NAMES_KEY,
      syntax: "key member",
      summary: "Tells whether a set has a member.",
      run: ({ keyspace }, args) => (keyspace.read(args[1], MemberSet)?.has(args[2]) ? 1 : 0),
    },
    {
      name: "smismember",
      arity: -3,
      flags: ["readonly", "fast"],
      keys: READS_KEY,
      syntax: "key member [member ...]",
      summary: "Tells which of several members a set has.",
      run({ keyspace }, args) {
        const set = keyspace.read(args[1], MemberSet);
        return args.slice(2).map((member) => (set?.has(member) ? 1 : 0));
      },
    },
    {
      name: "smembers",
      arity: 2,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key",
      summary: "Reads a whole set.",
      run: (session, args) =>
        new SetReply(
          membersReply(session, session.keyspace.read(args[1], MemberSet)?.members ?? entryList([])),
        ),
    },
    {
      name: "spop",
      arity: -2,
      flags: ["write", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: "key [count]",
      summary: "Takes members from a set at random.",
      run: pop,
    },
    {
      name: "srandmember",
      arity: -2,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key [count]",
      summary: "Picks members at random; a negative count allows repeats.",
      run: randomMembers,
    },
    {
      name: "sscan",
      arity: -3,
      flags: ["readonly"],
      keys: READS_KEY,
      syntax: "key cursor [MATCH pattern] [COUNT count]",
      summary: "Walks a set a page at a time.",
      run: scan,
    },
  ],
};
