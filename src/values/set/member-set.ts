import { type Bytes, lastByteOf } from "../../base/bytes.js";
import type { Random } from "../../base/random.js";
import {
  after,
  type Block,
  canAdd,
  countItems,
  EMPTY_BLOCK,
  findItem,
  itemAt,
  itemsAt,
  NO_OFFSET,
  packedBytes,
  packRows,
  skip,
  withItem,
  without,
} from "../block.js";
import {
  type Atom,
  BadChunk,
  type Checkpoint,
  type Chunk,
  ChunkReader,
  Container,
  inChunks,
} from "../container.js";
import { Dict, entryList, type KeyList, keysOf, NO_SLOT } from "../tables/dict.js";
import { SlotWalk } from "../tables/slot-walk.js";

const ROW = { items: 1, atoms: 1, isDistinct: true };

/** Redis's set: distinct byte strings. It is a block until it outgrows one, and a table from then on. */
export class MemberSet extends Container {
  private form: Block | Dict<null> = EMPTY_BLOCK;

  get type(): string {
    return "set";
  }

  get encoding(): string {
    return typeof this.form === "string" ? "listpack" : "hashtable";
  }

  get isEmpty(): boolean {
    return (typeof this.form === "string" ? this.form.length : this.size) === 0;
  }

  get bytes(): number {
    return typeof this.form === "string" ? packedBytes(this.form) : this.form.heapBytes;
  }

  get size(): number {
    return typeof this.form === "string" ? countItems(this.form) : this.form.size;
  }

  /** The members by position, valid until the next change. It may have to be made, so ask once. */
  get members(): KeyList {
    return typeof this.form === "string" ? entryList(itemsAt(this.form, 0, this.size)) : this.form;
  }

  *[Symbol.iterator](): IterableIterator<Bytes> {
    const members = this.members;
    for (let at = 0; at < members.size; at++) yield members.keyAt(at);
  }

  has(member: Bytes): boolean {
    const form = this.form;
    return typeof form === "string" ? findItem(form, member) !== NO_OFFSET : form.has(member);
  }

  /** Returns whether the member is new. */
  add(member: Bytes): boolean {
    const form = this.form;
    if (typeof form !== "string") return form.findOrAdd(member, null) === NO_SLOT;
    if (findItem(form, member) !== NO_OFFSET) return false;
    if (!canAdd(form, countItems(form), member)) return this.unpack().set(member, null);
    this.form = withItem(form, form.length, form.length, member);
    return true;
  }

  delete(member: Bytes): boolean {
    const form = this.form;
    if (typeof form !== "string") return form.delete(member);
    const at = findItem(form, member);
    if (at === NO_OFFSET) return false;
    this.form = without(form, at, after(form, at));
    return true;
  }

  /** Removes any member of a set that is not empty, each as likely as another. */
  takeRandom(random: Random): Bytes {
    const form = this.form;
    const position = random.below(this.size);
    const member = typeof form === "string" ? itemAt(form, skip(form, 0, position)) : form.keyAt(position);
    if (typeof form === "string") this.delete(member);
    else form.removeAt(position);
    return member;
  }

  override prefetch(members?: readonly Bytes[]): number {
    return typeof this.form === "string" ? lastByteOf(this.form) : this.form.prefetch(members);
  }

  clone(): MemberSet {
    const copy = new MemberSet();
    copy.form = typeof this.form === "string" ? this.form : new Dict<null>().copyFrom(this.form);
    return copy;
  }

  override checkpoint(): Checkpoint | undefined {
    return typeof this.form === "string" ? undefined : this.form.checkpoint();
  }

  /** The members. */
  dump(): Iterable<Chunk> {
    return inChunks(this.rows());
  }

  override walk(): SlotWalk<Atom[]> | undefined {
    const form = this.form;
    return typeof form === "string" ? undefined : new SlotWalk(form, (slot) => [form.keyAt(slot)]);
  }

  load(chunk: Chunk): void {
    const block = this.form === EMPTY_BLOCK ? packRows(chunk, ROW) : undefined;
    if (block !== undefined) {
      this.form = block;
      return;
    }
    const reader = new ChunkReader(chunk);
    while (reader.more) if (!this.add(reader.bytes())) throw new BadChunk("a repeated member");
  }

  private *rows(): Iterable<Bytes[]> {
    for (const member of this) yield [member];
  }

  /** The table, made first if the set is packed. */
  private unpack(): Dict<null> {
    if (typeof this.form !== "string") return this.form;
    const table = new Dict<null>();
    for (const member of keysOf(this.members)) table.set(member, null);
    this.form = table;
    return table;
  }
}
