/**
 * A map ordered by stream ID, for entries and for pending lists: a sorted array of sorted pages.
 *
 * A look-up is two binary searches, and a change moves at most one page's items, plus the page references
 * when a page comes or goes. No page is empty, and neighbours are joined once they fit in half a page.
 * A copy shares the pages until either side changes one, and the values for good: they never change.
 */

import type { Exact } from "../../base/exact.js";
import { releaseRoom } from "../spare-room.js";
import { compareIds, type StreamId } from "./id.js";

const PAGE_SIZE = 256;

/** Parallel arrays, so that an ordinary ID costs two unboxed numbers and no object. */
interface Page<V> {
  /** The mark of the map that may change it. */
  readonly mark: symbol;
  readonly ms: Exact[];
  readonly seq: Exact[];
  readonly values: V[];
}

export interface Item<V> extends StreamId {
  readonly value: V;
}

export class IdMap<V> {
  size = 0;
  private pages: Page<V>[] = [];
  private mark = Symbol();

  get pageCount(): number {
    return this.pages.length;
  }

  get first(): Item<V> | undefined {
    return this.size === 0 ? undefined : itemAt(this.pages[0], 0);
  }

  get last(): Item<V> | undefined {
    const page = this.pages.at(-1);
    return page === undefined ? undefined : itemAt(page, page.values.length - 1);
  }

  get(id: StreamId): V | undefined {
    if (this.size === 0) return undefined;
    const page = this.pages[this.pageFor(id)];
    const offset = offsetFor(page, id);
    return holds(page, offset, id) ? page.values[offset] : undefined;
  }

  /** Adds an ID that is above all others. */
  append(id: StreamId, value: V): void {
    const top = this.pages.length - 1;
    if (top < 0 || this.pages[top].values.length >= PAGE_SIZE) {
      // The full page gives up the room that pushing reserved, before the collector has to move it.
      if (top >= 0) this.copyPage(top);
      this.pages.push({ mark: this.mark, ms: [id.ms], seq: [id.seq], values: [value] });
    } else {
      const page = this.own(top);
      page.ms.push(id.ms);
      page.seq.push(id.seq);
      page.values.push(value);
    }
    this.size++;
  }

  /** Returns the value that it replaces. */
  set(id: StreamId, value: V): V | undefined {
    const top = this.pages.at(-1);
    if (top === undefined || isBelow(top, top.values.length - 1, id)) {
      this.append(id, value);
      return undefined;
    }
    const index = this.pageFor(id);
    const page = this.own(index);
    const offset = offsetFor(page, id);
    if (holds(page, offset, id)) {
      const old = page.values[offset];
      page.values[offset] = value;
      return old;
    }
    page.ms.splice(offset, 0, id.ms);
    page.seq.splice(offset, 0, id.seq);
    page.values.splice(offset, 0, value);
    this.size++;
    if (page.values.length > PAGE_SIZE) this.pages.splice(index + 1, 0, cut(page, PAGE_SIZE / 2, PAGE_SIZE));
    return undefined;
  }

  /** Returns the value that was there. */
  delete(id: StreamId): V | undefined {
    if (this.size === 0) return undefined;
    const index = this.pageFor(id);
    const offset = offsetFor(this.pages[index], id);
    if (!holds(this.pages[index], offset, id)) return undefined;
    const page = this.own(index);
    const value = page.values[offset];
    removeAt(page, offset);
    this.size--;
    if (page.values.length === 0) this.pages.splice(index, 1);
    else if (!this.joinWithNext(index - 1)) this.joinWithNext(index);
    return value;
  }

  /** Removes the `count` lowest IDs, which must be there, showing each value to `removed`. */
  deleteFirst(count: number, removed: (value: V) => void): void {
    const pages = this.pages;
    let wholePages = 0;
    let left = count;
    for (; left > 0 && left >= pages[wholePages].values.length; wholePages++) {
      left -= pages[wholePages].values.length;
      for (const value of pages[wholePages].values) removed(value);
    }
    if (wholePages > 0) pages.splice(0, wholePages);
    for (; left > 0; left--) {
      removed(pages[0].values[0]);
      removeAt(this.own(0), 0);
    }
    this.size -= count;
  }

  /** How many IDs are below this one. Counting may stop once `enough` are found. */
  countBelow(id: StreamId, enough: number): number {
    let count = 0;
    for (const page of this.pages) {
      if (!isBelow(page, page.values.length - 1, id)) return count + offsetFor(page, id);
      count += page.values.length;
      if (count >= enough) break;
    }
    return count;
  }

  /** Up to `limit` items from `start` to `end`, both included, that pass `accepts`; the lowest first. */
  range(start: StreamId, end: StreamId, limit: number, accepts?: (item: Item<V>) => boolean): Item<V>[] {
    const items: Item<V>[] = [];
    if (this.size === 0) return items;
    let index = this.pageFor(start);
    for (let offset = offsetFor(this.pages[index], start); index < this.pages.length; index++, offset = 0) {
      for (const page = this.pages[index]; offset < page.values.length; offset++) {
        const item = itemAt(page, offset);
        if (items.length >= limit || compareIds(item, end) > 0) return items;
        if (accepts === undefined || accepts(item)) items.push(item);
      }
    }
    return items;
  }

  /** The same, the highest first. */
  reverseRange(start: StreamId, end: StreamId, limit: number): Item<V>[] {
    const items: Item<V>[] = [];
    if (this.size === 0) return items;
    const top = this.pageFor(end);
    for (let index = top; index >= 0; index--) {
      const page = this.pages[index];
      let offset = index === top ? offsetFor(page, end) : page.values.length;
      if (!holds(page, offset, end)) offset--;
      for (; offset >= 0; offset--) {
        if (items.length >= limit || isBelow(page, offset, start)) return items;
        items.push(itemAt(page, offset));
      }
    }
    return items;
  }

  *[Symbol.iterator](): Iterator<Item<V>> {
    for (const page of this.pages) {
      for (let offset = 0; offset < page.values.length; offset++) yield itemAt(page, offset);
    }
  }

  clone(): IdMap<V> {
    const copy = new IdMap<V>();
    copy.size = this.size;
    copy.pages = this.pages.slice();
    this.mark = Symbol();
    return copy;
  }

  /**
   * Reports each ID that was added, changed or removed since `older` was cloned, with its value now. It does not
   * look into the pages that the two still share.
   */
  compareWith(older: IdMap<V>, report: (id: StreamId, value: V | undefined) => void): void {
    const [now, then] = [new Position(this.pages), new Position(older.pages)];
    while (now.page !== undefined || then.page !== undefined) {
      if (now.page === then.page && now.offset === then.offset) {
        now.nextPage();
        then.nextPage();
        continue;
      }
      const [item, old] = [now.item, then.item];
      const order = item === undefined ? 1 : old === undefined ? -1 : compareIds(item, old);
      if (order > 0) report(old as Item<V>, undefined);
      else if (order < 0 || item?.value !== old?.value) report(item as Item<V>, item?.value);
      if (order <= 0) now.next();
      if (order >= 0) then.next();
    }
  }

  /** A page for changing, copied first if another map may hold it too. */
  private own(index: number): Page<V> {
    if (this.pages[index].mark !== this.mark) this.copyPage(index);
    return this.pages[index];
  }

  private copyPage(index: number): void {
    const { ms, seq, values } = this.pages[index];
    this.pages[index] = { mark: this.mark, ms: ms.slice(), seq: seq.slice(), values: values.slice() };
  }

  /** The first page that reaches up to the ID, or else the last. The map must not be empty. */
  private pageFor(id: StreamId): number {
    let low = 0;
    for (let high = this.pages.length - 1; low < high; ) {
      const middle = (low + high) >>> 1;
      const page = this.pages[middle];
      if (isBelow(page, page.values.length - 1, id)) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private joinWithNext(index: number): boolean {
    if (index < 0 || index + 1 >= this.pages.length) return false;
    const left = this.pages[index];
    const right = this.pages[index + 1];
    if (left.values.length + right.values.length > PAGE_SIZE / 2) return false;
    this.pages.splice(index, 2, {
      mark: this.mark,
      ms: left.ms.concat(right.ms),
      seq: left.seq.concat(right.seq),
      values: [...left.values, ...right.values],
    });
    return true;
  }
}

/** Walks a map's items. */
class Position<V> {
  offset = 0;
  private index = 0;

  constructor(private readonly pages: readonly Page<V>[]) {}

  get page(): Page<V> | undefined {
    return this.pages[this.index];
  }

  get item(): Item<V> | undefined {
    return this.page && itemAt(this.page, this.offset);
  }

  next(): void {
    if (++this.offset === this.page?.values.length) this.nextPage();
  }

  nextPage(): void {
    this.index++;
    this.offset = 0;
  }
}

function itemAt<V>(page: Page<V>, offset: number): Item<V> {
  return { ms: page.ms[offset], seq: page.seq[offset], value: page.values[offset] };
}

function isBelow(page: Page<unknown>, offset: number, id: StreamId): boolean {
  const ms = page.ms[offset];
  return ms < id.ms || (ms === id.ms && page.seq[offset] < id.seq);
}

function holds(page: Page<unknown>, offset: number, id: StreamId): boolean {
  return offset < page.values.length && page.ms[offset] === id.ms && page.seq[offset] === id.seq;
}

/** Where the ID is or would go. */
function offsetFor(page: Page<unknown>, id: StreamId): number {
  let low = 0;
  for (let high = page.values.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (isBelow(page, middle, id)) low = middle + 1;
    else high = middle;
  }
  return low;
}

function cut<V>({ mark, ms, seq, values }: Page<V>, offset: number, count: number): Page<V> {
  return {
    mark,
    ms: ms.splice(offset, count),
    seq: seq.splice(offset, count),
    values: values.splice(offset, count),
  };
}

/** Queues lose their oldest item most often, and `shift` does that without allocating. */
function removeAt(page: Page<unknown>, offset: number): void {
  if (offset > 0) {
    cut(page, offset, 1);
  } else {
    page.ms.shift();
    page.seq.shift();
    page.values.shift();
  }
  releaseRoom(page.ms, 1);
  releaseRoom(page.seq, 1);
  releaseRoom(page.values, 1);
}
