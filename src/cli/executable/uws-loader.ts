/** Takes the place of http/backends/uws-loader.ts in the single executable, which carries the addon inside. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { getAsset, getRawAsset } from "node:sea";
import type { Uws, UwsSearch } from "../../http/backends/uws.js";

const ASSET = "uws.node";

/**
 * The system loads an addon only from a file, so it is written to a new folder that only this user can
 * enter. Without the asset, or without a temporary folder that allows that, there is none.
 */
export function findUws(): UwsSearch {
  let folder: string | undefined;
  try {
    const code = new Uint8Array(getRawAsset(ASSET) as ArrayBuffer);
    folder = mkdtempSync(join(tmpdir(), "stashling-"));
    const file = join(folder, ASSET);
    writeFileSync(file, code, { flag: "wx", mode: 0o500 });
    const addon = { exports: {} };
    process.dlopen(addon, file);
    const { name } = JSON.parse(getAsset("uws-package.json", "utf8"));
    return { uws: addon.exports as Uws, isOfficial: name === "uWebSockets.js" };
  } catch (error) {
    return { problem: `this executable could not unpack and load it: ${(error as Error).message}` };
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
