/** What a lock file says of its owner, and what that lets another process prove. No clock is trusted. */
import * as fs from "node:fs";
import { hostname } from "node:os";
import { inodeAt } from "./disk.js";
import { probe, SOCKET_PATH } from "./lock-sockets.js";
import { errorCode } from "./system-errors.js";

/** Where a process runs. What cannot be found out is undefined. */
interface Place {
  /** One running kernel, with all its containers. */
  readonly kernel: string | undefined;
  /** Where a process id has its meaning. */
  readonly processes: string | undefined;
  /** One Linux machine, across its restarts. */
  readonly machine: string | undefined;
}

export interface Owner extends Place {
  readonly pid: number;
  /** The owner keeps the lock file open under this number. */
  readonly descriptor: number;
  /** The lock file's own, which a copy of it does not share. */
  readonly inode: string;
  readonly socket: string | undefined;
  /** Whether the owner took this lock under that of an enclosing directory. */
  readonly isNested: boolean;
}

export type Verdict = "live" | "stale" | "unknown";

export function placeOfThisProcess(): Place {
  if (process.platform !== "linux")
    return { kernel: `${process.platform} ${hostname()}`, processes: "all", machine: undefined };
  const read = (path: string): string | undefined => attempt(() => fs.readFileSync(path, "utf8").trim());
  const isOwnProc = attempt(() => fs.readlinkSync("/proc/self")) === `${process.pid}`;
  const machineId = read("/etc/machine-id");
  return {
    kernel: read("/proc/sys/kernel/random/boot_id"),
    processes: isOwnProc ? attempt(() => fs.readlinkSync("/proc/self/ns/pid")) : undefined,
    // A part is enough, and the whole is not meant to leave the machine.
    machine: machineId ? `${hostname()} ${machineId.slice(0, 8)}` : undefined,
  };
}

/** Undefined for a file that is gone, unreadable or not yet written. */
export function readOwner(path: string): Owner | undefined {
  const owner = attempt(() => JSON.parse(fs.readFileSync(path, "utf8")));
  return Number.isInteger(owner?.pid) && owner.pid > 0 ? owner : undefined;
}

export async function judge(path: string, owner: Owner | undefined): Promise<Verdict> {
  const here = placeOfThisProcess();
  if (owner?.kernel === undefined || here.kernel === undefined) return "unknown";
  if (owner.kernel !== here.kernel) {
    const hasRestarted = here.machine !== undefined && owner.machine === here.machine;
    return hasRestarted ? "stale" : "unknown";
  }
  // There the directory's pipe decides, and is asked first.
  if (process.platform === "win32") return "stale";
  if (owner.inode !== `${inodeAt(path)}`) return "stale";
  if (owner.socket !== undefined && SOCKET_PATH.test(owner.socket)) {
    const state = await probe(owner.socket);
    if (state === "listening") return "live";
    if (state === "closed") return "stale";
  }
  // A missing socket proves nothing: it may be in another container, or have been tidied away.
  if (here.processes !== undefined && owner.processes === here.processes) return judgeProcess(owner);
  // A host sees its containers' processes under other numbers, even while they are paused.
  const visible = attempt(() => fs.readdirSync("/proc")) ?? [];
  return visible.some((pid) => attempt(() => hasLockOpen(pid, owner))) ? "live" : "unknown";
}

/** Removes the socket of an owner that died. A copied lock file may name one that is in use. */
export async function removeDeadSocket(owner: Owner | undefined): Promise<void> {
  const socket = owner?.socket;
  if (socket === undefined || !SOCKET_PATH.test(socket) || (await probe(socket)) !== "closed") return;
  attempt(() => fs.unlinkSync(socket));
}

function judgeProcess(owner: Owner): Verdict {
  try {
    process.kill(owner.pid, 0);
    // The number may have passed to another process, so only the open file shows that this is the owner.
    if (process.platform !== "linux") return "unknown";
    return hasLockOpen(`${owner.pid}`, owner) ? "live" : "stale";
  } catch (error) {
    return errorCode(error) === "ESRCH" ? "stale" : "unknown";
  }
}

function hasLockOpen(pid: string, { descriptor, inode }: Owner): boolean {
  return `${inodeAt(`/proc/${pid}/fd/${descriptor}`)}` === inode;
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
