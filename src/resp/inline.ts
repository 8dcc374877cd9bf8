import { asBytes, type Bytes, detach, fromBuffer } from "../base/bytes.js";
import { OutputBuffer } from "../base/output-buffer.js";

const SPACE = /[ \t\r\n\v\f]/;
const HEX_ESCAPE = /^x[\da-fA-F]{2}$/;
const NAMED_ESCAPES = new Map([
  ["n", "\n"],
  ["r", "\r"],
  ["t", "\t"],
  ["b", "\b"],
  ["a", "\x07"],
]);

/** Splits a line as `redis-cli` does, with its quotes and escapes. Undefined if the quotes are unbalanced. */
export function splitInline(line: Bytes): Bytes[] | undefined {
  const words: Bytes[] = [];
  let position = 0;
  for (;;) {
    while (position < line.length && SPACE.test(line[position])) position++;
    if (position === line.length) return words;
    const start = position;
    while (position < line.length && !SPACE.test(line[position]) && !isQuote(line[position])) position++;
    let word = line.slice(start, position);
    if (isQuote(line[position])) {
      const quoted = readQuoted(line, position);
      if (quoted === undefined) return undefined;
      word += quoted.text;
      position = quoted.end;
    }
    words.push(detach(asBytes(word)));
  }
}

function isQuote(character: string | undefined): boolean {
  return character === '"' || character === "'";
}

function readQuoted(line: Bytes, start: number): { text: string; end: number } | undefined {
  const quote = line[start];
  // A string that grew a character at a time would take thirty times its length.
  const text = new OutputBuffer();
  let position = start + 1;
  while (position < line.length) {
    const character = line[position++];
    if (character === quote) {
      const isClosed = position === line.length || SPACE.test(line[position]);
      return isClosed ? { text: fromBuffer(text.view()), end: position } : undefined;
    }
    if (character !== "\\" || position === line.length || (quote === "'" && line[position] !== "'")) {
      text.string(character);
    } else if (HEX_ESCAPE.test(line.slice(position, position + 3))) {
      text.byte(Number.parseInt(line.slice(position + 1, position + 3), 16));
      position += 3;
    } else {
      text.string(NAMED_ESCAPES.get(line[position]) ?? line[position]);
      position++;
    }
  }
  return undefined;
}
