/** A list of atoms as one MessagePack array: the content of every frame, and of a DUMP payload. */
import { Packr, RESERVE_START_SPACE, RESET_BUFFER_MODE } from "msgpackr/pack";
import { Unpackr } from "msgpackr/unpack";
import { type Bytes, fromBuffer, toBuffer } from "../base/bytes.js";
import { BadChunk, type Chunk } from "../values/container.js";

/** Shorter strings are quicker as `str`. Longer ones are `bin`, which UTF-8 cannot double in size. */
const BINARY_FROM_LENGTH = 128;

/** msgpackr would keep the buffer that it grew for a huge value. */
const MAX_KEPT_BYTES = 8 * 1024 * 1024;

/** msgpackr writes -0 as 0, and a score may be either. */
const NEGATIVE_ZERO = false;

const BEYOND_A_BYTE = /[\u0100-\uffff]/;

const packer = new Packr({ useRecords: false });

// Without its native addon msgpackr builds each string by itself, so none keeps the source alive.
const unpacker = new Unpackr({ useRecords: false });

/** Encodes atoms after `reserved` bytes of room. It uses up the list; the result lasts until the next call. */
export function packAtoms(atoms: Chunk, reserved: number): Buffer {
  const items: unknown[] = atoms;
  for (let position = 0; position < atoms.length; position++) {
    const atom = atoms[position];
    if (typeof atom === "string") {
      if (atom.length >= BINARY_FROM_LENGTH) items[position] = toBinary(atom);
    } else if (Object.is(atom, -0)) {
      items[position] = NEGATIVE_ZERO;
    }
  }
  const packed = packer.pack(items, RESET_BUFFER_MODE | RESERVE_START_SPACE | reserved);
  if (packed.length > MAX_KEPT_BYTES) packer.useBuffer(Buffer.allocUnsafeSlow(MAX_KEPT_BYTES));
  return packed;
}

/** In a test runner's sandbox a `Buffer` may be no `Uint8Array`, and msgpackr would write it as an object. */
function toBinary(bytes: Bytes): Uint8Array {
  const { buffer, byteOffset, length } = toBuffer(bytes);
  return new Uint8Array(buffer, byteOffset, length);
}

export function unpackAtoms(packed: Buffer): Chunk {
  let items: unknown;
  try {
    items = unpacker.unpack(packed);
  } catch {
    throw new BadChunk("malformed MessagePack");
  }
  if (!Array.isArray(items)) throw new BadChunk("no list of atoms");
  for (let position = 0; position < items.length; position++) {
    const item: unknown = items[position];
    if (typeof item === "string" || typeof item === "number" || item === null) continue;
    if (Buffer.isBuffer(item)) items[position] = fromBuffer(item);
    else if (item === NEGATIVE_ZERO) items[position] = -0;
    else if (typeof item !== "bigint") throw new BadChunk("an item that is no atom");
  }
  return items;
}

/** For bytes from a client, which must reach none of msgpackr's maps, records and extensions. */
export function unpackUntrustedAtoms(packed: Buffer): Chunk {
  const first = packed[0];
  let position = first === 0xdc ? 3 : first === 0xdd ? 5 : 1;
  if (position === 1 && first >> 4 !== 0x9) throw new BadChunk("no list of atoms");
  while (position < packed.length) position += 1 + bytesAfterToken(packed, position);
  const atoms = unpackAtoms(packed);
  if (atoms.some((atom) => typeof atom === "string" && BEYOND_A_BYTE.test(atom))) {
    throw new BadChunk("text where bytes belong");
  }
  return atoms;
}

/** The size of the atom at a position, less its first byte, by MessagePack's table of formats. */
function bytesAfterToken(packed: Buffer, position: number): number {
  const token = packed[position];
  if (token < 0x80 || token >= 0xe0 || token === 0xc0 || token === 0xc2) return 0;
  if (token >= 0xa0 && token <= 0xbf) return token - 0xa0;
  if (token >= 0xcb && token <= 0xd3) return 2 ** (token & 3);
  const isBinary = token >= 0xc4 && token <= 0xc6;
  if (!isBinary && (token < 0xd9 || token > 0xdb)) throw new BadChunk("an item that is no atom");
  const width = 2 ** (token - (isBinary ? 0xc4 : 0xd9));
  if (position + width >= packed.length) throw new BadChunk("malformed MessagePack");
  return width + packed.readUIntBE(position + 1, width);
}
