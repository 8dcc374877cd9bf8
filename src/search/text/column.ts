import { asBytes, detach } from "../../base/bytes.js";
import { STRING_OVERHEAD } from "../../values/container.js";
import { withRoom } from "./growth.js";

/** A number, a whole number beyond 2^53, bytes, or coordinates such as a point's. */
export type FieldValue = number | bigint | string | Float32Array | Float64Array;

const BOXED_BYTES = 32;
const TYPED_ARRAY_BYTES = 200;

/** One field's values by document, for ranges, sorting and aggregations. A document may have any number. */
export class Column {
  /** A document's values lie from `starts[document]` up to `starts[document + 1]`. */
  values: FieldValue[] = [];
  starts = new Uint32Array(1);

  /** How many values the documents that are not deleted have. */
  total = 0;

  first(document: number): FieldValue | undefined {
    return this.starts[document] < this.starts[document + 1] ? this.values[this.starts[document]] : undefined;
  }

  all(document: number): FieldValue[] {
    return this.values.slice(this.starts[document], this.starts[document + 1]);
  }

  some(document: number, test: (value: FieldValue) => boolean): boolean {
    const end = this.starts[document + 1];
    for (let at = this.starts[document]; at < end; at++) if (test(this.values[at])) return true;
    return false;
  }

  /** Takes every document in turn, with or without values. Returns the bytes that it added. */
  add(document: number, values: readonly FieldValue[]): number {
    let bytes = Uint32Array.BYTES_PER_ELEMENT;
    for (const value of values) {
      this.values.push(typeof value === "string" ? detach(asBytes(value)) : value);
      bytes += bytesOf(value);
    }
    this.starts = withRoom(this.starts, document + 2);
    this.starts[document + 1] = this.values.length;
    this.total += values.length;
    return bytes;
  }

  forget(document: number): void {
    this.total -= this.starts[document + 1] - this.starts[document];
  }

  /** Gives each document its new number, and drops those whose number is negative. */
  compact(numbers: Int32Array, count: number): void {
    const { values, starts } = this;
    this.values = [];
    this.starts = new Uint32Array(count + 1);
    for (let old = 0; old < numbers.length; old++) {
      if (numbers[old] < 0) continue;
      for (let at = starts[old]; at < starts[old + 1]; at++) this.values.push(values[at]);
      this.starts[numbers[old] + 1] = this.values.length;
    }
  }
}

function bytesOf(value: FieldValue): number {
  if (typeof value === "number") return Float64Array.BYTES_PER_ELEMENT;
  if (typeof value === "bigint") return BOXED_BYTES;
  return typeof value === "string" ? STRING_OVERHEAD + value.length : TYPED_ARRAY_BYTES + value.byteLength;
}
