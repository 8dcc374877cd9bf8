/** A page or worker is told nothing of its process, so each figure is 0. */
import type { HostIdentity, Web } from "./host.js";

export function hostIdentity(): HostIdentity {
  return { platform: "web", arch: "unknown", nodeVersion: "none", processId: 0 };
}

export function cpuMicroseconds(): { user: number; system: number } {
  return { user: 0, system: 0 };
}

export function residentBytes(): number {
  return 0;
}

export function machineBytes(): number {
  return 0;
}

/** Some workers have variables, and so do pages whose bundler imitates Node. */
export function environment(): Record<string, string | undefined> {
  return globalThis.process?.env ?? {};
}

export function logLine(text: string): void {
  console.warn(`stashling: ${text}`);
}

export function web(): Web {
  return globalThis;
}
