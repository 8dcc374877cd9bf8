/** A file of data, or the files of a Redis log, as the steps that build a database. Content tells the format. */
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { basename } from "node:path";
import { asBytes, fromBuffer } from "../../base/bytes.js";
import { InputBuffer, type ReadBytes } from "../../base/input-buffer.js";
import type { Args } from "../../engine/command.js";
import { type RdbRecord, readRdb } from "../../rdb/read-file.js";
import type { Memory } from "../../rdb/reader.js";
import { errorCode, errorText } from "../../storage/system-errors.js";
import { ScratchFile } from "./bins.js";
import { commandsIn } from "./commands.js";
import { filesListedIn, findManifest } from "./manifest.js";
import { FileText } from "./text.js";

const STANDARD_INPUT = 0;
const EMPTY_PIPE_PAUSE_MS = 10;
const COPY_BYTES = 1024 * 1024;

const RDB_HEADER = /^(?:REDIS\d{4}|VALKEY\d{3})/;

/** `redis-cli --rdb -` cannot take back the mark that a server ends its data with. */
const END_MARK = /^[\da-f]{40}$/;

export interface CommandStep {
  readonly kind: "command";
  readonly args: Args;
  readonly line: number;
  /** Which of several files the line is in; otherwise empty. */
  readonly file: string;
  /** Whether a server logged it, and so also logged when each key expired. */
  readonly isLogged: boolean;
}

export type Step = RdbRecord | CommandStep;

interface OpenFile {
  readonly name: string;
  readonly isLog: boolean;
  descriptor: number;
  /** As it was when opened, since a server may still add to it. Undefined for what can be read only once. */
  size: number | undefined;
}

export class DataFiles {
  private readonly files: OpenFile[] = [];

  /** All are opened now, so that a server that replaces them meanwhile does no harm. */
  constructor(path: string) {
    if (path === "-") {
      this.files.push({ name: "", isLog: false, descriptor: STANDARD_INPUT, size: undefined });
      return;
    }
    const manifest = findManifest(path);
    try {
      if (manifest === undefined) this.open(path, "", /\.aof$/i.test(path));
      else for (const file of filesListedIn(manifest)) this.open(file, basename(file), true);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Saves what comes from a pipe, so that `steps` can be called again. */
  keep(): void {
    for (const file of this.files) {
      if (file.size !== undefined) continue;
      const [scratch, read, chunk] = [
        new ScratchFile(),
        readerOf({ ...file }),
        Buffer.allocUnsafe(COPY_BYTES),
      ];
      const pipe = file.descriptor;
      file.descriptor = scratch.descriptor;
      for (let length = read(chunk); length > 0; length = read(chunk))
        scratch.append(chunk.subarray(0, length));
      file.size = scratch.size;
      release(pipe);
    }
  }

  *steps(memory: Memory): Iterable<Step> {
    for (const file of this.files) {
      const input = new InputBuffer(readerOf(file));
      try {
        const isRdb = RDB_HEADER.test(fromBuffer(input.peek(9)));
        if (isRdb) yield* readRdb(input, memory);
        if (isRdb && !hasCommandsAfterRdb(input)) continue;
        const isLogged = file.isLog || isRdb;
        for (const [args, line] of commandsIn(new FileText(input, memory)))
          yield {
            kind: "command",
            args: isLogged ? asOnOneServer(args) : args,
            line,
            file: file.name,
            isLogged,
          };
      } catch (error) {
        if (error instanceof Error && file.name !== "") error.message = `${file.name}, ${error.message}`;
        throw error;
      }
    }
  }

  /** For one file whose lines are no commands. */
  text(memory: Memory): FileText {
    return new FileText(new InputBuffer(readerOf(this.files[0])), memory);
  }

  close(): void {
    for (const { descriptor } of this.files.splice(0)) release(descriptor);
  }

  private open(path: string, name: string, isLog: boolean): void {
    try {
      const descriptor = openSync(path, "r");
      const stats = fstatSync(descriptor);
      this.files.push({ name, isLog, descriptor, size: stats.isFile() ? stats.size : undefined });
    } catch (error) {
      if (name === "" || errorCode(error) !== "ENOENT") throw error;
      throw new Error(`its manifest names ${JSON.stringify(name)}, which is missing`);
    }
  }
}

/** A cluster's node logs the keys that it takes over from another under a command of their own. */
function asOnOneServer(args: Args): Args {
  return args[0] === "RESTORE-ASKING" ? args.with(0, asBytes("RESTORE")) : args;
}

function hasCommandsAfterRdb(input: InputBuffer): boolean {
  const next = fromBuffer(input.peek(41));
  if (/^[\r\n]*$/.test(next) && next.length < 41) return false;
  if (END_MARK.test(next)) return false;
  if (/^[*#]/.test(next)) return true;
  throw new Error(
    `the RDB data is damaged: found bytes that are no commands after its end, at byte ${input.offset}`,
  );
}

function release(descriptor: number): void {
  if (descriptor !== STANDARD_INPUT) closeSync(descriptor);
}

function readerOf({ descriptor, size }: OpenFile): ReadBytes {
  if (size === undefined) return (into) => readPipe(descriptor, into);
  let position = 0;
  return (into) => {
    const length = readSync(descriptor, into, 0, Math.min(into.length, size - position), position);
    position += length;
    return length;
  };
}

function readPipe(descriptor: number, into: Buffer): number {
  for (;;) {
    try {
      return readSync(descriptor, into);
    } catch (error) {
      const code = errorCode(error);
      if (code === "EOF") return 0;
      if (code === "EISDIR") throw new Error("it is a directory, and not Redis's appendonlydir");
      if (code !== "EAGAIN") throw new Error(errorText(error));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, EMPTY_PIPE_PAUSE_MS);
    }
  }
}
