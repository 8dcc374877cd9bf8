import { asBytes, type Bytes } from "../base/bytes.js";
import type { Spool } from "./spool.js";

/**
 * What a command answers, before any edge encodes it. The common kinds are plain values: bytes are a
 * bulk string, a number or bigint is an integer, null is nil. A reply never changes once it is made,
 * so it may be encoded later, or for several clients.
 */
export type Reply =
  | Bytes
  | number
  | bigint
  | null
  | boolean
  | Items
  | Status
  | ReplyError
  | Double
  | BigNumber
  | Verbatim
  | NilArray
  | MapReply
  | SetReply
  | Pairs
  | Push
  | Several;

/** An array. One whose length depends on the data comes from `reply-list.ts`, and is a `Spool` if it is large. */
export type Items = readonly Reply[] | Spool;

/** A reply that is told apart by its `kind`. */
export type TaggedReply = Extract<Reply, { kind: string }>;

/** Line breaks become spaces, because users' bytes in a status or error must not end a protocol line. */
function asOneLine(text: string): Bytes {
  return asBytes(text.replace(/[\r\n]/g, " "));
}

export class Status {
  readonly kind = "status";
  readonly text: Bytes;

  constructor(text: string) {
    this.text = asOneLine(text);
  }
}

/**
 * An error reply, such as `ERR syntax error`. Handlers throw it and the dispatcher returns it.
 * It is no `Error`: refusing bad input is routine and should not pay for a stack trace.
 */
export class ReplyError {
  readonly kind = "error";
  readonly text: Bytes;

  constructor(text: string) {
    this.text = asOneLine(text);
  }
}

/** A double in RESP3; elsewhere its text, as a bulk string. */
export class Double {
  readonly kind = "double";
  constructor(readonly value: number) {}
}

/** A big number in RESP3; elsewhere a bulk string. */
export class BigNumber {
  readonly kind = "bignumber";
  readonly digits: Bytes;

  constructor(digits: string) {
    this.digits = asOneLine(digits);
  }
}

/** Text for people, such as INFO: a verbatim string in RESP3; elsewhere a bulk string. */
export class Verbatim {
  readonly kind = "verbatim";
  constructor(
    readonly text: Bytes,
    readonly format = "txt",
  ) {}
}

/** `*-1` in RESP2; elsewhere nil. */
class NilArray {
  readonly kind = "nilarray";
}

/** Names and values in turn: a map in RESP3; elsewhere a flat array. */
export class MapReply {
  readonly kind = "map";
  constructor(readonly items: Items) {}
}

/** A set in RESP3; elsewhere an array. */
export class SetReply {
  readonly kind = "set";
  constructor(readonly items: Items) {}
}

/** Members and scores in turn: an array of two-item arrays in RESP3; elsewhere a flat array. */
export class Pairs {
  readonly kind = "pairs";
  constructor(readonly items: Items) {}
}

/** A pub/sub message or confirmation: a push in RESP3; elsewhere an array. */
export class Push {
  readonly kind = "push";
  constructor(readonly items: readonly Reply[]) {}
}

/** Whole replies sent back to back, as SUBSCRIBE sends one for each channel. */
export class Several {
  readonly kind = "several";
  constructor(readonly items: readonly Reply[]) {}
}

export const OK = new Status("OK");
export const NIL_ARRAY = new NilArray();

/** A map whose names are fixed by the code, in the order written. */
export function record(fields: Record<string, Reply>): MapReply {
  const items: Reply[] = [];
  for (const [name, value] of Object.entries(fields)) items.push(asBytes(name), value);
  return new MapReply(items);
}

/** `Array.isArray` does not narrow to a read-only array. */
export function isArrayReply(reply: Reply): reply is readonly Reply[] {
  return Array.isArray(reply);
}

/** The shortest text that reads back as the same double, with Redis's names for the rest. */
export function formatDouble(value: number): Bytes {
  if (Number.isFinite(value)) return asBytes(Object.is(value, -0) ? "-0" : `${value}`);
  return asBytes(Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf");
}
