/** Unions, intersections and differences. A plain set counts as a sorted one whose scores are all 1. */

import { type Bytes, compareBytes } from "../../base/bytes.js";
import type { Memory } from "../../base/memory.js";
import { type Args, type CommandSpec, countedKeys, keyAt } from "../../engine/command.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { SYNTAX_ERROR, WRONG_TYPE } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { MemberSet } from "../../values/set/member-set.js";
import { type Entries, SortedSet } from "../../values/sorted-set/sorted-set.js";
import { Dict, type EntryList, entryList, type KeyList, keysOf, NO_SLOT } from "../../values/tables/dict.js";
import { ArgumentReader, readCardinalityLimit } from "../shared/arguments.js";
import { readDouble, readInteger } from "../shared/numbers.js";
import { REFERENCE_BYTES, TABLE_ENTRY_BYTES, takeToGrow, workspaceOf } from "../shared/room.js";
import { positionsIn } from "../shared/sampling.js";
import { entriesAt, entriesReply, type Selection, storeEntries } from "./entries.js";

const BAD_WEIGHT = new ReplyError("ERR weight value is not a float");

interface Source {
  readonly members: KeyList;
  /** By slot; undefined for a plain set. */
  readonly scores: EntryList<number> | undefined;
  readonly scoreOf: (member: Bytes) => number | undefined;
  weight: number;
}

type Aggregate = (total: number, score: number) => number;

interface Operation {
  readonly name: string;
  readonly result: string;
  readonly isWeighted: boolean;
  readonly apply: (sources: Source[], aggregate: Aggregate, memory: Memory) => EntryList<number>;
}

/** Infinity times zero, and the sum of both infinities, count as 0. */
function orZero(score: number): number {
  return Number.isNaN(score) ? 0 : score;
}

const sum: Aggregate = (total, score) => orZero(total + score);

const AGGREGATES = new Map<string, Aggregate>([
  ["SUM", sum],
  ["MIN", (total, score) => (Number.isNaN(score) || score >= total ? total : score)],
  ["MAX", (total, score) => (Number.isNaN(score) || score <= total ? total : score)],
]);

function sourceAt(keyspace: Keyspace, key: Bytes): Source {
  const value = keyspace.lookup(key);
  if (value instanceof MemberSet) {
    const scoreOf = (member: Bytes): number | undefined => (value.has(member) ? 1 : undefined);
    return { members: value.members, scores: undefined, scoreOf, weight: 1 };
  }
  if (value !== undefined && !(value instanceof SortedSet)) throw WRONG_TYPE;
  const entries = value?.unordered ?? entryList<number>([]);
  return { members: entries, scores: entries, scoreOf: (member) => value?.scoreOf(member), weight: 1 };
}

/** Reads `numkeys key [key ...]`. A key of the wrong type is reported before a bad option. */
function readSources(keyspace: Keyspace, reader: ArgumentReader, commandName: string): Source[] {
  const count = readInteger(reader.next());
  if (count < 1) throw new ReplyError(`ERR at least 1 input key is needed for '${commandName}' command`);
  if (count > reader.remaining) throw SYNTAX_ERROR;
  return Array.from({ length: count }, () => sourceAt(keyspace, reader.next()));
}

function weightedAt({ scores, weight }: Source, at: number): number {
  return orZero((scores?.valueAt(at) ?? 1) * weight);
}

/** Besides saving work, this is the order in which Redis adds scores, so sums round alike. */
function smallestFirst(sources: Source[]): Source[] {
  return sources.toSorted((a, b) => a.members.size - b.members.size);
}

function union(sources: Source[], aggregate: Aggregate, memory: Memory): EntryList<number> {
  const totals = new Dict<number>();
  for (const source of smallestFirst(sources)) {
    for (let at = 0; at < source.members.size; at++) {
      const score = weightedAt(source, at);
      const slot = totals.findOrAdd(source.members.keyAt(at), score);
      if (slot === NO_SLOT) memory.take(TABLE_ENTRY_BYTES);
      else totals.setAt(slot, aggregate(totals.valueAt(slot), score));
    }
  }
  return totals;
}

function intersection(
  sources: Source[],
  aggregate: Aggregate,
  memory: Memory,
  limit = Number.POSITIVE_INFINITY,
): EntryList<number> {
  const [smallest, ...others] = smallestFirst(sources);
  const members: Bytes[] = [];
  const scores: number[] = [];
  for (let at = 0; at < smallest.members.size && members.length < limit; at++) {
    const member = smallest.members.keyAt(at);
    let total: number | undefined = weightedAt(smallest, at);
    for (let other = 0; other < others.length && total !== undefined; other++) {
      const score = others[other].scoreOf(member);
      total = score === undefined ? undefined : aggregate(total, score * others[other].weight);
    }
    if (total === undefined) continue;
    takeToGrow(memory, members);
    members.push(member);
    takeToGrow(memory, scores);
    scores.push(total);
  }
  return entryList(members, scores);
}

/** Each step walks the smaller side, so the work never exceeds the total size of the sources. */
function difference([first, ...others]: Source[], _: Aggregate, memory: Memory): EntryList<number> {
  memory.take(first.members.size * TABLE_ENTRY_BYTES);
  const left = new Dict<number>();
  for (let at = 0; at < first.members.size; at++) left.set(first.members.keyAt(at), weightedAt(first, at));
  for (const { members, scoreOf } of others) {
    const shared =
      members.size < left.size ? keysOf(members) : keysOf(left).filter((key) => scoreOf(key) !== undefined);
    for (const member of shared) left.delete(member);
  }
  return left;
}

/** By score, then by name. */
function inOrder(entries: EntryList<number>, memory: Memory): Selection {
  memory.take(entries.size * REFERENCE_BYTES);
  const positions = positionsIn(0, entries.size);
  // Equal infinities differ by NaN, which passes on to the members as 0 does.
  positions.sort(
    (a, b) => entries.valueAt(a) - entries.valueAt(b) || compareBytes(entries.keyAt(a), entries.keyAt(b)),
  );
  return { length: entries.size, slice: (start, end) => entriesAt(entries, positions.slice(start, end)) };
}

function combine(session: Session, args: Args, operation: Operation, isStore: boolean): Reply {
  const name = isStore ? `${operation.name}store` : operation.name;
  const reader = new ArgumentReader(args, isStore ? 2 : 1);
  const sources = readSources(session.keyspace, reader, name);
  let aggregate: Aggregate | undefined = sum;
  let withScores = false;
  while (reader.more) {
    if (operation.isWeighted && reader.accept("WEIGHTS", sources.length)) {
      for (const source of sources) source.weight = readDouble(reader.next(), BAD_WEIGHT);
    } else if (operation.isWeighted && reader.accept("AGGREGATE")) {
      aggregate = AGGREGATES.get(reader.keyword());
      if (aggregate === undefined) throw SYNTAX_ERROR;
    } else if (!isStore && reader.accept("WITHSCORES")) withScores = true;
    else throw SYNTAX_ERROR;
  }
  const memory = workspaceOf(session);
  const entries = operation.apply(sources, aggregate, memory);
  if (!isStore) return entriesReply(session, inOrder(entries, memory), withScores);
  const slice = (start: number, end: number): Entries => entriesAt(entries, positionsIn(start, end));
  return storeEntries(session, args[1], { length: entries.size, slice }, name);
}

function commandsFor(operation: Operation): CommandSpec[] {
  const options = operation.isWeighted ? " [WEIGHTS weight [weight ...]] [AGGREGATE SUM | MIN | MAX]" : "";
  return [
    {
      name: operation.name,
      arity: -3,
      flags: ["readonly"],
      keys: [countedKeys(1, "read")],
      syntax: `numkeys key [key ...]${options} [WITHSCORES]`,
      summary: `Gives ${operation.result}.`,
      run: (session, args) => combine(session, args, operation, false),
    },
    {
      name: `${operation.name}store`,
      arity: -4,
      flags: ["write", "denyoom"],
      keys: [keyAt(1, "write"), countedKeys(2, "read")],
      syntax: `destination numkeys key [key ...]${options}`,
      summary: `Stores ${operation.result}.`,
      run: (session, args) => combine(session, args, operation, true),
    },
  ];
}

export const algebra: CommandSpec[] = [
  ...commandsFor({
    name: "zunion",
    result: "the members that are in any of the sorted sets",
    isWeighted: true,
    apply: union,
  }),
  ...commandsFor({
    name: "zinter",
    result: "the members that are in all of the sorted sets",
    isWeighted: true,
    apply: intersection,
  }),
  ...commandsFor({
    name: "zdiff",
    result: "the members that are only in the first sorted set",
    isWeighted: false,
    apply: difference,
  }),
  {
    name: "zintercard",
    arity: -3,
    flags: ["readonly"],
    keys: [countedKeys(1, "read")],
    syntax: "numkeys key [key ...] [LIMIT limit]",
    summary: "Counts the members that are in all of the sorted sets.",
    run(session, args) {
      const reader = new ArgumentReader(args, 1);
      const sources = readSources(session.keyspace, reader, "zintercard");
      return intersection(sources, sum, workspaceOf(session), readCardinalityLimit(reader)).size;
    },
  },
];
