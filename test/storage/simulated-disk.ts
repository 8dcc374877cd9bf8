/** A disk in memory that fails on cue, and that can show what a kill or a power cut would leave at any moment. */

import type { Random } from "../../src/base/random.js";
import type { Disk, DiskFile, OpenMode } from "../../src/storage/disk.js";

const SECTOR = 512;

class Inode {
  /** What reads see, and what the last sync made durable. */
  cached: Buffer;
  durable: Buffer;

  /** By sector: each content it has had since it was last synced. Any one may have reached the platter. */
  readonly dirty = new Map<number, Buffer[]>();

  constructor(content: Buffer = Buffer.alloc(0)) {
    this.cached = content;
    this.durable = content;
  }

  write(data: Buffer, position: number) {
    if (data.length === 0) return;
    this.cached = resized(this.cached, Math.max(this.cached.length, position + data.length));
    data.copy(this.cached, position);
    for (let sector = Math.floor(position / SECTOR); sector * SECTOR < position + data.length; sector++) {
      this.touch(sector);
    }
  }

  truncate(size: number) {
    this.cached = resized(this.cached, size);
    this.touch(Math.floor(size / SECTOR));
  }

  /** A sync covers only what was written before it began. */
  beginSync() {
    const size = this.cached.length;
    const covered = [...this.dirty].map(([sector, versions]) => [sector, versions.at(-1)] as const);
    return (succeeds: boolean) => {
      if (succeeds)
        this.durable = resized(
          this.durable,
          Math.min(Math.max(size, this.durable.length), this.cached.length),
        );
      for (const [sector, content] of covered) {
        const versions = this.dirty.get(sector) ?? [];
        // As on Linux, a failed sync marks pages clean without writing them.
        const wasDirty = versions.splice(0, versions.indexOf(content) + 1).length > 0;
        if (wasDirty && succeeds && sector * SECTOR < size) content.copy(this.durable, sector * SECTOR);
        if (versions.length === 0) this.dirty.delete(sector);
      }
    };
  }

  afterPowerCut(random: Random) {
    const sizes = [this.durable.length, this.cached.length].sort((a, b) => a - b);
    sizes.push(sizes[0] + random.below(sizes[1] - sizes[0] + 1));
    const content = resized(this.durable, sizes[random.below(3)]);
    const survival = random.fraction();
    for (const [sector, versions] of this.dirty) {
      if (sector * SECTOR >= content.length || random.fraction() > survival) continue;
      versions[random.below(versions.length)].copy(content, sector * SECTOR);
    }
    return content;
  }

  private touch(sector: number) {
    const content = resized(this.cached.subarray(sector * SECTOR), SECTOR);
    this.dirty.set(sector, [...(this.dirty.get(sector) ?? []), content]);
  }
}

function resized(content: Buffer, size: number) {
  return Buffer.concat([content], size);
}

export class SimulatedDisk implements Disk {
  readonly path = "/simulated";
  openFiles = 0;

  /** Called before each step that changes the disk. Returning an error code makes the step fail. */
  onStep: (step: string) => string | undefined = () => undefined;

  private readonly names = new Map<string, Inode>();
  private readonly durableNames = new Map<string, Inode>();

  /** Changes to the directory since its last sync. Each may survive a power cut, whatever the others do. */
  private readonly renames: ((names: Map<string, Inode>) => void)[] = [];

  constructor(
    private readonly random: Random,
    files: Iterable<[string, Buffer]> = [],
  ) {
    for (const [name, content] of files) {
      const inode = new Inode(content);
      this.names.set(name, inode);
      this.durableNames.set(name, inode);
    }
  }

  /** The files as a killed process leaves them. */
  contents() {
    return Array.from(this.names, ([name, inode]): [string, Buffer] => [name, inode.cached]);
  }

  contentsAfterPowerCut() {
    const names = new Map(this.durableNames);
    for (const change of this.renames) if (this.random.below(2) === 0) change(names);
    return Array.from(names, ([name, inode]): [string, Buffer] => [name, inode.afterPowerCut(this.random)]);
  }

  list() {
    return [...this.names.keys()];
  }

  open(name: string, mode: OpenMode): DiskFile {
    this.step("open");
    const inode = mode === "create" ? new Inode() : this.names.get(name);
    if (mode === "create") this.changeNames((names) => names.set(name, inode));
    this.openFiles++;
    let isOpen = true;
    const use = () => {
      if (!isOpen) throw new Error(`${name} was used after closing`);
      return inode;
    };
    const write = (data: Buffer, position: number) =>
      this.step("write", (succeeds) => {
        use().write(succeeds ? data : data.subarray(0, this.random.below(data.length)), position);
      });
    return {
      size: () => use().cached.length,
      read: (buffer, position) => use().cached.subarray(position).copy(buffer),
      writeNow: write,
      write: (data, position) => this.later(() => write(data, position)),
      syncNow: () => this.step("sync", use().beginSync()),
      sync: () => {
        const finish = use().beginSync();
        return this.later(() => this.step("sync", finish));
      },
      truncate: (size) => this.step("truncate", (succeeds) => succeeds && use().truncate(size)),
      close: async () => {
        use();
        isOpen = false;
        this.openFiles--;
      },
    };
  }

  rename(from: string, to: string) {
    return this.later(() => this.renameNow(from, to));
  }

  renameNow(from: string, to: string) {
    this.step("rename", (succeeds) => {
      const inode = this.names.get(from);
      if (inode === undefined) throw Object.assign(new Error(`no ${from}`), { code: "ENOENT" });
      // A rename that reports an I/O error may have happened all the same.
      if (!succeeds && this.random.below(2) === 0) return;
      this.changeNames((names) => {
        names.delete(from);
        names.set(to, inode);
      });
    });
  }

  remove(name: string) {
    return this.later(() => {
      this.step("remove");
      this.changeNames((names) => names.delete(name));
    });
  }

  sync() {
    return this.later(() => this.syncNow());
  }

  syncNow() {
    this.step("sync directory");
    for (const change of this.renames.splice(0)) change(this.durableNames);
  }

  private changeNames(change: (names: Map<string, Inode>) => void) {
    change(this.names);
    this.renames.push(change);
  }

  private step(name: string, perform?: (succeeds: boolean) => void) {
    const code = this.onStep(name);
    perform?.(code === undefined);
    if (code !== undefined) throw Object.assign(new Error(`${code}: simulated, ${name}`), { code });
  }

  private async later(work: () => void) {
    for (let turns = 1 + this.random.below(3); turns > 0; turns--) await new Promise(setImmediate);
    work();
  }
}
