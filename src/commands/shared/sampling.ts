/** The core of HRANDFIELD, SRANDMEMBER and ZRANDMEMBER with a count. */

import { MAX_INT64 } from "../../base/exact.js";
import type { Args } from "../../engine/command.js";
import { type Items, type Reply, ReplyError } from "../../engine/reply.js";
import { listInBatches } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { ArgumentReader, checkReplySize } from "./arguments.js";
import { readInRange, readInt64 } from "./numbers.js";
import { demandRoom, RECORD_BYTES } from "./room.js";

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

/**
 * The items at random positions of a collection that is not empty. A count that covers it gives them all,
 * in order.
 */
export function listSample(
  session: Session,
  { count, withValues }: Sample,
  size: number,
  itemsAt: (positions: number[]) => readonly Reply[],
): Items {
  const random = session.engine.random;
  if (count >= size) return listInBatches(session, size, (start, end) => itemsAt(positionsIn(start, end)));
  if (count >= 0) {
    demandRoom(session, count, RECORD_BYTES);
    return listPositions(session, random.distinct(count, size), itemsAt);
  }
  checkReplySize(session, withValues ? -2 * count : -count);
  return listInBatches(session, -count, (start, end) =>
    itemsAt(Array.from({ length: end - start }, () => random.below(size))),
  );
}

export function listPositions(
  session: Session,
  positions: number[],
  itemsAt: (positions: number[]) => readonly Reply[],
): Items {
  return listInBatches(session, positions.length, (start, end) => itemsAt(positions.slice(start, end)));
}

export function positionsIn(start: number, end: number): number[] {
  return Array.from({ length: end - start }, (_, offset) => start + offset);
}
