/** The parts of a query that hold values and no clauses: ranges, comparisons, attributes and KNN. */
import { asBytes, type Bytes } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import type { Attributes, Bound, Clause, Nearest } from "./clauses.js";
import type { QueryLexer, Token } from "./query-lexer.js";
import { syntaxError, ticked } from "./syntax-error.js";
import { unescaped } from "./words.js";

export interface QueryOptions {
  readonly dialect: number;
  readonly parameters: ReadonlyMap<Bytes, Bytes>;
  isStopWord(word: Bytes): boolean;
}

const BRACKETED_WORD = /[\s,]*((?:\(\s*)?(?:[^\s,[\]()\\]|\\.)+)/sy;
const COMPARISON = /\s*(==|!=|[<>]=?)/y;
const COMPARED_VALUE = /\s*([-+]?[$\w.]+(?:(?<=\de)[-+]\d+)?)/iy;
const ATTRIBUTE_NAME = /\s*(\$\w+)/y;
const ATTRIBUTE_VALUE = /\s*([^\s;}]+)/y;
const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
const INFINITY = /^[-+]?inf(?:inity)?$/i;

/** These tune an approximate search, and ours is exact. */
const TUNING = ["ef_runtime", "epsilon", "hybrid_policy", "batch_size"];

/** A short query can name a large parameter many times. */
const MAX_FILLED_BYTES = 16 * 1024 * 1024;

const LOWEST: Bound = { value: Number.NEGATIVE_INFINITY, isExcluded: false };
const HIGHEST: Bound = { value: Number.POSITIVE_INFINITY, isExcluded: false };

export function parseNumber(text: string): number | undefined {
  if (INFINITY.test(text)) return text.startsWith("-") ? LOWEST.value : HIGHEST.value;
  return NUMBER.test(text) ? Number(text) : undefined;
}

/** A number, after a `(` if it is excluded. */
export function parseBound(text: string): Bound | undefined {
  const isExcluded = text.startsWith("(");
  const value = parseNumber(isExcluded ? text.slice(1).trimStart() : text);
  return value === undefined ? undefined : { value, isExcluded };
}

export class ValueReader {
  private filledBytes = 0;

  constructor(
    private readonly lexer: QueryLexer,
    private readonly options: QueryOptions,
  ) {}

  /** A parameter's value, or else the text without its escapes. */
  resolve(token: Token, text: string = token.text): Bytes {
    if (!text.startsWith("$")) return unescaped(text);
    if (this.options.dialect === 1) throw syntaxError(token);
    const value = this.options.parameters.get(unescaped(text.slice(1)));
    if (value === undefined) throw new Refusal(`No such parameter ${ticked(text.slice(1))}`);
    this.filledBytes += value.length;
    if (this.filledBytes > MAX_FILLED_BYTES)
      throw new Refusal(`A query's parameters may fill in at most ${MAX_FILLED_BYTES} bytes`);
    return value;
  }

  /** What follows `@field:[`. */
  bracketed(field: Bytes): Clause {
    const words = this.wordsInBrackets();
    const isModern = this.options.dialect > 1;
    if (words.length === 3 && isModern && words[0].text.toUpperCase() === "VECTOR_RANGE")
      return { kind: "near", field, radius: this.amount(words[1]), blob: this.blob(words[2]) };
    if (words.length === 4) return { kind: "circle", field, words: words.map((word) => this.resolve(word)) };
    if (words.length > 2 || (words.length === 1 && (!isModern || words[0].text.startsWith("("))))
      throw syntaxError(words[words.length - 1]);
    return { kind: "range", field, min: this.bound(words[0]), max: this.bound(words[words.length - 1]) };
  }

  /** What follows `@field`, if that is something like `>= 3`. */
  comparison(field: Bytes): Clause | undefined {
    const operator = this.options.dialect === 1 ? undefined : this.lexer.take(COMPARISON)?.text;
    if (operator === undefined) return undefined;
    const bound = { value: this.bound(this.need(COMPARED_VALUE)).value, isExcluded: operator.length === 1 };
    const [min, max] = [operator[0] === "<" ? LOWEST : bound, operator[0] === ">" ? HIGHEST : bound];
    const clause: Clause = { kind: "range", field, min, max };
    return operator === "!=" ? { kind: "not", clause } : clause;
  }

  /** From `{` to `}`. */
  attributes(): Attributes {
    const attributes: Attributes = {};
    this.lexer.expect("{");
    while (!this.lexer.accept("}")) {
      const name = this.need(ATTRIBUTE_NAME).text.slice(1).toLowerCase();
      this.lexer.expect(":");
      const value = this.need(ATTRIBUTE_VALUE);
      if (name === "weight") attributes.weight = this.amount(value);
      else if (name === "slop") attributes.slop = value.text === "-1" ? -1 : this.count(value);
      else if (name === "inorder") attributes.inOrder = this.flag(value);
      else if (name === "yield_distance_as") attributes.distanceName = this.resolve(value);
      else if (name === "phonetic") throw new Refusal("The attribute $phonetic is not supported");
      else if (!TUNING.includes(name)) throw new Refusal(`Invalid attribute ${ticked(name)}`);
      if (!this.lexer.sees("}")) this.lexer.expect(";");
    }
    return attributes;
  }

  /** What follows `=>[`. */
  nearest(): Nearest {
    const words = this.wordsInBrackets();
    const [knn, count, field, blob] = words;
    if (knn.text.toUpperCase() !== "KNN") throw syntaxError(knn);
    if (words.length < 4 || words.length % 2 === 1) throw syntaxError(words[words.length - 1]);
    if (!field.text.startsWith("@")) throw syntaxError(field);
    let distanceName: Bytes | undefined;
    for (let at = 4; at < words.length; at += 2) {
      const name = words[at].text.toLowerCase();
      const value = this.resolve(words[at + 1]);
      if (name === "as") distanceName = value;
      else if (!TUNING.includes(name)) throw syntaxError(words[at]);
    }
    if (this.lexer.accept("=>")) distanceName = this.attributes().distanceName ?? distanceName;
    return {
      count: this.count(count),
      field: unescaped(field.text.slice(1)),
      blob: this.blob(blob),
      distanceName,
    };
  }

  private need(sticky: RegExp): Token {
    const token = this.lexer.take(sticky);
    if (token === undefined) throw this.lexer.unexpected();
    return token;
  }

  /** At least one. */
  private wordsInBrackets(): Token[] {
    const words = [this.need(BRACKETED_WORD)];
    for (let word = this.lexer.take(BRACKETED_WORD); word; word = this.lexer.take(BRACKETED_WORD))
      words.push(word);
    this.lexer.expect("]");
    return words;
  }

  private blob(token: Token): Bytes {
    if (!token.text.startsWith("$")) throw syntaxError(token);
    return this.resolve(token);
  }

  private bound(token: Token): Bound {
    const [, opening, sign, name] = /^(\(?)\s*([-+]?)(\$.*)$/s.exec(token.text) ?? [];
    const text = name === undefined ? token.text : asBytes(opening + this.resolve(token, name));
    const bound = parseBound(text);
    if (bound !== undefined) return sign === "-" ? { ...bound, value: -bound.value } : bound;
    if (name === undefined) throw syntaxError(token);
    throw new Refusal(`Invalid numeric value ${ticked(text)} for parameter ${ticked(name.slice(1))}`);
  }

  private amount(token: Token): number {
    const { value, isExcluded } = this.bound(token);
    if (isExcluded || value < 0 || !Number.isFinite(value)) throw syntaxError(token);
    return value;
  }

  private count(token: Token): number {
    const value = this.amount(token);
    if (!Number.isSafeInteger(value)) throw syntaxError(token);
    return value;
  }

  private flag(token: Token): boolean {
    const text = this.resolve(token).toLowerCase();
    if (!["true", "false", "1", "0"].includes(text)) throw syntaxError(token);
    return text === "true" || text === "1";
  }
}
