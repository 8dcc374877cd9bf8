/** JSON in and out. Numbers stay text and objects are maps, so no digit is lost and no name is special. */
import { asBytes, type Bytes, fromBuffer, toBuffer } from "../../base/bytes.js";
import { OutputBuffer } from "../../base/output-buffer.js";
import type { Engine } from "../../engine/engine.js";
import { Workspace } from "../../engine/limits/heap-room.js";
import { formatDouble, type Items, isArrayReply, type Reply, Verbatim } from "../../engine/reply.js";
import { MalformedBody, toPlainUtf8 } from "../../http/body-encoding.js";
import {
  CLOSE_ARRAY,
  COMMA,
  END,
  JsonScanner,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
} from "../../http/json-scanner.js";
import { writeEscaped } from "../../http/json-strings.js";

const CLOSE_OBJECT = 0x7d;
const COLON = 0x3a;

const MAX_DEPTH = 128;

/** Beyond any double. A larger exponent would only make a very long run of zeros. */
const MAX_EXPONENT = 400;

/** The heap that a value takes in a tree, an object more, and then on its way to being an argument. */
const VALUE_BYTES = 64;
const MAP_BYTES = 192;
const ARGUMENT_BYTES = 160;

const NUMBER_PARTS = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i;
const JSON_FORMAT = "json";

/** A number in plain decimal, without an exponent or needless zeros, so that equal numbers have one text. */
export class Decimal {
  readonly text: Bytes;

  constructor(literal: string) {
    const [, sign, whole, fraction = "", exponent = "0"] = NUMBER_PARTS.exec(literal) as RegExpExecArray;
    if (Math.abs(Number(exponent)) > MAX_EXPONENT) throw new MalformedBody("a number is out of range");
    const point = whole.length + Number(exponent);
    const digits = "0".repeat(Math.max(-point, 0)) + (whole + fraction).padEnd(point, "0");
    const before = digits.slice(0, Math.max(point, 0)).replace(/^0+/, "") || "0";
    let end = digits.length;
    while (end > point && digits[end - 1] === "0") end--;
    const after = digits.slice(Math.max(point, 0), end);
    this.text = asBytes(sign + before + (after && `.${after}`));
  }

  /** Undefined if the text is no number. */
  static from(text: string): Decimal | undefined {
    return NUMBER_PARTS.test(text) ? new Decimal(text) : undefined;
  }
}

export type Json = null | boolean | Bytes | Decimal | Json[] | Map<Bytes, Json>;

abstract class Reader extends JsonScanner {
  protected checkDepth(depth: number): void {
    if (depth > MAX_DEPTH) throw new MalformedBody(`JSON is nested more than ${MAX_DEPTH} levels deep`);
  }

  protected primitive(): Json {
    if (this.peek() === QUOTE) return this.string();
    const literal = this.literal();
    return Decimal.from(literal) ?? (literal === "null" ? null : literal === "true");
  }

  protected memberName(): Bytes {
    if (this.peek() !== QUOTE) throw this.unexpected("a name in double quotes");
    const name = this.string();
    this.expect(COLON, "':'");
    return name;
  }

  /** Calls `read` for each item or member, up to the closing bracket. */
  protected sequence(close: number, read: (at: number) => void): void {
    if (this.accept(close)) return;
    let at = 0;
    do read(at++);
    while (this.accept(COMMA));
    this.expect(close, close === CLOSE_ARRAY ? "',' or ']'" : "',' or '}'");
  }

  protected expectEnd(): void {
    if (this.peek() !== END) throw this.unexpected("nothing after the value");
  }
}

/** A tree takes many times its text, so it is built only within the database's limits and the heap's. */
class TreeReader extends Reader {
  private values = 0;
  private numberBytes = 0;
  private readonly memory: Workspace;

  constructor(
    input: Buffer,
    private readonly engine: Engine,
  ) {
    super(input);
    this.memory = new Workspace(engine.heapGuard);
  }

  read(): Json {
    const tree = this.value(0);
    this.expectEnd();
    this.memory.take(this.values * ARGUMENT_BYTES);
    return tree;
  }

  private value(depth: number): Json {
    this.checkDepth(depth);
    const { maxArguments, maxBodyBytes } = this.engine.settings;
    if (++this.values > maxArguments) throw new MalformedBody("it holds too many values (max-arguments)");
    if (this.accept(OPEN_ARRAY)) return this.array(depth);
    if (this.accept(OPEN_OBJECT)) return this.object(depth);
    const value = this.primitive();
    if (value instanceof Decimal) this.numberBytes += value.text.length;
    if (this.numberBytes > maxBodyBytes)
      throw new MalformedBody("its numbers are too long without their exponents (max-body-bytes)");
    const text = value instanceof Decimal ? value.text : value;
    this.memory.take(VALUE_BYTES + (typeof text === "string" ? text.length : 0));
    return value;
  }

  private array(depth: number): Json {
    this.memory.take(VALUE_BYTES);
    const items: Json[] = [];
    this.sequence(CLOSE_ARRAY, () => items.push(this.value(depth + 1)));
    return items;
  }

  private object(depth: number): Json {
    this.memory.take(MAP_BYTES);
    const members = new Map<Bytes, Json>();
    this.sequence(CLOSE_OBJECT, () => {
      const name = this.memberName();
      this.memory.take(VALUE_BYTES + name.length);
      members.set(name, this.value(depth + 1));
    });
    return members;
  }
}

/** Reads what any client may have stored, at any size, so it builds no tree. */
class StoredReader extends Reader {
  loneValue(): Json {
    const value = this.primitive();
    this.expectEnd();
    return value;
  }

  compacted(): Bytes {
    return written((output) => {
      this.copy(output, 0);
      this.expectEnd();
    });
  }

  private copy(output: OutputBuffer, depth: number): void {
    this.checkDepth(depth);
    const open = this.peek();
    if (open === QUOTE) write(output, this.string());
    else if (this.accept(OPEN_ARRAY)) this.copyEach(output, open, CLOSE_ARRAY, depth);
    else if (this.accept(OPEN_OBJECT)) this.copyEach(output, open, CLOSE_OBJECT, depth);
    else output.string(this.literal());
  }

  private copyEach(output: OutputBuffer, open: number, close: number, depth: number): void {
    output.byte(open);
    this.sequence(close, (at) => {
      if (at > 0) output.byte(COMMA);
      if (open === OPEN_OBJECT) {
        write(output, this.memberName());
        output.byte(COLON);
      }
      this.copy(output, depth + 1);
    });
    output.byte(close);
  }
}

function unlessMalformed<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (thrown) {
    if (thrown instanceof MalformedBody) return undefined;
    throw thrown;
  }
}

/** Spoils the buffer. Throws `MalformedBody`, or an error reply if the heap has no room. */
export function parseBody(body: Buffer, engine: Engine): Json {
  return new TreeReader(toPlainUtf8(body), engine).read();
}

/** The same for JSON within a body's string. Undefined if it is none. */
export function parseText(text: Bytes, engine: Engine): Json | undefined {
  return unlessMalformed(() => new TreeReader(toBuffer(text), engine).read());
}

/** Undefined unless the text is a JSON string, number, boolean or null. */
export function parsePrimitive(text: Bytes): Json | undefined {
  return unlessMalformed(() => new StoredReader(toBuffer(text)).loneValue());
}

/** Stored JSON on one line, or undefined if the text is none. */
export function compacted(text: Bytes): Bytes | undefined {
  return unlessMalformed(() => new StoredReader(toBuffer(text)).compacted());
}

export function sortedMembers(object: ReadonlyMap<Bytes, Json>): [Bytes, Json][] {
  return [...object].sort(([a], [b]) => (a < b ? -1 : 1));
}

/** A buffer for each of a long list's items would cost more than all else. */
const scratch = new OutputBuffer();

function written(fill: (output: OutputBuffer) => void): Bytes {
  try {
    fill(scratch);
    return fromBuffer(scratch.buffer, 0, scratch.length);
  } finally {
    scratch.clear();
  }
}

/** Compact, with names in order. */
export function jsonText(value: Json): Bytes {
  return value instanceof Decimal ? value.text : written((output) => writeTree(output, value));
}

function writeTree(output: OutputBuffer, value: Json): void {
  if (value instanceof Decimal) output.string(value.text);
  else if (Array.isArray(value)) {
    output.byte(OPEN_ARRAY);
    value.forEach((item, at) => {
      if (at > 0) output.byte(COMMA);
      writeTree(output, item);
    });
    output.byte(CLOSE_ARRAY);
  } else if (value instanceof Map) {
    output.byte(OPEN_OBJECT);
    sortedMembers(value).forEach(([name, member], at) => {
      if (at > 0) output.byte(COMMA);
      write(output, name);
      output.byte(COLON);
      writeTree(output, member);
    });
    output.byte(CLOSE_OBJECT);
  } else write(output, value);
}

/** A reply that `encode` writes as it is. */
export function asReply(json: Bytes): Reply {
  return new Verbatim(json, JSON_FORMAT);
}

/** A RESP3 reply as JSON: a map is an object, a double a number, and an error `{"error": text}`. */
export function encode(reply: Reply, maxBytes = Number.POSITIVE_INFINITY): Buffer {
  const output = new OutputBuffer();
  output.maxBytes = maxBytes;
  write(output, reply);
  return output.view();
}

function write(output: OutputBuffer, reply: Reply): void {
  if (typeof reply === "string") {
    output.byte(QUOTE);
    writeEscaped(output, reply);
    output.byte(QUOTE);
  } else if (typeof reply === "number" || typeof reply === "bigint") output.integer(reply);
  else if (typeof reply === "boolean" || reply === null) output.string(`${reply}`);
  else if (isArrayReply(reply) || reply.kind === "spool") writeItems(output, reply, "[", ",", ",", "]");
  else if (reply.kind === "nilarray") output.string("null");
  else if (reply.kind === "error") writeItems(output, [asBytes("error"), reply.text], "{", ":", ",", "}");
  else if (reply.kind === "double") writeDouble(output, reply.value);
  else if (reply.kind === "bignumber") output.string(reply.digits);
  else if (reply.kind === "verbatim" && reply.format === JSON_FORMAT) output.string(reply.text);
  else if (reply.kind === "status" || reply.kind === "verbatim") write(output, reply.text);
  else if (reply.kind === "map") writeItems(output, reply.items, "{", ":", ",", "}");
  else if (reply.kind === "pairs" && reply.items.length > 0)
    writeItems(output, reply.items, "[[", ",", "],[", "]]");
  else write(output, reply.items);
}

function writeDouble(output: OutputBuffer, value: number): void {
  if (Number.isFinite(value)) output.string(formatDouble(value));
  else write(output, formatDouble(value));
}

/** The separators alternate, as within and between pairs. */
function writeItems(
  output: OutputBuffer,
  items: Items,
  open: string,
  within: string,
  between: string,
  close: string,
): void {
  output.string(open);
  let count = 0;
  for (const item of items) {
    if (count > 0) output.string(count % 2 === 1 ? within : between);
    write(output, item);
    count++;
  }
  output.string(close);
}
