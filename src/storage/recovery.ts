/** Streams a log into an empty engine. It changes no file. */

import { toText } from "../base/bytes.js";
import { nextTurn } from "../base/timers.js";
import type { Args } from "../engine/command.js";
import type { Engine } from "../engine/engine.js";
import { heapLimit } from "../engine/limits/heap.js";
import { HeapOutgrown } from "../engine/limits/heap-guard.js";
import { MIN_CHECKED_BYTES, Workspace } from "../engine/limits/heap-room.js";
import { Replay } from "../engine/run/replay.js";
import { BadChunk, type Chunk } from "../values/container.js";
import { unpackAtoms } from "./atoms.js";
import type { DiskFile } from "./disk.js";
import { readEffects } from "./effects.js";
import {
  decodeStateEnd,
  decodeVersion,
  EFFECTS,
  EFFECTS_PART,
  FILE_HEADER_BYTES,
  FORMAT_VERSION,
  STATE,
} from "./format.js";
import { type Frame, LogReader } from "./log-reader.js";
import { StateLoader } from "./state.js";

/** Progress is reported, and the event loop gets a turn, after this much of the log. */
const PROGRESS_BYTES = 4 * 1024 * 1024;

const HEAP_BYTES_PER_ATOM = 128;

export type OnProgress = (doneBytes: number, totalBytes: number) => void;

interface Flaw {
  readonly offset: number;
  readonly reason: string;
}

export interface Recovery {
  readonly fileBytes: number;
  /** How much of the file was loaded. Without `damage`, the rest is a torn tail. */
  readonly soundBytes: number;
  /** The size of the file's state, and what the engine's estimate was for it. */
  readonly stateBytes: number;
  readonly stateDataBytes: number;
  /** Undefined for a log that may be used. Loading goes on past a bad file header and failing effects. */
  readonly firstFlaw: Flaw | undefined;
  /** Where loading had to stop. */
  readonly damage: Flaw | undefined;
  /** How many effects failed. */
  readonly refusals: number;
  /** Whether the file is of an earlier format version. */
  readonly isOutdated: boolean;
}

export function describeFlaw(path: string, { offset, reason }: Flaw): string {
  return `${path} is damaged at byte ${offset}: ${reason}.`;
}

/**
 * Throws for a newer format, a disk that cannot be read, and a heap that is too small. Background expiry
 * is left stopped, because a key that expired before there is a journal would be missing from the log.
 */
export async function recover(
  engine: Engine,
  file: DiskFile,
  path: string,
  onProgress?: OnProgress,
): Promise<Recovery> {
  const reader = new LogReader(file);
  const version = decodeVersion(reader.bytesAt(0, FILE_HEADER_BYTES)) ?? 0;
  if (version > FORMAT_VERSION) {
    throw new Error(
      `${path} has format version ${version}, and this Stashling reads up to version ${FORMAT_VERSION}. ` +
        "Upgrade Stashling to open it. The file has not been changed.",
    );
  }
  const loader = new LogLoader(engine, reader, version < FORMAT_VERSION);
  try {
    await loader.run(onProgress);
  } catch (error) {
    throw error instanceof HeapOutgrown ? new Error(describeOutgrowing(path)) : error;
  }
  return loader;
}

function describeOutgrowing(path: string): string {
  const megabytes = Math.round(heapLimit() / 2 ** 20);
  return (
    `The data in ${path} does not fit Node's heap of ${megabytes} MB. Raise it, as with ` +
    `NODE_OPTIONS=--max-old-space-size=${2 * megabytes}. The file has not been changed.`
  );
}

class LogLoader implements Recovery {
  readonly fileBytes: number;
  soundBytes = 0;
  stateBytes = 0;
  stateDataBytes = 0;
  damage: Flaw | undefined = undefined;
  firstFlaw: Flaw | undefined = undefined;
  refusals = 0;

  private offset = 0;
  private readonly replay: Replay;
  private readonly state: StateLoader;
  private readonly workspace: Workspace;

  /** The atoms of a batch whose last frame is still to come. */
  private unfinished: Chunk = [];

  constructor(
    private readonly engine: Engine,
    private readonly reader: LogReader,
    readonly isOutdated: boolean,
  ) {
    this.fileBytes = reader.size;
    this.workspace = new Workspace(engine.heapGuard);
    this.replay = new Replay(engine);
    this.state = new StateLoader(engine, this.apply);
  }

  async run(onProgress: OnProgress | undefined): Promise<void> {
    try {
      this.loadHeader();
      while (this.loadUpTo(this.offset + PROGRESS_BYTES)) {
        onProgress?.(this.offset, this.fileBytes);
        await nextTurn();
      }
      onProgress?.(this.fileBytes, this.fileBytes);
    } catch (error) {
      if (!(error instanceof BadChunk)) throw error;
      this.damage = { offset: this.offset, reason: `found ${error.message}` };
      this.firstFlaw ??= this.damage;
    } finally {
      this.replay.finish();
      this.engine.expiry.stop();
    }
  }

  private loadHeader(): void {
    const stateEnd = decodeStateEnd(this.reader.bytesAt(0, FILE_HEADER_BYTES));
    if (stateEnd === undefined) this.firstFlaw = { offset: 0, reason: "found no valid file header" };
    this.stateBytes = stateEnd ?? this.findStateEnd();
    this.offset = Math.min(FILE_HEADER_BYTES, this.fileBytes);
    this.soundBytes = this.offset;
  }

  /** The frames themselves tell what a damaged header did, so a repair need not lose them. */
  private findStateEnd(): number {
    let end = FILE_HEADER_BYTES;
    for (let frame = this.reader.frameAt(end); frame?.kind === STATE; frame = this.reader.frameAt(end)) {
      end = frame.end;
    }
    return end;
  }

  /** Returns whether there may be more. */
  private loadUpTo(limit: number): boolean {
    while (this.offset < limit) {
      const isState = this.offset < this.stateBytes;
      const frame = this.reader.frameAt(this.offset);
      if (frame === undefined) {
        const isTorn = this.reader.isTornAt(this.offset);
        if (isTorn && !isState) return false;
        throw new BadChunk(isTorn ? "compacted data that is cut short" : "a frame that fails its checksum");
      }
      if (isState) this.loadState(frame);
      else this.loadEffects(frame);
      this.offset = frame.end;
      if (frame.kind !== EFFECTS_PART) this.soundBytes = frame.end;
    }
    return true;
  }

  private loadState({ kind, payload, end }: Frame): void {
    if (kind !== STATE) throw new BadChunk(`a frame of kind ${kind} in the compacted data`);
    this.state.load(this.unpack(payload));
    if (end < this.stateBytes) return;
    this.state.finish();
    this.stateDataBytes = this.engine.dataBytes;
  }

  private loadEffects({ kind, payload }: Frame): void {
    if (kind !== EFFECTS && kind !== EFFECTS_PART) throw new BadChunk(`a frame of kind ${kind}`);
    const atoms = this.unpack(payload);
    if (this.unfinished.length === 0) this.unfinished = atoms;
    else for (const atom of atoms) this.unfinished.push(atom);
    if (kind === EFFECTS_PART) return;
    readEffects(this.unfinished, this.apply);
    this.unfinished = [];
  }

  private unpack(payload: Buffer): Chunk {
    const atoms = unpackAtoms(payload);
    this.noteGrowth(payload.length + atoms.length * HEAP_BYTES_PER_ATOM);
    return atoms;
  }

  /** The heap is measured, so an estimate only has to make that happen often enough. */
  private noteGrowth(bytes: number): void {
    if (bytes > 0) this.workspace.take(Math.min(bytes, MIN_CHECKED_BYTES));
  }

  private readonly apply = (time: number, keyspace: number, effect: Args): void => {
    const bytesBefore = this.engine.dataBytes;
    const error = this.replay.apply(time, keyspace, effect);
    this.noteGrowth(this.engine.dataBytes - bytesBefore);
    if (error === undefined) return;
    this.refusals++;
    const reason = `a logged command fails with ${JSON.stringify(toText(error.text))}`;
    this.firstFlaw ??= { offset: this.offset, reason };
  };
}
