import { closeSync, openSync, readSync } from "node:fs";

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
