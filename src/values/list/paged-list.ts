/**
 * A double-ended queue in pages of one size, so that both ends and any index take constant time, and
 * growing never copies much. A short list has small pages. A clone shares the pages until either list
 * changes one. A free cell holds `EMPTY`, which lets go of the item that was there.
 */
import { type Bytes, EMPTY } from "../../base/bytes.js";
import { STRING_OVERHEAD } from "../container.js";

export type End = "head" | "tail";

const MIN_PAGE_BITS = 2;
const MAX_PAGE_BITS = 10;

/** Pages grow fourfold once the items would fill this many. */
const MAX_SMALL_PAGES = 8;

const REFERENCE_BYTES = 8;
const EMPTY_LIST_BYTES = 380;

/** An item's string, and on average half a free cell. */
const ITEM_OVERHEAD = STRING_OVERHEAD + 4;

/** Stands for the list that may change a page. Lists that were never cloned need none. */
type Owner = object | undefined;

/** Its items, and then its owner. */
type Page = (Bytes | Owner)[];

export class PagedList {
  /** For reading only. */
  size = 0;

  private pages: Page[] = [];
  private pageBits = MIN_PAGE_BITS;

  /** The free cells before the first item. */
  private offset = 0;
  private owner: Owner = undefined;
  private contentBytes = 0;

  get bytes(): number {
    return EMPTY_LIST_BYTES + this.size * ITEM_OVERHEAD + this.contentBytes;
  }

  /** A reference to each page, and the page that the next change copies. */
  get cloneBytes(): number {
    return EMPTY_LIST_BYTES + (this.pages.length + this.pageSize) * REFERENCE_BYTES;
  }

  /** The item at an index below `size`. */
  at(index: number): Bytes {
    const cell = this.offset + index;
    return this.pages[cell >> this.pageBits][cell & (this.pageSize - 1)] as Bytes;
  }

  replace(index: number, item: Bytes): void {
    this.contentBytes += item.length - this.at(index).length;
    this.put(index, item);
  }

  push(end: End, item: Bytes): void {
    if (end === "head" ? this.offset === 0 : this.freeAtTail === 0) this.addPage(end);
    if (end === "head") this.offset--;
    this.put(end === "head" ? 0 : this.size, item);
    this.size++;
    this.contentBytes += item.length;
  }

  /** Removes an item from a list that is not empty. */
  pop(end: End): Bytes {
    const item = this.take(end);
    this.releasePages();
    return item;
  }

  /** Removes up to `size` items from an end. */
  drop(end: End, count: number): void {
    for (let dropped = 0; dropped < count; dropped++) this.take(end);
    this.releasePages();
  }

  /** A copy of the items from `start` up to, but not including, `end`. */
  slice(start: number, end: number): Bytes[] {
    const items: Bytes[] = [];
    for (let index = start; index < end; index++) items.push(this.at(index));
    return items;
  }

  /** Adds an item at an index up to `size`, moving the items on whichever side has fewer. */
  insert(index: number, item: Bytes): void {
    const end = index * 2 < this.size ? "head" : "tail";
    const step = end === "head" ? 1 : -1;
    this.push(end, item);
    for (let at = this.indexFrom(end, 0); at !== index; at += step) this.swap(at, at + step);
  }

  /** Removes the item at an index, and all that equal it from there to an end. Items beyond it stay put. */
  removeUpTo(index: number, end: End): void {
    const item = this.at(index);
    // Walking back from the farthest match carries all of them to the end, where they are cheap to drop.
    const step = end === "head" ? -1 : 1;
    let kept = index;
    for (let at = kept + step; at >= 0 && at < this.size; at += step) {
      if (this.at(at) === item) continue;
      this.swap(at, kept);
      kept += step;
    }
    this.drop(end, end === "head" ? kept + 1 : this.size - kept);
  }

  clone(): PagedList {
    const copy = new PagedList();
    this.owner = {};
    copy.owner = {};
    copy.pages = this.pages.slice();
    copy.pageBits = this.pageBits;
    copy.offset = this.offset;
    copy.size = this.size;
    copy.contentBytes = this.contentBytes;
    return copy;
  }

  /** The index of the item that lies so far in from an end. */
  private indexFrom(end: End, distance: number): number {
    return end === "head" ? distance : this.size - 1 - distance;
  }

  private get pageSize(): number {
    return 1 << this.pageBits;
  }

  private get freeAtTail(): number {
    return (this.pages.length << this.pageBits) - this.offset - this.size;
  }

  private put(index: number, item: Bytes): void {
    const { pages, pageSize, owner } = this;
    const cell = this.offset + index;
    const page = cell >> this.pageBits;
    if (pages[page][pageSize] !== owner) pages[page] = pages[page].with(pageSize, owner);
    pages[page][cell & (pageSize - 1)] = item;
  }

  private swap(a: number, b: number): void {
    const item = this.at(a);
    this.put(a, this.at(b));
    this.put(b, item);
  }

  private take(end: End): Bytes {
    const index = this.indexFrom(end, 0);
    const item = this.at(index);
    this.put(index, EMPTY);
    if (end === "head") this.offset++;
    this.size--;
    this.contentBytes -= item.length;
    return item;
  }

  private newPage(): Page {
    const page: Page = new Array(this.pageSize + 1).fill(EMPTY);
    page[this.pageSize] = this.owner;
    return page;
  }

  /** Afterwards that end has a free cell. */
  private addPage(end: End): void {
    if (this.pageBits < MAX_PAGE_BITS && this.size >= MAX_SMALL_PAGES * this.pageSize)
      this.repage(this.pageBits + 2);
    // A first push reserves seventeen places, and most lists never get a second page.
    if (this.pages.length === 0) this.pages = [this.newPage()];
    else if (end === "head") this.pages.unshift(this.newPage());
    else if (this.freeAtTail === 0) this.pages.push(this.newPage());
    if (end === "head") this.offset += this.pageSize;
  }

  /** Each end keeps one free page, for a list whose length hovers round a page's edge. */
  private releasePages(): void {
    const freeAtHead = (this.offset >> this.pageBits) - 1;
    if (freeAtHead > 0) {
      this.pages.splice(0, freeAtHead);
      this.offset -= freeAtHead << this.pageBits;
    }
    while (this.freeAtTail >= 2 * this.pageSize) this.pages.pop();
    while (this.pageBits > MIN_PAGE_BITS && this.size * 4 < this.pageSize) this.repage(this.pageBits - 2);
  }

  private repage(pageBits: number): void {
    const items = this.slice(0, this.size);
    this.pageBits = pageBits;
    this.offset = 0;
    this.pages = Array.from({ length: Math.ceil(items.length / this.pageSize) }, () => this.newPage());
    for (let index = 0; index < items.length; index++) this.put(index, items[index]);
  }
}
