/** A JSON value as rows of atoms and back. The layout is described at `JsonDocument.dump`. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import { type Atom, BadChunk, type Chunk, ChunkReader } from "../container.js";
import { Members } from "./members.js";
import { formatNumber, fromInteger, WholeFloat } from "./number.js";
import {
  ARRAY_BYTES,
  checkDepth,
  checkSize,
  isArray,
  isObject,
  type Json,
  type JsonObject,
  measure,
  measureName,
  VALUE_BYTES,
} from "./value.js";

const Tag = { null: 0, false: 1, true: 2, wholeFloat: 3, array: 4, object: 5 } as const;

/** Keeps its own stack: through nested generators each row would cost as much as it is deep. */
export function* toRows(root: Json): Iterable<Atom[]> {
  const open: Iterator<[number | Bytes, Json]>[] = [[root].entries()];
  while (open.length > 0) {
    const next = open[open.length - 1].next();
    if (next.done) {
      open.pop();
      continue;
    }
    const [key, value] = next.value;
    yield typeof key === "string" ? [key, ...atomsOf(value)] : atomsOf(value);
    if (isArray(value) || isObject(value)) open.push(value.entries());
  }
}

function atomsOf(value: Json): Atom[] {
  if (value === null) return [null, Tag.null];
  if (typeof value === "boolean") return [null, value ? Tag.true : Tag.false];
  if (typeof value !== "object") return [value];
  if (isArray(value)) return [null, Tag.array, value.length];
  if (isObject(value)) return [null, Tag.object, value.size];
  return [null, Tag.wholeFloat, asBytes(formatNumber(value))];
}

interface Unfinished {
  readonly container: Json[] | JsonObject;
  readonly size: number;
  missing: number;
}

/** A longer array grows as its items come: a length from a client is not to be believed. */
const MAX_RESERVED_ITEMS = 64;

/** Rebuilds one value from rows that arrive in any number of chunks, and appends it to `holder`. */
export class RowLoader {
  private readonly open: Unfinished[];
  bytes = 0;

  constructor(holder: Json[]) {
    this.open = [{ container: holder, size: 1, missing: 1 }];
  }

  get done(): boolean {
    return this.open.length === 0;
  }

  load(chunk: Chunk): void {
    const reader = new ChunkReader(chunk);
    try {
      while (reader.more) this.row(reader);
    } catch (error) {
      throw error instanceof Refusal ? new BadChunk(error.reason) : error;
    }
  }

  private row(reader: ChunkReader): void {
    const parent = this.open.at(-1);
    if (parent === undefined) throw new BadChunk("data after the end of a JSON document");
    const { container } = parent;
    const position = parent.size - parent.missing--;
    if (isArray(container)) {
      container[position] = this.value(reader);
    } else {
      const name = reader.bytes();
      if (container.has(name)) throw new BadChunk("a repeated JSON member");
      this.bytes += measureName(name);
      container.set(name, this.value(reader));
    }
    while (this.open.at(-1)?.missing === 0) {
      const finished = this.open.pop()?.container;
      if (isObject(finished)) finished.trim();
    }
  }

  private value(reader: ChunkReader): Json {
    const atom = reader.atom();
    const value = atom === null ? this.tagged(reader) : checkScalar(atom);
    this.bytes += isArray(value) ? VALUE_BYTES + ARRAY_BYTES : measure(value);
    checkSize(this.bytes);
    return value;
  }

  private tagged(reader: ChunkReader): Json {
    const tag = reader.count();
    if (tag === Tag.null) return null;
    if (tag === Tag.false || tag === Tag.true) return tag === Tag.true;
    if (tag === Tag.wholeFloat) {
      const text = reader.bytes();
      const float = new WholeFloat(Number(text));
      if (Number.isInteger(float.value) && formatNumber(float) === text) return float;
    } else if (tag === Tag.array || tag === Tag.object) {
      checkDepth(this.open.length);
      const size = reader.count();
      const container =
        tag === Tag.array ? new Array<Json>(Math.min(size, MAX_RESERVED_ITEMS)) : new Members<Json>();
      this.open.push({ container, size, missing: size });
      return container;
    }
    throw new BadChunk("an unknown kind of JSON value");
  }
}

function checkScalar(atom: Bytes | number | bigint): Json {
  if (typeof atom === "string") return atom;
  const valid =
    typeof atom === "bigint"
      ? fromInteger(atom) === atom
      : Math.abs(atom) <= Number.MAX_SAFE_INTEGER && !Object.is(atom, -0);
  if (!valid) throw new BadChunk("a JSON number in the wrong form");
  return atom;
}
