import type { Bytes } from "../../base/bytes.js";
import { type DeadlineHeap, NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import type { EntryList } from "../../values/tables/dict.js";
import type { Engine } from "../engine.js";
import type { Value } from "./key-table.js";
import type { Sharing } from "./sharing.js";

/** A key and a value in a table, by reference. */
export const COPIED_ENTRY_BYTES = 16;

export interface SnapshotEntry {
  readonly keyspace: number;
  readonly key: Bytes;
  /** Shared with the engine, so it must not be changed. */
  readonly value: Value;
  readonly deadline: number;
}

interface FrozenTable {
  readonly keyspace: number;
  readonly entries: EntryList<Value>;
  readonly deadlines: DeadlineHeap | undefined;
}

/** An engine's data at one instant. Taking one copies only flat arrays of references; see `Sharing`. */
export class Snapshot {
  readonly time: number;
  readonly libraries: ReadonlyMap<Bytes, Bytes>;

  /** Spares the engine further copying. The snapshot must not be read afterwards. */
  readonly release: () => void;

  /** That of the engine that took it. */
  readonly sharing: Sharing;

  private readonly tables: FrozenTable[];

  /** Throws a `ReplyError` if the heap has no room for it. */
  constructor(engine: Engine) {
    const keyCount = engine.allKeyspaces.reduce((count, { table }) => count + table.size, 0);
    engine.heapGuard.demandLasting(keyCount * COPIED_ENTRY_BYTES);
    this.time = engine.clock.now();
    this.libraries = engine.libraries;
    this.sharing = engine.sharing;
    this.release = engine.sharing.hold();
    this.tables = engine.allKeyspaces.map(({ index, table }) => ({
      keyspace: index,
      entries: table.copyEntries(),
      deadlines: table.deadlines?.clone(),
    }));
  }

  /** Every key, keyspace by keyspace. Keys that are due are included: the log has yet to remove them. */
  *entries(): Iterable<SnapshotEntry> {
    for (const { keyspace, entries, deadlines } of this.tables) {
      for (let slot = 0; slot < entries.size; slot++) {
        yield {
          keyspace,
          key: entries.keyAt(slot),
          value: entries.valueAt(slot),
          deadline: deadlines?.get(slot) ?? NO_DEADLINE,
        };
      }
    }
  }
}
