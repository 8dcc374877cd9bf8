import type { Buffer } from "node:buffer";
import type { Bytes } from "../base/bytes.js";
import type { Exact } from "../base/exact.js";
import { OutputBuffer } from "../base/output-buffer.js";
import { backLengthBytes, UNCOUNTED } from "./packed.js";

const HEADER_BYTES = 6;

/** The counterpart of `Listpack`. A stream is the one type that has no form without it. */
export function packListpack(items: readonly (Bytes | Exact)[]): Buffer {
  const output = new OutputBuffer();
  output.length = HEADER_BYTES;
  for (const item of items) {
    const start = output.length;
    if (typeof item === "string") writeString(output, item);
    else writeInteger(output, item);
    const size = output.length - start;
    for (let left = backLengthBytes(size) - 1, mark = 0; left >= 0; left--, mark = 0x80)
      output.byte(((size >>> (7 * left)) & 0x7f) | mark);
  }
  output.byte(0xff);
  output.buffer.writeUInt32LE(output.length);
  output.buffer.writeUInt16LE(Math.min(items.length, UNCOUNTED), 4);
  return output.view();
}

function writeString(output: OutputBuffer, text: Bytes): void {
  if (text.length < 2 ** 6) {
    output.byte(0x80 | text.length);
  } else if (text.length < 2 ** 12) {
    output.length = output.reserve(2).writeUInt16BE(0xe000 | text.length, output.length);
  } else {
    output.byte(0xf0);
    output.length = output.reserve(4).writeUInt32LE(text.length, output.length);
  }
  output.string(text);
}

function writeInteger(output: OutputBuffer, value: Exact): void {
  if (value >= 0 && value < 2 ** 7) {
    output.byte(Number(value));
  } else if (value >= -(2 ** 12) && value < 2 ** 12) {
    output.length = output.reserve(2).writeUInt16BE(0xc000 | (Number(value) & 0x1fff), output.length);
  } else if (value >= -(2 ** 31) && value < 2 ** 31) {
    output.byte(0xf3);
    output.length = output.reserve(4).writeInt32LE(Number(value), output.length);
  } else {
    output.byte(0xf4);
    output.length = output.reserve(8).writeBigInt64LE(BigInt.asIntN(64, BigInt(value)), output.length);
  }
}
