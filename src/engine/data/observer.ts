import type { Bytes } from "../../base/bytes.js";
import type { KeyTable, Value } from "./key-table.js";
import type { Keyspace } from "./keyspace.js";

/** The event of a change that is logged but that clients are not told of, as a stream's delivery is. */
export const QUIET = "quiet";

/** The event of a rollback's taking back a change. Clients never heard of that change, so they hear of neither. */
export const UNDONE = "undone";

/**
 * Hears of every change to the data, just after it is made, whatever made it: a command, expiry, eviction,
 * the log's replay, a rollback or a restored snapshot. Add one to `engine.observers`. It must not change
 * keys or throw, and what clients can see it must do through `engine.unit.whenFinal`.
 */
export interface KeyspaceObserver {
  /**
   * `event` is `QUIET`, `UNDONE` or a keyspace notification's name, and `value` is undefined for a key that
   * has gone. A container that a command has emptied is reported, and then its removal.
   */
  keyChanged(keyspace: Keyspace, key: Bytes, event: string, value: Value | undefined): void;

  /** All keys were exchanged at once, by a flush, a swap or a restore, or by the undoing of one. */
  tableReplaced(keyspace: Keyspace, old: KeyTable, isUndoing: boolean): void;
}
