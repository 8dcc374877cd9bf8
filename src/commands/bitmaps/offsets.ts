import type { Bytes } from "../../base/bytes.js";
import { ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { readInteger } from "../shared/numbers.js";

const BAD_OFFSET = new ReplyError("ERR bit offset is not an integer or out of range");

/** However far `proto-max-bulk-len` is raised. */
const MAX_BITS = 2 ** 32;

/** An offset in bits, from an argument that counts in steps of `unit` bits. */
export function readOffset({ limits }: Session, argument: Bytes, unit = 1): number {
  const offset = readInteger(argument, BAD_OFFSET) * unit;
  if (offset < 0 || offset >= Math.min(limits.maxBulkBytes * 8, MAX_BITS)) throw BAD_OFFSET;
  return offset;
}
