/** Takes the place of rest/adapters/uws-loader.ts in the single executable, which carries the addon inside. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { getRawAsset } from "node:sea";
import type { Uws } from "../../http/backends/uws.js";

const ASSET = "uws.node";

/**
 * The system loads an addon only from a file, so it is written to a new folder that only this user can
 * enter. Without the asset, or without a temporary folder that allows that, there is none.
 */
export function loadUws(): Uws | undefined {
  let folder: string | undefined;
  try {
    const code = new Uint8Array(getRawAsset(ASSET) as ArrayBuffer);
    folder = mkdtempSync(join(tmpdir(), "stashling-"));
    const file = join(folder, ASSET);
    writeFileSync(file, code, { flag: "wx", mode: 0o500 });
    const addon = { exports: {} };
    process.dlopen(addon, file);
    return addon.exports as Uws;
  } catch {
    return undefined;
  } finally {
    if (folder !== undefined) removeIfPossible(folder);
  }
}

function removeIfPossible(folder: string): void {
  try {
    rmSync(folder, { recursive: true });
  } catch {
    // Windows keeps a loaded library's file locked.
  }
}
