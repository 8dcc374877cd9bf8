/** Cuts a query into tokens, one at a time, since brackets and attributes hold words of other kinds. */
import { asBytes, type Bytes } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import { syntaxError } from "./syntax-error.js";

/** These also bound every regular expression's work here, and the size of the tree. */
const MAX_QUERY_BYTES = 1024 * 1024;
const MAX_TOKENS = 65_536;

export interface Token {
  /** A "word" includes any stars around it, and a `$` if it is a parameter. */
  readonly kind: "word" | "pattern" | "quoted" | "field" | "symbol" | "end";
  readonly text: Bytes;
  readonly offset: number;
}

const LETTER = String.raw`(?:[\w\x80-\xff]|\\[^])`;
const WORD = String.raw`-?\d+\.\d+(?![\w*])|-\d+(?![\w*])|\*?\$?${LETTER}+\*?`;
const FIELD = String.raw`@${LETTER}+(?:\.${LETTER}+)*`;
const inQuotes = (mark: string): string => String.raw`${mark}(?:[^${mark}\\]|\\[^])*${mark}`;

/** What matches none of the kinds only separates. The last word of redis-om's `(@f:'a w')` opens no pattern. */
const DIALECT_1 = new RegExp(
  String.raw`(w(?!'[\s)])${inQuotes("'")})|(${inQuotes('"')})|(${WORD})|(${FIELD})|=>|[-|~(){}[\]:;%*"]`,
  "g",
);

/** An apostrophe within a word opens no quotation. */
const DIALECT_2 = new RegExp(
  String.raw`(w${inQuotes("'")})|(${inQuotes('"')}|(?<![\w\x80-\xff\\])${inQuotes("'")})|(${WORD})|(${FIELD})|=>|[-|~(){}[\]:;%*"]`,
  "g",
);

const KINDS = ["pattern", "quoted", "word", "field"] as const;

export class QueryLexer {
  private at = 0;
  private tokens = 0;
  private ahead: Token | undefined;
  private last: Token = { kind: "end", text: asBytes(""), offset: 0 };
  private readonly syntax: RegExp;

  constructor(
    private readonly query: Bytes,
    dialect: number,
  ) {
    if (query.length > MAX_QUERY_BYTES)
      throw new Refusal(`A query may have at most ${MAX_QUERY_BYTES} bytes`);
    this.syntax = dialect === 1 ? DIALECT_1 : DIALECT_2;
  }

  peek(): Token {
    this.ahead ??= this.scan();
    return this.ahead;
  }

  next(): Token {
    return this.consume(this.peek());
  }

  sees(symbol: string): boolean {
    const { kind, text } = this.peek();
    return kind === "symbol" && text === symbol;
  }

  accept(symbol: string): boolean {
    if (!this.sees(symbol)) return false;
    this.next();
    return true;
  }

  expect(symbol: string): void {
    if (!this.accept(symbol)) throw this.unexpected();
  }

  /** Whether the bytes after the last token match a sticky expression. */
  isBefore(sticky: RegExp): boolean {
    sticky.lastIndex = this.at;
    return sticky.test(this.query);
  }

  /** Takes what a sticky expression matches after the last token. The token is its first group, which ends it. */
  take(sticky: RegExp): Token | undefined {
    sticky.lastIndex = this.at;
    const text = sticky.exec(this.query)?.[1];
    if (text === undefined) return undefined;
    return this.consume({ kind: "word", text: asBytes(text), offset: sticky.lastIndex - text.length });
  }

  /** At the end of the query, the last token takes the blame. */
  unexpected(token = this.peek()): Refusal {
    return syntaxError(token.kind === "end" ? this.last : token);
  }

  /** Each word of a quotation counts as a token too. */
  count(): void {
    if (++this.tokens > MAX_TOKENS) throw new Refusal(`A query may have at most ${MAX_TOKENS} tokens`);
  }

  private consume(token: Token): Token {
    this.count();
    this.ahead = undefined;
    this.at = token.offset + token.text.length;
    if (token.kind !== "end") this.last = token;
    return token;
  }

  private scan(): Token {
    this.syntax.lastIndex = this.at;
    const match = this.syntax.exec(this.query);
    if (match === null) return { kind: "end", text: asBytes(""), offset: this.query.length };
    const kind = KINDS.find((_, group) => match[group + 1] !== undefined) ?? "symbol";
    return { kind, text: asBytes(match[0]), offset: match.index };
  }
}
