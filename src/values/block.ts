/**
 * A block is a few short items in one flat string, each after a byte that gives its length. Small collections
 * and stream entries are held so: one object for the collector to move and one wait for memory to reach,
 * whatever the number of items. A change makes a new block, so clones share theirs.
 *
 * An offset is the position of an item's length byte. In a block of pairs, items alternate: a name, its value.
 */
import { Buffer } from "node:buffer";
import { asBytes, type Bytes, bytesBetween, detach, lastByteOf } from "../base/bytes.js";
import { type Chunk, STRING_OVERHEAD } from "./container.js";

export type Block = string;

export const EMPTY_BLOCK: Block = "";
export const NO_OFFSET = -1;

export const MAX_ITEM_BYTES = 0xff;

/** A search walks the block and a change copies it. At these sizes, that is up to a quarter slower than a table. */
export const MAX_PACKED_MEMBERS = 32;
export const MAX_BLOCK_BYTES = 1024;

/** The container's object, without its block. */
const CONTAINER_BYTES = 40;

/** An estimate of the memory held by a container whose content is a block. */
export function packedBytes(block: Block): number {
  return CONTAINER_BYTES + STRING_OVERHEAD + block.length;
}

/** Whether a collection of `size` members may stay packed when it gains another: an item or a pair. */
export function canAdd(block: Block, size: number, item: string, value = ""): boolean {
  return size < MAX_PACKED_MEMBERS && fits(block, item, value);
}

/** Whether a block has room for the bytes of an item or a pair. */
export function fits(block: Block, item: string, value = ""): boolean {
  return (
    item.length <= MAX_ITEM_BYTES &&
    value.length <= MAX_ITEM_BYTES &&
    block.length + item.length + value.length <= MAX_BLOCK_BYTES
  );
}

/** The offset that follows an item. */
export function after(block: Block, offset: number): number {
  return offset + 1 + block.charCodeAt(offset);
}

/** The offset that lies so many items further on. */
export function skip(block: Block, offset: number, items: number): number {
  let reached = offset;
  for (let left = items; left > 0; left--) reached = after(block, reached);
  return reached;
}

/** Counting spares each container a field, which is a twentieth of a small key's memory. */
export function countItems(block: Block, end = block.length): number {
  let count = 0;
  for (let at = 0; at < end; at = after(block, at)) count++;
  return count;
}

export function countPairs(block: Block, end = block.length): number {
  return countItems(block, end) >> 1;
}

/** A copy, since a slice that a caller stored would keep the whole block alive. */
export function itemAt(block: Block, offset: number): Bytes {
  return detach(asBytes(block.slice(offset + 1, after(block, offset))));
}

/** Copies of `count` items. */
export function itemsAt(block: Block, offset: number, count: number): Bytes[] {
  const items: Bytes[] = [];
  for (let at = offset; items.length < count; at = after(block, at)) items.push(itemAt(block, at));
  return items;
}

/** The offset of an item, or `NO_OFFSET`. */
export function findItem(block: Block, item: Bytes): number {
  return find(block, item, false);
}

/** The offset of a name in a block of pairs, or `NO_OFFSET`. */
export function findPair(block: Block, name: Bytes): number {
  return find(block, name, true);
}

/** Reads each byte once at most, and compares from the end, where names with a common prefix differ. */
function find(block: Block, item: Bytes, skipsValues: boolean): number {
  const wanted = item.length;
  const lastByte = lastByteOf(item);
  for (let at = 0; at < block.length; ) {
    const length = block.charCodeAt(at);
    // The empty item ends in its length byte, which is 0.
    if (length === wanted && block.charCodeAt(at + length) === lastByte) {
      let left = length - 1;
      while (left > 0 && block.charCodeAt(at + left) === item.charCodeAt(left - 1)) left--;
      if (left <= 0) return at;
    }
    at += length + 1;
    if (skipsValues) at = after(block, at);
  }
  return NO_OFFSET;
}

export function afterPair(block: Block, offset: number): number {
  return after(block, after(block, offset));
}

// These join, because `+` would make a tree of the pieces and keep the old block alive.

export function pack(items: readonly Bytes[]): Block {
  const pieces = new Array<string>(items.length * 2);
  for (let at = 0; at < items.length; at++) {
    pieces[2 * at] = lengthByte(items[at]);
    pieces[2 * at + 1] = items[at];
  }
  return pieces.join("");
}

/** Copying many short items here takes half as long as joining them. */
const SCRATCH = Buffer.alloc(MAX_BLOCK_BYTES);

/** What a stored row has: so many items, and then nulls up to its size. */
export interface RowShape {
  readonly items: number;
  readonly atoms: number;
  /** Whether no two rows may start with the same item. */
  readonly isDistinct: boolean;
}

/**
 * A small collection's block in one step, which spares a load one block for each row. Undefined if the rows do
 * not fit a block or are not as they should be; adding them one by one then does what is right.
 */
export function packRows(chunk: Chunk, { items, atoms, isDistinct }: RowShape): Block | undefined {
  if (chunk.length > MAX_PACKED_MEMBERS * atoms || chunk.length % atoms !== 0) return undefined;
  let bytes = 0;
  for (let row = 0; row < chunk.length; row += atoms) {
    for (let earlier = 0; isDistinct && earlier < row; earlier += atoms)
      if (chunk[earlier] === chunk[row]) return undefined;
    for (let at = row; at < row + items; at++) {
      const item = chunk[at];
      if (typeof item !== "string" || item.length > MAX_ITEM_BYTES) return undefined;
      if (bytes + 1 + item.length > MAX_BLOCK_BYTES) return undefined;
      SCRATCH[bytes++] = item.length;
      for (let index = 0; index < item.length; index++) SCRATCH[bytes++] = item.charCodeAt(index);
    }
    for (let at = row + items; at < row + atoms; at++) if (chunk[at] !== null) return undefined;
  }
  return bytesBetween(SCRATCH, 0, bytes);
}

/** The block with an item in place of what lies from `start` up to `end`. */
export function withItem(block: Block, start: number, end: number, item: string): Block {
  return [block.slice(0, start), lengthByte(item), item, block.slice(end)].join("");
}

/** The block with a pair put in at an offset. */
export function withPair(block: Block, offset: number, name: Bytes, value: string): Block {
  return [block.slice(0, offset), lengthByte(name), name, lengthByte(value), value, block.slice(offset)].join(
    "",
  );
}

/** The block less what lies from `start` up to `end`. */
export function without(block: Block, start: number, end: number): Block {
  if (start > 0 && end < block.length) return [block.slice(0, start), block.slice(end)].join("");
  // Joining one piece with nothing would give back the piece, which is a slice.
  return detach(asBytes(start === 0 ? block.slice(end) : block.slice(0, start)));
}

function lengthByte(item: string): string {
  return String.fromCharCode(item.length);
}
