/** Reads the expressions of FT.AGGREGATE's APPLY and FILTER, and of an index's FILTER. */
import { asBytes, type Bytes } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import { syntaxError } from "./syntax-error.js";
import { unescaped } from "./words.js";

/** From the loosest to the tightest. All group to the left. */
const LEVELS = [
  ["||"],
  ["&&"],
  ["==", "!=", "<", "<=", ">", ">="],
  ["+", "-"],
  ["*", "/", "%"],
  ["^"],
] as const;

export type Operator = (typeof LEVELS)[number][number];

export type Expression =
  | { readonly kind: "literal"; readonly value: number | Bytes | null }
  | { readonly kind: "property"; readonly name: Bytes }
  | { readonly kind: "call"; readonly name: string; readonly operands: readonly Expression[] }
  | { readonly kind: "not" | "negative"; readonly operand: Expression }
  | {
      readonly kind: "binary";
      readonly operator: Operator;
      readonly left: Expression;
      readonly right: Expression;
    };

/** Evaluating recurses as deep as a chain of operators is long, so the tokens are bounded too. */
const MAX_EXPRESSION_BYTES = 64 * 1024;
const MAX_TOKENS = 2048;
const MAX_DEPTH = 64;

const TOKEN =
  /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[@$]?(?:[\w\x80-\xff]|\\.)+|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[=!<>]=|&&|\|\||[^ \t\r\n]/gis;

interface Token {
  readonly text: string;
  readonly offset: number;
}

export function parseExpression(text: Bytes, parameters: (name: Bytes) => Bytes): Expression {
  if (text.length > MAX_EXPRESSION_BYTES)
    throw new Refusal(`An expression may have at most ${MAX_EXPRESSION_BYTES} bytes`);
  const tokens: Token[] = [];
  for (const match of text.matchAll(TOKEN)) {
    const token = { text: match[0], offset: match.index };
    if (token.text === '"' || token.text === "'") throw syntaxError(token);
    if (tokens.push(token) > MAX_TOKENS)
      throw new Refusal(`An expression may have at most ${MAX_TOKENS} tokens`);
  }
  return new ExpressionParser(tokens, parameters).whole();
}

class ExpressionParser {
  private at = 0;
  private depth = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly parameters: (name: Bytes) => Bytes,
  ) {}

  whole(): Expression {
    const expression = this.binary(0);
    if (this.at < this.tokens.length) throw this.unexpected();
    return expression;
  }

  private binary(level: number): Expression {
    if (level === LEVELS.length) return this.nested();
    let left = this.binary(level + 1);
    for (;;) {
      const operator = LEVELS[level].find((symbol) => this.accept(symbol));
      if (operator === undefined) return left;
      left = { kind: "binary", operator, left, right: this.binary(level + 1) };
    }
  }

  private nested(): Expression {
    if (++this.depth > MAX_DEPTH)
      throw new Refusal(`An expression may nest at most ${MAX_DEPTH} levels deep`);
    const expression = this.unary();
    this.depth--;
    return expression;
  }

  private unary(): Expression {
    if (this.accept("!")) return { kind: "not", operand: this.nested() };
    if (this.accept("-")) return { kind: "negative", operand: this.nested() };
    if (this.accept("+")) return this.nested();
    if (this.accept("(")) {
      const inner = this.binary(0);
      this.expect(")");
      return inner;
    }
    const text = this.tokens[this.at]?.text ?? "";
    if (/^[a-z]/i.test(text) && this.tokens[this.at + 1]?.text === "(") return this.call(text.toLowerCase());
    const operand = this.operand(text);
    this.at++;
    return operand;
  }

  private operand(text: string): Expression {
    if (/^\.?\d/.test(text)) return { kind: "literal", value: Number(text) };
    if (text === "inf") return { kind: "literal", value: Number.POSITIVE_INFINITY };
    if (text === "NULL") return { kind: "literal", value: null };
    if (text.length < 2) throw this.unexpected();
    if (text[0] === "@") return { kind: "property", name: unescaped(text.slice(1)) };
    if (text[0] === "$") return { kind: "literal", value: this.parameters(asBytes(text.slice(1))) };
    if (text[0] === '"' || text[0] === "'") return { kind: "literal", value: unescaped(text.slice(1, -1)) };
    throw this.unexpected();
  }

  private call(name: string): Expression {
    const operands: Expression[] = [];
    this.at += 2;
    while (!this.accept(")")) {
      if (operands.length > 0) this.expect(",");
      operands.push(this.binary(0));
    }
    return { kind: "call", name, operands };
  }

  private accept(symbol: string): boolean {
    if (this.tokens[this.at]?.text !== symbol) return false;
    this.at++;
    return true;
  }

  private expect(symbol: string): void {
    if (!this.accept(symbol)) throw this.unexpected();
  }

  private unexpected(): Refusal {
    return syntaxError(this.tokens[this.at] ?? this.tokens.at(-1) ?? { text: "", offset: 0 });
  }
}
