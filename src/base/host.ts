/** What the runtime knows of the process and the machine. */
import { closeSync, openSync, readSync } from "node:fs";

export interface HostIdentity {
  readonly platform: string;
  readonly arch: string;
  readonly nodeVersion: string;
  readonly processId: number;
}

export type Web = Pick<typeof globalThis, "fetch" | "Headers" | "ReadableStream" | "Request" | "Response">;

export function hostIdentity(): HostIdentity {
  const { platform, arch, versions, pid } = process;
  return { platform, arch, nodeVersion: versions.node, processId: pid };
}

export function cpuMicroseconds(): { user: number; system: number } {
  return process.cpuUsage();
}

export function residentBytes(): number {
  return process.memoryUsage.rss();
}

export function machineBytes(): number {
  return (require("node:os") as typeof import("node:os")).totalmem();
}

export function environment(): Record<string, string | undefined> {
  return process.env;
}

/** Writes a line for whoever runs the program. */
export function logLine(text: string): void {
  process.stderr.write(`stashling: ${text}\n`);
}

/** The fetch API. Jest's jsdom environment leaves it out of its sandbox, and then Node's own is used. */
export function web(): Web {
  if (typeof Request === "function" && typeof ReadableStream === "function") return globalThis;
  return (require("node:vm") as typeof import("node:vm")).runInThisContext("globalThis");
}

/** Fills with bytes that are fit for a secret. */
export function fillRandom(target: Uint8Array): void {
  if (!fillFromKernel(target)) crypto.getRandomValues(target);
}

/** Loading Node's crypto would be a twentieth of the server's start. */
function fillFromKernel(target: Uint8Array): boolean {
  // Deno would stop to ask for the permission.
  if (process.platform === "win32" || process.versions.deno !== undefined) return false;
  let device: number | undefined;
  try {
    device = openSync("/dev/urandom", "r");
    return readSync(device, target) === target.length;
  } catch {
    return false;
  } finally {
    if (device !== undefined) closeSync(device);
  }
}
