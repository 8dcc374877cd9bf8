import type { Bytes } from "../../base/bytes.js";
import type { KeyTable, Value } from "../data/key-table.js";
import type { Keyspace } from "../data/keyspace.js";
import { type KeyspaceObserver, QUIET, UNDONE } from "../data/observer.js";
import type { Engine } from "../engine.js";

/** Tells clients of changes: those who watch a key, wait for it, cache it or subscribe to its events. */
export class Announcer implements KeyspaceObserver {
  constructor(private readonly engine: Engine) {}

  keyChanged(keyspace: Keyspace, key: Bytes, event: string, value: Value | undefined): void {
    if (event === QUIET || event === UNDONE || keyspace.isPrivate) return;
    this.signal(keyspace, key, event);
    this.engine.notifier.notify(keyspace.index, event, key, value);
  }

  tableReplaced(keyspace: Keyspace, old: KeyTable, isUndoing: boolean): void {
    if (isUndoing || keyspace.isPrivate) return;
    for (const key of [...keyspace.watchers.keys(), ...keyspace.waiters.keys()]) {
      if (old.has(key) || keyspace.table.has(key)) this.signal(keyspace, key);
    }
    this.engine.tracking.allChanged();
  }

  /** Tells all but subscribers. */
  signal(keyspace: Keyspace, key: Bytes, event = QUIET): void {
    const { tracking } = this.engine;
    if (tracking.isOn) tracking.keyChanged(key, event);
    if (keyspace.watchers.get(key) !== undefined || keyspace.waiters.get(key) !== undefined)
      this.wakeWhenFinal(keyspace, key);
  }

  private wakeWhenFinal(keyspace: Keyspace, key: Bytes): void {
    this.engine.unit.whenFinal(() => {
      for (const watcher of keyspace.watchers.get(key) ?? []) watcher.trip();
      if (keyspace.waiters.get(key) !== undefined) this.engine.blocking.markReady(keyspace, key);
    });
  }
}
