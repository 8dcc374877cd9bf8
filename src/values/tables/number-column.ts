const PAGE_BITS = 12;
const PAGE_MASK = 2 ** PAGE_BITS - 1;

/** V8 gives up an array's room only if it is twice the length and this much more. */
const MIN_SPARE_PLACES = 16;

/** Numbers by position, all 0 at first. They lie in pages, so that growing never copies more than one. */
export class NumberColumn {
  constructor(private pages: number[][] = []) {}

  get(position: number): number {
    if (position >> PAGE_BITS >= this.pages.length) return 0;
    const page = this.pages[position >> PAGE_BITS];
    return (position & PAGE_MASK) < page.length ? page[position & PAGE_MASK] : 0;
  }

  set(position: number, value: number): void {
    if (position >> PAGE_BITS >= this.pages.length) this.addPagesUpTo(position >> PAGE_BITS);
    const page = this.pages[position >> PAGE_BITS];
    while (page.length <= (position & PAGE_MASK)) page.push(0);
    page[position & PAGE_MASK] = value;
  }

  /** May forget the numbers beyond a length. It keeps some room, for a length that hovers round an edge. */
  releaseBeyond(length: number): void {
    while (this.pages.length > (length >> PAGE_BITS) + 2) this.pages.pop();
    if (this.pages.length === 0 || this.pages[0].length < 2 * length + MIN_SPARE_PLACES) return;
    this.pages.length = 1;
    this.pages[0].length = length;
  }

  clone(): NumberColumn {
    return new NumberColumn(this.pages.map((page) => page.slice()));
  }

  private addPagesUpTo(last: number): void {
    // A first push reserves seventeen places, and most columns never get a second page.
    if (this.pages.length === 0) this.pages = [[]];
    while (this.pages.length <= last) this.pages.push([]);
  }
}
