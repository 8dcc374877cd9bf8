/**
 * JSON tokens straight from bytes. `JSON.parse` would round numbers, and would decode UTF-8 only for
 * us to encode it again. Strings are unescaped in place, so the scanner spoils its input.
 */
import { asBytes, type Bytes } from "../base/bytes.js";
import { MalformedBody } from "./body-encoding.js";

export const END = -1;
export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const SPACE = 0x20;
const MINUS = 0x2d;
const PLUS = 0x2b;
const POINT = 0x2e;
const ZERO = 0x30;
const LOWER_E = 0x65;
const LOWER_U = 0x75;
const LOWER_CASE_BIT = 0x20;

/** Arguments never nest, so this bounds only the skipping of one that is refused anyway. */
const MAX_DEPTH = 64;

/** Below this length V8 copies a slice of a string, which is far cheaper than a call into `Buffer`. */
const COPIED_SLICE_LENGTH = 13;
const MAX_MIRRORED_BYTES = 4 * 1024 * 1024;

const UNESCAPED = new Uint8Array(256);
for (const [at, letter] of [...'"\\/bfnrt'].entries()) {
  UNESCAPED[letter.charCodeAt(0)] = '"\\/\b\f\n\r\t'.charCodeAt(at);
}

const WORDS = ["true", "false", "null"];
const UNICODE_ESCAPE_LENGTH = 6;
const UTF8_LEADS = [0x00, 0xc0, 0xe0, 0xf0];

export class JsonScanner {
  private position = 0;

  /** The start of the input as a string, to slice short tokens from. */
  private readonly mirror: string;

  constructor(private readonly input: Buffer) {
    this.mirror = input.toString("latin1", 0, Math.min(input.length, MAX_MIRRORED_BYTES));
  }

  /** The next byte that is not white space, or `END`. */
  peek(): number {
    const input = this.input;
    for (; this.position < input.length; this.position++) {
      const byte = input[this.position];
      if (byte > SPACE || (byte !== SPACE && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) return byte;
    }
    return END;
  }

  accept(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.position++;
    return true;
  }

  expect(byte: number, description: string): void {
    if (!this.accept(byte)) throw this.unexpected(description);
  }

  /** Reads the string that `peek` has found. */
  string(): Bytes {
    const input = this.input;
    const start = this.position + 1;
    let at = start;
    for (; at < input.length; at++) {
      const byte = input[at];
      if (byte === QUOTE) {
        this.position = at + 1;
        return this.slice(start, at);
      }
      if (byte === BACKSLASH || byte < SPACE) break;
    }
    return this.escapedString(start, at);
  }

  /** Reads a number, `true`, `false` or `null`, as it is written. */
  literal(): Bytes {
    const first = this.peek();
    if (first === MINUS || isDigit(first)) return this.number();
    const { input, position } = this;
    const word = WORDS.find((candidate) => candidate.charCodeAt(0) === first);
    if (word === undefined || input.toString("latin1", position, position + word.length) !== word) {
      throw this.unexpected("a value");
    }
    this.position += word.length;
    return asBytes(word);
  }

  skipValue(depth = 1): void {
    const first = this.peek();
    if (first === QUOTE) this.string();
    else if (first === OPEN_ARRAY) this.skipMembers(CLOSE_ARRAY, depth);
    else if (first === OPEN_OBJECT) this.skipMembers(CLOSE_OBJECT, depth);
    else this.literal();
  }

  unexpected(expected: string): MalformedBody {
    const found = this.position < this.input.length ? describe(this.input[this.position]) : "the end";
    return new MalformedBody(`expected ${expected} but found ${found} at byte ${this.position}`);
  }

  private skipMembers(close: number, depth: number): void {
    if (depth > MAX_DEPTH) throw new MalformedBody(`JSON is nested more than ${MAX_DEPTH} levels deep`);
    this.position++;
    if (this.accept(close)) return;
    do {
      if (close === CLOSE_OBJECT) {
        if (this.peek() !== QUOTE) throw this.unexpected("a name in double quotes");
        this.string();
        this.expect(COLON, "':'");
      }
      this.skipValue(depth + 1);
    } while (this.accept(COMMA));
    this.expect(close, `',' or ${describe(close)}`);
  }

  private slice(start: number, end: number): Bytes {
    const isCopied = end - start < COPIED_SLICE_LENGTH && end <= this.mirror.length;
    return asBytes(isCopied ? this.mirror.slice(start, end) : this.input.toString("latin1", start, end));
  }

  private number(): Bytes {
    const input = this.input;
    const start = this.position;
    if (input[this.position] === MINUS) this.position++;
    if (input[this.position] === ZERO) this.position++;
    else this.digits();
    if (input[this.position] === POINT) {
      this.position++;
      this.digits();
    }
    if ((input[this.position] | LOWER_CASE_BIT) === LOWER_E) {
      const sign = input[++this.position];
      if (sign === PLUS || sign === MINUS) this.position++;
      this.digits();
    }
    return this.slice(start, this.position);
  }

  private digits(): void {
    if (!isDigit(this.input[this.position])) throw this.unexpected("a digit");
    while (isDigit(this.input[this.position])) this.position++;
  }

  /** An escape is never shorter than what it stands for, so writing stays behind reading. */
  private escapedString(start: number, firstEscape: number): Bytes {
    const input = this.input;
    let written = firstEscape;
    let at = firstEscape;
    while (at < input.length) {
      const byte = input[at];
      if (byte === QUOTE) {
        this.position = at + 1;
        return asBytes(input.toString("latin1", start, written));
      }
      if (byte < SPACE) break;
      if (byte !== BACKSLASH) {
        input[written++] = byte;
        at++;
      } else if (UNESCAPED[input[at + 1]] > 0) {
        input[written++] = UNESCAPED[input[at + 1]];
        at += 2;
      } else {
        this.position = at;
        written = writeUtf8(input, written, this.codePoint());
        at = this.position;
      }
    }
    this.position = at;
    throw this.unexpected("the string's closing quote");
  }

  /** Reads one `\uXXXX`, or two that are a surrogate pair. A lone surrogate is U+FFFD. */
  private codePoint(): number {
    const unit = this.codeUnitAt(this.position);
    if (unit < 0) {
      this.position++;
      throw this.unexpected("a valid escape after '\\'");
    }
    this.position += UNICODE_ESCAPE_LENGTH;
    if (unit < 0xd800 || unit > 0xdfff) return unit;
    const low = this.codeUnitAt(this.position);
    if (unit >= 0xdc00 || low < 0xdc00 || low > 0xdfff) return 0xfffd;
    this.position += UNICODE_ESCAPE_LENGTH;
    return 0x10000 + ((unit - 0xd800) << 10) + (low - 0xdc00);
  }

  /** Negative unless a whole `\uXXXX` is there. */
  private codeUnitAt(at: number): number {
    const input = this.input;
    if (input[at] !== BACKSLASH || input[at + 1] !== LOWER_U) return -1;
    let unit = 0;
    for (let digit = 2; digit < UNICODE_ESCAPE_LENGTH; digit++)
      unit = (unit << 4) | hexValue(input[at + digit]);
    return unit;
  }
}

/** Returns where the character ends. */
function writeUtf8(target: Buffer, start: number, codePoint: number): number {
  const trailing = codePoint < 0x80 ? 0 : codePoint < 0x800 ? 1 : codePoint < 0x10000 ? 2 : 3;
  let at = start;
  target[at++] = UTF8_LEADS[trailing] | (codePoint >> (6 * trailing));
  for (let shift = 6 * (trailing - 1); shift >= 0; shift -= 6)
    target[at++] = 0x80 | ((codePoint >> shift) & 0x3f);
  return at;
}

function hexValue(byte: number): number {
  if (isDigit(byte)) return byte - ZERO;
  const letter = (byte | LOWER_CASE_BIT) - 0x61;
  return letter >= 0 && letter < 6 ? 10 + letter : -1;
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

function describe(byte: number): string {
  if (byte === 0x0a || byte === 0x0d) return "a line break";
  if (byte >= 0x80) return "a non-ASCII character";
  if (byte < SPACE || byte === 0x7f) return `the control character 0x${byte.toString(16).padStart(2, "0")}`;
  return `'${String.fromCharCode(byte)}'`;
}
