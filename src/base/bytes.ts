// The global is a getter, which shows in a profile.
import { Buffer } from "node:buffer";

/**
 * Keys and values are bytes, held as one-byte strings: each character is one byte, 0 to 255.
 * Such strings are compact, compare in Redis's order with `<`, and need no copy to be shared.
 * The brand keeps them apart from text, which the edges convert from and to UTF-8.
 */
export type Bytes = string & { readonly __brand: "Bytes" };

export const EMPTY = "" as Bytes;

/** V8 copies a shorter substring or concatenation; from this length on it points at the source. */
const SHARED_STRING_LENGTH = 13;

/** From this length on, Node keeps a string that it makes from a buffer outside the heap. */
export const EXTERNAL_STRING_LENGTH = 1024 * 1024;

const NON_ASCII = /[\u0080-\uffff]/;

/** Up to this length a loop has finished before a regular expression has started. */
const MAX_LOOPED_LENGTH = 16;

/** Up to this length, which covers most keys, making a string in JavaScript beats a call into Node. */
const MAX_SPELT_LENGTH = 24;
const CODES_BY_LENGTH = Array.from({ length: MAX_SPELT_LENGTH + 1 }, (_, length) =>
  Array.from({ length }, () => 0),
);

/** Brands a string that is bytes already: ASCII text, or a slice or join of other bytes. */
export function asBytes(oneByteString: string): Bytes {
  return oneByteString as Bytes;
}

function isAscii(text: string): boolean {
  if (text.length > MAX_LOOPED_LENGTH) return !NON_ASCII.test(text);
  let bits = 0;
  for (let index = 0; index < text.length; index++) bits |= text.charCodeAt(index);
  return bits < 0x80;
}

/** The UTF-8 bytes of a text. */
export function fromText(text: string): Bytes {
  return (isAscii(text) ? text : Buffer.from(text, "utf8").toString("latin1")) as Bytes;
}

/** Bytes read as UTF-8, with U+FFFD for what is invalid. */
export function toText(bytes: Bytes): string {
  return isAscii(bytes) ? bytes : Buffer.from(bytes, "latin1").toString("utf8");
}

export function fromBuffer(buffer: Uint8Array, start = 0, end = buffer.length): Bytes {
  const view = Buffer.isBuffer(buffer)
    ? buffer
    : Buffer.from(buffer.buffer, buffer.byteOffset, buffer.length);
  return view.toString("latin1", start, end) as Bytes;
}

/** As `fromBuffer`, but quicker for a short range, which must lie inside the buffer. */
export function bytesBetween(buffer: Buffer, start: number, end: number): Bytes {
  if (end - start > MAX_SPELT_LENGTH) return buffer.toString("latin1", start, end) as Bytes;
  const codes = CODES_BY_LENGTH[end - start];
  for (let at = 0; at < codes.length; at++) codes[at] = buffer[start + at];
  return String.fromCharCode(...codes) as Bytes;
}

export function toBuffer(bytes: Bytes): Buffer {
  return Buffer.from(bytes, "latin1");
}

/** A flat copy that is safe to store. A stored slice would keep its whole source alive. */
export function detach(bytes: Bytes): Bytes {
  if (bytes.length < SHARED_STRING_LENGTH) return bytes;
  if (bytes.length >= EXTERNAL_STRING_LENGTH) return fromBuffer(toBuffer(bytes));
  return [bytes[0], bytes.slice(1)].join("") as Bytes;
}

/** 0 for the empty string. */
export function lastByteOf(bytes: string): number {
  return bytes.length === 0 ? 0 : bytes.charCodeAt(bytes.length - 1);
}

export function compareBytes(a: Bytes, b: Bytes): number {
  return a < b ? -1 : a === b ? 0 : 1;
}
