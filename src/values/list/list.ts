import { type Bytes, lastByteOf } from "../../base/bytes.js";
import {
  after,
  type Block,
  canAdd,
  EMPTY_BLOCK,
  fits,
  itemAt,
  itemsAt,
  pack,
  packedBytes,
  packRows,
  skip,
  withItem,
  without,
} from "../block.js";
import { type Chunk, ChunkReader, Container, inChunks } from "../container.js";
import { type End, PagedList } from "./paged-list.js";

const ROW = { items: 1, atoms: 1, isDistinct: false };

export type { End };

/** Items by index, from the head. A list is a block until it outgrows one, and a `PagedList` from then on. */
export class List extends Container {
  private form: Block | PagedList = EMPTY_BLOCK;
  private packedSize = 0;

  get type(): string {
    return "list";
  }

  get encoding(): string {
    return typeof this.form === "string" ? "listpack" : "quicklist";
  }

  get isEmpty(): boolean {
    return this.size === 0;
  }

  get bytes(): number {
    return typeof this.form === "string" ? packedBytes(this.form) : this.form.bytes;
  }

  override get cloneBytes(): number {
    return typeof this.form === "string" ? super.cloneBytes : this.form.cloneBytes;
  }

  get size(): number {
    return typeof this.form === "string" ? this.packedSize : this.form.size;
  }

  /** The item at an index below `size`. */
  at(index: number): Bytes {
    const form = this.form;
    return typeof form === "string" ? itemAt(form, skip(form, 0, index)) : form.at(index);
  }

  /** A copy of the items from `start` up to, but not including, `end`. */
  slice(start: number, end: number): Bytes[] {
    const form = this.form;
    return typeof form === "string"
      ? itemsAt(form, skip(form, 0, start), end - start)
      : form.slice(start, end);
  }

  replace(index: number, item: Bytes): void {
    const form = this.form;
    if (typeof form === "string" && fits(form, item)) {
      const at = skip(form, 0, index);
      this.form = withItem(form, at, after(form, at), item);
    } else {
      this.unpack().replace(index, item);
    }
  }

  push(end: End, item: Bytes): void {
    if (typeof this.form === "string") this.insert(end === "head" ? 0 : this.packedSize, item);
    else this.form.push(end, item);
  }

  /** Adds an item at an index up to `size`. */
  insert(index: number, item: Bytes): void {
    const form = this.form;
    if (typeof form === "string" && canAdd(form, this.packedSize, item)) {
      const at = index === this.packedSize ? form.length : skip(form, 0, index);
      this.form = withItem(form, at, at, item);
      this.packedSize++;
    } else {
      this.unpack().insert(index, item);
    }
  }

  /** Removes an item from a list that is not empty. */
  pop(end: End): Bytes {
    const form = this.form;
    if (typeof form !== "string") return form.pop(end);
    this.packedSize--;
    const at = end === "head" ? 0 : skip(form, 0, this.packedSize);
    this.form = without(form, at, after(form, at));
    return itemAt(form, at);
  }

  /** Removes up to `size` items from an end. */
  drop(end: End, count: number): void {
    const form = this.form;
    if (typeof form !== "string") {
      form.drop(end, count);
    } else if (count > 0) {
      this.packedSize -= count;
      if (end === "head") this.form = without(form, 0, skip(form, 0, count));
      else this.form = without(form, skip(form, 0, this.packedSize), form.length);
    }
  }

  /** The indexes of up to `limit` items equal to this one, among the `reach` items nearest to an end. */
  find(item: Bytes, end: End, limit: number, reach = this.size): number[] {
    const size = this.size;
    const items = typeof this.form === "string" ? this.slice(0, size) : this.form;
    const indexes: number[] = [];
    for (let distance = 0; distance < Math.min(reach, size) && indexes.length < limit; distance++) {
      const index = end === "head" ? distance : size - 1 - distance;
      if (items.at(index) === item) indexes.push(index);
    }
    return indexes;
  }

  /** Removes up to `limit` items equal to this one, starting at an end, and counts them. */
  remove(item: Bytes, end: End, limit: number): number {
    const matches = this.find(item, end, limit);
    if (matches.length === 0) return 0;
    if (typeof this.form === "string") {
      this.form = pack(this.slice(0, this.packedSize).filter((_, index) => !matches.includes(index)));
      this.packedSize -= matches.length;
    } else {
      this.form.removeUpTo(matches[matches.length - 1], end);
    }
    return matches.length;
  }

  override prefetch(): number {
    return typeof this.form === "string" ? lastByteOf(this.form) : this.form.size;
  }

  clone(): List {
    const copy = new List();
    copy.form = typeof this.form === "string" ? this.form : this.form.clone();
    copy.packedSize = this.packedSize;
    return copy;
  }

  /** The items, from the head. */
  dump(): Iterable<Chunk> {
    return inChunks(this.rows());
  }

  load(chunk: Chunk): void {
    const block = this.form === EMPTY_BLOCK ? packRows(chunk, ROW) : undefined;
    if (block !== undefined) {
      this.form = block;
      this.packedSize = chunk.length;
      return;
    }
    const reader = new ChunkReader(chunk);
    while (reader.more) this.push("tail", reader.bytes());
  }

  private *rows(): Iterable<Bytes[]> {
    for (let index = 0; index < this.size; index++) yield [this.at(index)];
  }

  /** The pages, made first if the list is packed. */
  private unpack(): PagedList {
    if (typeof this.form !== "string") return this.form;
    const pages = new PagedList();
    for (const item of this.slice(0, this.packedSize)) pages.push("tail", item);
    this.form = pages;
    return pages;
  }
}
