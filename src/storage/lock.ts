/**
 * Keeps a directory to one user at a time, with nothing in it but an ordinary file.
 *
 * Each contender makes a lock file of its own and then judges the others. Of two contenders, the later finds
 * the earlier, so both cannot win. On one machine the kernel tells at once whether a file's owner lives. An
 * owner in another container shows it by a heartbeat: it touches its file for as long as it sees another one,
 * and only then, so that an idle server wakes no file watcher.
 */
import * as fs from "node:fs";
import type { Server } from "node:net";
import { join } from "node:path";
import { randomToken } from "../access/tokens.js";
import { clearInterval, elapsedMs, setInterval, setTimeout } from "../base/timers.js";
import { inodeAt } from "./disk.js";
import { judge, type Owner, placeOfThisProcess, readOwner, removeDeadSocket } from "./lock-owner.js";
import { isOldLockLive, listen, oldLocks, pipeFor, probe, socketPath } from "./lock-sockets.js";
import { errorCode } from "./system-errors.js";

/** Not version 0.1's name, which would take the file for a dead socket and remove it. */
const LOCK_NAME = /^lock-[0-9a-f]{12}\.owner$/;

/** Contenders that start together may all give way, so each tries again after a random pause. */
const ATTEMPTS = 4;
const MAX_PAUSE_MS = 40;

const HEARTBEAT_MS = 1000;
const POLL_MS = 50;
const PATIENCE_MS = 10_000;

/** The coarsest step of any file system's times. */
const TIME_STEP_SECONDS = 2;

export interface LockOptions {
  readonly onWarning?: (text: string) => void;
  /** The lock on the data directory, for a named database inside it. */
  readonly parent?: Lock;
  /** How long an owner that cannot be asked may go without a heartbeat. */
  readonly patienceMs?: number;
}

export class InUseError extends Error {
  constructor(directory: string) {
    super(
      `The data directory ${directory} is in use by another Stashling. Stop that one, or choose another directory.`,
    );
  }
}

const heldLocks = new Set<Lock>();

/** A program that ends without closing its database must not make the next container wait. */
function releaseAll(): void {
  for (const lock of heldLocks) lock.release();
}

export class Lock {
  private readonly path: string;
  private readonly descriptor: number;
  private readonly inode: bigint | undefined;
  private heartbeat: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly directory: string,
    id: string,
    private readonly server: Server | undefined,
    private readonly parent: Lock | undefined,
  ) {
    this.path = join(directory, `lock-${id}.owner`);
    this.descriptor = fs.openSync(this.path, "wx");
    this.inode = inodeAt(this.path);
    if (heldLocks.size === 0) process.on("exit", releaseAll);
    heldLocks.add(this);
    this.describeOwner();
  }

  /** False once the file is gone. It is kept open, so no other file can get its inode. */
  get isHeld(): boolean {
    return heldLocks.has(this) && inodeAt(this.path) === this.inode && (this.parent?.isHeld ?? true);
  }

  rivals(): string[] {
    return lockFiles(this.directory).filter((path) => path !== this.path);
  }

  startHeartbeat(): void {
    this.heartbeat = setInterval(() => this.beat(), HEARTBEAT_MS).unref();
  }

  /** For work that keeps timers from running. */
  beat(): void {
    try {
      if (!heldLocks.has(this) || this.rivals().length === 0) return;
      const time = fs.fstatSync(this.descriptor).mtimeMs / 1000 + TIME_STEP_SECONDS;
      fs.futimesSync(this.descriptor, time, time);
    } catch {
      // A directory that is gone has no contender to answer.
    }
  }

  release(): void {
    if (!heldLocks.delete(this)) return;
    if (heldLocks.size === 0) process.off("exit", releaseAll);
    clearInterval(this.heartbeat);
    try {
      fs.unlinkSync(this.path);
    } catch {
      // It is gone already, or will be found stale.
    }
    fs.closeSync(this.descriptor);
    this.server?.close();
  }

  private describeOwner(): void {
    const owner: Owner = {
      ...placeOfThisProcess(),
      pid: process.pid,
      descriptor: this.descriptor,
      inode: `${this.inode}`,
      socket: this.server?.address()?.toString(),
      isNested: this.parent !== undefined,
    };
    try {
      fs.writeSync(this.descriptor, `${JSON.stringify(owner)}\n`);
    } catch {
      // A full disk must not keep the data from being read. The heartbeat needs no room.
    }
  }
}

export async function lockDirectory(directory: string, options: LockOptions = {}): Promise<Lock> {
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    const lock = await makeLock(directory, options.parent);
    let outcome: Outcome | undefined;
    try {
      outcome = await contend(directory, lock, options);
    } finally {
      if (outcome !== "won") lock.release();
    }
    if (outcome === "lost") break;
    if (outcome === "won") {
      lock.startHeartbeat();
      return lock;
    }
    await pause(Math.random() * MAX_PAUSE_MS);
  }
  throw new InUseError(directory);
}

/** Whether a directory is known to be in use, found without writing to it. */
export async function isLocked(directory: string): Promise<boolean> {
  if (process.platform === "win32") return (await probe(pipeFor(directory))) !== "missing";
  for (const path of oldLocks(directory)) if (await isOldLockLive(path)) return true;
  for (const path of lockFiles(directory)) if ((await judge(path, readOwner(path))) === "live") return true;
  return false;
}

async function makeLock(directory: string, parent: Lock | undefined): Promise<Lock> {
  const id = randomToken(6);
  let server: Server | undefined;
  if (process.platform === "win32") {
    server = await listen(pipeFor(directory)).catch((error: unknown) => {
      throw errorCode(error) === "EADDRINUSE" ? new InUseError(directory) : error;
    });
  } else if (parent === undefined) {
    // Where the temporary directory takes no socket, the process id and the heartbeat remain.
    server = await listen(socketPath(id)).catch(() => undefined);
  }
  try {
    return new Lock(directory, id, server, parent);
  } catch (error) {
    server?.close();
    throw error;
  }
}

/** In a tie, the rival may be a contender that gives way too. */
type Outcome = "won" | "tied" | "lost";

async function contend(directory: string, lock: Lock, options: LockOptions): Promise<Outcome> {
  for (const path of oldLocks(directory)) {
    if (await isOldLockLive(path)) return "lost";
    fs.rmSync(path, { force: true });
  }
  const doubtful: string[] = [];
  for (const path of lock.rivals()) {
    const owner = readOwner(path);
    const verdict = await judge(path, owner);
    if (verdict === "live") return "tied";
    // Whoever has the enclosing lock has already outwaited this one's owner.
    if (verdict === "unknown" && !(owner?.isNested && options.parent)) {
      doubtful.push(path);
    } else {
      fs.rmSync(path, { force: true });
      await removeDeadSocket(owner);
    }
  }
  if (await hearsHeartbeat(directory, doubtful, options)) return "lost";
  for (const path of doubtful) fs.rmSync(path, { force: true });
  // Contenders have no heartbeat, so of two that waited for each other, the first has removed the other's file.
  return lock.isHeld ? "won" : "tied";
}

async function hearsHeartbeat(directory: string, paths: string[], options: LockOptions): Promise<boolean> {
  const { patienceMs = PATIENCE_MS, onWarning } = options;
  const before = paths.map(touchedAt);
  const startedAt = elapsedMs();
  let hasWarned = false;
  for (;;) {
    const waitedMs = elapsedMs() - startedAt;
    const now = paths.map(touchedAt);
    if (now.some((time, index) => time !== undefined && time !== before[index])) return true;
    if (waitedMs >= patienceMs || now.every((time) => time === undefined)) return false;
    if (waitedMs > 2 * HEARTBEAT_MS && !hasWarned) {
      hasWarned = true;
      onWarning?.(
        `${directory} was locked in another container or on another machine. Waiting up to ${patienceMs / 1000} s for a sign of life.`,
      );
    }
    await pause(POLL_MS);
  }
}

function lockFiles(directory: string): string[] {
  return fs.readdirSync(directory).flatMap((name) => (LOCK_NAME.test(name) ? join(directory, name) : []));
}

function touchedAt(path: string): number | undefined {
  return fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs;
}

function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
