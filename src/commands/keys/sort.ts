/**
 * SORT and SORT_RO. What STORE writes depends on the data alone, never on how a set happens to be laid out,
 * so the command is logged as it was sent.
 */

import { asBytes, type Bytes, compareBytes, EMPTY } from "../../base/bytes.js";
import { type Args, type Family, keyAt, READS_KEY } from "../../engine/command.js";
import type { Value } from "../../engine/data/key-table.js";
import { type Keyspace, stringOf } from "../../engine/data/keyspace.js";
import { SYNTAX_ERROR, WRONG_TYPE } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import { BATCH_LENGTH, listOf } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { Hash } from "../../values/hash/hash.js";
import { List } from "../../values/list/list.js";
import { MemberSet } from "../../values/set/member-set.js";
import { SortedSet } from "../../values/sorted-set/sorted-set.js";
import { MutableString } from "../../values/string/mutable-string.js";
import { keysOf } from "../../values/tables/dict.js";
import { listed } from "../sets/sets.js";
import { ArgumentReader, checkReplySize, keyword } from "../shared/arguments.js";
import { parseLaxDouble, readInteger } from "../shared/numbers.js";
import { demandRoom, RECORD_BYTES, REFERENCE_BYTES } from "../shared/room.js";

const NOT_A_SCORE = new ReplyError("ERR One or more scores can't be converted into double");

const OPTIONS_SYNTAX =
  "[BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC | DESC] [ALPHA]";
const OPERAND_COUNTS = new Map([
  ["LIMIT", 2],
  ["BY", 1],
  ["GET", 1],
  ["STORE", 1],
]);

/** Finds what a pattern names for an element; null if there is no such string or field. */
type Lookup = (element: Bytes) => Bytes | null;

interface SortOptions {
  by: Lookup;
  /** False after a BY pattern without a star, which gives every element the same weight. */
  sorts: boolean;
  isAlphabetic: boolean;
  isDescending: boolean;
  offset: number;
  count: number;
  gets: Lookup[];
  destination: Bytes | undefined;
}

const itself: Lookup = (element) => element;

/** The first star stands for the element. After it, `->name` picks a field of a hash. */
function compilePattern(keyspace: Keyspace, pattern: Bytes): Lookup {
  if (pattern === "#") return itself;
  const star = pattern.indexOf("*");
  if (star < 0) return () => null;
  const arrow = pattern.indexOf("->", star);
  const field = arrow < 0 ? EMPTY : asBytes(pattern.slice(arrow + 2));
  const prefix = pattern.slice(0, star);
  const suffix = pattern.slice(star + 1, field === EMPTY ? pattern.length : arrow);
  return (element) => {
    const value = keyspace.lookup(asBytes(prefix + element + suffix));
    if (field !== EMPTY) return value instanceof Hash ? (value.get(field) ?? null) : null;
    return typeof value === "string" || value instanceof MutableString ? stringOf(value) : null;
  };
}

/** The keys that a pattern reaches are not known in advance, so no narrower permission can cover them. */
function checkReadsEveryKey({ user }: Session, option: string): void {
  if (user === undefined || user.readsEveryKey) return;
  throw new ReplyError(`ERR ${option} option of SORT denied due to insufficient ACL permissions.`);
}

function readOptions(session: Session, args: Args, mayStore: boolean): SortOptions {
  const options: SortOptions = {
    by: itself,
    sorts: true,
    isAlphabetic: false,
    isDescending: false,
    offset: 0,
    count: -1,
    gets: [],
    destination: undefined,
  };
  for (const reader = new ArgumentReader(args, 2); reader.more; ) {
    if (reader.accept("ASC")) options.isDescending = false;
    else if (reader.accept("DESC")) options.isDescending = true;
    else if (reader.accept("ALPHA")) options.isAlphabetic = true;
    else if (mayStore && reader.accept("STORE", 1)) options.destination = reader.next();
    else if (reader.accept("LIMIT", 2)) {
      options.offset = readInteger(reader.next());
      options.count = readInteger(reader.next());
    } else if (reader.accept("BY", 1)) {
      const pattern = reader.next();
      if (pattern.includes("*")) checkReadsEveryKey(session, "BY");
      else options.sorts = false;
      options.by = compilePattern(session.keyspace, pattern);
    } else if (reader.accept("GET", 1)) {
      checkReadsEveryKey(session, "GET");
      options.gets.push(compilePattern(session.keyspace, reader.next()));
    } else throw SYNTAX_ERROR;
  }
  return options;
}

/** The position of the last STORE's key, passing over operands that merely look like the keyword. */
function findDestination(args: Args): number[] {
  let found: number[] = [];
  for (let position = 2; position < args.length - 1; position++) {
    const word = keyword(args[position]);
    if (word === "STORE") found = [position + 1];
    position += OPERAND_COUNTS.get(word) ?? 0;
  }
  return found;
}

function toScore(weight: Bytes | null): number {
  const score = parseLaxDouble(weight ?? EMPTY);
  if (score === undefined) throw NOT_A_SCORE;
  return score;
}

/** A missing weight comes first. */
function compareWeights(a: Bytes | null, b: Bytes | null): number {
  return a === null || b === null ? Number(b === null) - Number(a === null) : compareBytes(a, b);
}

/** Equal numbers are ordered by their elements, while equal texts keep the order that they had. */
function sorted(elements: readonly Bytes[], { by, isAlphabetic, isDescending }: SortOptions): Bytes[] {
  const sign = isDescending ? -1 : 1;
  const entries = elements.map((element) => {
    const weight = by(element);
    return { element, weight, score: isAlphabetic ? 0 : toScore(weight) };
  });
  if (isAlphabetic) entries.sort((a, b) => sign * compareWeights(a.weight, b.weight));
  else entries.sort((a, b) => sign * (a.score - b.score || compareBytes(a.element, b.element)));
  return entries.map((entry) => entry.element);
}

/** LIMIT as `[start, end)` within a size. */
function limitRange({ offset, count }: SortOptions, size: number): [start: number, end: number] {
  const start = Math.min(Math.max(offset, 0), size);
  return [start, count < 0 ? size : Math.min(start + count, size)];
}

function selectFromSet({ origin }: Session, set: MemberSet, options: SortOptions): Bytes[] {
  const isRepeatable = options.destination !== undefined || origin === "script";
  let members = isRepeatable ? keysOf(set.members).sort() : listed(set.members);
  if (options.sorts) members = sorted(members, options);
  else if (isRepeatable && options.isDescending) members.reverse();
  return members.slice(...limitRange(options, set.size));
}

function selectFromSequence(source: List | SortedSet, options: SortOptions): readonly Bytes[] {
  const slice = (start: number, end: number): readonly Bytes[] =>
    source instanceof List ? source.slice(start, end) : source.slice(start, end).members;
  const size = source.size;
  const [start, end] = limitRange(options, size);
  if (options.sorts) return sorted(slice(0, size), options).slice(start, end);
  return options.isDescending ? slice(size - end, size - start).toReversed() : slice(start, end);
}

function select(session: Session, source: Value | undefined, options: SortOptions): readonly Bytes[] {
  if (source === undefined) return [];
  if (!(source instanceof MemberSet || source instanceof List || source instanceof SortedSet))
    throw WRONG_TYPE;
  const [start, end] = limitRange(options, source.size);
  if (options.sorts) demandRoom(session, source.size, RECORD_BYTES + REFERENCE_BYTES);
  else demandRoom(session, source instanceof MemberSet ? source.size : end - start, REFERENCE_BYTES * 2);
  return source instanceof MemberSet
    ? selectFromSet(session, source, options)
    : selectFromSequence(source, options);
}

function* lookUpAll(elements: readonly Bytes[], lookups: readonly Lookup[]): Iterable<Bytes | null> {
  for (const element of elements) for (const lookup of lookups) yield lookup(element);
}

function sort(session: Session, args: Args, mayStore: boolean): Reply {
  const { keyspace } = session;
  const options = readOptions(session, args, mayStore);
  const { gets, destination } = options;
  const elements = select(session, keyspace.lookup(args[1]), options);
  if (gets.length > 1) checkReplySize(session, elements.length * gets.length);
  const results = lookUpAll(elements, gets.length === 0 ? [itself] : gets);
  if (destination === undefined) return listOf(session, results, (result) => result);
  const list = new List();
  for (const result of results) {
    list.push("tail", result ?? EMPTY);
    if (list.size % BATCH_LENGTH === 0) session.limits.checkRoom(list.bytes);
  }
  if (list.isEmpty) keyspace.remove(destination);
  else keyspace.store(destination, list, "sortstore");
  return list.size;
}

export const sorting: Family = {
  group: "generic",
  commands: [
    {
      name: "sort",
      arity: -2,
      flags: ["write", "denyoom", "dangerous"],
      keys: [keyAt(1, "read"), { access: "write", find: findDestination }],
      syntax: `key ${OPTIONS_SYNTAX} [STORE destination]`,
      summary: "Sorts a list, set or sorted set by its elements or by other keys, and may store the result.",
      run: (session, args) => sort(session, args, true),
    },
    {
      name: "sort_ro",
      arity: -2,
      flags: ["readonly", "dangerous"],
      keys: READS_KEY,
      syntax: `key ${OPTIONS_SYNTAX}`,
      summary: "Sorts a list, set or sorted set by its elements or by other keys.",
      run: (session, args) => sort(session, args, false),
    },
  ],
};
