/** What the commands behind the Upstash Vector API share: finding an index, and checking what goes into it. */
import { asBytes, type Bytes, EMPTY } from "../../../base/bytes.js";
import type { Args } from "../../../engine/command.js";
import { ReplyError } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { decodeVector } from "../../../search/vector/floats.js";
import { entryCount } from "../../../search/vector/sparse.js";
import { BadFilter, type Filter, parseFilter } from "../../../values/vector/filter/parse.js";
import { type IndexSettings, RecordIndex } from "../../../values/vector/record-index.js";
import { MAX_DIMENSION } from "../../../values/vector/vector-index.js";
import { demandRoom } from "../../shared/room.js";

/** A filter of short conditions or steps takes this many times its text, parsed and compiled. */
const MAX_FILTER_EXPANSION = 128;

/** Before an index's name, it makes the index's key in the private keyspace. */
export const KEY_PREFIX = "vector:";

/** This index is made by its first write, and reads as empty until then. */
export const DEFAULT_KEY = asBytes(`${KEY_PREFIX}default`);

/** What Upstash documents, and strict mode enforces. */
const LIMITS = {
  "batch write": 1000,
  read: 1000,
  dimension: 5376,
  "sparse vector size": 1000,
  "metadata size": 48 * 1024,
  "data size": 1024 * 1024,
};

export function checkLimit({ limits }: Session, what: keyof typeof LIMITS, amount: number): void {
  if (limits.strict && amount > LIMITS[what])
    throw new ReplyError(`ERR Exceeded max ${what} limit: ${LIMITS[what]}`);
}

export function nameOf(key: Bytes): Bytes {
  return asBytes(key.slice(KEY_PREFIX.length));
}

export function noSuchIndex(key: Bytes): ReplyError {
  return new ReplyError(
    `NOTFOUND Index ${nameOf(key)} does not exist; create it with POST /_/vector-indexes`,
  );
}

function standIn(key: Bytes): RecordIndex {
  if (key !== DEFAULT_KEY) throw noSuchIndex(key);
  return new RecordIndex();
}

/** The index whose key follows the subcommand. It counts as no hit or miss, since it is no Redis key. */
export function readIndex({ keyspace }: Session, args: Args): RecordIndex {
  return (keyspace.peek(args[2]) as RecordIndex | undefined) ?? standIn(args[2]);
}

/** Changes the index, and stores it if it is new. Everything must have been checked. */
export function changeIndex({ keyspace }: Session, args: Args, change: (index: RecordIndex) => void): void {
  const index = keyspace.write(args[2], RecordIndex) ?? standIn(args[2]);
  change(index);
  keyspace.changed(args[2], "vindex", index);
}

export function wrongDimension(given: number, expected: number): ReplyError {
  return new ReplyError(
    `ERR Invalid vector dimension: ${given}, expected: ${expected || `1 to ${MAX_DIMENSION}`}`,
  );
}

export function lacking(side: "dense" | "sparse"): ReplyError {
  return new ReplyError(`ERR This index requires ${side} vectors`);
}

/** Undefined for no bytes. */
export function readDense(
  session: Session,
  { type, dimension }: IndexSettings,
  bytes: Bytes,
): Float32Array | undefined {
  if (bytes === EMPTY) return undefined;
  if (type === "SPARSE") throw new ReplyError("ERR This index is sparse, and does not take dense vectors");
  const vector = decodeVector(bytes);
  if (vector === undefined) throw new ReplyError("ERR A vector must consist of finite 32-bit floats");
  const fits = dimension === 0 ? vector.length <= MAX_DIMENSION : vector.length === dimension;
  if (!fits) throw wrongDimension(vector.length, dimension);
  if (dimension === 0) checkLimit(session, "dimension", vector.length);
  return vector;
}

export function checkSparse(session: Session, { type }: IndexSettings, bytes: Bytes): void {
  if (bytes === EMPTY) return;
  if (type === "DENSE") throw new ReplyError("ERR This index is dense, and does not take sparse vectors");
  checkLimit(session, "sparse vector size", entryCount(bytes));
}

export function readFilter(session: Session, text: Bytes): Filter | undefined {
  demandRoom(session, text.length, MAX_FILTER_EXPANSION);
  try {
    return parseFilter(text);
  } catch (thrown) {
    throw thrown instanceof BadFilter ? new ReplyError(`SYNTAX ${thrown.reason}`) : thrown;
  }
}

/** The arguments from `start` on, in groups of `size`. */
export function groupsOf(args: Args, start: number, size: number): Args[] {
  return Array.from({ length: Math.floor((args.length - start) / size) }, (_, at) =>
    args.slice(start + at * size, start + (at + 1) * size),
  );
}
