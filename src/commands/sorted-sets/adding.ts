/** The core of ZADD, ZINCRBY and GEOADD. */

import type { Bytes } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { Double, type Reply, ReplyError } from "../../engine/reply.js";
import { SortedSet } from "../../values/sorted-set/sorted-set.js";
import { keyword } from "../shared/arguments.js";
import { readDouble } from "../shared/numbers.js";

/** The options are bits of one number, so that a plain ZADD allocates nothing for them. */
export const NX = 1;
export const XX = 2;
export const CH = 4;
export const INCR = 8;
const GT = 16;
const LT = 32;

const OPTIONS = new Map(Object.entries({ NX, XX, CH, INCR, GT, LT }));

const FIRST_LETTER = 0x41;

const NX_WITH_XX = new ReplyError("ERR XX and NX options at the same time are not compatible");
const RIVAL_CONDITIONS = new ReplyError("ERR GT, LT, and/or NX options at the same time are not compatible");
const SEVERAL_INCREMENTS = new ReplyError("ERR INCR option supports a single increment-element pair");
const NOT_A_NUMBER = new ReplyError("ERR resulting score is not a number (NaN)");

/** The bit of the option that an argument names, or 0. A number is told by its first byte. */
export function optionNamed(argument: Bytes): number {
  return argument.charCodeAt(0) < FIRST_LETTER ? 0 : (OPTIONS.get(keyword(argument)) ?? 0);
}

/** ZADD, with some options given beforehand. */
export function add(keyspace: Keyspace, args: Args, implied: number): Reply {
  let options = implied;
  let first = 2;
  for (; first < args.length; first++) {
    const option = optionNamed(args[first]);
    if (option === 0) break;
    options |= option;
  }
  const words = args.length - first;
  if (words === 0 || words % 2 !== 0) throw SYNTAX_ERROR;
  if (options !== 0) checkOptions(options, words / 2);
  const scores = [readDouble(args[first])];
  if (options & INCR) return increment(keyspace, args[1], args[first + 1], scores[0], options);
  for (let position = first + 2; position < args.length; position += 2)
    scores.push(readDouble(args[position]));
  return setScores(keyspace, args, first + 1, 2, scores, options);
}

/** Gives scores to the members that stand at `first` and then at every `step`. Returns ZADD's count. */
export function setScores(
  keyspace: Keyspace,
  args: Args,
  first: number,
  step: number,
  scores: readonly number[],
  options: number,
): number {
  const set = keyspace.writeOrNew(args[1], SortedSet);
  const isConditional = (options & ~CH) !== 0;
  let added = 0;
  let updated = 0;
  for (let at = 0; at < scores.length; at++) {
    const member = args[first + at * step];
    if (isConditional && !permits(options, set.scoreOf(member), scores[at])) continue;
    const old = set.set(member, scores[at]);
    if (old === undefined) added++;
    else if (old !== scores[at]) updated++;
  }
  if (added + updated > 0) keyspace.changed(args[1], "zadd", set);
  return options & CH ? added + updated : added;
}

function checkOptions(options: number, pairs: number): void {
  if (options & NX && options & XX) throw NX_WITH_XX;
  if ((options & NX && options & (GT | LT)) || (options & GT && options & LT)) throw RIVAL_CONDITIONS;
  if (options & INCR && pairs > 1) throw SEVERAL_INCREMENTS;
}

function permits(options: number, old: number | undefined, score: number): boolean {
  if (old === undefined) return !(options & XX);
  return !(options & NX || (options & GT && score <= old) || (options & LT && score >= old));
}

function increment(keyspace: Keyspace, key: Bytes, member: Bytes, amount: number, options: number): Reply {
  const set = keyspace.writeOrNew(key, SortedSet);
  const old = set.scoreOf(member);
  const score = old === undefined ? amount : old + amount;
  if (!permits(options, old, score)) return null;
  if (Number.isNaN(score)) throw NOT_A_NUMBER;
  if (score !== old) {
    set.set(member, score);
    keyspace.changed(key, "zincr", set);
  }
  return new Double(score);
}
