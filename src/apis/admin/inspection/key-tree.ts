/** One level of the tree that colons make of the keys. Nothing is kept between requests. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import { nextTurn } from "../../../base/timers.js";
import type { Branch, TreeLevel } from "../../../console/wire.js";
import { entryBytes, type KeyTable, typeOf } from "../../../engine/data/key-table.js";
import type { Session } from "../../../engine/session.js";

/** A few milliseconds of work, after which other clients have their turn. */
const KEYS_A_TURN = 10_000;

const MAX_COUNTED_FOLDERS = 10_000;
const SAMPLED_KEYS = 2000;

/** Of folders, and again of keys. */
const MAX_LISTED = 200;

class Level {
  private readonly folders = new Map<Bytes, Branch>();
  private readonly leaves: Branch[] = [];
  private keys = 0;
  private bytes = 0;

  constructor(
    private readonly session: Session,
    private readonly table: KeyTable,
    private readonly prefix: Bytes,
  ) {}

  /** Makes the slot's folder, if there is room for one more. */
  reserve(slot: number): void {
    const key = this.table.keyAt(slot);
    if (key.startsWith(this.prefix)) this.folderOf(key, key.indexOf(":", this.prefix.length));
  }

  count(slot: number, now: number): void {
    const { table, prefix } = this;
    const key = table.keyAt(slot);
    if (!key.startsWith(prefix) || table.deadlineAt(slot) <= now) return;
    if (this.session.user?.mayKnowOf(key) === false) return;
    const value = table.valueAt(slot);
    const bytes = entryBytes(key, value);
    this.keys++;
    this.bytes += bytes;
    const colon = key.indexOf(":", prefix.length);
    const folder = this.folderOf(key, colon);
    if (folder !== undefined) {
      folder.keys++;
      folder.bytes += bytes;
    } else if (colon < 0 && this.leaves.length < MAX_LISTED) {
      this.leaves.push({ name: key, type: typeOf(value), keys: 1, bytes });
    }
  }

  finish(): TreeLevel {
    const folders = [...this.folders.values()].filter(({ keys }) => keys > 0).sort((a, b) => b.keys - a.keys);
    return {
      keys: this.keys,
      bytes: this.bytes,
      branches: [...folders.slice(0, MAX_LISTED), ...this.leaves],
    };
  }

  private folderOf(key: Bytes, colon: number): Branch | undefined {
    if (colon < 0) return undefined;
    const name = asBytes(key.slice(0, colon + 1));
    let folder = this.folders.get(name);
    if (folder === undefined && this.folders.size < MAX_COUNTED_FOLDERS) {
      folder = { name, keys: 0, bytes: 0 };
      this.folders.set(name, folder);
    }
    return folder;
  }
}

/** Walks from the top, as SCAN does, so it meets every key that stays. It uses and expires none. */
export async function readLevel(session: Session, prefix: Bytes): Promise<TreeLevel> {
  const { table } = session.keyspace;
  const level = new Level(session, table, prefix);
  // A sample comes first, so that a large folder is counted however many small ones lie above it.
  const stride = Math.ceil(table.size / SAMPLED_KEYS);
  for (let slot = 0; slot < table.size; slot += stride) level.reserve(slot);
  for (let slot = table.size; slot > 0; slot = Math.min(slot, table.size)) {
    const now = session.engine.clock.now();
    for (const last = Math.max(0, slot - KEYS_A_TURN); slot > last; ) level.count(--slot, now);
    if (slot > 0) await nextTurn();
  }
  return level.finish();
}
