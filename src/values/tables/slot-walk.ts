/** No fewer than the slots that `Dict` shifts to keep a small table in order. */
const PAGE_SLOTS = 128;

/** A table that calls `walk.preserve` before it changes or removes the entry in a slot. */
interface Walkable {
  readonly size: number;
  walk: SlotWalk<unknown> | undefined;
}

/**
 * One pass over a table's entries as they were when the walk was made, while the table goes on changing.
 * Nothing is copied up front: a page that the walk has yet to reach is saved just before its first change.
 * A table has one walk at a time.
 */
export class SlotWalk<Row> {
  private readonly size: number;
  private readonly saved = new Map<number, Row[]>();
  private nextPage = 0;

  /** Told how many rows have just been saved. It may read the rest of the walk. */
  onSave: ((rows: number) => void) | undefined = undefined;

  constructor(
    private readonly table: Walkable,
    private readonly rowAt: (slot: number) => Row,
  ) {
    this.size = table.size;
    table.walk = this;
  }

  preserve(slot: number): void {
    const page = Math.floor(slot / PAGE_SLOTS);
    if (slot >= this.size || page < this.nextPage || this.saved.has(page)) return;
    this.saved.set(page, this.read(page));
    this.onSave?.(PAGE_SLOTS);
  }

  *rows(): Iterable<Row> {
    while (this.nextPage * PAGE_SLOTS < this.size) {
      const page = this.nextPage++;
      const rows = this.saved.get(page) ?? this.read(page);
      this.saved.delete(page);
      yield* rows;
    }
    this.stop();
  }

  /** Spares the table further saving. The walk must not be read afterwards. */
  stop(): void {
    if (this.table.walk === this) this.table.walk = undefined;
  }

  private read(page: number): Row[] {
    const rows: Row[] = [];
    const end = Math.min((page + 1) * PAGE_SLOTS, this.size);
    for (let slot = page * PAGE_SLOTS; slot < end; slot++) rows.push(this.rowAt(slot));
    return rows;
  }
}
