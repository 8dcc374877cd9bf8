/** Fills an empty engine from a file, wholly or not at all. */

import type { KeyTable } from "../engine/data/key-table.js";
import { restore } from "../engine/data/restore.js";
import type { Engine } from "../engine/engine.js";
import { Stats } from "../engine/stats.js";
import { keysOf } from "../values/tables/dict.js";
import { LIKE_A_SERVER } from "./address.js";
import { DataFiles } from "./files/data-files.js";
import { expiryNote, Loader, nothingLoaded } from "./files/loader.js";
import { describeKey } from "./report.js";

/** For `--load`. A database that holds anything is left alone, so that a restart can keep its flags. */
export function loadIfEmpty(engine: Engine, path: string, onNote: (text: string) => void): void {
  if (LIKE_A_SERVER.test(path))
    throw new Error("Only a file can be loaded. To bring data from a server, use stashling copy.");
  const isEmpty =
    engine.libraries.size === 0 && engine.allKeyspaces.every(({ table }) => holdsNoKey(table, engine));
  if (isEmpty) loadFile(engine, path, onNote);
  else
    onNote(`The database already holds data, so ${path} was not loaded. To merge it in, use stashling copy.`);
}

/** Keys that fell due while no server ran do not count. */
function holdsNoKey(table: KeyTable, engine: Engine): boolean {
  const now = engine.clock.now();
  return keysOf(table).every((_key, slot) => table.deadlineAt(slot) <= now);
}

/**
 * The file is applied unlogged, and the log is then rewritten in one step. This is synchronous so that no
 * compaction can save a half-loaded state. Nothing is evicted: a file that does not fit is an error.
 */
function loadFile(engine: Engine, path: string, onNote: (text: string) => void): void {
  const name = path === "-" ? "standard input" : path;
  const { journal, settings } = engine;
  const { evictionPolicy } = settings;
  const loader = new Loader(engine, {
    onKey: (keyspace, key, reason) => onNote(`${describeKey(key, keyspace)} was not loaded: ${reason}`),
    onLibrary: (library, reason) => onNote(`The function library ${library} was not loaded: ${reason}`),
    onNote,
  });
  let files: DataFiles | undefined;
  try {
    // Keys that fell due while no server ran would pass for the file's.
    loader.removeDue();
    engine.journal = undefined;
    settings.evictionPolicy = "noeviction";
    files = new DataFiles(path);
    const expired = loader.load(files.steps(engine.limits));
    if (expired > 0) onNote(expiryNote(expired, name));
    // An export that failed leaves such a file, and so does one of an empty database.
    if (loader.steps === 0) onNote(`There are no commands in ${name}, and no keys.`);
    journal?.rewrite();
  } catch (thrown) {
    restore(engine, undefined);
    throw nothingLoaded(name, thrown);
  } finally {
    files?.close();
    engine.journal = journal;
    settings.evictionPolicy = evictionPolicy;
    engine.stats = new Stats(engine.commands.commands.length);
  }
}
