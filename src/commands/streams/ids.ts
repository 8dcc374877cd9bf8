/** Stream IDs in arguments. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { type Exact, toExact } from "../../base/exact.js";
import { ReplyError } from "../../engine/reply.js";
import { MAX_HALF, MAX_ID, MIN_ID, nextId, previousId, type StreamId } from "../../values/stream/id.js";
import { parseInt64 } from "../shared/numbers.js";

const INVALID_ID = new ReplyError("ERR Invalid stream ID specified as stream command argument");
const INVALID_START = new ReplyError("ERR invalid start ID for the interval");
const INVALID_END = new ReplyError("ERR invalid end ID for the interval");

const MAX_ID_LENGTH = 127;

/** Redis falls back on C's `strtoull`, which takes spaces, a sign and leading zeros. */
const LOOSE_INTEGER = /^[ \t-\r]*([+-]?)(\d+)$/;

/** What XADD was asked for: a missing half is for the stream to choose. */
export type RequestedId = Partial<StreamId>;

const ANY_ID: RequestedId = { ms: undefined, seq: undefined };

function parseHalf(text: Bytes): Exact | undefined {
  const canonical = parseInt64(text);
  if (canonical !== undefined) return canonical < 0 ? undefined : canonical;
  const match = LOOSE_INTEGER.exec(text);
  if (match === null) return undefined;
  const magnitude = BigInt(match[2]);
  if (magnitude > MAX_HALF) return undefined;
  return toExact(match[1] === "-" ? BigInt.asUintN(64, -magnitude) : magnitude);
}

/** `ms-seq`, or `ms` alone, which takes `missingSeq`. */
export function parseId(text: Bytes, missingSeq: Exact = 0): StreamId | undefined {
  if (text.length > MAX_ID_LENGTH) return undefined;
  const dash = text.indexOf("-");
  const ms = parseHalf(dash < 0 ? text : asBytes(text.slice(0, dash)));
  const seq = dash < 0 ? missingSeq : parseHalf(asBytes(text.slice(dash + 1)));
  return ms === undefined || seq === undefined ? undefined : { ms, seq };
}

export function readId(text: Bytes, missingSeq: Exact = 0): StreamId {
  const id = parseId(text, missingSeq);
  if (id === undefined) throw INVALID_ID;
  return id;
}

export function readIds(texts: readonly Bytes[]): StreamId[] {
  return texts.map((text) => readId(text));
}

/** An ID, `ms-*` or `*`. */
export function readRequestedId(text: Bytes): RequestedId {
  if (text === "*") return ANY_ID;
  if (!text.endsWith("-*")) return readId(text);
  return { ms: readId(asBytes(`${text.slice(0, -1)}0`)).ms, seq: undefined };
}

/** An ID, `-` or `+`. */
export function readBound(text: Bytes, missingSeq: Exact = 0): StreamId {
  return text === "-" ? MIN_ID : text === "+" ? MAX_ID : readId(text, missingSeq);
}

/** The lowest ID of an interval; `(` before an ID leaves that out. */
export function readStart(text: Bytes): StreamId {
  const id = text.startsWith("(") ? nextId(readId(asBytes(text.slice(1)))) : readBound(text);
  if (id === undefined) throw INVALID_START;
  return id;
}

/** The highest ID of an interval. A time alone covers all of its IDs. */
export function readEnd(text: Bytes): StreamId {
  const id = text.startsWith("(")
    ? previousId(readId(asBytes(text.slice(1)), MAX_HALF))
    : readBound(text, MAX_HALF);
  if (id === undefined) throw INVALID_END;
  return id;
}
