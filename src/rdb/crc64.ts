import { Buffer } from "node:buffer";
import { CHECKSUM_BYTES } from "./format.js";

/** The Jones polynomial, bits reversed, in halves so that no loop needs bigints. */
const POLYNOMIAL_HIGH = 0x95ac9329;
const POLYNOMIAL_LOW = 0xac4bc9b5;

/** At 256 × n + b: what the byte b adds to the sum when n more bytes follow. Eight bytes then take one step. */
const LOWS = new Int32Array(8 * 256);
const HIGHS = new Int32Array(8 * 256);

for (let byte = 0; byte < 256; byte++) {
  let [low, high] = [byte, 0];
  for (let at = byte; at < LOWS.length; at += 256) {
    for (let bit = 0; bit < 8; bit++) {
      const mask = -(low & 1);
      low = ((low >>> 1) | (high << 31)) ^ (POLYNOMIAL_LOW & mask);
      high = (high >>> 1) ^ (POLYNOMIAL_HIGH & mask);
    }
    LOWS[at] = low;
    HIGHS[at] = high;
  }
}

export class Crc64 {
  private low = 0;
  private high = 0;

  update(bytes: Uint8Array): this {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let { low, high } = this;
    let at = 0;
    for (const last = bytes.length - 8; at <= last; at += 8) {
      const first = low ^ view.getInt32(at, true);
      const second = high ^ view.getInt32(at + 4, true);
      low = stepOf(LOWS, first, second);
      high = stepOf(HIGHS, first, second);
    }
    for (; at < bytes.length; at++) {
      const index = (low ^ bytes[at]) & 0xff;
      low = ((low >>> 8) | (high << 24)) ^ LOWS[index];
      high = (high >>> 8) ^ HIGHS[index];
    }
    this.low = low;
    this.high = high;
    return this;
  }

  /** As it is stored, low byte first. */
  digest(): Buffer {
    const checksum = Buffer.alloc(CHECKSUM_BYTES);
    checksum.writeInt32LE(this.low);
    checksum.writeInt32LE(this.high, 4);
    return checksum;
  }
}

function stepOf(table: Int32Array, first: number, second: number): number {
  return (
    table[0x700 | (first & 0xff)] ^
    table[0x600 | ((first >>> 8) & 0xff)] ^
    table[0x500 | ((first >>> 16) & 0xff)] ^
    table[0x400 | (first >>> 24)] ^
    table[0x300 | (second & 0xff)] ^
    table[0x200 | ((second >>> 8) & 0xff)] ^
    table[0x100 | ((second >>> 16) & 0xff)] ^
    table[second >>> 24]
  );
}
