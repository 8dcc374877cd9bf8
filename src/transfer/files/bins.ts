/** Room on disk for what must be kept for later but would make memory grow with the data. */
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { randomToken } from "../../access/tokens.js";
import { OutputBuffer } from "../../base/output-buffer.js";
import { packAtoms, unpackAtoms } from "../../storage/atoms.js";
import { errorText } from "../../storage/system-errors.js";
import type { Chunk } from "../../values/container.js";

const BUFFERED_BYTES = 8 * 1024 * 1024;
const MIN_BLOCK_BYTES = 4096;
const LENGTH_BYTES = 4;

/** A file that has no name, so that nobody else can read it and no crash leaves it behind. */
export class ScratchFile {
  readonly descriptor: number;
  size = 0;

  constructor() {
    const path = join(tmpdir(), `stashling-${randomToken().slice(0, 16)}`);
    this.descriptor = explaining(() => openSync(path, "wx+", 0o600));
    unlinkSync(path);
  }

  append(bytes: Buffer): void {
    explaining(() => writeAt(this.descriptor, bytes, this.size));
    this.size += bytes.length;
  }
}

function explaining<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new Error(`a temporary file is needed; name a folder with room in TMPDIR (${errorText(error)})`);
  }
}

export function writeAt(descriptor: number, bytes: Buffer, position: number): void {
  for (let done = 0; done < bytes.length; )
    done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
}

interface Bin {
  readonly unwritten: OutputBuffer;
  readonly blocks: [position: number, bytes: number][];
}

/** Sorts rows into numbered bins, and gives each bin's back in order. Small amounts never reach the disk. */
export class Bins {
  private readonly bins = new Map<number, Bin>();
  private readonly blockBytes: number;
  private file: ScratchFile | undefined = undefined;

  constructor(binCount: number) {
    this.blockBytes = Math.max(MIN_BLOCK_BYTES, BUFFERED_BYTES / binCount);
  }

  /** It uses up the row. */
  add(index: number, row: Chunk): void {
    const { unwritten, blocks } = this.bin(index);
    const packed = packAtoms(row, LENGTH_BYTES);
    packed.writeUInt32LE(packed.length);
    unwritten.reserve(packed.length).set(packed, unwritten.length);
    unwritten.length += packed.length;
    if (unwritten.length < this.blockBytes) return;
    this.file ??= new ScratchFile();
    blocks.push([this.file.size, unwritten.length]);
    this.file.append(unwritten.view());
    unwritten.clear();
  }

  *rows(index: number): Iterable<Chunk> {
    const { unwritten, blocks } = this.bin(index);
    for (const [position, bytes] of blocks) {
      const block = Buffer.allocUnsafe(bytes);
      if (readSync(this.file?.descriptor as number, block, 0, bytes, position) !== bytes)
        throw new Error("a temporary file has lost its end");
      yield* rowsIn(block);
    }
    yield* rowsIn(unwritten.view());
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file.descriptor);
    this.file = undefined;
  }

  private bin(index: number): Bin {
    let bin = this.bins.get(index);
    if (bin === undefined) {
      bin = { unwritten: new OutputBuffer(), blocks: [] };
      this.bins.set(index, bin);
    }
    return bin;
  }
}

function* rowsIn(block: Buffer): Iterable<Chunk> {
  for (let start = 0; start < block.length; start += block.readUInt32LE(start))
    yield unpackAtoms(block.subarray(start + LENGTH_BYTES, start + block.readUInt32LE(start)));
}
