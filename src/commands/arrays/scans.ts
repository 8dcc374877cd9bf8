/** The commands that walk the filled slots of a range: to list, search or reduce them. */

import { foldCase } from "../../base/byte-text.js";
import type { Bytes } from "../../base/bytes.js";
import { MAX_INT64, toExact } from "../../base/exact.js";
import { matchesGlob } from "../../base/glob.js";
import { type Matcher, RegexCache } from "../../base/regex.js";
import { WorkBudget } from "../../base/work-budget.js";
import { type Args, type CommandSpec, READS_KEY } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { formatDouble, type Reply, ReplyError } from "../../engine/reply.js";
import { ReplyList } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { type Index, MAX_INDEX, SparseArray } from "../../values/array/sparse-array.js";
import { ArgumentReader } from "../shared/arguments.js";
import { narrow, parseDouble, parseInt64, readInRange } from "../shared/numbers.js";
import { indexReply, readIndex } from "./indexes.js";

const MAX_PREDICATES = 250;

/** Enough for a regular expression of 64 instructions to read every value. */
const GRANTED_STEPS_PER_BYTE = 4;

const BAD_LIMIT = new ReplyError("ERR LIMIT must be a positive integer");
const NO_PREDICATE = new ReplyError("ERR at least one of EXACT, MATCH, GLOB and RE is needed");
const TOO_MANY_PREDICATES = new ReplyError(`ERR at most ${MAX_PREDICATES} predicates are allowed`);

type Slots = Iterable<[Index, Bytes]>;

function readLimit(options: ArgumentReader): number {
  return readInRange(options.next(), 1, MAX_INT64, BAD_LIMIT);
}

function scan(session: Session, args: Args): Reply {
  const from = readIndex(args[2]);
  const to = readIndex(args[3]);
  const options = new ArgumentReader(args, 4);
  const limit = options.accept("LIMIT") ? readLimit(options) : Number.POSITIVE_INFINITY;
  options.end();
  const found = new ReplyList(session);
  for (const [index, value] of session.keyspace.read(args[1], SparseArray)?.range(from, to) ?? []) {
    found.add([indexReply(session, index), value]);
    if (found.length === limit) break;
  }
  return found.finish();
}

const PLAIN_PREDICATES = new Map<string, (pattern: Bytes, value: Bytes) => boolean>([
  ["EXACT", (pattern, value) => value === pattern],
  ["MATCH", (pattern, value) => value.includes(pattern)],
  ["GLOB", matchesGlob],
]);

interface Search {
  readonly predicates: [kind: string, pattern: Bytes][];
  needsAll: boolean;
  ignoreCase: boolean;
  withValues: boolean;
  limit: number;
}

function readSearch(options: ArgumentReader): Search {
  const search: Search = {
    predicates: [],
    needsAll: false,
    ignoreCase: false,
    withValues: false,
    limit: Number.POSITIVE_INFINITY,
  };
  while (options.more) {
    const option = options.keyword();
    if (option === "RE" || PLAIN_PREDICATES.has(option)) search.predicates.push([option, options.next()]);
    else if (option === "AND" || option === "OR") search.needsAll = option === "AND";
    else if (option === "NOCASE") search.ignoreCase = true;
    else if (option === "WITHVALUES") search.withValues = true;
    else if (option === "LIMIT") search.limit = readLimit(options);
    else throw SYNTAX_ERROR;
  }
  if (search.predicates.length === 0) throw NO_PREDICATE;
  if (search.predicates.length > MAX_PREDICATES) throw TOO_MANY_PREDICATES;
  return search;
}

/** How much of a glob may be tried again at each byte of a value: what follows its first star. */
function retriedLength(glob: Bytes): number {
  const star = glob.indexOf("*");
  return star < 0 ? 0 : glob.length - star - 1;
}

function matcherFor(
  { predicates, needsAll, ignoreCase }: Search,
  regexes: RegexCache,
  budget: WorkBudget,
): Matcher {
  const tests = predicates.map(([kind, pattern]): ((value: Bytes, folded: Bytes) => boolean) => {
    const plain = PLAIN_PREDICATES.get(kind);
    if (plain === undefined) return regexes.matcher(pattern, ignoreCase, budget);
    const wanted = ignoreCase ? foldCase(pattern) : pattern;
    const retriedBytes = kind === "GLOB" ? retriedLength(wanted) : 0;
    return (_, folded) => {
      budget.spendOnBytes(wanted.length + folded.length * retriedBytes);
      return plain(wanted, folded);
    };
  });
  return (value) => {
    const folded = ignoreCase ? foldCase(value) : value;
    return needsAll ? tests.every((test) => test(value, folded)) : tests.some((test) => test(value, folded));
  };
}

function readBound(argument: Bytes): Index {
  return argument === "-" ? 0 : argument === "+" ? MAX_INDEX : readIndex(argument);
}

function grep(session: Session, args: Args): Reply {
  const from = readBound(args[2]);
  const to = readBound(args[3]);
  const search = readSearch(new ArgumentReader(args, 4));
  const budget = new WorkBudget();
  const matches = matcherFor(search, session.engine.service(RegexCache), budget);
  const array = session.keyspace.read(args[1], SparseArray);
  if (array === undefined) return [];
  budget.grant(array.bytes * GRANTED_STEPS_PER_BYTE);
  const found = new ReplyList(session);
  for (const [index, value] of array.range(from, to)) {
    if (!matches(value)) continue;
    const place = indexReply(session, index);
    found.add(search.withValues ? [place, value] : place);
    if (found.length === search.limit) break;
  }
  return found.finish();
}

/** Folds the values that `parse` can read; undefined if there are none. */
function fold<T>(
  slots: Slots,
  parse: (value: Bytes) => T | undefined,
  combine: (a: T, b: T) => T,
): T | undefined {
  let result: T | undefined;
  for (const [, value] of slots) {
    const operand = parse(value);
    if (operand !== undefined) result = result === undefined ? operand : combine(result, operand);
  }
  return result;
}

function arithmetic(combine: (a: number, b: number) => number): (slots: Slots) => Reply {
  return (slots) => {
    const result = fold(slots, parseDouble, combine);
    return result === undefined ? null : formatDouble(result);
  };
}

/** A number without its fraction; undefined unless that fits 64 bits. */
function parseTruncated(value: Bytes): bigint | undefined {
  const number = parseInt64(value) ?? parseDouble(value);
  if (typeof number !== "number") return number;
  const whole = Number.isFinite(number) ? BigInt(Math.trunc(number)) : undefined;
  return whole !== undefined && narrow(whole) !== undefined ? whole : undefined;
}

function bitwise(combine: (a: bigint, b: bigint) => bigint): (slots: Slots) => Reply {
  return (slots) => {
    const result = fold(slots, parseTruncated, combine);
    return result === undefined ? null : toExact(result);
  };
}

function counting(wanted?: Bytes): (slots: Slots) => Reply {
  return (slots) => {
    let count = 0;
    for (const [, value] of slots) if (wanted === undefined || value === wanted) count++;
    return count;
  };
}

const REDUCTIONS = new Map([
  ["SUM", arithmetic((a, b) => a + b)],
  ["MIN", arithmetic(Math.min)],
  ["MAX", arithmetic(Math.max)],
  ["AND", bitwise((a, b) => a & b)],
  ["OR", bitwise((a, b) => a | b)],
  ["XOR", bitwise((a, b) => a ^ b)],
  ["USED", counting()],
]);

function reduce({ keyspace }: Session, args: Args): Reply {
  const from = readIndex(args[2]);
  const to = readIndex(args[3]);
  const options = new ArgumentReader(args, 4);
  const reduction = options.accept("MATCH") ? counting(options.next()) : REDUCTIONS.get(options.keyword());
  options.end();
  if (reduction === undefined) throw SYNTAX_ERROR;
  return reduction(keyspace.read(args[1], SparseArray)?.range(from, to) ?? []);
}

export const scans: CommandSpec[] = [
  {
    name: "arscan",
    arity: -4,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key start end [LIMIT count]",
    summary: "Lists the filled slots of a range, with their indexes.",
    run: scan,
  },
  {
    name: "argrep",
    arity: -6,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax:
      "key start end <EXACT | MATCH | GLOB | RE> pattern [<EXACT | MATCH | GLOB | RE> pattern ...] [AND | OR] [NOCASE] [WITHVALUES] [LIMIT count]",
    summary: "Finds the slots of a range whose values fit patterns.",
    run: grep,
  },
  {
    name: "arop",
    arity: -5,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key start end <SUM | MIN | MAX | AND | OR | XOR | USED | MATCH value>",
    summary: "Reduces the values of a range to one number.",
    run: reduce,
  },
];
