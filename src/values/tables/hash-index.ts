/**
 * Finds a `Dict`'s slots by hash, with open addressing. A cell is two words: a hash, then its slot plus
 * one, or 0 in a free cell. A large index is cut into shards by the hash's top bits. Each shard grows and
 * shrinks by itself, so no step moves more than a sixty-fourth of the entries.
 */
import type { Bytes } from "../../base/bytes.js";
import { avalanche } from "../../base/random.js";

const MIN_WORDS = 64;
const MIN_FREED_WORDS = 4096;
const SHARD_BITS = 6;
const MAX_UNSHARDED = 16 * 1024;

/** Unknown to clients, so they cannot choose colliding keys. No reply depends on it. */
const HASH_SEED = (Math.random() * 2 ** 32) | 0;

export function hashOf(key: Bytes): number {
  let hash = HASH_SEED ^ key.length;
  let position = 0;
  for (const last = key.length - 1; position < last; position += 2) {
    hash = Math.imul(hash ^ key.charCodeAt(position) ^ (key.charCodeAt(position + 1) << 8), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return avalanche(position < key.length ? hash ^ key.charCodeAt(position) : hash);
}

export class HashIndex {
  constructor(
    private shards: Int32Array[] = [new Int32Array(MIN_WORDS)],
    /** Each shard's used cells, which are at most half of them. */
    private counts: number[] = [0],
  ) {}

  get isSharded(): boolean {
    return this.shards.length > 1;
  }

  /** The cells to probe for a hash: from `homeCell` upwards, wrapping round, until a free one. */
  cellsFor(hash: number): Int32Array {
    return this.shards[this.shardOf(hash)];
  }

  /** Reads each hash's home cell. A probe branches on what it reads, and a wrong guess would end the overlap. */
  prefetch(hashes: readonly number[]): number {
    let sink = 0;
    for (let at = 0; at < hashes.length; at++) {
      const cells = this.cellsFor(hashes[at]);
      sink ^= cells[homeCell(cells, hashes[at]) + 1];
    }
    return sink;
  }

  add(hash: number, slot: number): void {
    const shard = this.shardOf(hash);
    const cells = this.shards[shard];
    occupy(cells, hash, slot + 1);
    if (++this.counts[shard] * 4 <= cells.length) return;
    if (!this.isSharded && this.counts[0] > MAX_UNSHARDED) this.split();
    else this.shards[shard] = resized(cells, cells.length * 2);
  }

  remove(hash: number, slot: number): void {
    const shard = this.shardOf(hash);
    const cells = this.shards[shard];
    freeCell(cells, cellOfSlot(cells, hash, slot));
    if (--this.counts[shard] * 32 < cells.length && cells.length > MIN_WORDS) {
      this.shards[shard] = resized(cells, cells.length / 2);
    }
  }

  move(hash: number, from: number, to: number): void {
    const cells = this.cellsFor(hash);
    cells[cellOfSlot(cells, hash, from) + 1] = to + 1;
  }

  /** Follows every entry above a slot one place down. It visits every cell, so it is for small tables. */
  lowerSlotsAbove(slot: number): void {
    for (const cells of this.shards) {
      for (let word = 1; word < cells.length; word += 2) {
        if (cells[word] > slot + 1) cells[word]--;
      }
    }
  }

  clone(): HashIndex {
    return new HashIndex(
      this.shards.map((cells) => cells.slice()),
      this.counts.slice(),
    );
  }

  private shardOf(hash: number): number {
    return (hash >>> (32 - SHARD_BITS)) & (this.shards.length - 1);
  }

  private split(): void {
    const [cells] = this.shards;
    this.shards = Array.from(
      { length: 2 ** SHARD_BITS },
      () => new Int32Array((2 * cells.length) >> SHARD_BITS),
    );
    this.counts = this.shards.map(() => 0);
    for (let cell = 0; cell < cells.length; cell += 2) {
      if (cells[cell + 1] !== 0) this.add(cells[cell], cells[cell + 1] - 1);
    }
  }
}

export function homeCell(cells: Int32Array, hash: number): number {
  return (hash << 1) & (cells.length - 2);
}

export function nextCell(cells: Int32Array, cell: number): number {
  return (cell + 2) & (cells.length - 2);
}

function resized(old: Int32Array, words: number): Int32Array {
  const cells = new Int32Array(words);
  for (let cell = 0; cell < old.length; cell += 2) {
    if (old[cell + 1] !== 0) occupy(cells, old[cell], old[cell + 1]);
  }
  // Handed to a young object, the memory is freed at once. It would otherwise wait for a full collection.
  if (old.length >= MIN_FREED_WORDS)
    globalThis.structuredClone?.(old.buffer, { transfer: [old.buffer as ArrayBuffer] });
  return cells;
}

function occupy(cells: Int32Array, hash: number, slotPlusOne: number): void {
  let cell = homeCell(cells, hash);
  while (cells[cell + 1] !== 0) cell = nextCell(cells, cell);
  cells[cell] = hash;
  cells[cell + 1] = slotPlusOne;
}

function cellOfSlot(cells: Int32Array, hash: number, slot: number): number {
  let cell = homeCell(cells, hash);
  while (cells[cell + 1] !== slot + 1) cell = nextCell(cells, cell);
  return cell;
}

/** Pulls later cells of the run back over the gap, so that no tombstones slow a table with churn. */
function freeCell(cells: Int32Array, freed: number): void {
  const mask = cells.length - 2;
  let gap = freed;
  for (let cell = nextCell(cells, gap); cells[cell + 1] !== 0; cell = nextCell(cells, cell)) {
    if (((cell - homeCell(cells, cells[cell])) & mask) >= ((cell - gap) & mask)) {
      cells[gap] = cells[cell];
      cells[gap + 1] = cells[cell + 1];
      gap = cell;
    }
  }
  cells[gap + 1] = 0;
}
