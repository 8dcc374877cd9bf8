/** The three ways to bound a range of a sorted set. Each comes down to a span of ranks. */

import { untilZero } from "../../base/byte-text.js";
import { asBytes, type Bytes } from "../../base/bytes.js";
import { ReplyError } from "../../engine/reply.js";
import type { SortedSet } from "../../values/sorted-set/sorted-set.js";
import { clampRange } from "../shared/arguments.js";
import { parseLaxDouble, readInteger } from "../shared/numbers.js";

export type RangeKind = "rank" | "score" | "lex";

/** The ranks from `start` up to, but not including, `end`. */
type Span = [start: number, end: number];

/** Bounds that have been read, to be applied to a set that is not empty. */
type Range = (set: SortedSet) => Span;

const BAD_SCORE_BOUND = new ReplyError("ERR min or max is not a float");
const BAD_LEX_BOUND = new ReplyError("ERR min or max not valid string range item");

/** In a reversed range ranks count from the top, and scores or members give the upper bound first. */
export function readRange(kind: RangeKind, from: Bytes, to: Bytes, isReversed = false): Range {
  if (kind === "rank") return rankRange(readInteger(from), readInteger(to), isReversed);
  const read = kind === "score" ? readScoreRange : readLexRange;
  return isReversed ? read(to, from) : read(from, to);
}

function rankRange(first: number, last: number, isReversed: boolean): Range {
  return ({ size }) => {
    const [start, end] = clampRange(first, last, size);
    return isReversed ? [size - end, size - start] : [start, end];
  };
}

function readScoreRange(min: Bytes, max: Bytes): Range {
  const excludesMin = min.startsWith("(");
  const excludesMax = max.startsWith("(");
  const low = readScoreBound(excludesMin ? min.slice(1) : min);
  const high = readScoreBound(excludesMax ? max.slice(1) : max);
  return (set) => spanOf(set.countBelow(low, excludesMin), set.countBelow(high, !excludesMax));
}

/** Unlike a score, a bound may overflow. */
function readScoreBound(argument: string): number {
  const score = parseLaxDouble(argument, true);
  if (score === undefined) throw BAD_SCORE_BOUND;
  return score;
}

function readLexRange(min: Bytes, max: Bytes): Range {
  for (const bound of [min, max]) {
    if (!["[", "("].includes(bound[0]) && !["-", "+"].includes(untilZero(bound))) throw BAD_LEX_BOUND;
  }
  return (set) => spanOf(lexRank(set, min, min[0] === "("), lexRank(set, max, max[0] === "["));
}

/** The rank of the first member that is not below a bound, or with `orEqual` that is above it. */
function lexRank(set: SortedSet, bound: Bytes, orEqual: boolean): number {
  if (bound[0] === "-") return 0;
  if (bound[0] === "+") return set.size;
  const limit = asBytes(bound.slice(1));
  const [score] = set.slice(0, 1).scores;
  if (set.countBelow(score, true) === set.size) return set.countBefore(score, limit, orEqual);
  // With several scores the members are in no order. A search would depend on the shape of the tree,
  // which a restart changes, so they are walked.
  const rank = set
    .slice(0, set.size)
    .members.findIndex((member) => (orEqual ? member > limit : member >= limit));
  return rank < 0 ? set.size : rank;
}

function spanOf(start: number, end: number): Span {
  return [start, Math.max(start, end)];
}
