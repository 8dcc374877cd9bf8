import type { Bytes } from "../../base/bytes.js";
import { type Atom, type Chunk, type Container, inChunks } from "../../values/container.js";
import { SlotWalk } from "../../values/tables/slot-walk.js";
import type { Engine } from "../engine.js";
import { hasHeapRoom, Workspace } from "../limits/heap-room.js";
import type { Sharing } from "./sharing.js";
import type { SnapshotEntry } from "./snapshot.js";

/** A smaller container is cloned in no time, and then costs the snapshot no bookkeeping. */
const MIN_WALKED_BYTES = 64 * 1024;

const SAVED_ROW_BYTES = 96;

/**
 * An engine's data at one instant, to be read once: compaction's view. Unlike a `Snapshot` it copies no
 * table of keys, and no large hash, set or sorted set, which for a million entries would stall requests.
 * An engine has one at a time.
 */
export class RollingSnapshot {
  readonly libraries: ReadonlyMap<Bytes, Bytes>;

  private readonly sharing: Sharing;
  private readonly tables: SlotWalk<SnapshotEntry>[];
  private readonly containers = new Map<Container, SlotWalk<Atom[]>>();
  private readonly generation: number;
  private readonly copies = new Workspace({
    demand: (bytes) => {
      if (!hasHeapRoom(bytes)) this.finishEarly();
    },
  });

  /** `finishEarly` is called when the heap has no room for the snapshot's copies. It must read and release it. */
  constructor(
    engine: Engine,
    readonly finishEarly: () => void,
  ) {
    this.libraries = engine.libraries;
    this.sharing = engine.sharing;
    this.generation = ++this.sharing.generation;
    this.sharing.reader = this;
    this.tables = engine.allKeyspaces.map(
      ({ index, table }) =>
        new SlotWalk(table, (slot) => ({
          keyspace: index,
          key: table.keyAt(slot),
          value: table.valueAt(slot),
          deadline: table.deadlineAt(slot),
        })),
    );
    for (const walk of this.tables) walk.onSave = this.countSaved;
  }

  /** Every key, keyspace by keyspace. A container may have changed since: read it with `dump`. */
  *entries(): Iterable<SnapshotEntry> {
    for (const table of this.tables) yield* table.rows();
  }

  dump(container: Container): Iterable<Chunk> {
    const walk = this.walkOf(container);
    return walk === undefined ? container.dump() : inChunks(walk.rows());
  }

  toleratesChange(container: Container): boolean {
    if (container.generation >= this.generation || this.walkOf(container) !== undefined) return true;
    this.copies.take(container.cloneBytes);
    return this.sharing.reader !== this;
  }

  /** The snapshot must not be read afterwards. */
  release(): void {
    if (this.sharing.reader === this) this.sharing.reader = undefined;
    for (const walk of [...this.tables.splice(0), ...this.containers.values()]) walk.stop();
    this.containers.clear();
  }

  private walkOf(container: Container): SlotWalk<Atom[]> | undefined {
    let walk = this.containers.get(container);
    if (walk !== undefined || container.bytes < MIN_WALKED_BYTES) return walk;
    walk = container.walk();
    if (walk === undefined) return undefined;
    walk.onSave = this.countSaved;
    this.containers.set(container, walk);
    return walk;
  }

  private readonly countSaved = (rows: number): void => this.copies.take(rows * SAVED_ROW_BYTES);
}
