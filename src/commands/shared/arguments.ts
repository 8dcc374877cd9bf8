import { asBytes, type Bytes } from "../../base/bytes.js";
import { MAX_INT64 } from "../../base/exact.js";
import type { Args } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { formatInteger, parseDouble, readCount, readInteger } from "./numbers.js";

/** No keyword is longer, so a large value is never upper-cased just to be compared. */
const MAX_KEYWORD_LENGTH = 32;

const NOT_A_TIMEOUT = new ReplyError("ERR timeout is not an integer or out of range");
const NEGATIVE_TIMEOUT = new ReplyError("ERR timeout is negative");
const NEGATIVE_LIMIT = new ReplyError("ERR LIMIT can't be negative");

/** An argument in upper case, for comparing with keywords. */
export function keyword(argument: Bytes): string {
  return argument.length > MAX_KEYWORD_LENGTH ? "" : argument.toUpperCase();
}

/** Walks a command's options. Reading past the end is a syntax error. */
export class ArgumentReader {
  constructor(
    private readonly args: Args,
    public position: number,
  ) {}

  get remaining(): number {
    return this.args.length - this.position;
  }

  get more(): boolean {
    return this.position < this.args.length;
  }

  next(): Bytes {
    if (!this.more) throw SYNTAX_ERROR;
    return this.args[this.position++];
  }

  keyword(): string {
    return keyword(this.next());
  }

  /** Takes the next argument if it is this keyword and at least `operands` more follow it. */
  accept(word: string, operands = 0): boolean {
    if (this.remaining <= operands || keyword(this.args[this.position]) !== word) return false;
    this.position++;
    return true;
  }

  rest(): Bytes[] {
    const rest = this.args.slice(this.position);
    this.position = this.args.length;
    return rest;
  }

  /** Throws if anything is left. */
  end(): void {
    if (this.more) throw SYNTAX_ERROR;
  }
}

/** Builds a command for `session.logAs` from keywords, bytes and integers. */
export function effect(...parts: (string | number | bigint)[]): Bytes[] {
  return parts.map((part) => (typeof part === "string" ? asBytes(part) : formatInteger(part)));
}

/** A blocking command's timeout in seconds, as whole milliseconds; 0 waits for ever. */
export function readTimeout({ engine }: Session, argument: Bytes): number {
  const seconds = parseDouble(argument, true);
  if (seconds === undefined) throw new ReplyError("ERR timeout is not a float or out of range");
  const milliseconds = Math.ceil(seconds * 1000);
  // Redis converts to a 64-bit integer first, and what does not fit comes out negative.
  if (milliseconds < 0 || milliseconds > MAX_INT64) throw NEGATIVE_TIMEOUT;
  if (milliseconds + engine.now > MAX_INT64) throw new ReplyError("ERR timeout is out of range");
  return milliseconds;
}

/** A timeout that is given in milliseconds already. */
export function readTimeoutMs(argument: Bytes): number {
  const milliseconds = readInteger(argument, NOT_A_TIMEOUT);
  if (milliseconds < 0) throw NEGATIVE_TIMEOUT;
  return milliseconds;
}

/** The `[LIMIT limit]` that ends SINTERCARD and ZINTERCARD. The last one counts, and 0 is none. */
export function readCardinalityLimit(reader: ArgumentReader): number {
  let limit = 0;
  while (reader.accept("LIMIT", 1)) limit = readCount(reader.next(), NEGATIVE_LIMIT);
  reader.end();
  return limit === 0 ? Number.POSITIVE_INFINITY : limit;
}

/** Refuses, before any work, a reply whose size the client chose and memory may not hold. */
export function checkReplySize({ limits }: Session, items: number): void {
  const limit = limits.maxReplyItems;
  if (items > limit) throw new ReplyError(`ERR reply would hold more than ${limit} items (max-reply-items)`);
}

/** Redis's inclusive index range, negative from the end, as `[start, end)` within a length. */
export function clampRange(first: number, last: number, length: number): [start: number, end: number] {
  const start = Math.min(first < 0 ? Math.max(first + length, 0) : first, length);
  const end = Math.min(last < 0 ? last + length + 1 : last + 1, length);
  return [start, Math.max(start, end)];
}
