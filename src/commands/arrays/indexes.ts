import type { Bytes } from "../../base/bytes.js";
import { MAX_INT64, toExact } from "../../base/exact.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { type Index, MAX_INDEX } from "../../values/array/sparse-array.js";
import { formatInteger, parseInt64 } from "../shared/numbers.js";

const BAD_INDEX = new ReplyError("ERR invalid array index");
const BEYOND_INT64 = /^[1-9]\d{18,19}$/;

export function readIndex(argument: Bytes, max: Index = MAX_INDEX, error = BAD_INDEX): Index {
  const index = parseInt64(argument) ?? (BEYOND_INT64.test(argument) ? toExact(BigInt(argument)) : undefined);
  if (index === undefined || index < 0 || (typeof index === "bigint" && index > max)) throw error;
  return index;
}

/** An integer, or its digits where the SDK's `JSON.parse` would round it or RESP's signed 64 bits cannot hold it. */
export function indexReply({ origin }: Session, index: Index): Reply {
  if (typeof index === "number") return index;
  return origin === "rest" || (origin === "resp" && index > MAX_INT64) ? formatInteger(index) : index;
}
