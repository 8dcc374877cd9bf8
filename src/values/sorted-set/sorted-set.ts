import { type Bytes, lastByteOf } from "../../base/bytes.js";
import {
  afterPair,
  type Block,
  canAdd,
  countPairs,
  EMPTY_BLOCK,
  findPair,
  fits,
  NO_OFFSET,
  packedBytes,
  without,
  withPair,
} from "../block.js";
import {
  type Atom,
  BadChunk,
  CHUNK_ATOMS,
  type Checkpoint,
  type Chunk,
  ChunkReader,
  Container,
  inChunks,
} from "../container.js";
import { type EntryList, entryList } from "../tables/dict.js";
import { SlotWalk } from "../tables/slot-walk.js";
import { offsetOfRank, packEntries, packScore, scoreAt, seek, unpackEntries } from "./packed-scores.js";
import { ScoreIndex } from "./score-index.js";
import type { Entries } from "./score-tree.js";

export type { Entries };

/**
 * Members in order of score, then of name. An entry's rank is its position in that order, from 0. A sorted
 * set is a block until it outgrows one, and a `ScoreIndex` from then on.
 */
export class SortedSet extends Container {
  private form: Block | ScoreIndex = EMPTY_BLOCK;

  get type(): string {
    return "zset";
  }

  get encoding(): string {
    return typeof this.form === "string" ? "listpack" : "skiplist";
  }

  get size(): number {
    return typeof this.form === "string" ? countPairs(this.form) : this.form.scores.size;
  }

  get isEmpty(): boolean {
    return (typeof this.form === "string" ? this.form.length : this.size) === 0;
  }

  get bytes(): number {
    return typeof this.form === "string" ? packedBytes(this.form) : this.form.bytes;
  }

  /** Members and scores by position, valid until the next change. It may have to be made, so ask once. */
  get unordered(): EntryList<number> {
    if (typeof this.form !== "string") return this.form.scores;
    const { members, scores } = this.slice(0, this.size);
    return entryList(members, scores);
  }

  /** In order. */
  *[Symbol.iterator](): IterableIterator<[member: Bytes, score: number]> {
    for (let start = 0; start < this.size; start += CHUNK_ATOMS) {
      const { members, scores } = this.slice(start, start + CHUNK_ATOMS);
      for (let at = 0; at < members.length; at++) yield [members[at], scores[at]];
    }
  }

  /** The ranks from `start` up to `end`, in order. */
  slice(start: number, end: number): Entries {
    const form = this.form;
    return typeof form === "string" ? unpackEntries(form, start, end) : form.order.slice(start, end);
  }

  /** How many entries sort before this one, which need not exist; `orEqual` counts it too. */
  countBefore(score: number, member: Bytes, orEqual: boolean): number {
    const form = this.form;
    if (typeof form !== "string") return form.order.countBefore(score, member, orEqual);
    return countPairs(form, seek(form, score, member, orEqual));
  }

  /** How many entries have a lower score, or with `orEqual` no higher one. */
  countBelow(score: number, orEqual: boolean): number {
    const form = this.form;
    if (typeof form !== "string") return form.order.countBelow(score, orEqual);
    return countPairs(form, seek(form, score, undefined, orEqual));
  }

  scoreOf(member: Bytes): number | undefined {
    const form = this.form;
    if (typeof form !== "string") return form.scores.get(member);
    const at = findPair(form, member);
    return at === NO_OFFSET ? undefined : scoreAt(form, at);
  }

  /** Returns the score that the member had. Minus zero is stored as zero. */
  set(member: Bytes, newScore: number): number | undefined {
    const form = this.form;
    const score = newScore === 0 ? 0 : newScore;
    if (typeof form !== "string") return form.set(member, score);
    const at = findPair(form, member);
    const old = at === NO_OFFSET ? undefined : scoreAt(form, at);
    if (old === score) return old;
    const others = at === NO_OFFSET ? form : without(form, at, afterPair(form, at));
    const packedScore = packScore(score);
    const hasRoom =
      old === undefined
        ? canAdd(form, countPairs(form), member, packedScore)
        : fits(others, member, packedScore);
    if (!hasRoom) return this.unpack().set(member, score);
    this.form = withPair(others, seek(others, score, member, false), member, packedScore);
    return old;
  }

  delete(member: Bytes): boolean {
    const form = this.form;
    if (typeof form !== "string") return form.delete(member);
    const at = findPair(form, member);
    if (at === NO_OFFSET) return false;
    this.form = without(form, at, afterPair(form, at));
    return true;
  }

  /** Removes the ranks from `start` up to `end`, and returns them in order. */
  removeRange(start: number, end: number): Entries {
    const form = this.form;
    if (typeof form !== "string") return form.removeRange(start, end);
    this.form = without(form, offsetOfRank(form, start), offsetOfRank(form, end));
    return unpackEntries(form, start, end);
  }

  override prefetch(members?: readonly Bytes[]): number {
    return typeof this.form === "string" ? lastByteOf(this.form) : this.form.scores.prefetch(members);
  }

  clone(): SortedSet {
    const copy = new SortedSet();
    copy.form = typeof this.form === "string" ? this.form : this.form.clone();
    return copy;
  }

  override checkpoint(): Checkpoint | undefined {
    return typeof this.form === "string" ? undefined : this.form.checkpoint();
  }

  /** Rows of member and score, in order. */
  dump(): Iterable<Chunk> {
    return inChunks(this);
  }

  override walk(): SlotWalk<Atom[]> | undefined {
    if (typeof this.form === "string") return undefined;
    const { scores } = this.form;
    return new SlotWalk(scores, (slot) => [scores.keyAt(slot), scores.valueAt(slot)]);
  }

  load(chunk: Chunk): void {
    const block = this.form === EMPTY_BLOCK ? packEntries(chunk) : undefined;
    if (block !== undefined) {
      this.form = block;
      return;
    }
    const reader = new ChunkReader(chunk);
    while (reader.more) {
      if (this.set(reader.bytes(), reader.number()) !== undefined) throw new BadChunk("a repeated member");
    }
  }

  /** The index, made first if the set is packed. */
  private unpack(): ScoreIndex {
    if (typeof this.form !== "string") return this.form;
    const index = new ScoreIndex();
    const { members, scores } = this.slice(0, this.size);
    for (let at = 0; at < members.length; at++) index.set(members[at], scores[at]);
    this.form = index;
    return index;
  }
}
