import type { Bytes } from "../../base/bytes.js";
import {
  type Atom,
  BadChunk,
  CHUNK_ATOMS,
  type Chunk,
  ChunkReader,
  Container,
  inChunks,
  STRING_OVERHEAD,
} from "../container.js";
import { Dict, type EntryList, entryList, NO_SLOT } from "../tables/dict.js";
import { SlotWalk } from "../tables/slot-walk.js";
import { type Entries, ScoreTree } from "./score-tree.js";

/** Up to this size the tree is one leaf, and searching that for a member is as quick as hashing. */
const MAX_WITHOUT_DICT = 16;

const EMPTY_SORTED_SET_BYTES = 280;
const MEMBER_OVERHEAD = STRING_OVERHEAD + 52;

/** Members with scores: a tree keeps their order, and in all but small sets a table finds their scores. */
export class SortedSet extends Container {
  /** For reading. Entries change through the methods, which keep the table and the byte count in step. */
  readonly order = new ScoreTree();

  private dict: Dict<number> | undefined = undefined;
  private contentBytes = 0;

  get type(): string {
    return "zset";
  }

  get encoding(): string {
    return "skiplist";
  }

  get size(): number {
    return this.order.size;
  }

  override get memberTable(): Dict<number> | undefined {
    return this.dict;
  }

  get isEmpty(): boolean {
    return this.size === 0;
  }

  get bytes(): number {
    return EMPTY_SORTED_SET_BYTES + this.size * MEMBER_OVERHEAD + this.contentBytes;
  }

  /** Members and scores by position, valid until the next change. It may have to be made, so ask once. */
  get unordered(): EntryList<number> {
    return this.dict ?? entryList(this.order.onlyLeaf.members, this.order.onlyLeaf.scores);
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
    return this.order.slice(start, end);
  }

  /** How many entries sort before this one, which need not exist; `orEqual` counts it too. */
  countBefore(score: number, member: Bytes, orEqual: boolean): number {
    return this.order.countBefore(score, member, orEqual);
  }

  /** How many entries have a lower score, or with `orEqual` no higher one. */
  countBelow(score: number, orEqual: boolean): number {
    return this.order.countBelow(score, orEqual);
  }

  scoreOf(member: Bytes): number | undefined {
    if (this.dict !== undefined) return this.dict.get(member);
    const { members, scores } = this.order.onlyLeaf;
    const at = members.indexOf(member);
    return at < 0 ? undefined : scores[at];
  }

  /** Returns the score that the member had. Minus zero is stored as zero. */
  set(member: Bytes, newScore: number): number | undefined {
    const { dict, order } = this;
    const score = newScore === 0 ? 0 : newScore;
    const slot = dict === undefined ? order.onlyLeaf.members.indexOf(member) : dict.findOrAdd(member, score);
    if (slot === NO_SLOT) {
      order.insert(score, member);
      this.contentBytes += member.length;
      if (dict === undefined && order.size > MAX_WITHOUT_DICT) this.buildDict();
      return undefined;
    }
    const old = dict?.valueAt(slot) ?? order.onlyLeaf.scores[slot];
    if (old === score) return old;
    // The stored string goes back in, so that the table and the tree go on sharing one copy.
    const stored = dict?.keyAt(slot) ?? order.onlyLeaf.members[slot];
    order.remove(old, stored);
    order.insert(score, stored);
    if (dict !== undefined) dict.setAt(slot, score);
    return old;
  }

  delete(member: Bytes): boolean {
    const score = this.scoreOf(member);
    if (score === undefined) return false;
    this.order.remove(score, member);
    this.forget(member);
    return true;
  }

  /** Removes the ranks from `start` up to `end`, and returns them in order. */
  removeRange(start: number, end: number): Entries {
    const removed = this.order.slice(start, end);
    this.order.removeRange(start, end);
    for (const member of removed.members) this.forget(member);
    return removed;
  }

  clone(): SortedSet {
    const copy = new SortedSet();
    copy.order.copyFrom(this.order);
    copy.contentBytes = this.contentBytes;
    if (this.dict !== undefined) {
      copy.dict = new Dict();
      copy.dict.copyFrom(this.dict);
    }
    return copy;
  }

  /** Rows of member and score, in order. */
  dump(): Iterable<Chunk> {
    return inChunks(this);
  }

  override walk(): SlotWalk<Atom[]> | undefined {
    const dict = this.dict;
    return dict && new SlotWalk(dict, (slot) => [dict.keyAt(slot), dict.valueAt(slot)]);
  }

  load(chunk: Chunk): void {
    const reader = new ChunkReader(chunk);
    while (reader.more) {
      if (this.set(reader.bytes(), reader.number()) !== undefined) throw new BadChunk("a repeated member");
    }
  }

  private forget(member: Bytes): void {
    this.dict?.delete(member);
    this.contentBytes -= member.length;
  }

  private buildDict(): void {
    const { members, scores } = this.order.onlyLeaf;
    this.dict = new Dict();
    for (let at = 0; at < members.length; at++) this.dict.set(members[at], scores[at]);
  }
}
