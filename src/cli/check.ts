import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { Command } from "commander";
import { COMMANDS } from "../commands/index.js";
import { Engine } from "../engine/engine.js";
import { loadTokens } from "../storage/directory-files.js";
import { type Inspection, inspect, repair } from "../storage/inspection.js";
import { databaseNamesIn, databasesFolder } from "../storage/named-databases.js";
import { describeFlaw } from "../storage/recovery.js";
import { errorText } from "../storage/system-errors.js";
import { DEFAULT_DIR, flag } from "./flags.js";
import { count, TERMINAL_REPORTER } from "./terminal.js";

interface CheckOptions {
  readonly dir: string;
  readonly repair?: boolean;
}

type Print = (line: string) => void;

export function checkCommand(): Command {
  return new Command("check")
    .description("verify a data directory")
    .addOption(flag("--dir <path>", "the data directory").default(DEFAULT_DIR))
    .addOption(flag("--repair", "keep what is sound of a damaged log, and set the original aside"))
    .showHelpAfterError("To name the directory, use --dir <path>.")
    .action(async (options: CheckOptions) => {
      if (!(await check(options, (line) => process.stdout.write(`${line}\n`)))) process.exitCode = 1;
    });
}

/** Reports on a data directory and its named databases. Returns whether all of them can now be opened. */
export async function check(options: CheckOptions, print: Print): Promise<boolean> {
  const root = resolve(options.dir);
  if (!existsSync(root)) {
    print(`There is no data directory at ${root}. Name one with --dir.`);
    return false;
  }
  let isSound = true;
  for (const directory of [root, ...namedDatabases(root)]) {
    try {
      if (!(await checkDatabase(directory, options.repair ?? false, print))) isSound = false;
      loadTokens(directory);
    } catch (error) {
      print(errorText(error));
      isSound = false;
    }
  }
  return isSound;
}

function namedDatabases(root: string): string[] {
  const folder = databasesFolder(root);
  return databaseNamesIn(folder).map((name) => join(folder, name));
}

async function checkDatabase(directory: string, repairs: boolean, print: Print): Promise<boolean> {
  const engine = new Engine(COMMANDS);
  const inspection = await (repairs ? repair : inspect)(engine, directory, TERMINAL_REPORTER.onProgress);
  if (inspection === undefined) {
    print(`${directory} holds no log.`);
    return false;
  }
  const keys = engine.keyspaces.reduce((sum, { table }) => sum + table.size, 0);
  for (const line of describe(inspection, count(keys, "key"))) print(line);
  return inspection.recovery.firstFlaw === undefined || inspection.originalPath !== undefined;
}

function* describe({ path, recovery, originalPath }: Inspection, keys: string): Iterable<string> {
  const { firstFlaw, damage, refusals, fileBytes, soundBytes } = recovery;
  const rest = count(fileBytes - soundBytes, "byte");
  if (firstFlaw === undefined) {
    yield `${path} is sound: ${keys} in ${count(fileBytes, "byte")}.`;
    if (soundBytes < fileBytes) yield `  It ends in an unfinished write of ${rest}, which a start drops.`;
    return;
  }
  yield describeFlaw(path, firstFlaw);
  if (damage !== undefined && damage !== firstFlaw) yield describeFlaw(path, damage);
  const losses = [
    ...(refusals > 0 ? [count(refusals, "failing command")] : []),
    ...(soundBytes < fileBytes ? [`the last ${rest} of ${fileBytes}`] : []),
  ];
  const outcome = losses.length === 0 ? keys : `${keys}, without ${losses.join(" and ")}`;
  yield originalPath === undefined
    ? `  Restore a backup, or run again with --repair to keep ${outcome}.`
    : `  Repaired: kept ${outcome}. The original is ${originalPath}.`;
}
