import { join } from "node:path";
import type { Engine } from "../engine/engine.js";
import type { FsyncMode } from "../engine/journal.js";
import { CompactionPolicy, DEFAULT_MIN_COMPACTION_BYTES } from "./compaction-policy.js";
import type { Disk } from "./disk.js";
import { latestGeneration, logName, removeSuperseded } from "./generations.js";
import { Log } from "./log.js";
import { LogFile } from "./log-file.js";
import { LogWriter } from "./log-writer.js";
import { describeFlaw, type OnProgress, recover } from "./recovery.js";
import { writeGeneration } from "./rewrite.js";

export interface LogOptions {
  readonly fsync: FsyncMode;
  /** Told of a torn tail, a failed compaction, and a disk that fails or recovers. */
  readonly onWarning?: (text: string) => void;
  /** Told how far loading has come. */
  readonly onProgress?: OnProgress;
  readonly minCompactionBytes?: number;
}

/** Loads the log, or starts one, and makes it the journal of an empty engine. The caller holds the lock. */
export async function openLog(engine: Engine, disk: Disk, options: LogOptions): Promise<Log> {
  const warn = options.onWarning ?? (() => {});
  if (latestGeneration(disk) === 0) await writeGeneration(engine, disk, 1);
  const generation = latestGeneration(disk);
  const path = join(disk.path, logName(generation));
  const file = disk.open(logName(generation), "update");
  try {
    const recovery = await recover(engine, file, path, options.onProgress);
    const { fileBytes, soundBytes, firstFlaw } = recovery;
    if (firstFlaw !== undefined) {
      throw new Error(
        `${describeFlaw(path, firstFlaw)} Restore the directory from a backup, or run ` +
          `"stashling check --repair --dir ${disk.path}", which keeps what is sound and sets the original aside.`,
      );
    }
    if (soundBytes < fileBytes) {
      file.truncate(soundBytes);
      warn(`Dropped an unfinished write, ${fileBytes - soundBytes} bytes, from the end of ${path}.`);
    }
    // A process that was killed may have left the file, or its name, unsynced.
    await file.sync();
    await disk.sync();
    await removeSuperseded(disk, generation);

    const policy = new CompactionPolicy(options.minCompactionBytes ?? DEFAULT_MIN_COMPACTION_BYTES);
    policy.succeeded(recovery.stateBytes, recovery.stateDataBytes);
    const writer = new LogWriter(engine, disk, new LogFile(file, soundBytes), generation, policy, warn);
    const log = new Log(engine, writer, options.fsync);
    engine.journal = log;
    // Appended to an older file, a new kind of effect would look like damage to the release that wrote it.
    if (recovery.isOutdated) writer.rewriteNow(true);
    engine.expiry.resume();
    return log;
  } catch (error) {
    await file.close();
    throw error;
  }
}
