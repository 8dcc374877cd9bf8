/**
 * A data directory in use: its lock, its log and its tokens.
 *
 * An open file takes writes even after it has been deleted, so the store keeps checking that its lock and log
 * are still at their paths. If not, writes are refused until it has locked the path anew and saved everything
 * from memory. It does that only where no other log has appeared.
 */
import * as fs from "node:fs";
import { join, resolve } from "node:path";
import type { Tokens } from "../access/tokens.js";
import { elapsedMs, setTimeout } from "../base/timers.js";
import type { Engine } from "../engine/engine.js";
import type { DirectoryStatus } from "../engine/journal.js";
import { ReplyError } from "../engine/reply.js";
import {
  explainIfReadOnly,
  ignoreInGit,
  loadTokens,
  makeDirectory,
  OPTIONS_FILE,
  replaceFile,
  TOKENS_FILE,
} from "./directory-files.js";
import { Directory } from "./disk.js";
import { HeldDirectory } from "./held-directory.js";
import { InUseError, isLocked, type Lock, lockDirectory } from "./lock.js";
import { oldLocks } from "./lock-sockets.js";
import type { Log } from "./log.js";
import type { Custodian } from "./log-writer.js";
import { type LogOptions, openLog } from "./open-log.js";
import { errorText } from "./system-errors.js";

/** How old a check may be when a write relies on it. No other server starts in less. */
const CHECK_LASTS_MS = 50;

/** Lets whatever is removing the directory finish, which it could not if files kept appearing. */
const RECLAIM_AFTER_MS = 200;

const REFUSALS = {
  lost: new ReplyError(
    "MISCONF The log or lock is gone from the data directory; writes are refused until the data is saved again",
  ),
  taken: new ReplyError(
    "MISCONF The data directory now belongs to another database; writes are refused until it is free",
  ),
};

type Loss = keyof typeof REFUSALS;

export interface StoreOptions extends LogOptions {
  readonly dir: string;
  /** The store whose directory holds this one. */
  readonly parent?: Store;
}

/** Loads a directory, which is made if need be, into an empty engine, and logs the engine's changes there. */
export async function openStore(engine: Engine, options: StoreOptions): Promise<Store> {
  const store = new Store(options);
  await store.open(engine);
  return store;
}

export class Store implements Custodian {
  private readonly directory: HeldDirectory;
  private lock: Lock | undefined = undefined;
  private log: Log | undefined = undefined;

  /** What the small files held, to make them again. */
  private readonly keptFiles = new Map<string, string | Buffer>();

  private loss: Loss | undefined = undefined;
  /** The next compaction is the one that saves the data again. */
  private compactionsAtLoss: number | undefined = undefined;
  private checkedAt = 0;
  private lastComplaint = "";
  private isReclaimScheduled = false;
  private reclaiming: Promise<void> | undefined = undefined;
  private closing: Promise<void> | undefined = undefined;

  constructor(private readonly options: StoreOptions) {
    this.directory = new HeldDirectory(resolve(options.dir), () => this.assertOwned());
  }

  get status(): DirectoryStatus {
    if (this.loss !== undefined) return this.loss;
    if (this.compactionsAtLoss === undefined) return "ok";
    return this.log?.writer.compactions === this.compactionsAtLoss ? "lost" : "restored";
  }

  async open(engine: Engine): Promise<void> {
    const { path } = this.directory;
    let log: Log | undefined;
    try {
      await this.takeLock();
      for (const name of [TOKENS_FILE, OPTIONS_FILE])
        if (fs.existsSync(join(path, name))) this.keptFiles.set(name, fs.readFileSync(join(path, name)));
      log = await openLog(engine, this.directory, this.options);
      this.assertOwned();
    } catch (error) {
      await log?.close().catch(() => {});
      this.lock?.release();
      throw explainIfReadOnly(path, error);
    }
    this.log = log;
    log.writer.custodian = this;
    ignoreInGit(path, this.options.onWarning);
  }

  /** Undefined if none have been saved. */
  loadTokens(): Tokens | undefined {
    return loadTokens(this.directory.path);
  }

  saveTokens({ token, readonlyToken }: Tokens): void {
    const text = `${JSON.stringify({ token, readonlyToken }, null, 2)}\n`;
    this.assertOwned();
    replaceFile(this.directory, TOKENS_FILE, text);
    this.keptFiles.set(TOKENS_FILE, text);
  }

  checkIfDue(): void {
    if (elapsedMs() - this.checkedAt > CHECK_LASTS_MS) this.check();
  }

  check(): void {
    this.checkedAt = elapsedMs();
    if (this.loss === undefined) {
      const loss = this.findLoss();
      if (loss === undefined) return;
      this.suspend(loss);
    }
    if (this.isReclaimScheduled) return;
    this.isReclaimScheduled = true;
    setTimeout(() => {
      this.isReclaimScheduled = false;
      if (this.closing === undefined) void this.reclaim();
    }, RECLAIM_AFTER_MS).unref();
  }

  /** To be awaited before changing anything in the directory. It makes a lost one again, or rejects. */
  async secure(): Promise<void> {
    this.check();
    await this.reclaim();
    this.assertOwned();
  }

  /** Flushes, syncs and unlocks. It rejects, after unlocking, if not everything is on disk. */
  close(): Promise<void> {
    this.closing ??= this.saveAndClose().finally(() => this.lock?.release());
    return this.closing;
  }

  private async saveAndClose(): Promise<void> {
    this.check();
    if (this.loss !== undefined) await this.reclaim();
    try {
      await this.log?.close();
    } catch (error) {
      if (this.loss === undefined) throw error;
    }
    if (this.loss === undefined && this.directory.logOwner === "us") return;
    const cause = this.loss === "taken" ? "belongs to another database" : "is gone";
    throw new Error(`The data has not been saved: the data directory ${this.directory.path} ${cause}.`);
  }

  private assertOwned(): void {
    const { path } = this.directory;
    if (this.log === undefined) {
      // Version 0.1 does not know our lock. Only once the log is in a newer format does it keep out by itself.
      if (!this.lock?.isHeld || oldLocks(path).length > 0) throw new InUseError(path);
      return;
    }
    this.check();
    if (this.loss !== undefined) throw new Error(REFUSALS[this.loss].text);
    if (!this.lock?.isHeld) throw new Error("The database is closed");
  }

  private findLoss(): Loss | undefined {
    const writer = this.log?.writer;
    if (writer === undefined) return undefined;
    try {
      const owner = this.logOwner();
      if (owner === "another" || this.options.parent?.loss === "taken") return "taken";
      if (!this.lock?.isHeld) return "lost";
      this.lock.beat();
      return writer.isFileLost || (owner === "us" && writer.foreignBytes >= 0) ? undefined : "lost";
    } catch {
      // A directory that cannot be listed for now, as when descriptors run out, is not thereby gone.
      return undefined;
    }
  }

  /** A log that another server has added to is no longer ours to replace. */
  private logOwner(): HeldDirectory["logOwner"] {
    const owner = this.directory.logOwner;
    return owner === "us" && (this.log?.writer.foreignBytes ?? 0) > 0 ? "another" : owner;
  }

  private suspend(loss: Loss): void {
    const { path } = this.directory;
    if (loss === this.loss) return;
    this.loss = loss;
    this.compactionsAtLoss = this.log?.writer.compactions;
    this.log?.writer.suspend(REFUSALS[loss]);
    if (loss === "taken") this.lock?.release();
    this.options.onWarning?.(
      loss === "lost"
        ? `The log or lock in ${path} is gone. Saving the data there again; to discard it, stop the server first.`
        : `${path} now belongs to another database, so this one's data is in memory only and writes are refused. ` +
            "Stop the other and move the directory away, or rescue the data with stashling copy.",
    );
  }

  /** Never rejects. `loss` tells how it went. */
  private async reclaim(): Promise<void> {
    if (this.loss === undefined) return;
    this.reclaiming ??= this.rebuild()
      .catch((error: unknown) => this.reclaimFailed(error))
      .finally(() => {
        this.reclaiming = undefined;
      });
    await this.reclaiming;
  }

  private async rebuild(): Promise<void> {
    const { directory } = this;
    const { parent } = this.options;
    await parent?.secure().catch((error: unknown) => {
      throw parent.loss === "taken" ? new InUseError(directory.path) : error;
    });
    if (!this.lock?.isHeld) {
      this.lock?.release();
      if (
        this.logOwner() === "another" ||
        (fs.existsSync(`${directory.path}/`) && (await isLocked(directory.path)))
      )
        throw new InUseError(directory.path);
      await this.takeLock();
    }
    if (this.logOwner() === "another") throw new InUseError(directory.path);
    ignoreInGit(directory.path, this.options.onWarning);
    // Before the log, so that a crash cannot leave the data with other tokens or options.
    for (const [name, content] of this.keptFiles)
      if (!fs.existsSync(join(directory.path, name)))
        replaceFile(new Directory(directory.path), name, content);
    this.loss = undefined;
    this.lastComplaint = "";
    this.log?.writer.allowRewrite();
    this.log?.compact();
  }

  private reclaimFailed(error: unknown): void {
    if (error instanceof InUseError) {
      this.suspend("taken");
    } else if (errorText(error) !== this.lastComplaint) {
      this.lastComplaint = errorText(error);
      this.options.onWarning?.(`The data is in memory only, and writes are refused: ${this.lastComplaint}`);
    }
  }

  private async takeLock(): Promise<void> {
    const { onWarning, parent } = this.options;
    makeDirectory(this.directory.path);
    this.lock = await lockDirectory(this.directory.path, { onWarning, parent: parent?.lock });
  }
}
