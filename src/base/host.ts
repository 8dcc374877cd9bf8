/** What the runtime knows of the process and the machine. */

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
