/** What the commands that pop from one of several lists or sorted sets share. */

import type { Bytes } from "../../base/bytes.js";
import { MAX_INT64 } from "../../base/exact.js";
import type { Args } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { ArgumentReader } from "./arguments.js";
import { readInRange } from "./numbers.js";

const BAD_KEY_COUNT = new ReplyError("ERR numkeys should be greater than 0");
const BAD_COUNT = new ReplyError("ERR count should be greater than 0");

export interface MultiPop<End> {
  readonly keys: readonly Bytes[];
  readonly end: End;
  readonly count: number;
}

export function readKeyCount(argument: Bytes): number {
  return readInRange(argument, 1, MAX_INT64, BAD_KEY_COUNT);
}

/** Reads `numkeys key [key ...] end [COUNT count]` from `position` on. A timeout is read after this. */
export function readMultiPop<End>(
  args: Args,
  position: number,
  readEnd: (argument: Bytes) => End,
): MultiPop<End> {
  const endPosition = position + 1 + readKeyCount(args[position]);
  if (endPosition >= args.length) throw SYNTAX_ERROR;
  const end = readEnd(args[endPosition]);
  const reader = new ArgumentReader(args, endPosition + 1);
  const count = reader.accept("COUNT", 1) ? readInRange(reader.next(), 1, MAX_INT64, BAD_COUNT) : 1;
  reader.end();
  return { keys: args.slice(position + 1, endPosition), end, count };
}

/** A client that has waited is served from the key that woke it, whatever its other keys hold by then. */
export function keysToTry({ waiter }: Session, keys: readonly Bytes[]): readonly Bytes[] {
  return waiter?.wokenBy === undefined ? keys : [waiter.wokenBy];
}
