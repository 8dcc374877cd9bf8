/**
 * The names and values of one entry, in turn. A usual entry is a block, which takes at most half the memory of an
 * array of strings.
 */
import { asBytes, type Bytes } from "../../base/bytes.js";
import { after, type Block, MAX_ITEM_BYTES, pack } from "../block.js";
import { STRING_OVERHEAD } from "../container.js";

/** An entry with a longer part or more of them stays an array, which replies share, so it never changes. */
export type Fields = Block | readonly Bytes[];

const MAX_PACKED_PARTS = 1024;

const ID_BYTES = 28;
const ARRAY_OVERHEAD = 56;

/** An array is copied, to leave behind any spare room that it has grown. */
export function packFields(parts: readonly Bytes[]): Fields {
  if (parts.length > MAX_PACKED_PARTS) return parts.slice();
  for (const part of parts) if (part.length > MAX_ITEM_BYTES) return parts.slice();
  return pack(parts);
}

/** The parts may share the entry's memory, so they are for replies and dumps. */
export function unpackFields(fields: Fields): readonly Bytes[] {
  if (typeof fields !== "string") return fields;
  const parts: Bytes[] = [];
  for (let at = 0; at < fields.length; at = after(fields, at))
    parts.push(asBytes(fields.slice(at + 1, after(fields, at))));
  return parts;
}

export function bytesOfEntry(fields: Fields): number {
  if (typeof fields === "string") return ID_BYTES + STRING_OVERHEAD + fields.length;
  let bytes = ID_BYTES + ARRAY_OVERHEAD + fields.length * STRING_OVERHEAD;
  for (const part of fields) bytes += part.length;
  return bytes;
}
