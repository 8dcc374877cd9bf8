/** Numbers as fixed-width byte strings, for `struct` and `cmsgpack`. */

import { asBytes, fromBuffer, toBuffer } from "../../base/bytes.js";

/** The low `size` bytes of an integer, the most significant first. */
export function packInteger(value: bigint, size: number): string {
  let bytes = "";
  for (let index = size - 1; index >= 0; index--)
    bytes += String.fromCharCode(Number((value >> BigInt(8 * index)) & 255n));
  return bytes;
}

/** Only the last eight bytes count. */
export function unpackInteger(bytes: string, isSigned: boolean): number {
  let value = 0n;
  for (let index = 0; index < bytes.length; index++) value = (value << 8n) | BigInt(bytes.charCodeAt(index));
  const bits = Math.min(bytes.length, 8) * 8;
  return Number(isSigned ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value));
}

/** A float of four or eight bytes, the most significant first. */
export function packFloat(value: number, size: number): string {
  // V8 may change a NaN's sign at will. This is the one that x86 arithmetic makes.
  if (Number.isNaN(value)) return (size === 4 ? "\xff\xc0" : "\xff\xf8").padEnd(size, "\0");
  const buffer = Buffer.allocUnsafe(size);
  if (size === 4) buffer.writeFloatBE(value);
  else buffer.writeDoubleBE(value);
  return fromBuffer(buffer);
}

export function unpackFloat(bytes: string): number {
  const buffer = toBuffer(asBytes(bytes));
  return buffer.length === 4 ? buffer.readFloatBE() : buffer.readDoubleBE();
}
