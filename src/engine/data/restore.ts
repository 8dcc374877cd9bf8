import type { Engine } from "../engine.js";
import { usageAt } from "../limits/usage.js";
import { KeyTable } from "./key-table.js";
import { COPIED_ENTRY_BYTES, type Snapshot } from "./snapshot.js";

/**
 * Replaces all keys and functions with a snapshot's, or with none. If the log cannot be rewritten to
 * match, this throws and the old data stays, so that memory and disk never disagree.
 */
export function restore(engine: Engine, snapshot: Snapshot | undefined): void {
  const replaceAll = (): void => {
    const tables = snapshot === undefined ? new Map<number, KeyTable>() : tablesOf(engine, snapshot);
    for (const index of tables.keys()) engine.keyspace(index);
    for (const keyspace of engine.allKeyspaces)
      keyspace.replaceTable(tables.get(keyspace.index) ?? new KeyTable());
    engine.replaceLibraries(snapshot?.libraries ?? new Map());
    engine.commands.loaded(engine);
    engine.journal?.rewrite();
  };
  engine.atomically(() => engine.unit.reversibly(replaceAll, () => true));
}

function tablesOf(engine: Engine, snapshot: Snapshot): Map<number, KeyTable> {
  const tables = new Map<number, KeyTable>();
  for (const entry of snapshot.entries()) {
    const table = tables.get(entry.keyspace) ?? new KeyTable();
    tables.set(entry.keyspace, table);
    let value = entry.value;
    engine.heapGuard.demandLasting(COPIED_ENTRY_BYTES);
    // Only the engine that took a snapshot knows not to change its containers.
    if (typeof value !== "string" && snapshot.sharing !== engine.sharing) {
      engine.heapGuard.demandLasting(value.cloneBytes);
      value = value.clone();
      value.generation = engine.sharing.generation;
    }
    table.put(entry.key, value, entry.deadline, usageAt(engine.now));
  }
  return tables;
}
