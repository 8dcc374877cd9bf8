/** JSON in and out. Numbers stay text and objects are maps, so no digit is lost and no name is special. */
import { asBytes, type Bytes, fromBuffer, toBuffer } from "../../base/bytes.js";
import { OutputBuffer } from "../../base/output-buffer.js";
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

class TreeReader extends JsonScanner {
  constructor(
    input: Buffer,
    private valuesLeft: number,
  ) {
    super(input);
  }

  value(depth: number): Json {
    if (depth > MAX_DEPTH) throw new MalformedBody(`JSON is nested more than ${MAX_DEPTH} levels deep`);
    if (--this.valuesLeft < 0) throw new MalformedBody("it holds too many values (max-arguments)");
    if (this.peek() === QUOTE) return this.string();
    if (this.accept(OPEN_ARRAY)) return this.sequence(CLOSE_ARRAY, "']'", () => this.value(depth + 1));
    if (this.accept(OPEN_OBJECT))
      return new Map(this.sequence(CLOSE_OBJECT, "'}'", () => this.member(depth)));
    const literal = this.literal();
    return Decimal.from(literal) ?? (literal === "null" ? null : literal === "true");
  }

  private member(depth: number): [Bytes, Json] {
    if (this.peek() !== QUOTE) throw this.unexpected("a name in double quotes");
    const name = this.string();
    this.expect(COLON, "':'");
    return [name, this.value(depth + 1)];
  }

  private sequence<T>(close: number, closeName: string, read: () => T): T[] {
    const items: T[] = [];
    if (this.accept(close)) return items;
    do items.push(read());
    while (this.accept(COMMA));
    this.expect(close, `',' or ${closeName}`);
    return items;
  }
}

/** Spoils the buffer, and throws `MalformedBody`. */
export function parseJson(input: Buffer, maxValues = Number.POSITIVE_INFINITY): Json {
  const reader = new TreeReader(input, maxValues);
  const value = reader.value(0);
  if (reader.peek() !== END) throw reader.unexpected("nothing after the value");
  return value;
}

export function parseBody(body: Buffer, maxValues: number): Json {
  return parseJson(toPlainUtf8(body), maxValues);
}

/** Stored text as JSON, or undefined if it is none. */
export function parseStored(text: Bytes): Json | undefined {
  try {
    return parseJson(toBuffer(text));
  } catch (thrown) {
    if (thrown instanceof MalformedBody) return undefined;
    throw thrown;
  }
}

export function sortedMembers(object: ReadonlyMap<Bytes, Json>): [Bytes, Json][] {
  return [...object].sort(([a], [b]) => (a < b ? -1 : 1));
}

/** Compact, with names in order. */
export function jsonText(value: Json): Bytes {
  if (typeof value === "string") return fromBuffer(encode(value));
  if (value instanceof Decimal) return value.text;
  if (Array.isArray(value)) return asBytes(`[${value.map(jsonText).join(",")}]`);
  if (!(value instanceof Map)) return asBytes(`${value}`);
  const members = sortedMembers(value).map(([name, member]) => `${jsonText(name)}:${jsonText(member)}`);
  return asBytes(`{${members.join(",")}}`);
}

/** A reply that `encode` writes as this value. */
export function asReply(value: Json): Reply {
  return new Verbatim(jsonText(value), JSON_FORMAT);
}

/** Stored text as the JSON that it holds, or else as a string. */
export function storedValue(text: Bytes): Reply {
  const value = parseStored(text);
  return value === undefined ? text : asReply(value);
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
