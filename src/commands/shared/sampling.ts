/** The core of HRANDFIELD, SRANDMEMBER and ZRANDMEMBER with a count. */

import { MAX_INT64 } from "../../base/exact.js";
import type { Args } from "../../engine/command.js";
import { ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { ArgumentReader, checkReplySize } from "./arguments.js";
import { readInRange, readInt64 } from "./numbers.js";

const TOO_MANY_PAIRS = new ReplyError("ERR value is out of range");
const MAX_PAIRS = MAX_INT64 / 2n;

interface Sample {
  /** Positive for different members; negative for exactly that many, with repeats. */
  readonly count: number;
  readonly withValues: boolean;
}

/** Reads `key count [option]`, where the option, such as WITHSCORES, asks for each member's value too. */
export function readSample(args: Args, valuesOption?: string): Sample {
  const count = readInRange(args[2], -MAX_INT64, MAX_INT64);
  const reader = new ArgumentReader(args, 3);
  const withValues = valuesOption !== undefined && reader.accept(valuesOption);
  reader.end();
  if (withValues) {
    const exact = readInt64(args[2]);
    if (exact > MAX_PAIRS || exact < -MAX_PAIRS) throw TOO_MANY_PAIRS;
  }
  return { count, withValues };
}

/** Random positions in a collection that is not empty. A count that covers it gives them all, in order. */
export function samplePositions(session: Session, { count, withValues }: Sample, size: number): number[] {
  const random = session.engine.random;
  if (count >= size) return Array.from({ length: size }, (_, position) => position);
  if (count >= 0) return random.distinct(count, size);
  checkReplySize(session, withValues ? -2 * count : -count);
  return Array.from({ length: -count }, () => random.below(size));
}
