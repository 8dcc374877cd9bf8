/** An analyser turns a value into terms: the units that an index looks up. Query text passes through it too. */
import { asBytes, type Bytes, detach, EMPTY, toText } from "../../base/bytes.js";
import type { Stemmer } from "./stemmers.js";

export interface TokenSink {
  /**
   * Positions number a value's words from 0 and never fall. Terms may share one, as a word and its stem can.
   * `start` and `end` are offsets in the value's bytes.
   */
  token(term: string, position: number, start: number, end: number): void;
}

export type Analyser = (value: Bytes, sink: TokenSink) => void;

export interface Token {
  readonly term: string;
  readonly position: number;
  readonly start: number;
  readonly end: number;
}

/** A longer run of letters is no word, and is dropped. */
const MAX_WORD_BYTES = 39;

/** Several stemmers take time quadratic in the length of a word. */
const MAX_STEMMED_LENGTH = 1024;
const REMEMBERED_BITS = 15;

const WORD_CHARACTER = /[\p{Alphabetic}\p{N}]/u;
const IS_ASCII_WORD = Uint8Array.from({ length: 0x80 }, (_, code) =>
  Number(WORD_CHARACTER.test(String.fromCharCode(code))),
);

export function tokensOf(analyser: Analyser, value: Bytes): Token[] {
  const tokens: Token[] = [];
  analyser(value, { token: (term, position, start, end) => tokens.push({ term, position, start, end }) });
  return tokens;
}

/** The value's bytes, unchanged, as one term. */
export const verbatim: Analyser = (value, sink) => sink.token(value, 0, 0, value.length);

/** The whole value as one term, in lower case. */
export function wholeText(stem?: Stemmer): Analyser {
  return (value, sink) => {
    if (value !== "") sink.token(normalise(value, stem), 0, 0, value.length);
  };
}

/** Each run of Unicode letters and digits, in lower case. */
export function words(stem?: Stemmer): Analyser {
  const termOf = remembering((word) => normalise(word, stem));
  return (value, sink) => {
    let position = 0;
    for (let at = 0; at < value.length; at++) {
      const start = at;
      for (let width = letterWidth(value, at); width > 0; width = letterWidth(value, at)) at += width;
      if (at === start) continue;
      if (at - start <= MAX_WORD_BYTES) sink.token(termOf(value, start, at), position, start, at);
      position++;
    }
  };
}

/**
 * Converts the word at some offsets of a value, and keeps the result, since a few thousand words make up most of
 * any text. Each hash has one place. A `Map` would need the word cut out first, which is most of the cost.
 */
export function remembering<T>(convert: (word: Bytes) => T): (value: Bytes, start: number, end: number) => T {
  let cells: (Bytes | T)[] = [];
  return (value, start, end) => {
    if (cells.length === 0) cells = new Array(2 << REMEMBERED_BITS).fill(EMPTY);
    let hash = 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ value.charCodeAt(at), 0x9e3779b1);
    const cell = (hash >>> (32 - REMEMBERED_BITS)) * 2;
    if (!isAt(cells[cell] as Bytes, value, start, end)) {
      const word = detach(asBytes(value.slice(start, end)));
      cells[cell + 1] = convert(word);
      cells[cell] = word;
    }
    return cells[cell + 1] as T;
  };
}

function isAt(word: Bytes, value: Bytes, start: number, end: number): boolean {
  if (word.length !== end - start || word.length === 0) return false;
  for (let at = 0; at < word.length; at++)
    if (word.charCodeAt(at) !== value.charCodeAt(start + at)) return false;
  return true;
}

function normalise(word: Bytes, stem: Stemmer | undefined): string {
  const lower = toText(word).toLowerCase();
  return stem === undefined || lower.length > MAX_STEMMED_LENGTH ? lower : stem(lower) || lower;
}

/** How many bytes the letter or digit at an offset takes; 0 for anything else, broken UTF-8 included. */
function letterWidth(value: Bytes, at: number): number {
  if (at >= value.length) return 0;
  const lead = value.charCodeAt(at);
  if (lead < 0x80) return IS_ASCII_WORD[lead];
  if (lead < 0xc2 || lead > 0xf4) return 0;
  const width = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  let code = lead & (0xff >> (width + 1));
  for (let next = at + 1; next < at + width; next++) {
    const byte = value.charCodeAt(next);
    if ((byte & 0xc0) !== 0x80) return 0;
    code = (code << 6) | (byte & 0x3f);
  }
  const isShortest = width === 2 || code >= (width === 3 ? 0x800 : 0x10000);
  return isShortest && code <= 0x10ffff && WORD_CHARACTER.test(String.fromCodePoint(code)) ? width : 0;
}
