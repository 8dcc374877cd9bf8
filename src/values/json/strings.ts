/**
 * JSON string literals to UTF-8 bytes and back. JavaScript programs produce half a surrogate pair
 * whenever they cut an emoji in two, and UTF-8 has no form for one. It is stored as the three bytes
 * its number would have, and written back as the escape it came as.
 */
import { asBytes, type Bytes, fromText, toText } from "../../base/bytes.js";

const LONE_SURROGATE = /(\p{Surrogate})/u;
const STORED_SURROGATE = /\xed[\xa0-\xbf][\x80-\xbf]/g;
const NOT_PLAIN = /[^ !#-[\]-\xec\xee-\xff]/;

/** The content of a double-quoted literal, or undefined if it is malformed. */
export function unquote(literal: Bytes): Bytes | undefined {
  let text: string;
  try {
    text = JSON.parse(toText(literal)) as string;
  } catch {
    return undefined;
  }
  const pieces = text.split(LONE_SURROGATE);
  return asBytes(
    pieces.map((piece, at) => (at % 2 === 0 ? fromText(piece) : storeSurrogate(piece))).join(""),
  );
}

export function quote(content: Bytes): string {
  if (!NOT_PLAIN.test(content)) return `"${content}"`;
  return JSON.stringify(content).replace(STORED_SURROGATE, escapeSurrogate);
}

/** What `quote` puts between the quotes, for about `length` bytes at a time. */
export function* quotedParts(content: Bytes, length: number): Iterable<string> {
  for (let start = 0, end = 0; start < content.length; start = end) {
    end = start + length;
    // A stored surrogate must stay in one part.
    if (content[end - 1] === "\xed") end -= 1;
    else if (content[end - 2] === "\xed") end -= 2;
    yield quote(asBytes(content.slice(start, end))).slice(1, -1);
  }
}

function storeSurrogate(surrogate: string): string {
  const code = surrogate.charCodeAt(0);
  return String.fromCharCode(0xed, 0x80 | ((code >> 6) & 0x3f), 0x80 | (code & 0x3f));
}

function escapeSurrogate(stored: string): string {
  const code = 0xd000 | ((stored.charCodeAt(1) & 0x3f) << 6) | (stored.charCodeAt(2) & 0x3f);
  return `\\u${code.toString(16)}`;
}
