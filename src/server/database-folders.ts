/**
 * The folders of a server's named databases. Each appears and disappears by one rename, so a crash leaves
 * a whole database or none. The main database's lock covers them all.
 */
import * as fs from "node:fs";
import { join, resolve } from "node:path";
import { randomToken } from "../access/tokens.js";
import type { DatabaseOptions } from "../library/api.js";
import { OPTIONS_FILE } from "../storage/directory-files.js";
import { Directory } from "../storage/disk.js";
import { databaseNamesIn, databasesFolder } from "../storage/named-databases.js";
import { errorText } from "../storage/system-errors.js";
import { checkOptions, DATABASE_RULES } from "./options.js";

/** Marks a folder that is half made or half removed. No database's name starts with a dot. */
const SCRAP_PREFIX = ".scrap-";

export class DatabaseFolders {
  private readonly dataDirectory: Directory;
  private readonly parent: Directory;

  constructor(dir: string) {
    this.dataDirectory = new Directory(resolve(dir));
    this.parent = new Directory(databasesFolder(this.dataDirectory.path));
  }

  pathOf(name: string): string {
    return join(this.parent.path, name);
  }

  /** Removes what a crash left behind, and gives the databases' names. */
  async recover(): Promise<string[]> {
    const entries = fs.existsSync(this.parent.path) ? this.parent.list() : [];
    for (const entry of entries) if (entry.startsWith(SCRAP_PREFIX)) await this.erase(entry);
    return databaseNamesIn(this.parent.path);
  }

  readOptions(name: string): DatabaseOptions {
    const path = join(this.pathOf(name), OPTIONS_FILE);
    if (!fs.existsSync(path)) return {};
    try {
      const options = JSON.parse(fs.readFileSync(path, "utf8").trim());
      checkOptions(options, DATABASE_RULES);
      return options;
    } catch (error) {
      throw new Error(
        `Cannot read ${path}: ${errorText(error)}. Mend it, or delete it to use the server's options.`,
      );
    }
  }

  create(name: string, options: DatabaseOptions): void {
    const draft = scrapName();
    fs.mkdirSync(this.pathOf(draft), { recursive: true, mode: 0o700 });
    fs.writeFileSync(join(this.pathOf(draft), OPTIONS_FILE), `${JSON.stringify(options)}\n`, { flush: true });
    new Directory(this.pathOf(draft)).syncNow();
    this.parent.renameNow(draft, name);
    this.parent.syncNow();
    this.dataDirectory.syncNow();
  }

  async remove(name: string): Promise<void> {
    const scrap = scrapName();
    await this.parent.rename(name, scrap);
    await this.parent.sync();
    await this.erase(scrap);
  }

  private erase(entry: string): Promise<void> {
    return fs.promises.rm(this.pathOf(entry), { recursive: true, force: true });
  }
}

function scrapName(): string {
  return SCRAP_PREFIX + randomToken(8);
}
