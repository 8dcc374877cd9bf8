/** Upstash Vector's filter language, such as `genre = 'jazz' AND (year < 1960 OR tags CONTAINS 'live')`. */
import { asBytes, type Bytes, detach, fromText, toText } from "../../../base/bytes.js";
import { Refusal } from "../../../base/refusal.js";

/** A member's name, or an array's index, which counts from the end when negative. */
export type Step = Bytes | number;

export interface Path {
  readonly text: string;
  readonly steps: readonly Step[];
}

export type Literal = Bytes | number | bigint | boolean;

const ORDERS = ["<", "<=", ">", ">="] as const;
export type Order = (typeof ORDERS)[number];

export type Test = { readonly path: Path; readonly isNegated: boolean } & (
  | { readonly kind: "has" }
  | { readonly kind: "in"; readonly literals: readonly Literal[] }
  | { readonly kind: "contains"; readonly literal: Literal }
  | { readonly kind: "glob"; readonly pattern: Bytes }
  | { readonly kind: "order"; readonly order: Order; readonly bound: number | bigint }
);

export type Condition = Test | { readonly kind: "AND" | "OR"; readonly parts: readonly Condition[] };

export interface Filter {
  readonly condition: Condition;
  /** Each once. */
  readonly paths: readonly Path[];
}

export class BadFilter extends Refusal {}

const MAX_DEPTH = 128;

/** Each takes a column as long as the namespace. */
const MAX_PATHS = 256;

/** What an error quotes: a word, or its first characters. */
const SHOWN = /^[^ \t\r\n]{1,40}/u;

/** An integer of more digits is no 64-bit one, which is the largest that metadata keeps exact. */
const EXACT_INTEGER = /^[+-]?\d{16,20}$/;
const SPACE = /[ \t\r\n]*/y;
const WORD = /[a-zA-Z_][\w.[\]#-]*/y;
const NUMBER = /[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?/y;
const OPERATOR = /[<>!]=|[<>=]/y;
const STEP = /(?:^|\.)([\w#-]+)|\[(\d+)\]|\[#(-0*[1-9]\d*)\]/gy;

/** Undefined for a blank text, which means no filter. */
export function parseFilter(text: Bytes): Filter | undefined {
  return new FilterParser(text).filter();
}

class FilterParser {
  /** Always past any white space. */
  private position = 0;
  private readonly paths = new Map<string, Path>();

  constructor(private readonly text: Bytes) {
    this.advance(0);
  }

  filter(): Filter | undefined {
    if (this.position === this.text.length) return undefined;
    const condition = this.alternatives(0);
    if (this.position < this.text.length) throw this.expected("AND, OR or the end");
    return { condition, paths: [...this.paths.values()] };
  }

  private alternatives(depth: number): Condition {
    return this.joined("OR", () => this.joined("AND", () => this.atom(depth)));
  }

  private joined(kind: "AND" | "OR", part: () => Condition): Condition {
    const parts = [part()];
    while (this.takeKeyword(kind)) parts.push(part());
    return parts.length === 1 ? parts[0] : { kind, parts };
  }

  private atom(depth: number): Condition {
    if (!this.take("(")) return this.presence() ?? this.comparison(this.path());
    if (depth === MAX_DEPTH) throw this.invalid(`parentheses nest more than ${MAX_DEPTH} deep`);
    const condition = this.alternatives(depth + 1);
    this.demand(")");
    return condition;
  }

  /** HAS is a keyword only before FIELD, so a member may be called "has". */
  private presence(): Test | undefined {
    const start = this.position;
    if (!this.takeKeyword("HAS")) return undefined;
    const isNegated = this.takeKeyword("NOT");
    if (this.takeKeyword("FIELD")) return { kind: "has", isNegated, path: this.path() };
    this.position = start;
    return undefined;
  }

  private comparison(path: Path): Test {
    const operator = this.takeMatch(OPERATOR);
    const order = ORDERS.find((known) => known === operator);
    if (order !== undefined) {
      const bound = this.number();
      if (bound === undefined) throw this.expected(`a number after ${order}`);
      return { kind: "order", path, isNegated: false, order, bound };
    }
    if (operator !== undefined)
      return { kind: "in", path, isNegated: operator === "!=", literals: [this.literal()] };
    const isNegated = this.takeKeyword("NOT");
    if (this.takeKeyword("IN")) return { kind: "in", path, isNegated, literals: this.list() };
    if (this.takeKeyword("CONTAINS")) return { kind: "contains", path, isNegated, literal: this.literal() };
    if (!this.takeKeyword("GLOB"))
      throw this.expected(`${isNegated ? "" : "=, !=, <, <=, >, >=, NOT, "}GLOB, IN or CONTAINS`);
    const pattern = this.string();
    if (pattern === undefined) throw this.expected("a pattern in quotes");
    return { kind: "glob", path, isNegated, pattern };
  }

  private path(): Path {
    const word = this.peek(WORD);
    if (word === undefined) throw this.expected("a field's name");
    // A column keeps its path, which must not keep the whole filter.
    const text = detach(asBytes(word));
    const matches = [...text.matchAll(STEP)];
    if (matches.map(([step]) => step).join("") !== text)
      throw this.expected("a path such as a.b[0] or a[#-1]");
    const steps = matches.map(([, name, index, fromEnd]) =>
      name ? asBytes(name) : Number(index ?? fromEnd),
    );
    const path = this.paths.get(text) ?? { text, steps };
    if (this.paths.set(text, path).size > MAX_PATHS)
      throw this.invalid(`more than ${MAX_PATHS} fields are named`);
    this.advance(text.length);
    return path;
  }

  private list(): Literal[] {
    this.demand("(");
    const literals = [this.literal()];
    while (this.take(",")) literals.push(this.literal());
    this.demand(")");
    return literals;
  }

  private literal(): Literal {
    if (this.takeKeyword("TRUE")) return true;
    if (this.takeKeyword("FALSE")) return false;
    const literal = this.string() ?? this.number();
    if (literal === undefined) throw this.expected("a string in quotes, a number, true or false");
    return literal;
  }

  private number(): number | bigint | undefined {
    const text = this.takeMatch(NUMBER);
    if (text === undefined) return undefined;
    return EXACT_INTEGER.test(text) ? BigInt(text) : Number(text);
  }

  /** A backslash escapes a quote or itself, and is otherwise an ordinary character. */
  private string(): Bytes | undefined {
    const { text, position: start } = this;
    const quote = text[start];
    if (quote !== "'" && quote !== '"') return undefined;
    let end = start + 1;
    while (end < text.length && text[end] !== quote) end += text[end] === "\\" ? 2 : 1;
    if (end >= text.length) throw this.invalid("the string has no closing quote");
    this.advance(end + 1 - start);
    return asBytes(text.slice(start + 1, end).replace(/\\(["'\\])/g, "$1"));
  }

  private peek(token: RegExp): string | undefined {
    token.lastIndex = this.position;
    return token.exec(this.text)?.[0];
  }

  private advance(length: number): void {
    this.position += length;
    this.position += this.peek(SPACE)?.length ?? 0;
  }

  private takeMatch(token: RegExp): string | undefined {
    const text = this.peek(token);
    if (text !== undefined) this.advance(text.length);
    return text;
  }

  private takeKeyword(keyword: string): boolean {
    return this.peek(WORD)?.toUpperCase() === keyword && this.takeMatch(WORD) !== undefined;
  }

  private take(mark: string): boolean {
    if (this.text[this.position] !== mark) return false;
    this.advance(1);
    return true;
  }

  private demand(mark: string): void {
    if (!this.take(mark)) throw this.expected(`'${mark}'`);
  }

  private expected(what: string): BadFilter {
    const found = fromText(SHOWN.exec(toText(asBytes(this.text.slice(this.position))))?.[0] ?? "");
    return this.invalid(`expected ${what} but found ${found === "" ? "the end" : found}`);
  }

  /** Lines count from 1 and columns from 0. */
  private invalid(reason: string): BadFilter {
    const lines = toText(asBytes(this.text.slice(0, this.position))).split("\n");
    return new BadFilter(
      `Invalid filter. At line ${lines.length}:${lines[lines.length - 1].length} ${reason}`,
    );
  }
}
