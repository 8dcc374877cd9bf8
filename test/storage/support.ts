import { Random } from "../../src/base/random.js";
import { nextTurn } from "../../src/base/timers.js";
import { type LogOptions, openLog } from "../../src/storage/open-log.js";
import { openStore, type StoreOptions } from "../../src/storage/store.js";
import { createTestEngine, digest } from "../support/engine.js";
import { SimulatedDisk } from "./simulated-disk.js";

export function emptyEngine() {
  const { engine, clock, call } = createTestEngine();
  engine.journal = undefined;
  const warnings: string[] = [];
  return { engine, clock, call, warnings, onWarning: (text: string) => warnings.push(text) };
}

export async function openDirectory(dir: string, options: Partial<StoreOptions> = {}) {
  const database = emptyEngine();
  const { engine, onWarning } = database;
  return { ...database, store: await openStore(engine, { dir, fsync: "no", onWarning, ...options }) };
}

export async function openDisk(disk: SimulatedDisk, options: Partial<LogOptions> = {}) {
  const database = emptyEngine();
  const { engine, onWarning } = database;
  return { ...database, disk, log: await openLog(engine, disk, { fsync: "no", onWarning, ...options }) };
}

export function newDisk(files: Iterable<[string, Buffer]> = []) {
  return new SimulatedDisk(new Random(1), files);
}

/** The data that a start finds in these files. */
export async function dataIn(files: Iterable<[string, Buffer]>) {
  const { engine, log } = await openDisk(newDisk(files));
  await log.close();
  return digest(engine).join("\n");
}

export async function compacted({ engine }) {
  while (engine.journal.status.isCompacting) await nextTurn();
}
