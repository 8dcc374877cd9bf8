/** A database's whole content as rows of atoms, each led by a tag: the first part of every log file. */

import { asBytes, type Bytes } from "../base/bytes.js";
import type { Args } from "../engine/command.js";
import { typeOf, type Value } from "../engine/data/key-table.js";
import type { Keyspace } from "../engine/data/keyspace.js";
import type { RollingSnapshot } from "../engine/data/rolling-snapshot.js";
import type { Engine } from "../engine/engine.js";
import {
  type Atom,
  BadChunk,
  CHUNK_BYTES,
  type Chunk,
  ChunkReader,
  type Container,
  inChunks,
} from "../values/container.js";
import { NO_DEADLINE } from "../values/tables/deadline-heap.js";
import { type ApplyEffect, readCommand, readKeyspace } from "./effects.js";
import { encodeFrame, STATE } from "./format.js";
import { beginValue, chunksOf, finishValue } from "./values.js";

const KEYSPACE_ROW = 0;
const STRING_ROW = 1;
const BEGIN_ROW = 2;
const CHUNK_ROW = 3;
const END_ROW = 4;
const LIBRARY_ROW = 5;
const COMMAND_ROW = 6;

/** Each frame takes little time to make, and lasts until the next is asked for. */
export function* stateFrames(snapshot: RollingSnapshot, users: readonly Args[]): Iterable<Buffer> {
  // A file gets its name only once it is synced, so nothing before these frames can be unsynced.
  for (const atoms of inChunks(stateRows(snapshot, users))) yield encodeFrame(STATE, atoms, 0);
}

function* stateRows(snapshot: RollingSnapshot, users: readonly Args[]): Iterable<Atom[]> {
  for (const user of users) yield [COMMAND_ROW, user.length, ...user];
  for (const [name, source] of snapshot.libraries) yield [LIBRARY_ROW, name, source];
  let selected = 0;
  for (const { keyspace, key, value, deadline } of snapshot.entries()) {
    if (keyspace !== selected) yield [KEYSPACE_ROW, keyspace];
    selected = keyspace;
    const storedDeadline = deadline === NO_DEADLINE ? null : deadline;
    if (typeof value === "string" && value.length <= CHUNK_BYTES) {
      yield [STRING_ROW, key, storedDeadline, value];
      continue;
    }
    yield [BEGIN_ROW, asBytes(typeOf(value))];
    const chunks = typeof value === "string" ? chunksOf(value) : snapshot.dump(value);
    for (const chunk of chunks) yield [CHUNK_ROW, chunk.length, ...chunk];
    yield [END_ROW, key, storedDeadline];
  }
}

/** Puts state rows into an engine that is replaying. */
export class StateLoader {
  private keyspace: Keyspace;
  private unfinished: Container | undefined = undefined;

  constructor(
    private readonly engine: Engine,
    private readonly apply: ApplyEffect,
  ) {
    this.keyspace = engine.keyspace(0);
  }

  load(atoms: Chunk): void {
    const reader = new ChunkReader(atoms);
    while (reader.more) {
      if (this.unfinished === undefined) this.loadRow(reader);
      else this.continueValue(reader, this.unfinished);
    }
  }

  finish(): void {
    if (this.unfinished !== undefined) throw new BadChunk("a value without an end");
    this.engine.commands.loaded(this.engine);
  }

  private loadRow(reader: ChunkReader): void {
    const engine = this.engine;
    const tag = reader.count();
    if (tag === STRING_ROW) this.store(reader.bytes(), reader.deadline(), reader.bytes());
    else if (tag === BEGIN_ROW) this.unfinished = beginValue(reader.bytes());
    else if (tag === KEYSPACE_ROW) this.keyspace = engine.keyspace(readKeyspace(reader));
    else if (tag === COMMAND_ROW) this.apply(engine.now, 0, readCommand(reader));
    else if (tag === LIBRARY_ROW)
      engine.replaceLibraries(new Map(engine.libraries).set(reader.bytes(), reader.bytes()));
    else throw new BadChunk(`a row with tag ${tag}`);
  }

  private continueValue(reader: ChunkReader, container: Container): void {
    const tag = reader.count();
    if (tag === CHUNK_ROW) {
      const chunk: Chunk = [];
      for (let left = reader.count(); left > 0; left--) chunk.push(reader.atom());
      container.load(chunk);
    } else if (tag === END_ROW) {
      this.store(reader.bytes(), reader.deadline(), finishValue(container));
      this.unfinished = undefined;
    } else {
      throw new BadChunk(`a row with tag ${tag} inside a value`);
    }
  }

  private store(key: Bytes, deadline: number, value: Value): void {
    this.keyspace.store(key, value, "restore", deadline);
  }
}
