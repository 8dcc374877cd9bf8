import { join } from "node:path";
import { Directory, type DiskFile, inodeAt, type OpenMode } from "./disk.js";
import { latestGeneration, logName } from "./generations.js";

/**
 * A directory whose path may come to lead to somebody else's. It asks before each change to its entries, and
 * remembers which files it opened.
 */
export class HeldDirectory extends Directory {
  /** By the name that a file has once it is complete. */
  private readonly inodes = new Map<string, bigint | undefined>();

  constructor(
    path: string,
    private readonly assertOwned: () => void,
  ) {
    super(path);
  }

  /** Whose log a start would load. */
  get logOwner(): "us" | "another" | "nobody" {
    // With the slash, a file in the directory's place counts as nothing.
    const generation = inodeAt(`${this.path}/`) === undefined ? 0 : latestGeneration(this);
    const inode = generation === 0 ? undefined : inodeAt(join(this.path, logName(generation)));
    if (inode === undefined) return "nobody";
    return inode === this.inodes.get(logName(generation)) ? "us" : "another";
  }

  override open(name: string, mode: OpenMode): DiskFile {
    if (mode === "create") this.assertOwned();
    const file = super.open(name, mode);
    this.inodes.set(name.replace(/\.tmp$/, ""), inodeAt(join(this.path, name)));
    return file;
  }

  override async rename(from: string, to: string): Promise<void> {
    this.assertOwned();
    await super.rename(from, to);
  }

  override renameNow(from: string, to: string): void {
    this.assertOwned();
    super.renameNow(from, to);
  }

  override async remove(name: string): Promise<void> {
    this.assertOwned();
    await super.remove(name);
    this.inodes.delete(name);
  }
}
