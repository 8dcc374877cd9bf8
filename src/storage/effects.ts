/** Effects as a flat run of atoms: for each, the time since the one before, its keyspace, a count and its arguments. */

import type { Bytes } from "../base/bytes.js";
import type { Args } from "../engine/command.js";
import { PRIVATE_KEYSPACE } from "../engine/engine.js";
import { BadChunk, type Chunk, ChunkReader } from "../values/container.js";

/** A batch is cut into frames of about this size, so that no buffer has to hold a huge transaction. */
const PART_BYTES = 1024 * 1024;

/** What an atom takes at most, besides a string's bytes. */
const ATOM_OVERHEAD = 9;

/** Effects that wait for the next flush. Encoding all clients' effects together costs one frame and one write. */
export class EffectBatch {
  private atoms: Chunk = [];

  /** Where the effects of the open unit begin. */
  private committed = 0;
  private lastTime = 0;

  get hasOpenUnit(): boolean {
    return this.atoms.length > this.committed;
  }

  record(keyspace: number, effect: Args): void {
    const atoms = this.atoms;
    atoms.push(0, keyspace, effect.length);
    for (let position = 0; position < effect.length; position++) atoms.push(effect[position]);
  }

  /** Ends the open unit, which must have effects. */
  commit(time: number): void {
    this.atoms[this.committed] = time - this.lastTime;
    this.lastTime = time;
    this.committed = this.atoms.length;
  }

  discard(): void {
    this.atoms.length = this.committed;
  }

  /** Removes the finished units, and returns them as the contents of consecutive frames. */
  take(): Chunk[] {
    if (this.committed === 0) return [];
    const taken = this.atoms;
    this.atoms = taken.splice(this.committed);
    this.committed = 0;
    this.lastTime = 0;
    return inParts(taken);
  }
}

function inParts(atoms: Chunk): Chunk[] {
  const parts: Chunk[] = [];
  let start = 0;
  let bytes = 0;
  for (let position = 0; position < atoms.length; position++) {
    if (bytes >= PART_BYTES) {
      parts.push(atoms.slice(start, position));
      start = position;
      bytes = 0;
    }
    const atom = atoms[position];
    bytes += typeof atom === "string" ? ATOM_OVERHEAD + atom.length : ATOM_OVERHEAD;
  }
  parts.push(start === 0 ? atoms : atoms.slice(start));
  return parts;
}

export function readKeyspace(reader: ChunkReader): number {
  const keyspace = reader.count();
  if (keyspace > PRIVATE_KEYSPACE) throw new BadChunk(`keyspace ${keyspace}`);
  return keyspace;
}

/** A count, then that many strings. */
export function readCommand(reader: ChunkReader): Args {
  const count = reader.count();
  const command: Bytes[] = [reader.bytes()];
  while (command.length < count) command.push(reader.bytes());
  return command;
}

export type ApplyEffect = (time: number, keyspace: number, effect: Args) => void;

export function readEffects(atoms: Chunk, apply: ApplyEffect): void {
  const reader = new ChunkReader(atoms);
  for (let time = 0; reader.more; ) {
    time += reader.number();
    if (!Number.isSafeInteger(time)) throw new BadChunk("no time where one belongs");
    apply(time, readKeyspace(reader), readCommand(reader));
  }
}
