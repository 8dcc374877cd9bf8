/**
 * Reads the head of a plain request: the narrow part of HTTP/1.1 that clients really send, and that every
 * parser reads alike. It refuses nothing. What it does not know is "unusual", for `node:http` to judge.
 *
 * A plain request has a common method, a target that starts with `/`, and lines that end in CRLF. It names
 * each header once, has a `Host`, and has no header that changes how the connection is read, other than a
 * `Content-Length` of digits and a `Connection` of `keep-alive` or `close`.
 */
import type { Buffer } from "node:buffer";
import { EMPTY } from "../../../base/bytes.js";
import { type HeaderSource, NO_BODY } from "../../http.js";
import { escapeRawBytes, pathOf, queryOf } from "../wire-format.js";

/** A head that arrives in pieces is read again with each, so it must be short. */
const MAX_HEAD_BYTES = 16 * 1024;
const MAX_HEADERS = 64;
/** More would not be exact. */
const MAX_LENGTH_DIGITS = 15;

export const PARTIAL = -1;
export const UNUSUAL = -2;

const METHODS = ["GET", "POST", "OPTIONS", "PUT", "HEAD", "DELETE", "PATCH"];
const OPENINGS = METHODS.map((method) => `${method} /`);
const VERSION = " HTTP/1.1\r\n";

const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const ZERO = 0x30;
const COLON = 0x3a;
const DELETE = 0x7f;

/** Each byte of a header's name in lower case, and 0 for one that a name cannot have. */
const NAME_BYTES = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return /[\w!#$%&'*+.^`|~-]/.test(character) ? character.toLowerCase().charCodeAt(0) : 0;
});

const addToHash = (hash: number, byte: number): number => (Math.imul(hash, 31) + byte) & 0x3fffffff;
const hashOf = (name: string): number =>
  [...name].reduce((hash, each) => addToHash(hash, each.charCodeAt(0)), 0);

/** Another name with one of these hashes only sends its request the slow way. */
const UNUSUAL_NAMES = ["transfer-encoding", "upgrade", "expect", "proxy-connection"].map(hashOf);

/** One serves all connections, since a head is used up before the next is read. */
export class RequestHead implements HeaderSource {
  method = "";
  path = EMPTY;
  query = EMPTY;
  bodyBytes = 0;
  /** Whether the connection ends with the response. */
  isLast = false;

  private input: Buffer = NO_BODY;
  private count = 0;
  private readonly hashes = new Int32Array(MAX_HEADERS);
  private readonly nameStarts = new Int32Array(MAX_HEADERS);
  private readonly nameLengths = new Int32Array(MAX_HEADERS);
  private readonly valueStarts = new Int32Array(MAX_HEADERS);
  private readonly valueEnds = new Int32Array(MAX_HEADERS);

  /** Returns where the body starts, or `PARTIAL` for a plain beginning, or `UNUSUAL`. */
  read(input: Buffer, start: number): number {
    const limit = Math.min(input.length, start + MAX_HEAD_BYTES);
    this.input = input;
    this.count = 0;
    let at = this.readRequestLine(input, start, limit);
    while (at >= 0 && at < limit && input[at] !== CR) at = this.readHeader(input, at, limit);
    if (at >= 0) at = skip("\r\n", input, at, limit);
    if (at >= 0) return this.readFraming() ? at : UNUSUAL;
    return limit - start === MAX_HEAD_BYTES ? UNUSUAL : at;
  }

  getHeader(name: string): string {
    const index = this.find(name);
    return index < 0 ? "" : this.input.toString("latin1", this.valueStarts[index], this.valueEnds[index]);
  }

  private readRequestLine(input: Buffer, start: number, limit: number): number {
    let at = UNUSUAL;
    for (let index = 0; at === UNUSUAL && index < METHODS.length; index++) {
      at = skip(OPENINGS[index], input, start, limit);
      this.method = METHODS[index];
    }
    if (at < 0) return at;
    const targetStart = at - 1;
    let bits = 0;
    while (at < limit && input[at] > SPACE && input[at] !== DELETE) bits |= input[at++];
    const end = skip(VERSION, input, at, limit);
    if (end < 0) return end;
    const sent = input.toString("latin1", targetStart, at);
    const target = bits > DELETE ? escapeRawBytes(sent) : sent;
    this.path = pathOf(target);
    this.query = queryOf(target, this.path);
    return end;
  }

  private readHeader(input: Buffer, start: number, limit: number): number {
    let at = start;
    let hash = 0;
    for (; at < limit; at++) {
      const byte = NAME_BYTES[input[at]];
      if (byte === 0) break;
      hash = addToHash(hash, byte);
    }
    if (at === limit) return PARTIAL;
    const index = this.count++;
    if (at === start || input[at] !== COLON || index === MAX_HEADERS) return UNUSUAL;
    for (let other = 0; other < UNUSUAL_NAMES.length; other++)
      if (UNUSUAL_NAMES[other] === hash) return UNUSUAL;
    for (let other = 0; other < index; other++) if (this.hashes[other] === hash) return UNUSUAL;
    this.hashes[index] = hash;
    this.nameStarts[index] = start;
    this.nameLengths[index] = at - start;

    do at++;
    while (at < limit && input[at] === SPACE);
    const valueStart = at;
    for (; at < limit; at++) {
      const byte = input[at];
      if (byte < SPACE || byte === DELETE) break;
    }
    this.valueStarts[index] = valueStart;
    this.valueEnds[index] = at;
    if (at === limit) return PARTIAL;
    if (input[at] !== CR || (at > valueStart && input[at - 1] === SPACE)) return UNUSUAL;
    if (at + 1 === limit) return PARTIAL;
    return input[at + 1] === LF ? at + 2 : UNUSUAL;
  }

  private readFraming(): boolean {
    const connection = this.find("connection");
    this.isLast = connection >= 0 && !this.hasValue(connection, "keep-alive");
    if (this.isLast && !this.hasValue(connection, "close")) return false;
    const length = this.find("content-length");
    this.bodyBytes = length < 0 ? 0 : this.numberIn(length);
    return this.bodyBytes >= 0 && this.find("host") >= 0;
  }

  private find(name: string): number {
    for (let index = 0; index < this.count; index++) {
      if (this.nameLengths[index] === name.length && this.hasWord(this.nameStarts[index], name)) return index;
    }
    return -1;
  }

  private hasValue(index: number, word: string): boolean {
    const start = this.valueStarts[index];
    return this.valueEnds[index] - start === word.length && this.hasWord(start, word);
  }

  /** Takes the word in lower case, and finds it in either. */
  private hasWord(start: number, word: string): boolean {
    const { input } = this;
    for (let index = 0; index < word.length; index++) {
      if (NAME_BYTES[input[start + index]] !== word.charCodeAt(index)) return false;
    }
    return true;
  }

  private numberIn(index: number): number {
    const start = this.valueStarts[index];
    const end = this.valueEnds[index];
    if (end === start || end - start > MAX_LENGTH_DIGITS) return UNUSUAL;
    let number = 0;
    for (let at = start; at < end; at++) {
      const digit = this.input[at] - ZERO;
      if (digit < 0 || digit > 9) return UNUSUAL;
      number = number * 10 + digit;
    }
    return number;
  }
}

/** Returns where `text` ends, if that is what comes next. */
function skip(text: string, input: Buffer, start: number, limit: number): number {
  for (let index = 0; index < text.length; index++) {
    if (start + index === limit) return PARTIAL;
    if (input[start + index] !== text.charCodeAt(index)) return UNUSUAL;
  }
  return start + text.length;
}
