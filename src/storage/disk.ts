/** All that the log asks of a file system. A method that ends in `Now` blocks; its twin runs off the main thread. */
import * as fs from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { errorCode } from "./system-errors.js";

/** One directory. */
export interface Disk {
  readonly path: string;
  list(): string[];
  open(name: string, mode: OpenMode): DiskFile;
  rename(from: string, to: string): Promise<void>;
  renameNow(from: string, to: string): void;
  remove(name: string): Promise<void>;
  /** Makes the directory's entries durable. */
  sync(): Promise<void>;
  syncNow(): void;
}

export type OpenMode = "read" | "update" | "create";

export interface DiskFile {
  size(): number;
  /** Fills the buffer, unless the file ends first. Returns how many bytes it read. */
  read(buffer: Buffer, position: number): number;
  write(data: Buffer, position: number): Promise<void>;
  writeNow(data: Buffer, position: number): void;
  sync(): Promise<void>;
  syncNow(): void;
  truncate(size: number): void;
  close(): Promise<void>;
}

const OPEN_FLAGS = { read: "r", update: "r+", create: "w+" } as const;
const OWNER_ONLY = 0o600;

/** Node refuses to move 2 GB in one call. */
const MAX_TRANSFER_BYTES = 1024 * 1024 * 1024;

/** How file systems say that they have no such thing as syncing a directory. */
const CANNOT_SYNC_DIRECTORY = ["EINVAL", "ENOTSUP", "ENOSYS", "EBADF"];

/** What tells a file from another that has taken its name. Undefined if the path leads nowhere. */
export function inodeAt(path: string): bigint | undefined {
  try {
    return fs.statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
  } catch (error) {
    if (errorCode(error) === "ENOTDIR" || errorCode(error) === "ESTALE") return undefined;
    throw error;
  }
}

export class Directory implements Disk {
  constructor(readonly path: string) {}

  list(): string[] {
    return fs.readdirSync(this.path);
  }

  open(name: string, mode: OpenMode): DiskFile {
    return new OpenFile(join(this.path, name), mode);
  }

  rename(from: string, to: string): Promise<void> {
    return fs.promises.rename(join(this.path, from), join(this.path, to));
  }

  renameNow(from: string, to: string): void {
    fs.renameSync(join(this.path, from), join(this.path, to));
  }

  remove(name: string): Promise<void> {
    return fs.promises.rm(join(this.path, name), { force: true });
  }

  async sync(): Promise<void> {
    if (process.platform === "win32") return;
    const handle = await fs.promises.open(this.path, "r");
    try {
      await handle.sync();
    } catch (error) {
      if (!CANNOT_SYNC_DIRECTORY.includes(errorCode(error))) throw error;
    } finally {
      await handle.close();
    }
  }

  syncNow(): void {
    if (process.platform === "win32") return;
    const descriptor = fs.openSync(this.path, "r");
    try {
      fs.fsyncSync(descriptor);
    } catch (error) {
      if (!CANNOT_SYNC_DIRECTORY.includes(errorCode(error))) throw error;
    } finally {
      fs.closeSync(descriptor);
    }
  }
}

class OpenFile implements DiskFile {
  private readonly descriptor: number;

  /** Linux reports a lost write once to each descriptor. Sharing one, `sync` could take the report from `syncNow`. */
  private readonly backgroundDescriptor: number;

  constructor(path: string, mode: OpenMode) {
    this.descriptor = fs.openSync(path, OPEN_FLAGS[mode], OWNER_ONLY);
    try {
      this.backgroundDescriptor = fs.openSync(path, mode === "read" ? "r" : "r+");
    } catch (error) {
      fs.closeSync(this.descriptor);
      throw error;
    }
  }

  size(): number {
    return fs.fstatSync(this.descriptor).size;
  }

  read(buffer: Buffer, position: number): number {
    let done = 0;
    while (done < buffer.length) {
      const count = fs.readSync(this.descriptor, buffer, done, nextTransfer(buffer, done), position + done);
      if (count === 0) break;
      done += count;
    }
    return done;
  }

  async write(data: Buffer, position: number): Promise<void> {
    const write = promisify(fs.write);
    for (let done = 0; done < data.length; ) {
      const result = await write(this.descriptor, data, done, nextTransfer(data, done), position + done);
      done += result.bytesWritten;
    }
  }

  writeNow(data: Buffer, position: number): void {
    for (let done = 0; done < data.length; ) {
      done += fs.writeSync(this.descriptor, data, done, nextTransfer(data, done), position + done);
    }
  }

  sync(): Promise<void> {
    return promisify(fs.fdatasync)(this.backgroundDescriptor);
  }

  syncNow(): void {
    fs.fdatasyncSync(this.descriptor);
  }

  truncate(size: number): void {
    fs.ftruncateSync(this.descriptor, size);
  }

  async close(): Promise<void> {
    const close = promisify(fs.close);
    await Promise.all([close(this.descriptor), close(this.backgroundDescriptor)]);
  }
}

function nextTransfer(buffer: Buffer, done: number): number {
  return Math.min(buffer.length - done, MAX_TRANSFER_BYTES);
}
