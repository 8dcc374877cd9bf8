/** What RediSearch takes for a word. Documents and queries follow the same rule. */
import { asBytes, type Bytes } from "../../base/bytes.js";

const BACKSLASH = 0x5c;
const SEPARATOR = /[ \t!-/:-@[\]^`{-~]/;
const IS_SEPARATOR = Uint8Array.from({ length: 256 }, (_, code) =>
  Number(SEPARATOR.test(String.fromCharCode(code))),
);

/** Where the word that begins at an offset ends. A backslash keeps the byte after it in the word. */
export function endOfWord(text: Bytes, start: number): number {
  let at = start;
  while (at < text.length) {
    const code = text.charCodeAt(at);
    if (IS_SEPARATOR[code] === 1) return at;
    at += code === BACKSLASH ? 2 : 1;
  }
  return text.length;
}

export function eachWord(text: Bytes, visit: (start: number, end: number) => void): void {
  for (let start = 0; start < text.length; start++) {
    const end = endOfWord(text, start);
    if (end > start) visit(start, end);
    start = end;
  }
}

export function unescaped(text: string): Bytes {
  return asBytes(text.includes("\\") ? text.replace(/\\(.?)/gs, "$1") : text);
}
