/** Where a data directory keeps its named databases. The server, `check` and `copy` must find the same ones. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { isDatabaseName } from "../server/options.js";

export function databasesFolder(dataDirectory: string): string {
  return join(dataDirectory, "databases");
}

/** Sorted. A link to a folder counts; a stray file, or what a crash left half made, does not. */
export function databaseNamesIn(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder)
    .filter((entry) => isDatabaseName(entry) && statSync(join(folder, entry)).isDirectory())
    .sort();
}
