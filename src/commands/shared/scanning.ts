/** The core of SCAN, HSCAN, SSCAN and ZSCAN. A cursor is a position; `Dict` says why that is stable. */

import type { Bytes } from "../../base/bytes.js";
import { matchesGlob } from "../../base/glob.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { heapLimit } from "../../engine/limits/heap.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { KeyList } from "../../values/tables/dict.js";
import type { ArgumentReader } from "./arguments.js";
import { formatInteger, readInteger } from "./numbers.js";

const DEFAULT_COUNT = 10;

/** A page looks at this many entries at least, so that a small keyspace yields its matches at once. */
const MIN_EXAMINED = 1000;

/** Redis gives a collection of up to this size in one page, and programs that never loop rely on it. */
export const MAX_SCANNED_AT_ONCE = 128;

const HEAP_BYTES_PER_SLOT = 1024;

const CURSOR = /^[+-]?\d{0,20}$/;

interface ScanOptions {
  pattern: Bytes | undefined;
  count: number;
}

export function readCursor(argument: Bytes): number {
  const cursor = CURSOR.test(argument) ? Math.abs(Number(argument)) : Number.NaN;
  // The largest cursors round to 2^64, which is itself too large.
  const fits = cursor < 2 ** 64 || (cursor === 2 ** 64 && BigInt(argument.replace("-", "")) < 2n ** 64n);
  if (!fits) throw new ReplyError("ERR invalid cursor");
  return cursor;
}

/** Reads MATCH and COUNT. `readOther` takes any further option of the command and says whether it did. */
export function readScanOptions(reader: ArgumentReader, readOther?: () => boolean): ScanOptions {
  const options: ScanOptions = { pattern: undefined, count: DEFAULT_COUNT };
  while (reader.more) {
    if (reader.accept("MATCH", 1)) options.pattern = reader.next();
    else if (reader.accept("COUNT", 1)) options.count = readInteger(reader.next());
    else if (!readOther?.()) throw SYNTAX_ERROR;
    if (options.count < 1) throw SYNTAX_ERROR;
  }
  return options;
}

/**
 * One page of slots whose names match and that `accepts` lets through, in ascending order, and the
 * cursor of the next page.
 */
export function scanSlots(
  names: KeyList,
  cursor: number,
  { pattern, count: wanted }: ScanOptions,
  accepts?: (slot: number) => boolean,
): [cursor: Bytes, slots: number[]] {
  // COUNT is a hint, so a page that would crowd the heap is cut short.
  const count =
    wanted <= MIN_EXAMINED ? wanted : Math.min(wanted, Math.floor(heapLimit() / HEAP_BYTES_PER_SLOT));
  let slot = cursor === 0 ? names.size : Math.min(cursor, names.size);
  const lowest = Math.max(0, slot - Math.max(count, MIN_EXAMINED));
  const slots: number[] = [];
  while (slot > lowest && slots.length < count) {
    slot--;
    if ((pattern === undefined || matchesGlob(pattern, names.keyAt(slot))) && (accepts?.(slot) ?? true))
      slots.push(slot);
  }
  return [formatInteger(slot), slots.reverse()];
}

/** `scanSlots` for the fields of a hash or the members of a set. */
export function scanMembers(
  names: KeyList,
  cursor: number,
  options: ScanOptions,
): [cursor: Bytes, slots: number[]] {
  const isSmall = names.size <= MAX_SCANNED_AT_ONCE;
  return scanSlots(names, cursor, isSmall ? { pattern: options.pattern, count: names.size } : options);
}

/** The reply for a key that does not exist. */
export const EMPTY_SCAN: Reply = [formatInteger(0), []];
