import type { Bytes } from "../../base/bytes.js";
import type { Random } from "../../base/random.js";
import {
  type Atom,
  BadChunk,
  type Chunk,
  ChunkReader,
  Container,
  inChunks,
  STRING_OVERHEAD,
} from "../container.js";
import { Dict, type KeyList, NO_SLOT } from "../tables/dict.js";
import { SlotWalk } from "../tables/slot-walk.js";

const EMPTY_SET_BYTES = 220;
const MEMBER_OVERHEAD = STRING_OVERHEAD + 24;

/** Redis's set: distinct byte strings, any of which can be picked in constant time. */
export class MemberSet extends Container {
  private readonly table = new Dict<null>();
  private contentBytes = 0;

  get type(): string {
    return "set";
  }

  get encoding(): string {
    return "hashtable";
  }

  override get memberTable(): Dict<null> {
    return this.table;
  }

  get isEmpty(): boolean {
    return this.size === 0;
  }

  get bytes(): number {
    return EMPTY_SET_BYTES + this.size * MEMBER_OVERHEAD + this.contentBytes;
  }

  get size(): number {
    return this.table.size;
  }

  /** The members by position, valid until the next change. It may have to be made, so ask once. */
  get members(): KeyList {
    return this.table;
  }

  *[Symbol.iterator](): IterableIterator<Bytes> {
    const members = this.members;
    for (let at = 0; at < members.size; at++) yield members.keyAt(at);
  }

  has(member: Bytes): boolean {
    return this.table.has(member);
  }

  /** Returns whether the member is new. */
  add(member: Bytes): boolean {
    const isNew = this.table.findOrAdd(member, null) === NO_SLOT;
    if (isNew) this.contentBytes += member.length;
    return isNew;
  }

  delete(member: Bytes): boolean {
    const slot = this.table.find(member);
    if (slot !== NO_SLOT) this.takeAt(slot);
    return slot !== NO_SLOT;
  }

  /** Removes any member of a set that is not empty, each as likely as another. */
  takeRandom(random: Random): Bytes {
    return this.takeAt(random.below(this.size));
  }

  private takeAt(slot: number): Bytes {
    const member = this.table.keyAt(slot);
    this.table.removeAt(slot);
    this.contentBytes -= member.length;
    return member;
  }

  clone(): MemberSet {
    const copy = new MemberSet();
    copy.table.copyFrom(this.table);
    copy.contentBytes = this.contentBytes;
    return copy;
  }

  /** The members. */
  dump(): Iterable<Chunk> {
    return inChunks(this.rows());
  }

  override walk(): SlotWalk<Atom[]> {
    return new SlotWalk(this.table, (slot) => [this.table.keyAt(slot)]);
  }

  load(chunk: Chunk): void {
    const reader = new ChunkReader(chunk);
    while (reader.more) if (!this.add(reader.bytes())) throw new BadChunk("a repeated member");
  }

  private *rows(): Iterable<Bytes[]> {
    for (let slot = 0; slot < this.size; slot++) yield [this.table.keyAt(slot)];
  }
}
