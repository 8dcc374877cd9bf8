/**
 * The payload of FUNCTION DUMP, as Redis writes and reads it: for each library a marker and its source
 * as an RDB string, then the RDB version and a CRC-64, both with their low byte first.
 */

import { type Bytes, fromBuffer, toBuffer } from "../../base/bytes.js";
import { BAD_PAYLOAD } from "../../engine/errors.js";
import { ReplyError } from "../../engine/reply.js";
import { MAX_SOURCE_BYTES } from "../../lua/compiler/compile.js";

const LIBRARY_MARKER = 0xf5;
const RDB_VERSION = 10;
const CHECKSUM_BYTES = 8;
const FOOTER_BYTES = 2 + CHECKSUM_BYTES;

/** The first byte of a length: 6 bits in itself, 14 bits in two bytes, or 32 in the next four. */
const LENGTH_14_BITS = 0x40;
const LENGTH_32_BITS = 0x80;
const COMPRESSED_STRING = 0xc3;

/** The Jones polynomial, bits reversed, in halves so that the loop needs no bigints. */
const POLYNOMIAL_HIGH = 0x95ac9329;
const POLYNOMIAL_LOW = 0xac4bc9b5;

/** LZF's best: a three-byte reference to 264 bytes. */
const MAX_COMPRESSION_RATIO = 88;

const DAMAGED = new ReplyError("ERR can not read data");

export function encodePayload(sources: Iterable<Bytes>): Bytes {
  const parts = [...sources].flatMap((source) => [
    Buffer.of(LIBRARY_MARKER),
    encodeLength(source.length),
    toBuffer(source),
  ]);
  const body = Buffer.concat([...parts, Buffer.of(RDB_VERSION, 0)]);
  return fromBuffer(Buffer.concat([body, crc64(body)]));
}

/** Any version passes, because later ones store libraries the same way. */
export function decodePayload(payload: Bytes): Bytes[] {
  const bytes = toBuffer(payload);
  if (bytes.length < FOOTER_BYTES) throw BAD_PAYLOAD;
  if (!crc64(bytes.subarray(0, -CHECKSUM_BYTES)).equals(bytes.subarray(-CHECKSUM_BYTES))) throw BAD_PAYLOAD;
  const sources: Bytes[] = [];
  for (const reader = new Reader(bytes.subarray(0, -FOOTER_BYTES)); reader.more; ) {
    if (reader.byte() !== LIBRARY_MARKER) throw new ReplyError("ERR given type is not a function");
    sources.push(fromBuffer(reader.string()));
  }
  return sources;
}

function encodeLength(length: number): Buffer {
  if (length < 2 ** 6) return Buffer.of(length);
  if (length < 2 ** 14) return Buffer.of(LENGTH_14_BITS | (length >> 8), length);
  return Buffer.of(LENGTH_32_BITS, length >> 24, length >> 16, length >> 8, length);
}

function crc64(bytes: Buffer): Buffer {
  let high = 0;
  let low = 0;
  for (const byte of bytes) {
    low ^= byte;
    for (let bit = 0; bit < 8; bit++) {
      const mask = -(low & 1);
      low = ((low >>> 1) | (high << 31)) ^ (POLYNOMIAL_LOW & mask);
      high = (high >>> 1) ^ (POLYNOMIAL_HIGH & mask);
    }
  }
  const checksum = Buffer.alloc(CHECKSUM_BYTES);
  checksum.writeInt32LE(low);
  checksum.writeInt32LE(high, 4);
  return checksum;
}

class Reader {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  get more(): boolean {
    return this.at < this.bytes.length;
  }

  take(count: number): Buffer {
    if (this.at + count > this.bytes.length) throw DAMAGED;
    this.at += count;
    return this.bytes.subarray(this.at - count, this.at);
  }

  byte(): number {
    if (!this.more) throw DAMAGED;
    return this.bytes[this.at++];
  }

  string(): Buffer {
    const first = this.byte();
    if (first !== COMPRESSED_STRING) return this.take(this.length(first));
    const compressedLength = this.length(this.byte());
    const length = this.length(this.byte());
    const compressed = this.take(compressedLength);
    if (length > Math.min(compressedLength * MAX_COMPRESSION_RATIO, MAX_SOURCE_BYTES)) throw DAMAGED;
    return expandLzf(new Reader(compressed), length);
  }

  private length(first: number): number {
    if (first < LENGTH_14_BITS) return first;
    if (first < LENGTH_32_BITS) return ((first - LENGTH_14_BITS) << 8) | this.byte();
    if (first === LENGTH_32_BITS) return this.take(4).readUInt32BE();
    throw DAMAGED;
  }
}

/** A control byte below 32 opens a literal run. Any other repeats earlier output. */
function expandLzf(input: Reader, length: number): Buffer {
  const output = Buffer.alloc(length);
  let written = 0;
  while (input.more) {
    const control = input.byte();
    const short = control >> 5;
    const count = short === 0 ? control + 1 : short + 2 + (short === 7 ? input.byte() : 0);
    if (written + count > length) throw DAMAGED;
    if (short === 0) {
      output.set(input.take(count), written);
    } else {
      const distance = (((control & 31) << 8) | input.byte()) + 1;
      if (distance > written) throw DAMAGED;
      for (let at = written; at < written + count; at++) output[at] = output[at - distance];
    }
    written += count;
  }
  if (written !== length) throw DAMAGED;
  return output;
}
