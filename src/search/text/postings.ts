/**
 * Postings say where each term of a field occurs. Terms are numbered from 0, and each has one block in a shared
 * byte array, so a rare term costs no object. A block holds two varints for each occurrence: how far its
 * document is from the one before, and its position. Documents come in rising order, so blocks only grow at
 * the end. A full block moves to one twice its size and leaves its place to another term.
 */
import { withRoom } from "./growth.js";

const MIN_BLOCK_BYTES = 8;

/** The cells of a term's head. */
const START = 0;
const LENGTH = 1;
const CAPACITY = 2;
const LAST_DOCUMENT = 3;
const HEAD_CELLS = 4;

export class Postings {
  private data = new Uint8Array(0);
  private used = 0;
  private heads = new Uint32Array(0);

  /** The starts of blocks that were left, by the leading zeros of their size. */
  private readonly vacant: number[][] = Array.from({ length: 33 }, () => []);

  /** A term has no more occurrences than this. */
  bound(term: number): number {
    return this.heads[term * HEAD_CELLS + LENGTH] >>> 1;
  }

  append(term: number, document: number, position: number): void {
    const head = term * HEAD_CELLS;
    if (head >= this.heads.length - LAST_DOCUMENT) this.heads = withRoom(this.heads, head + HEAD_CELLS);
    const heads = this.heads;
    const gap = document - heads[head + LAST_DOCUMENT];
    const length = heads[head + LENGTH] + varintBytes(gap) + varintBytes(position);
    if (length > heads[head + CAPACITY]) this.enlarge(head, length);
    writeVarint(this.data, writeVarint(this.data, heads[head + START] + heads[head + LENGTH], gap), position);
    heads[head + LENGTH] = length;
    heads[head + LAST_DOCUMENT] = document;
  }

  /** It is valid until the next `append`. */
  cursor(term: number): Cursor {
    const start = this.heads[term * HEAD_CELLS + START];
    return new Cursor(this.data, start, start + this.heads[term * HEAD_CELLS + LENGTH]);
  }

  private enlarge(head: number, length: number): void {
    const heads = this.heads;
    const [oldStart, oldCapacity] = [heads[head + START], heads[head + CAPACITY]];
    const capacity = Math.max(MIN_BLOCK_BYTES, 2 ** (32 - Math.clz32(length - 1)));
    let start = this.vacant[Math.clz32(capacity)].pop();
    if (start === undefined) {
      start = this.used;
      this.used += capacity;
      this.data = withRoom(this.data, this.used);
    }
    if (oldCapacity > 0) {
      this.data.copyWithin(start, oldStart, oldStart + heads[head + LENGTH]);
      this.vacant[Math.clz32(oldCapacity)].push(oldStart);
    }
    heads[head + START] = start;
    heads[head + CAPACITY] = capacity;
  }
}

/** Steps through a term's occurrences, those in deleted documents included. */
export class Cursor {
  document = 0;
  position = 0;

  constructor(
    private readonly data: Uint8Array,
    private at: number,
    private readonly end: number,
  ) {}

  /** Moves to the next occurrence, and returns whether there is one. */
  next(): boolean {
    if (this.at >= this.end) return false;
    this.document += this.varint();
    this.position = this.varint();
    return true;
  }

  private varint(): number {
    let byte = this.data[this.at++];
    if (byte < 0x80) return byte;
    let value = byte & 0x7f;
    for (let scale = 0x80; byte >= 0x80; scale *= 0x80) {
      byte = this.data[this.at++];
      value += (byte & 0x7f) * scale;
    }
    return value;
  }
}

function varintBytes(value: number): number {
  let bytes = 1;
  for (let limit = 0x80; value >= limit; limit *= 0x80) bytes++;
  return bytes;
}

/** Divides instead of shifting, since the positions in a long array pass 32 bits. Returns the next offset. */
function writeVarint(data: Uint8Array, offset: number, value: number): number {
  let at = offset;
  let rest = value;
  for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) data[at++] = (rest & 0x7f) | 0x80;
  data[at] = rest;
  return at + 1;
}
