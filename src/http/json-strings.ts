/** Bytes as the inside of a JSON string, written straight into the output. */
import { isUtf8 } from "node:buffer";
import { type Bytes, toBuffer } from "../base/bytes.js";
import type { OutputBuffer } from "../base/output-buffer.js";

/** From this length on, a call into Node beats a loop in JavaScript. */
const LONG_STRING = 192;

/** A multiple of three, so that only the last block is padded. No block's base64 outgrows a string. */
const BASE64_BLOCK = 3 * 1024 * 1024;
const BASE64 = Buffer.from("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/");
const PADDING = 0x3d;

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SPACE = 0x20;
const CONTROL_ESCAPES = Array.from({ length: SPACE }, (_, byte) =>
  JSON.stringify(String.fromCharCode(byte)).slice(1, -1),
);
const REPLACEMENT_CHARACTER = "\xef\xbf\xbd";
const NEEDS_ESCAPE = /[^ !#-[\]-\xff]/;

/** Text is escaped this much at a time, so that room for its worst case is never much to ask. */
const ESCAPE_BLOCK = 128;
const MAX_ESCAPE_BYTES = 6;

export function writeBase64(output: OutputBuffer, bytes: Bytes): void {
  const length = bytes.length;
  const buffer = output.reserve(Math.ceil(length / 3) * 4);
  if (length >= LONG_STRING) {
    for (let start = 0; start < length; start += BASE64_BLOCK) {
      output.string(toBuffer(bytes.slice(start, start + BASE64_BLOCK) as Bytes).toString("base64"));
    }
    return;
  }
  let at = output.length;
  for (let index = 0; index < length; index += 3) {
    const hasSecond = index + 1 < length;
    const hasThird = index + 2 < length;
    const group =
      (bytes.charCodeAt(index) << 16) |
      (hasSecond ? bytes.charCodeAt(index + 1) << 8 : 0) |
      (hasThird ? bytes.charCodeAt(index + 2) : 0);
    buffer[at++] = BASE64[group >> 18];
    buffer[at++] = BASE64[(group >> 12) & 63];
    buffer[at++] = hasSecond ? BASE64[(group >> 6) & 63] : PADDING;
    buffer[at++] = hasThird ? BASE64[group & 63] : PADDING;
  }
  output.length = at;
}

/** Each byte that is not part of valid UTF-8 becomes one U+FFFD, as on Upstash. */
export function writeEscaped(output: OutputBuffer, bytes: Bytes): void {
  if (bytes.length >= LONG_STRING && !NEEDS_ESCAPE.test(bytes)) {
    const start = output.length;
    output.string(bytes);
    if (isUtf8(output.buffer.subarray(start, output.length))) return;
    output.length = start;
  }
  for (let index = 0; index < bytes.length; ) index = escapeBlock(output, bytes, index);
}

/** Returns where the next block starts. */
function escapeBlock(output: OutputBuffer, bytes: Bytes, start: number): number {
  const end = Math.min(start + ESCAPE_BLOCK, bytes.length);
  const buffer = output.reserve((end - start) * MAX_ESCAPE_BYTES);
  let at = output.length;
  let index = start;
  while (index < end) {
    const byte = bytes.charCodeAt(index);
    if (byte >= SPACE && byte < 0x80) {
      if (byte === QUOTE || byte === BACKSLASH) buffer[at++] = BACKSLASH;
      buffer[at++] = byte;
      index++;
      continue;
    }
    const length = utf8Length(bytes, index);
    for (let offset = 0; offset < length; offset++) buffer[at++] = bytes.charCodeAt(index++);
    if (length > 0) continue;
    const standIn = byte < SPACE ? CONTROL_ESCAPES[byte] : REPLACEMENT_CHARACTER;
    for (let offset = 0; offset < standIn.length; offset++) buffer[at++] = standIn.charCodeAt(offset);
    index++;
  }
  output.length = at;
  return index;
}

/** The length of the multi-byte character at an index; 0 if there is none, or it is overlong or a surrogate. */
function utf8Length(bytes: Bytes, index: number): number {
  const lead = bytes.charCodeAt(index);
  const length = lead < 0xc2 || lead > 0xf4 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (length === 0 || index + length > bytes.length) return 0;
  const second = bytes.charCodeAt(index + 1);
  if (second < (lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80)) return 0;
  if (second > (lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf)) return 0;
  for (let offset = 2; offset < length; offset++) {
    if ((bytes.charCodeAt(index + offset) & 0xc0) !== 0x80) return 0;
  }
  return length;
}
