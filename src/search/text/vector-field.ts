import { type Metric, VectorStore } from "../vector/vector-store.js";
import { Column, type FieldValue } from "./column.js";
import type { Matches } from "./matches.js";

export interface VectorLayout {
  readonly dimension: number;
  readonly metric: Metric;
}

export interface VectorSearch {
  /** How many documents to find; all by default. */
  readonly limit?: number;
  readonly radius?: number;
  readonly within?: Matches;
  readonly breakTie?: (a: number, b: number) => number;
}

/** One field's vectors, labelled with their documents' numbers. A document may have any number of them. */
export class VectorField {
  readonly store: VectorStore<number>;
  private readonly handles = new Column();
  private mostInOneDocument = 1;

  constructor({ dimension, metric }: VectorLayout) {
    this.store = new VectorStore(dimension, metric);
  }

  /** Takes every document in turn, with or without vectors. Returns the bytes that it added. */
  add(document: number, vectors: readonly FieldValue[]): number {
    const before = this.store.bytes;
    const handles = vectors.map((vector) => this.store.add(document, vector as Float32Array));
    this.mostInOneDocument = Math.max(this.mostInOneDocument, handles.length);
    return this.handles.add(document, handles) + this.store.bytes - before;
  }

  forget(document: number): void {
    for (const handle of this.handles.all(document)) this.store.delete(handle as number);
  }

  /** Gives each document its new number, and drops those whose number is negative. */
  compact(numbers: Int32Array, count: number): void {
    this.handles.compact(numbers, count);
    for (let document = 0; document < count; document++)
      for (const handle of this.handles.all(document)) this.store.relabel(handle as number, document);
  }

  /** By document, the nearest first: the distance to the nearest of its vectors. */
  nearest(query: Float32Array, search: VectorSearch): Map<number, number> {
    const { limit = Number.POSITIVE_INFINITY, radius, within, breakTie } = search;
    const among = within && this.handlesIn(within);
    const neighbours = this.store.nearest(query, {
      limit: limit * this.mostInOneDocument,
      radius,
      among,
      breakTie,
    });
    const distances = new Map<number, number>();
    for (const { label, distance } of neighbours)
      if (distances.size < limit && !distances.has(label)) distances.set(label, distance);
    return distances;
  }

  private handlesIn({ documents, size }: Matches): number[] {
    const { values, starts } = this.handles;
    const handles: number[] = [];
    for (let place = 0; place < size; place++) {
      const document = documents[place];
      for (let at = starts[document]; at < starts[document + 1]; at++) handles.push(values[at] as number);
    }
    return handles;
  }
}
