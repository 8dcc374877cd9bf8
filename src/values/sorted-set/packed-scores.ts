/**
 * A sorted set's entries as a block of pairs, in order: a member, then its score. A whole score from 0 up to
 * 2^48 takes as few bytes as it needs, the highest first. Any other takes the eight bytes of its double.
 */
import type { Bytes } from "../../base/bytes.js";
import { after, afterPair, type Block, itemAt, MAX_PACKED_MEMBERS, packRows, skip } from "../block.js";
import type { Chunk } from "../container.js";
import type { Entries } from "./score-tree.js";

const WHOLE_SCORE_BOUND = 2 ** 48;
const DOUBLE_BYTES = 8;
const ROW = { items: 2, atoms: 2, isDistinct: true };

/** Little-endian or not, a block never leaves the process. */
const double = new Float64Array(1);
const doubleBytes = new Uint8Array(double.buffer);

export function packScore(score: number): string {
  if (score >= 0 && score < WHOLE_SCORE_BOUND && Number.isInteger(score)) {
    let packed = "";
    for (let rest = score; rest > 0; rest = Math.floor(rest / 256))
      packed = String.fromCharCode(rest & 0xff) + packed;
    return packed;
  }
  double[0] = score;
  const b = doubleBytes;
  return String.fromCharCode(b[0], b[1], b[2], b[3], b[4], b[5], b[6], b[7]);
}

/** As `packRows`, for stored rows of a member and its score that are in order already. */
export function packEntries(chunk: Chunk): Block | undefined {
  if (chunk.length > 2 * MAX_PACKED_MEMBERS) return undefined;
  const rows = chunk.slice();
  for (let at = 1; at < chunk.length; at += 2) {
    const score = chunk[at];
    if (typeof score !== "number" || Number.isNaN(score)) return undefined;
    if (at > 1) {
      const before = chunk[at - 2] as number;
      if (before > score || (before === score && `${chunk[at - 3]}` > `${chunk[at - 1]}`)) return undefined;
    }
    rows[at] = packScore(score) as Bytes;
  }
  return packRows(rows, ROW);
}

/** The score of the entry at an offset. */
export function scoreAt(block: Block, offset: number): number {
  const start = after(block, offset) + 1;
  const length = block.charCodeAt(start - 1);
  if (length === DOUBLE_BYTES) {
    for (let at = 0; at < DOUBLE_BYTES; at++) doubleBytes[at] = block.charCodeAt(start + at);
    return double[0];
  }
  let score = 0;
  for (let at = 0; at < length; at++) score = score * 256 + block.charCodeAt(start + at);
  return score;
}

/** The offset of the entry with a rank, or the block's length for the rank after the last. */
export function offsetOfRank(block: Block, rank: number): number {
  return skip(block, 0, rank * 2);
}

/**
 * The offset of the first entry that does not sort before a score and a member, or with `orEqual` that sorts
 * after them. Without a member, only scores are compared.
 */
export function seek(block: Block, score: number, member: Bytes | undefined, orEqual: boolean): number {
  let at = 0;
  for (; at < block.length; at = afterPair(block, at)) {
    const other = scoreAt(block, at);
    if (other < score) continue;
    if (other > score) break;
    const order = member === undefined ? 0 : compareAt(block, at, member);
    if (order > 0 || (order === 0 && !orEqual)) break;
  }
  return at;
}

/** The ranks from `start` up to `end`, or up to the last. */
export function unpackEntries(block: Block, start: number, end: number): Entries {
  const members: Bytes[] = [];
  const scores: number[] = [];
  for (let at = 0, rank = 0; rank < end && at < block.length; at = afterPair(block, at), rank++) {
    if (rank < start) continue;
    members.push(itemAt(block, at));
    scores.push(scoreAt(block, at));
  }
  return { members, scores };
}

/** Negative if the member at an offset sorts before the given one, positive if after. */
function compareAt(block: Block, offset: number, member: Bytes): number {
  const length = block.charCodeAt(offset);
  for (let at = 0; at < length && at < member.length; at++) {
    const difference = block.charCodeAt(offset + 1 + at) - member.charCodeAt(at);
    if (difference !== 0) return difference;
  }
  return length - member.length;
}
