/** Unions, intersections and differences. A plain set counts as a sorted one whose scores are all 1. */

import { type Bytes, compareBytes } from "../../base/bytes.js";
import { type Args, type CommandSpec, countedKeys, keyAt } from "../../engine/command.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { SYNTAX_ERROR, WRONG_TYPE } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { MemberSet } from "../../values/set/member-set.js";
import { type Entries, SortedSet } from "../../values/sorted-set/sorted-set.js";
import {
  Dict,
  type EntryList,
  entryList,
  type KeyList,
  keysOf,
  NO_SLOT,
  valuesOf,
} from "../../values/tables/dict.js";
import { ArgumentReader, readCardinalityLimit } from "../shared/arguments.js";
import { readDouble, readInteger } from "../shared/numbers.js";
import { entriesAt, entriesReply, storeEntries } from "./entries.js";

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
  readonly apply: (sources: Source[], aggregate: Aggregate) => Entries;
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

function union(sources: Source[], aggregate: Aggregate): Entries {
  const totals = new Dict<number>();
  for (const source of smallestFirst(sources)) {
    for (let at = 0; at < source.members.size; at++) {
      const score = weightedAt(source, at);
      const slot = totals.findOrAdd(source.members.keyAt(at), score);
      if (slot !== NO_SLOT) totals.setAt(slot, aggregate(totals.valueAt(slot), score));
    }
  }
  return { members: keysOf(totals), scores: valuesOf(totals) };
}

function intersection(sources: Source[], aggregate: Aggregate, limit = Number.POSITIVE_INFINITY): Entries {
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
    members.push(member);
    scores.push(total);
  }
  return { members, scores };
}

/** Each step walks the smaller side, so the work never exceeds the total size of the sources. */
function difference([first, ...others]: Source[]): Entries {
  const left = new Dict<number>();
  for (let at = 0; at < first.members.size; at++) left.set(first.members.keyAt(at), weightedAt(first, at));
  for (const { members, scoreOf } of others) {
    const shared =
      members.size < left.size ? keysOf(members) : keysOf(left).filter((key) => scoreOf(key) !== undefined);
    for (const member of shared) left.delete(member);
  }
  return { members: keysOf(left), scores: valuesOf(left) };
}

function inOrder({ members, scores }: Entries): Entries {
  const positions = members.map((_, at) => at);
  // Equal infinities differ by NaN, which passes on to the members as 0 does.
  positions.sort((a, b) => scores[a] - scores[b] || compareBytes(members[a], members[b]));
  return entriesAt(entryList(members, scores), positions);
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
  const entries = operation.apply(sources, aggregate);
  return isStore ? storeEntries(session, args[1], entries, name) : entriesReply(inOrder(entries), withScores);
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
    run({ keyspace }, args) {
      const reader = new ArgumentReader(args, 1);
      const sources = readSources(keyspace, reader, "zintercard");
      return intersection(sources, sum, readCardinalityLimit(reader)).members.length;
    },
  },
];
