/** Intersection, union and difference of sets. A missing key is an empty set. */

import type { Bytes } from "../../base/bytes.js";
import type { Memory } from "../../base/memory.js";
import {
  type Args,
  type CommandSpec,
  countedKeys,
  type Family,
  keyAt,
  keyRange,
} from "../../engine/command.js";
import { TOO_FEW_KEYS } from "../../engine/errors.js";
import { checkRecordSize } from "../../engine/limits/strict.js";
import { type Reply, SetReply } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { MemberSet } from "../../values/set/member-set.js";
import { entryList, keysOf } from "../../values/tables/dict.js";
import { ArgumentReader, readCardinalityLimit } from "../shared/arguments.js";
import { readKeyCount } from "../shared/multi-pop.js";
import { REFERENCE_BYTES, TABLE_ENTRY_BYTES, takeToGrow, workspaceOf } from "../shared/room.js";
import { membersReply } from "./sets.js";

/** Gives the members alone or, where it had to build one anyway, a new set of them. */
type Operation = (sets: MemberSet[], memory: Memory) => Bytes[] | MemberSet;

function readSets({ keyspace }: Session, keys: Args): MemberSet[] {
  return keys.map((key) => keyspace.read(key, MemberSet) ?? new MemberSet());
}

function setOf(members: readonly Bytes[], memory: Memory): MemberSet {
  memory.take(members.length * REFERENCE_BYTES);
  const set = new MemberSet();
  for (const member of members) set.add(member);
  return set;
}

function intersection(sets: MemberSet[], memory: Memory, limit = Number.POSITIVE_INFINITY): Bytes[] {
  const [smallest, ...others] = sets.toSorted((a, b) => a.size - b.size);
  const common: Bytes[] = [];
  const { members } = smallest;
  for (let at = 0; at < members.size; at++) {
    const member = members.keyAt(at);
    if (!others.every((set) => set.has(member))) continue;
    takeToGrow(memory, common);
    if (common.push(member) === limit) break;
  }
  return common;
}

function union([first, ...others]: MemberSet[], memory: Memory): MemberSet {
  memory.take(first.cloneBytes);
  const all = first.clone();
  for (const { members } of others) {
    for (let at = 0; at < members.size; at++) if (all.add(members.keyAt(at))) memory.take(TABLE_ENTRY_BYTES);
  }
  return all;
}

/** Looks the first set's members up in the others, or strikes theirs from a copy: whichever is less work. */
function difference([first, ...others]: MemberSet[], memory: Memory): Bytes[] | MemberSet {
  memory.take(first.size * REFERENCE_BYTES);
  const removals = others.reduce((total, set) => total + set.size, 0);
  if (first.size * others.length <= removals) {
    return keysOf(first.members).filter((member) => !others.some((set) => set.has(member)));
  }
  const rest = first.clone();
  for (const { members } of others) for (let at = 0; at < members.size; at++) rest.delete(members.keyAt(at));
  return rest;
}

/** An operation's two commands: one replies with the result, and the other stores it. */
function commandsFor(name: string, operation: Operation, result: string): CommandSpec[] {
  const storeName = `${name}store`;
  return [
    {
      name,
      arity: -2,
      flags: ["readonly"],
      keys: [keyRange(1, -1, "read")],
      syntax: "key [key ...]",
      summary: `Lists ${result}.`,
      run(session, args) {
        const members = operation(readSets(session, args.slice(1)), workspaceOf(session));
        return new SetReply(
          membersReply(session, members instanceof MemberSet ? members.members : entryList(members)),
        );
      },
    },
    {
      name: storeName,
      arity: -3,
      flags: ["write", "denyoom"],
      keys: [keyAt(1, "write"), keyRange(2, -1, "read")],
      syntax: "destination key [key ...]",
      summary: `Stores ${result}.`,
      run(session, args) {
        const memory = workspaceOf(session);
        const members = operation(readSets(session, args.slice(2)), memory);
        const set = members instanceof MemberSet ? members : setOf(members, memory);
        session.limits.checkRoom(set.bytes);
        checkRecordSize(session.limits, set.bytes);
        if (set.isEmpty) session.keyspace.remove(args[1]);
        else session.keyspace.store(args[1], set, storeName);
        return set.size;
      },
    },
  ];
}

function countCommon(session: Session, args: Args): Reply {
  const keysEnd = 2 + readKeyCount(args[1]);
  if (keysEnd > args.length) throw TOO_FEW_KEYS;
  const limit = readCardinalityLimit(new ArgumentReader(args, keysEnd));
  return intersection(readSets(session, args.slice(2, keysEnd)), workspaceOf(session), limit).length;
}

export const setAlgebra: Family = {
  group: "set",
  commands: [
    ...commandsFor("sinter", intersection, "the members that all the sets have"),
    ...commandsFor("sunion", union, "the members that any of the sets has"),
    ...commandsFor("sdiff", difference, "the members that only the first set has"),
    {
      name: "sintercard",
      arity: -3,
      flags: ["readonly"],
      keys: [countedKeys(1, "read")],
      syntax: "numkeys key [key ...] [LIMIT limit]",
      summary: "Counts the members that all the sets have, up to a limit.",
      run: countCommon,
    },
  ],
};
