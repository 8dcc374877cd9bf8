/** Bytes where they are read or shown as text. They need not be UTF-8, so only ASCII means anything. */
import { isUtf8 } from "node:buffer";
import { asBytes, type Bytes, toBuffer } from "./bytes.js";

const BEYOND_ASCII = /[\x80-\xff]/;
const NEEDS_ESCAPE = /[^ !#-[\]-~]/g;
const NAMED_ESCAPES = new Map([
  ["\\", "\\\\"],
  ['"', '\\"'],
  ["\n", "\\n"],
  ["\r", "\\r"],
  ["\t", "\\t"],
  ["\x07", "\\a"],
  ["\b", "\\b"],
]);

/** Whether bytes are not UTF-8, so that JSON cannot carry them. */
export function isBinary(bytes: Bytes): boolean {
  return BEYOND_ASCII.test(bytes) && !isUtf8(toBuffer(bytes));
}

/** The text up to its first zero byte, which is all that Redis sees where it uses a C string. */
export function untilZero(text: string): string {
  const end = text.indexOf("\0");
  return end < 0 ? text : text.slice(0, end);
}

/** ASCII letters only: `toLowerCase` would take the bytes of UTF-8 for Latin-1 letters. */
export function foldCase(text: string): Bytes {
  return asBytes(text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()));
}

export function hexDigits(byte: string): string {
  return byte.charCodeAt(0).toString(16).padStart(2, "0");
}

/** Bytes in double quotes, as printable ASCII that `redis-cli` reads back. */
export function quoteBytes(bytes: Bytes): string {
  return `"${bytes.replace(NEEDS_ESCAPE, (byte) => NAMED_ESCAPES.get(byte) ?? `\\x${hexDigits(byte)}`)}"`;
}

/** The first `maxBytes`, and how many were left out, in the words of SLOWLOG. */
export function abbreviate(bytes: Bytes, maxBytes: number): Bytes {
  const more = bytes.length - maxBytes;
  return more > 0 ? asBytes(`${bytes.slice(0, maxBytes)}... (${more} more bytes)`) : bytes;
}
