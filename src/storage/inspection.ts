/** Verifies and repairs one data directory, by loading it as a start would. */
import { copyFileSync, linkSync } from "node:fs";
import { join } from "node:path";
import type { Engine } from "../engine/engine.js";
import { explainIfReadOnly } from "./directory-files.js";
import { Directory } from "./disk.js";
import { latestGeneration, logName, removeSuperseded } from "./generations.js";
import { lockDirectory } from "./lock.js";
import { type OnProgress, type Recovery, recover } from "./recovery.js";
import { writeGeneration } from "./rewrite.js";

export interface Inspection {
  readonly path: string;
  readonly recovery: Recovery;
  /** Where a repair has put the damaged file. */
  readonly originalPath?: string;
}

/** Loads the log into an empty engine. It takes no lock and changes nothing. Undefined if there is no log. */
export async function inspect(
  engine: Engine,
  directory: string,
  onProgress?: OnProgress,
): Promise<Inspection | undefined> {
  const disk = new Directory(directory);
  const generation = latestGeneration(disk);
  if (generation === 0) return undefined;
  const path = join(directory, logName(generation));
  const file = disk.open(logName(generation), "read");
  try {
    return { path, recovery: await recover(engine, file, path, onProgress) };
  } finally {
    await file.close();
  }
}

/** The same, and if the log is damaged, it makes a new one of all that could be loaded. */
export async function repair(
  engine: Engine,
  directory: string,
  onProgress?: OnProgress,
): Promise<Inspection | undefined> {
  const lock = await lockDirectory(directory).catch((error: unknown) => {
    throw explainIfReadOnly(directory, error);
  });
  try {
    const inspection = await inspect(engine, directory, onProgress);
    if (inspection?.recovery.firstFlaw === undefined) return inspection;
    const disk = new Directory(directory);
    const generation = latestGeneration(disk) + 1;
    const originalPath = setAside(inspection.path);
    await writeGeneration(engine, disk, generation);
    await removeSuperseded(disk, generation);
    return { ...inspection, originalPath };
  } finally {
    lock.release();
  }
}

/** Under a second name, not a new one: were the repair to stop here, the directory must not look empty. */
function setAside(path: string): string {
  const originalPath = `${path}.damaged-${Date.now()}`;
  try {
    linkSync(path, originalPath);
  } catch {
    copyFileSync(path, originalPath);
  }
  return originalPath;
}
