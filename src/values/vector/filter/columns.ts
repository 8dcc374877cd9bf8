/**
 * Metadata is stored as JSON text, which is compact but slow to test. So the first filter that names a path
 * gathers every record's value there into a column, and writes keep the column current from then on.
 */
import type { Bytes } from "../../../base/bytes.js";
import type { Memory } from "../../../base/memory.js";
import { isNumber, magnitude } from "../../json/number.js";
import { MAX_TREE_EXPANSION, parseJson } from "../../json/parse.js";
import { isArray, isObject, type Json } from "../../json/value.js";
import type { Literal, Path } from "./parse.js";

/** Undefined where the path is missing. Null stands for an object too: either is present, and equals nothing. */
export type Cell = Literal | null | undefined | readonly Cell[];

interface Column {
  readonly path: Path;
  readonly cells: Cell[];
  /** Equal strings share one copy, so that comparing them reads little memory. */
  readonly strings: Map<Bytes, Bytes>;
}

/** A place in a column, with the room that a growing array reserves. */
const CELL_BYTES = 24;

/** A write cannot be refused here, so it leaves longer metadata to the next filter, which can. */
const MAX_FOLLOWED_BYTES = 64 * 1024;

const MAX_COLUMNS = 32;
const MAX_SHARED_STRINGS = 4096;
const MAX_SHARED_LENGTH = 64;

export class Columns {
  /** The least recently used first. */
  private readonly columns = new Map<string, Column>();

  /** The cells of each path, by slot. */
  of(
    paths: readonly Path[],
    slots: number,
    metadataAt: (slot: number) => Bytes | undefined,
    memory: Memory,
  ): Map<Path, Cell[]> {
    const { columns } = this;
    const wanted = paths.map((path) => columns.get(path.text) ?? { path, cells: [], strings: new Map() });
    const missing = wanted.filter(({ path }) => !columns.has(path.text));
    memory.take(missing.length * slots * CELL_BYTES);
    for (let slot = 0; slot < slots && missing.length > 0; slot++) {
      const metadata = metadataAt(slot);
      memory.take(missing.length * CELL_BYTES + MAX_TREE_EXPANSION * (metadata?.length ?? 0));
      fill(missing, slot, metadata);
    }
    for (const column of wanted) {
      columns.delete(column.path.text);
      columns.set(column.path.text, column);
    }
    for (const text of columns.keys()) if (columns.size > MAX_COLUMNS) columns.delete(text);
    return new Map(paths.map((path, at) => [path, wanted[at].cells]));
  }

  set(slot: number, metadata: Bytes | undefined): void {
    if (metadata !== undefined && metadata.length > MAX_FOLLOWED_BYTES) this.columns.clear();
    if (this.columns.size > 0) fill(this.columns.values(), slot, metadata);
  }
}

function fill(columns: Iterable<Column>, slot: number, metadata: Bytes | undefined): void {
  const root = metadata ? parseJson(metadata).value : undefined;
  for (const column of columns) column.cells[slot] = toCell(valueAt(root, column.path), column);
}

function valueAt(root: Json | undefined, { steps }: Path): Json | undefined {
  let value = root;
  for (const step of steps) {
    if (typeof step === "number") value = isArray(value) ? value.at(step) : undefined;
    else value = isObject(value) ? value.get(step) : undefined;
  }
  return value;
}

function toCell(value: Json | undefined, column: Column): Cell {
  if (isArray(value)) return value.map((item) => toCell(item, column));
  if (isObject(value)) return null;
  if (isNumber(value)) return magnitude(value);
  if (typeof value !== "string" || value.length > MAX_SHARED_LENGTH) return value;
  const shared = column.strings.get(value);
  if (shared === undefined && column.strings.size < MAX_SHARED_STRINGS) column.strings.set(value, value);
  return shared ?? value;
}
