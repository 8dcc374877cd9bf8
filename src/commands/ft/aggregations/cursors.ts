/** A cursor holds the rows that an aggregation has yet to send. It is not stored, and ends with its index. */
import type { Bytes } from "../../../base/bytes.js";
import type { Engine } from "../../../engine/engine.js";
import { ReplyError } from "../../../engine/reply.js";
import type { FtIndex } from "../indexes/catalogue.js";
import { sizeOf, type Value } from "./value.js";

/** For each index. */
export const MAX_CURSORS = 128;
export const MAX_IDLE_MS = 300_000;

/** For all cursors together, since a reader who may not write can open them. */
const MAX_HELD_BYTES = 256 * 1024 * 1024;

/** So that an ID is exact in every client. */
const MAX_ID = 2 ** 31 - 1;

export interface Cursor {
  /** Names and values in turn. The next to be sent is the last. */
  readonly rows: Value[][];
  readonly warnings: readonly Bytes[];
  readonly idleMs: number;
  count: number;
}

interface Entry {
  readonly cursor: Cursor;
  /** It tells one build of one index, and does not keep that in memory. */
  readonly definition: FtIndex["definition"];
  readonly bytes: number;
  usedAt: number;
}

export class Cursors {
  private readonly entries = new Map<number, Entry>();

  constructor(private readonly engine: Engine) {}

  count(index?: FtIndex): number {
    return this.current().filter(({ definition }) => index === undefined || definition === index.definition)
      .length;
  }

  /** Returns its ID. */
  open(index: FtIndex, cursor: Cursor): number {
    if (this.count(index) >= MAX_CURSORS) throw new ReplyError("Too many cursors allocated for index");
    const bytes = sizeOf(cursor.rows);
    if (this.current().reduce((sum, entry) => sum + entry.bytes, bytes) > MAX_HELD_BYTES)
      throw new ReplyError(`Open cursors may hold at most ${MAX_HELD_BYTES} bytes`);
    let id = 1 + this.engine.random.below(MAX_ID);
    while (this.entries.has(id)) id = (id % MAX_ID) + 1;
    this.entries.set(id, { cursor, definition: index.definition, bytes, usedAt: this.engine.now });
    return id;
  }

  /** It counts as a use. */
  find(index: FtIndex, id: number): Cursor | undefined {
    this.current();
    const entry = this.entries.get(id);
    if (entry?.definition !== index.definition) return undefined;
    entry.usedAt = this.engine.now;
    return entry.cursor;
  }

  close(id: number): void {
    this.entries.delete(id);
  }

  /** Closes those that have been idle for too long, and returns the others. */
  private current(): Entry[] {
    for (const [id, { usedAt, cursor }] of this.entries)
      if (this.engine.now - usedAt > cursor.idleMs) this.close(id);
    return [...this.entries.values()];
  }
}
