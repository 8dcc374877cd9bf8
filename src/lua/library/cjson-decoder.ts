import { untilZero } from "../../base/byte-text.js";
import { fromText } from "../../base/bytes.js";
import { type Budget, Output } from "../runtime/budget.js";
import { Fault } from "../runtime/errors.js";
import { scanNumber } from "../runtime/numbers.js";
import { Table, type Value } from "../runtime/values.js";

interface DecoderOptions {
  readonly maxDepth: number;
  /** Whether hexadecimal, a leading zero or plus, NaN and the infinities pass. */
  readonly acceptsInvalidNumbers: boolean;
  readonly nullValue: Value;
}

const PUNCTUATION: Readonly<Record<string, string>> = {
  "{": "T_OBJ_BEGIN",
  "}": "T_OBJ_END",
  "[": "T_ARR_BEGIN",
  "]": "T_ARR_END",
  ":": "T_COLON",
  ",": "T_COMMA",
  "": "T_END",
};

const ESCAPES: Readonly<Record<string, string>> = {
  '"': '"',
  "\\": "\\",
  "/": "/",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
};

const SCALARS = new Set(["T_STRING", "T_NUMBER", "T_BOOLEAN", "T_NULL"]);
const WHITESPACE = /[ \t\r\n]*/y;
const PLAIN_CHARACTERS = /[^"\\]*/y;
const INVALID_NUMBER = /\+|-?(?:0[\dx]|inf|nan)/iy;

/** A whole surrogate pair, or one code that is no surrogate. */
const UNICODE_ESCAPE =
  /\\u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}|\\u(?![dD][89a-fA-F])[\da-fA-F]{4}/y;

export function decodeJson(text: string, options: DecoderOptions, budget: Budget): Value {
  if (text.length >= 2 && (text[0] === "\0" || text[1] === "\0"))
    throw new Fault("JSON parser does not support UTF-16 or UTF-32");
  budget.scan(text.length);
  return new Decoder(untilZero(text), options, budget).document();
}

class Decoder {
  private at = 0;
  /** The current token: cjson's name for its kind or for what is wrong with it, its start and value. */
  private kind = "";
  private start = 0;
  private scalar: Value = undefined;

  constructor(
    private readonly text: string,
    private readonly options: DecoderOptions,
    private readonly budget: Budget,
  ) {}

  document(): Value {
    this.advance();
    const value = this.value(0);
    if (this.advance() !== "T_END") throw this.expected("the end");
    return value;
  }

  private value(depth: number): Value {
    if (SCALARS.has(this.kind)) return this.scalar;
    const isObject = this.kind === "T_OBJ_BEGIN";
    if (!isObject && this.kind !== "T_ARR_BEGIN") throw this.expected("value");
    if (depth >= this.options.maxDepth) {
      throw new Fault(`Found too many nested data structures (${depth + 1}) at character ${this.at}`);
    }
    const table = new Table();
    const closing = isObject ? "T_OBJ_END" : "T_ARR_END";
    if (this.advance() === closing) return table;
    for (let index = 1; ; index++) {
      table.set(isObject ? this.memberName() : index, this.value(depth + 1));
      const separator = this.advance();
      if (separator === closing) return table;
      if (separator !== "T_COMMA") throw this.expected(`comma or ${isObject ? "object" : "array"} end`);
      this.advance();
    }
  }

  private memberName(): Value {
    if (this.kind !== "T_STRING") throw this.expected("object key string");
    const name = this.scalar;
    if (this.advance() !== "T_COLON") throw this.expected("colon");
    this.advance();
    return name;
  }

  private expected(what: string): Fault {
    return new Fault(`Expected ${what} but found ${this.kind} at character ${this.start + 1}`);
  }

  private advance(): string {
    this.budget.burn(1);
    this.at = this.endOf(WHITESPACE);
    this.start = this.at;
    this.kind = this.token(this.text.charAt(this.at));
    return this.kind;
  }

  private token(first: string): string {
    if (first === '"') return this.string();
    const punctuation = PUNCTUATION[first];
    if (punctuation !== undefined) {
      this.at += first.length;
      return punctuation;
    }
    if (this.word("true", true) || this.word("false", false)) return "T_BOOLEAN";
    if (this.word("null", this.options.nullValue)) return "T_NULL";
    const isInvalid = this.endOf(INVALID_NUMBER) > this.at;
    const looksNumeric = first === "-" || (first >= "0" && first <= "9");
    if (!looksNumeric && !(isInvalid && this.options.acceptsInvalidNumbers)) return "invalid token";
    const number =
      isInvalid && !this.options.acceptsInvalidNumbers ? undefined : scanNumber(this.text, this.at);
    if (number === undefined) return "invalid number";
    this.scalar = number.value;
    this.at = number.end;
    return "T_NUMBER";
  }

  private word(word: string, value: Value): boolean {
    if (!this.text.startsWith(word, this.at)) return false;
    this.at += word.length;
    this.scalar = value;
    return true;
  }

  private string(): string {
    const text = this.text;
    let output: Output | undefined;
    for (this.at++; ; ) {
      const plain = text.slice(this.at, this.endOf(PLAIN_CHARACTERS));
      this.at += plain.length;
      if (text[this.at] === '"') {
        this.at++;
        this.scalar = output ? output.finish() + plain : plain;
        return "T_STRING";
      }
      const escaped = this.at < text.length ? this.escape() : undefined;
      if (escaped === undefined) {
        this.start = this.at;
        if (this.at === text.length) return "unexpected end of string";
        return text[this.at + 1] === "u" ? "invalid unicode escape code" : "invalid escape code";
      }
      output ??= new Output(this.budget);
      output.add(plain + escaped);
    }
  }

  private escape(): string | undefined {
    const simple = ESCAPES[this.text.charAt(this.at + 1)];
    if (simple !== undefined) {
      this.at += 2;
      return simple;
    }
    const unicode = this.text.slice(this.at, this.endOf(UNICODE_ESCAPE));
    this.at += unicode.length;
    return unicode === "" ? undefined : fromText(JSON.parse(`"${unicode}"`));
  }

  /** Where a sticky expression's match at the current position ends, which is there if it has none. */
  private endOf(expression: RegExp): number {
    expression.lastIndex = this.at;
    return expression.test(this.text) ? expression.lastIndex : this.at;
  }
}
