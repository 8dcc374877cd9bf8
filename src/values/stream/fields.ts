/**
 * The names and values of one entry, in turn. A usual entry is kept as one string, with a length byte before
 * each part. That is at most half the memory of an array of strings, and one object for the collector to move.
 */
import { asBytes, type Bytes } from "../../base/bytes.js";
import { STRING_OVERHEAD } from "../container.js";

/** An entry with a longer part or more of them stays an array, which replies share, so it never changes. */
export type Fields = string | readonly Bytes[];

const MAX_PACKED_LENGTH = 0xff;
const MAX_PACKED_PARTS = 1024;

const ID_BYTES = 20;
const ARRAY_OVERHEAD = 56;

/** An array is copied, to leave behind any spare room that it has grown. */
export function packFields(parts: readonly Bytes[]): Fields {
  if (parts.length > MAX_PACKED_PARTS) return parts.slice();
  const pieces = new Array<string>(parts.length * 2);
  for (let at = 0; at < parts.length; at++) {
    if (parts[at].length > MAX_PACKED_LENGTH) return parts.slice();
    pieces[2 * at] = String.fromCharCode(parts[at].length);
    pieces[2 * at + 1] = parts[at];
  }
  return pieces.join("");
}

export function unpackFields(fields: Fields): readonly Bytes[] {
  if (typeof fields !== "string") return fields;
  const parts: Bytes[] = [];
  for (let position = 0; position < fields.length; ) {
    const start = position + 1;
    position = start + fields.charCodeAt(position);
    parts.push(asBytes(fields.slice(start, position)));
  }
  return parts;
}

export function bytesOfEntry(fields: Fields): number {
  if (typeof fields === "string") return ID_BYTES + STRING_OVERHEAD + fields.length;
  let bytes = ID_BYTES + ARRAY_OVERHEAD + fields.length * STRING_OVERHEAD;
  for (const part of fields) bytes += part.length;
  return bytes;
}
