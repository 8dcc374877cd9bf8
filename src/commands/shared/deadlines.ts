/** The four ways to name a deadline, which SET, GETEX and the EXPIRE and TTL families share. */

import { MAX_INT64, MIN_INT64 } from "../../base/exact.js";
import { ReplyError } from "../../engine/reply.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import type { Int64 } from "./numbers.js";

export interface TimeForm {
  readonly unitMs: 1 | 1000;
  /** Counted from now, rather than from 1970. */
  readonly isRelative: boolean;
}

export const SECONDS: TimeForm = { unitMs: 1000, isRelative: true };
export const MILLISECONDS: TimeForm = { unitMs: 1, isRelative: true };
export const UNIX_SECONDS: TimeForm = { unitMs: 1000, isRelative: false };
export const UNIX_MILLISECONDS: TimeForm = { unitMs: 1, isRelative: false };

export const TIME_FORMS: ReadonlyMap<string, TimeForm> = new Map([
  ["EX", SECONDS],
  ["PX", MILLISECONDS],
  ["EXAT", UNIX_SECONDS],
  ["PXAT", UNIX_MILLISECONDS],
]);

export type Condition = (current: number, wanted: number) => boolean;

/** Having no deadline counts as having an infinite one, which is just what `NO_DEADLINE` is. */
export const CONDITIONS: ReadonlyMap<string, Condition> = new Map<string, Condition>([
  ["NX", (current) => current === NO_DEADLINE],
  ["XX", (current) => current !== NO_DEADLINE],
  ["GT", (current, wanted) => wanted > current],
  ["LT", (current, wanted) => wanted < current],
]);

/** The last double below 2^63. A deadline rounded up beyond it could not be read back from the log. */
const LATEST_DEADLINE = 2 ** 63 - 1024;

export function invalidExpireTime(commandName: string): ReplyError {
  return new ReplyError(`ERR invalid expire time in '${commandName}' command`);
}

/** Unix milliseconds: exact up to 2^53, and the nearest double beyond. Overflow is judged exactly. */
export function toDeadline(time: Int64, form: TimeForm, now: number, commandName: string): number {
  const origin = form.isRelative ? now : 0;
  const span = Number(time) * form.unitMs;
  if (Number.isSafeInteger(span) && Number.isSafeInteger(origin + span)) return origin + span;
  const exactSpan = BigInt(time) * BigInt(form.unitMs);
  const deadline = exactSpan + BigInt(origin);
  if (exactSpan < MIN_INT64 || deadline > MAX_INT64) throw invalidExpireTime(commandName);
  return Math.min(Number(deadline), LATEST_DEADLINE);
}

/** A deadline to the nearest unit. */
export function fromDeadline(deadline: number, { unitMs, isRelative }: TimeForm, now: number): Int64 {
  const origin = isRelative ? now : 0;
  if (deadline < 2 ** 52) return Math.floor((deadline - origin + (unitMs >> 1)) / unitMs);
  return (BigInt(deadline) - BigInt(origin) + BigInt(unitMs >> 1)) / BigInt(unitMs);
}
