/**
 * What the browser build has for `node:buffer` and the global `Buffer`: a private copy of the `buffer` package,
 * mended where it differs from Node. It lacks base64url, reads broken UTF-8 in its own way, and builds a
 * one-byte string as a chain of single characters, many times the size of the text.
 */
import { Buffer } from "buffer/index.js";

export { Buffer };

/** V8's limit, which is the lowest among browsers. */
export const constants = { MAX_STRING_LENGTH: 2 ** 29 - 24 };

/** Well below the most arguments that a call can take. */
const CHARACTERS_PER_CALL = 8192;

const LENIENT = new TextDecoder("utf-8", { ignoreBOM: true });
const STRICT = new TextDecoder("utf-8", { fatal: true });

export function isUtf8(bytes: Uint8Array): boolean {
  try {
    STRICT.decode(bytes);
    return true;
  } catch {
    return false;
  }
}

export function isAscii(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte < 0x80);
}

function latin1(bytes: Uint8Array): string {
  if (bytes.length <= CHARACTERS_PER_CALL) return Reflect.apply(String.fromCharCode, undefined, bytes);
  const pieces: string[] = [];
  for (let start = 0; start < bytes.length; start += CHARACTERS_PER_CALL)
    pieces.push(latin1(bytes.subarray(start, start + CHARACTERS_PER_CALL)));
  return pieces.join("");
}

const { from, prototype } = Buffer;
const decode = prototype.toString;

prototype.toString = function (this: Buffer, encoding = "utf8", start = 0, end = this.length): string {
  const first = Math.min(Math.max(start, 0), this.length);
  const length = Math.max(Math.min(end, this.length) - first, 0);
  const bytes = new Uint8Array(this.buffer, this.byteOffset + first, length);
  if (encoding === "latin1") return latin1(bytes);
  if (encoding === "utf8") return LENIENT.decode(bytes);
  if (encoding !== "base64url") return decode.call(this, encoding, start, end);
  return btoa(latin1(bytes)).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
};

// Its reader of base64 takes both alphabets, as Node's does.
Buffer.from = (value: unknown, encodingOrOffset?: unknown, length?: number): Buffer =>
  Reflect.apply(from, Buffer, [
    value,
    encodingOrOffset === "base64url" ? "base64" : encodingOrOffset,
    length,
  ]);
