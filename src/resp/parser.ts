/**
 * Reads commands from a byte stream that may be cut anywhere. It holds
 * only what has arrived: nothing is allocated on the word of a length header.
 */

import { type Bytes, bytesBetween, fromBuffer } from "../base/bytes.js";
import { NO_ROOM_TO_WORK } from "../engine/limits/heap-guard.js";
import { hasRoomToGrow, MIN_CHECKED_BYTES } from "../engine/limits/heap-room.js";
import { MAX_STRING_BYTES } from "../engine/limits/settings.js";
import { ReplyError } from "../engine/reply.js";
import { STRING_OVERHEAD } from "../values/container.js";
import { splitInline } from "./inline.js";

interface ParserLimits {
  readonly maxArguments: number;
  readonly maxBulkBytes: number;
}

/** Thrown for a request from a web page or an HTTP client, which gets no answer. */
export class HttpRequestSeen extends Error {}

const MAX_LINE_BYTES = 64 * 1024;
const MAX_LENGTH_DIGITS = 19;
const MAX_RESERVED_ARGUMENTS = 32;
const MAX_SHORT_BYTES = 99;

/** Before it has logged in, a client can send no more than a login needs. */
const MAX_ARGUMENTS_BEFORE_LOGIN = 10;
const MAX_BULK_BYTES_BEFORE_LOGIN = 16 * 1024;

const HTTP_LINE = /^(?:[A-Z-]+ (?:[/*]|\w+:\/\/)\S* HTTP\/\d(?:\.\d)?\r?$|post\s|host:)/i;

const CR = 0x0d;
const LF = 0x0a;
const STAR = 0x2a;
const DOLLAR = 0x24;
const MINUS = 0x2d;
const ZERO = 0x30;

const NOTHING = Buffer.alloc(0);
const NO_ARGUMENTS: Bytes[] = [];
const INCOMPLETE = Number.NEGATIVE_INFINITY;
const NO_LENGTH = -1;

/** A string this short is copied, not shared, when it is cut from a longer one. */
const MAX_CUT_LENGTH = 12;
const MAX_TEXT_BYTES = 128 * 1024;

/** Small chunks that wait are joined: a long list of them takes far more memory and time than its bytes. */
const MAX_JOINED_BYTES = 16 * 1024;

function protocolError(problem: string): ReplyError {
  return new ReplyError(`ERR Protocol error: ${problem}`);
}

export class CommandParser {
  private buffer: Buffer = NOTHING;
  private position = 0;
  private isBorrowed = false;

  /** The buffer as one string. Cutting short arguments from it is cheaper than decoding each. */
  private text: string | undefined = undefined;

  /** Input that has not been joined to the buffer, and how much the buffer needs before it is worth joining. */
  private waiting: Buffer[] = [];
  private waitingBytes = 0;
  private neededBytes = 1;

  /** The command under way. */
  private args = NO_ARGUMENTS;
  private argsBytes = 0;
  private checkedBytes = 0;
  private hasOutgrownHeap = false;
  private argumentCount = 0;
  private missingArguments = 0;
  private bulkLength = NO_LENGTH;

  /** How much input is held that has not come out as a command. */
  get heldBytes(): number {
    return this.buffer.length - this.position + this.waitingBytes + this.argsBytes;
  }

  /** Call `keepUnread` before the chunk's memory is used again. */
  feed(chunk: Buffer): void {
    if (this.position === this.buffer.length && this.waitingBytes === 0) {
      this.replaceBuffer(chunk);
      this.isBorrowed = true;
      return;
    }
    const last = this.waiting.at(-1);
    if (last === undefined || last.length + chunk.length > MAX_JOINED_BYTES)
      this.waiting.push(Buffer.from(chunk));
    else this.waiting[this.waiting.length - 1] = Buffer.concat([last, chunk]);
    this.waitingBytes += chunk.length;
  }

  /** Copies what is left of the last chunk. */
  keepUnread(): void {
    if (!this.isBorrowed) return;
    const { buffer, position } = this;
    this.replaceBuffer(position === buffer.length ? NOTHING : Buffer.from(buffer.subarray(position)));
  }

  /** The next whole command, or undefined until more is fed. A refusal leaves the refused line unread. */
  next(limits: ParserLimits, isAuthenticated = true): Bytes[] | undefined {
    if (this.hasOutgrownHeap) throw NO_ROOM_TO_WORK;
    for (;;) {
      const command = this.parse(limits, isAuthenticated);
      if (command === undefined && !this.refill()) return undefined;
      if (command !== undefined && command.length > 0) return command;
    }
  }

  /** An empty command stands for input that is skipped, such as a blank line. */
  private parse(limits: ParserLimits, isAuthenticated: boolean): Bytes[] | undefined {
    if (this.missingArguments === 0) {
      if (this.position === this.buffer.length) return this.needMore();
      if (this.buffer[this.position] !== STAR) return this.parseInline();
      const start = this.position;
      const count = this.readLength("mbulk");
      if (count === INCOMPLETE) return this.needMore();
      if (!(count <= limits.maxArguments)) throw this.refusal(start, "invalid multibulk length");
      if (count <= 0) return [];
      if (!isAuthenticated && count > MAX_ARGUMENTS_BEFORE_LOGIN)
        throw this.refusal(start, "unauthenticated multibulk length");
      this.missingArguments = count;
      // Pushing would reserve room for seventeen. A large count is not believed until its arguments come.
      this.args = new Array(Math.min(count, MAX_RESERVED_ARGUMENTS));
      this.argumentCount = count;
      if (limits.maxBulkBytes >= MAX_SHORT_BYTES) this.readShortArguments();
    }
    for (; this.missingArguments > 0; this.missingArguments--) {
      if (this.bulkLength === NO_LENGTH && !this.readBulkHeader(limits, isAuthenticated))
        return this.needMore();
      const end = this.position + this.bulkLength;
      if (end + 2 > this.buffer.length) return this.needMore(this.bulkLength + 2);
      this.args[this.argumentCount - this.missingArguments] = this.bytes(this.position, end);
      this.argsBytes += this.bulkLength;
      this.position = end + 2;
      this.bulkLength = NO_LENGTH;
    }
    this.argsBytes = 0;
    this.checkedBytes = 0;
    return this.args;
  }

  /** Takes arguments for as long as they are whole and have a length of one or two digits, as most do. */
  private readShortArguments(): void {
    const { buffer, args } = this;
    const size = buffer.length;
    let { position } = this;
    let taken = 0;
    let bytes = 0;
    for (; taken < args.length && position + 5 < size && buffer[position] === DOLLAR; taken++) {
      let length = buffer[position + 1] - ZERO;
      let start = position + 4;
      if (length < 0 || length > 9) break;
      if (buffer[position + 2] !== CR) {
        const digit = buffer[position + 2] - ZERO;
        if (length === 0 || digit < 0 || digit > 9 || buffer[position + 3] !== CR) break;
        length = length * 10 + digit;
        start++;
      }
      if (start + length + 2 > size) break;
      args[taken] = this.bytes(start, start + length);
      bytes += length;
      position = start + length + 2;
    }
    this.position = position;
    this.argsBytes = bytes;
    this.missingArguments -= taken;
  }

  private readBulkHeader(limits: ParserLimits, isAuthenticated: boolean): boolean {
    if (this.position === this.buffer.length) return false;
    const start = this.position;
    const type = this.buffer[start];
    const length = this.readLength("bulk");
    if (length === INCOMPLETE) return false;
    if (type !== DOLLAR) throw this.refusal(start, `expected '$', got '${String.fromCharCode(type)}'`);
    if (!(length >= 0 && length <= limits.maxBulkBytes && length <= MAX_STRING_BYTES)) {
      throw this.refusal(start, "invalid bulk length");
    }
    if (!isAuthenticated && length > MAX_BULK_BYTES_BEFORE_LOGIN)
      throw this.refusal(start, "unauthenticated bulk length");
    this.bulkLength = length;
    return true;
  }

  /** The number on a header line, after its type byte: NaN if it is none, or `INCOMPLETE`. */
  private readLength(kind: "bulk" | "mbulk"): number {
    const buffer = this.buffer;
    const start = this.position + 1;
    let value = 0;
    let end = start;
    for (; end < buffer.length; end++) {
      const digit = buffer[end] - ZERO;
      if (digit < 0 || digit > 9) break;
      value = value * 10 + digit;
    }
    const isPlain =
      end > start && end - start <= MAX_LENGTH_DIGITS && (buffer[start] !== ZERO || end === start + 1);
    if (!isPlain || end + 1 >= buffer.length || buffer[end] !== CR) return this.readOddLength(kind);
    this.position = end + 2;
    return value;
  }

  private readOddLength(kind: "bulk" | "mbulk"): number {
    const { buffer, position } = this;
    const end = buffer.indexOf(CR, position);
    if (end < 0 || end + 1 >= buffer.length) {
      if (buffer.length - position > MAX_LINE_BYTES) throw protocolError(`too big ${kind} count string`);
      return INCOMPLETE;
    }
    this.position = end + 2;
    const isNegative =
      buffer[position + 1] === MINUS && /^[1-9]\d{0,17}$/.test(fromBuffer(buffer, position + 2, end));
    return isNegative ? -1 : Number.NaN;
  }

  private parseInline(): Bytes[] | undefined {
    const end = this.buffer.indexOf(LF, this.position);
    if (end < 0) {
      if (this.buffer.length - this.position > MAX_LINE_BYTES) throw protocolError("too big inline request");
      return this.needMore();
    }
    const line = fromBuffer(this.buffer, this.position, end);
    if (HTTP_LINE.test(line)) throw new HttpRequestSeen();
    const words = splitInline(line);
    if (words === undefined) throw protocolError("unbalanced quotes in request");
    this.position = end + 1;
    return words;
  }

  private refusal(lineStart: number, problem: string): ReplyError {
    this.position = lineStart;
    return protocolError(problem);
  }

  private bytes(start: number, end: number): Bytes {
    if (end - start > MAX_CUT_LENGTH || this.buffer.length > MAX_TEXT_BYTES)
      return bytesBetween(this.buffer, start, end);
    this.text ??= fromBuffer(this.buffer);
    return this.text.substring(start, end) as Bytes;
  }

  private needMore(bytes = this.buffer.length - this.position + 1): undefined {
    this.neededBytes = bytes;
    return undefined;
  }

  /** A command that goes on arriving is held on the heap. */
  private checkHeap(): void {
    const count = this.argumentCount - this.missingArguments;
    const bytes = this.argsBytes + count * STRING_OVERHEAD;
    if (bytes < this.checkedBytes + MIN_CHECKED_BYTES) return;
    if (!hasRoomToGrow(count)) {
      // The connection may linger, and must not keep the heap full meanwhile.
      this.args = NO_ARGUMENTS;
      this.hasOutgrownHeap = true;
      throw NO_ROOM_TO_WORK;
    }
    this.checkedBytes = bytes;
  }

  /** Joins just enough of the waiting input to go on, so a large value is copied once. */
  private refill(): boolean {
    if (this.missingArguments > 0) this.checkHeap();
    let bytes = this.buffer.length - this.position;
    if (bytes + this.waitingBytes < this.neededBytes) {
      if (bytes === 0) this.replaceBuffer(NOTHING);
      // An idle client must not keep its last command's values alive.
      if (this.missingArguments === 0) this.args = NO_ARGUMENTS;
      return false;
    }
    const parts = bytes > 0 ? [this.buffer.subarray(this.position)] : [];
    let taken = 0;
    while (bytes < this.neededBytes) {
      const chunk = this.waiting[taken++];
      parts.push(chunk);
      bytes += chunk.length;
      this.waitingBytes -= chunk.length;
    }
    this.waiting = this.waiting.slice(taken);
    this.replaceBuffer(parts.length === 1 ? parts[0] : Buffer.concat(parts));
    return true;
  }

  private replaceBuffer(buffer: Buffer): void {
    this.buffer = buffer;
    this.isBorrowed = false;
    this.position = 0;
    this.text = undefined;
  }
}
