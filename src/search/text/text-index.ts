/**
 * A full-text index that knows no command and no query language.
 *
 * Documents are numbered as they come, so postings and columns only ever grow at the end. Replacing a document
 * deletes it and adds a new one. Deleting only marks the number; once a third of the index is dead, one pass
 * renumbers the rest. Queries count only live documents, so no result depends on when that happened.
 */
import type { Bytes } from "../../base/bytes.js";
import { Dict, NO_SLOT } from "../../values/tables/dict.js";
import type { Analyser } from "./analysis.js";
import { Column, type FieldValue } from "./column.js";
import { withRoom } from "./growth.js";
import { TermField } from "./term-field.js";
import { VectorField, type VectorLayout } from "./vector-field.js";

/** How one field is kept. Fields are known by their place in the list of these. */
export interface FieldLayout {
  /** With one, the values must be bytes, and their terms are indexed. */
  readonly analyser?: Analyser;
  /** Whether the values themselves are kept. */
  readonly hasColumn?: boolean;
  /** With this, the values must be such vectors, and can be searched by distance. */
  readonly vectors?: VectorLayout;
}

/** A document's values, by field. */
export type FieldValues = readonly (readonly FieldValue[])[];

/** Its entry in the table of keys, and its places in the arrays. The key's string belongs to the keyspace. */
const DOCUMENT_BYTES = 64;

/** A small index is not compacted for every other write. */
const TOLERATED_DEAD_BYTES = 16 * 1024;

export class TextIndex {
  /** How many documents can be found. */
  size = 0;

  /** By number, deleted documents included. */
  keys: Bytes[] = [];

  /** By number: 1 for a document that can be found. */
  live = new Uint8Array(0);

  private ranks = new Float64Array(0);

  /** By number: the bytes that it holds, or 0 once it is deleted. */
  private weights = new Float64Array(0);
  private liveBytes = 0;
  private deadBytes = 0;
  private readonly numbers = new Dict<number>();
  private readonly termFields: (TermField | undefined)[];
  private readonly columns: (Column | undefined)[];
  private readonly vectorFields: (VectorField | undefined)[];
  private readonly parts: (TermField | Column | VectorField)[];

  constructor(layouts: readonly FieldLayout[]) {
    this.termFields = layouts.map(({ analyser }) => analyser && new TermField(analyser));
    this.columns = layouts.map(({ hasColumn }) => (hasColumn ? new Column() : undefined));
    this.vectorFields = layouts.map(({ vectors }) => vectors && new VectorField(vectors));
    this.parts = [...this.termFields, ...this.columns, ...this.vectorFields].filter(
      (part) => part !== undefined,
    );
  }

  /** How many keys were put without values. */
  get rejected(): number {
    return this.numbers.size - this.size;
  }

  /** An estimate of what the live documents hold. It falls with each deletion, so that eviction sees progress. */
  get bytes(): number {
    if (this.liveBytes === 0) return 0;
    let dictionaries = 0;
    for (const field of this.termFields) dictionaries += field?.dictionaryBytes ?? 0;
    return this.liveBytes + Math.round((dictionaries * this.liveBytes) / (this.liveBytes + this.deadBytes));
  }

  hasTerms(field: number): boolean {
    return this.termFields[field] !== undefined;
  }

  terms(field: number): TermField {
    return this.termFields[field] ?? missing("terms", field);
  }

  column(field: number): Column {
    return this.columns[field] ?? missing("column", field);
  }

  vectors(field: number): VectorField {
    return this.vectorFields[field] ?? missing("vectors", field);
  }

  /** The number of a key's document, if it can be found. Numbers are valid until the next change. */
  find(key: Bytes): number | undefined {
    const document = this.numbers.get(key);
    return document !== undefined && this.live[document] === 1 ? document : undefined;
  }

  rankOf(key: Bytes): number | undefined {
    const document = this.numbers.get(key);
    return document === undefined ? undefined : this.ranks[document];
  }

  /** The order of documents that tie: by rank, and then as stream IDs of one millisecond sort. */
  compareAge(a: number, b: number): number {
    const { ranks, keys } = this;
    return (
      ranks[a] - ranks[b] || keys[a].length - keys[b].length || (keys[a] < keys[b] ? -1 : Number(a !== b))
    );
  }

  /** Adds or replaces a document. Without values, only the key's rank is kept and no query finds it. */
  put(key: Bytes, rank: number, values: FieldValues | undefined): void {
    this.delete(key);
    const document = this.keys.length;
    this.keys.push(key);
    this.numbers.set(key, document);
    let bytes = DOCUMENT_BYTES;
    for (let field = 0; field < this.columns.length; field++) {
      const own = values?.[field] ?? [];
      bytes += this.termFields[field]?.add(document, own as readonly Bytes[]) ?? 0;
      bytes += this.columns[field]?.add(document, own) ?? 0;
      bytes += this.vectorFields[field]?.add(document, own) ?? 0;
    }
    this.place(document, rank, bytes, values === undefined ? 0 : 1);
    this.size += this.live[document];
    this.liveBytes += bytes;
  }

  delete(key: Bytes): void {
    const slot = this.numbers.find(key);
    if (slot === NO_SLOT) return;
    const document = this.numbers.valueAt(slot);
    this.numbers.removeAt(slot);
    for (const part of this.parts) part.forget(document);
    this.size -= this.live[document];
    this.liveBytes -= this.weights[document];
    this.deadBytes += this.weights[document];
    this.live[document] = 0;
    this.weights[document] = 0;
    if (this.deadBytes > this.liveBytes / 2 + TOLERATED_DEAD_BYTES) this.compact();
  }

  private place(document: number, rank: number, bytes: number, live: number): void {
    this.ranks = withRoom(this.ranks, document + 1);
    this.weights = withRoom(this.weights, document + 1);
    this.live = withRoom(this.live, document + 1);
    this.ranks[document] = rank;
    this.weights[document] = bytes;
    this.live[document] = live;
  }

  private compact(): void {
    const { keys, ranks, weights, live, numbers } = this;
    const renumbered = new Int32Array(keys.length).fill(-1);
    this.keys = [];
    this.ranks = new Float64Array(numbers.size);
    this.weights = new Float64Array(numbers.size);
    this.live = new Uint8Array(numbers.size);
    for (let old = 0; old < keys.length; old++) {
      if (weights[old] === 0) continue;
      renumbered[old] = this.keys.push(keys[old]) - 1;
      this.place(renumbered[old], ranks[old], weights[old], live[old]);
    }
    for (let slot = 0; slot < numbers.size; slot++) numbers.setAt(slot, renumbered[numbers.valueAt(slot)]);
    for (const part of this.parts) part.compact(renumbered, numbers.size);
    this.deadBytes = 0;
  }
}

function missing(what: string, field: number): never {
  throw new Error(`field ${field} of the index has no ${what}`);
}
