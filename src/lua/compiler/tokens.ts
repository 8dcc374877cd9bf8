import { untilZero } from "../../base/byte-text.js";
import { asBytes, detach } from "../../base/bytes.js";
import { SyntaxFault } from "../runtime/errors.js";
import { parseNumber } from "../runtime/numbers.js";

export interface Token {
  /** A keyword or symbol itself, or `<name>`, `<string>`, `<number>` or `<eof>`. */
  readonly kind: string;
  /** How an error message quotes the token. */
  readonly text: string;
  readonly value?: string | number;
  /** The line on which the token ends. */
  readonly line: number;
}

interface RawToken {
  readonly type: number;
  readonly value: unknown;
  readonly line: number;
  readonly lastLine?: number;
  readonly range: readonly [number, number];
}

interface RawError {
  readonly message: string;
  readonly line: number;
  readonly index: number;
}

/** The part of luaparse that its type declarations leave out. */
interface Luaparse {
  parse(source: string, options: object): unknown;
  lex(): RawToken;
  readonly tokenTypes: Readonly<Record<"EOF" | "StringLiteral" | "Identifier" | "NumericLiteral", number>>;
}

const LINE_BREAK = /\r\n?|\n\r?/g;

/** Lua takes all of this as one numeral, and only then asks whether it is well formed. */
const NUMERAL = /[\d.]+(?:e[+-]?)?\w*/iy;

/**
 * luaparse's tokens, with Lua 5.1's wording for what is wrong with them. luaparse keeps its position
 * in its module, so one stream must be finished before the next is made.
 */
export class TokenStream {
  private readonly luaparse = require("luaparse") as Luaparse;
  private offset = 0;
  private linesBefore = 0;
  private lastEnd = 0;
  private lastLine = 1;

  constructor(
    private readonly source: string,
    private readonly chunkName: string,
  ) {
    // luaparse's lexer quotes its parser's last token in some errors, and fails if there never was one.
    this.luaparse.parse("", {});
    this.restart(0, 1);
  }

  next(): Token {
    let raw: RawToken;
    try {
      raw = this.luaparse.lex();
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      return this.recover(error as SyntaxError & RawError);
    }
    const start = this.offset + raw.range[0];
    const line = this.linesBefore + (raw.lastLine ?? raw.line);
    this.lastEnd = this.offset + raw.range[1];
    this.lastLine = line;
    const text = detach(asBytes(this.source.slice(start, this.lastEnd)));
    const types = this.luaparse.tokenTypes;
    switch (raw.type) {
      case types.EOF:
        return { kind: "<eof>", text: "<eof>", line };
      case types.Identifier:
        return { kind: "<name>", text, line };
      case types.NumericLiteral:
        return this.numeral(start, line);
      case types.StringLiteral: {
        const isLong = text[0] === "[";
        const value = isLong ? `${raw.value}`.replace(LINE_BREAK, "\n") : `${raw.value}`;
        return {
          kind: "<string>",
          text: isLong ? text : text[0] + value + text[0],
          value: detach(asBytes(value)),
          line,
        };
      }
      default:
        return { kind: text, text, line };
    }
  }

  fault(message: string, line: number, near?: string): SyntaxFault {
    const place = near === undefined ? "" : ` near '${untilZero(near)}'`;
    return new SyntaxFault(`${this.chunkName}:${line}: ${message}${place}`);
  }

  private restart(offset: number, line: number): void {
    this.offset = offset;
    this.linesBefore = line - 1;
    const options = { wait: true, comments: false, luaVersion: "5.1", encodingMode: "pseudo-latin1" };
    this.luaparse.parse(this.source.slice(offset), options);
  }

  private numeral(start: number, line: number): Token {
    NUMERAL.lastIndex = start;
    NUMERAL.test(this.source);
    const end = NUMERAL.lastIndex;
    const text = this.source.slice(start, end);
    const value = parseNumber(text);
    if (value === undefined) throw this.fault("malformed number", line, text);
    if (end !== this.lastEnd) this.restart(end, line);
    return { kind: "<number>", text, value, line };
  }

  /** Throws Lua's error, except for a stray character, which Lua leaves for the grammar to refuse. */
  private recover(error: RawError): Token {
    const line = this.linesBefore + error.line;
    const index = this.offset + error.index;
    const problem = error.message.slice(error.message.indexOf(" ") + 1);
    const near = problem.slice(problem.indexOf("'") + 1, -1);
    if (problem.startsWith("malformed number")) return this.numeral(index - near.length, line);
    if (problem.startsWith("unfinished long"))
      throw this.fault(problem.slice(0, problem.indexOf(" (")), line, "<eof>");
    if (problem.startsWith("unfinished string")) {
      throw this.fault("unfinished string", line, index > this.source.length ? "<eof>" : near);
    }
    if (problem.startsWith("decimal escape")) {
      throw this.fault(
        "escape sequence too large",
        line,
        /["'].*/s.exec(this.source.slice(this.lastEnd, index - 4))?.[0],
      );
    }
    if (problem.startsWith("'[' expected")) {
      const rest = this.source.slice(this.lastEnd);
      const opening = /\[=+(?![=[])/.exec(rest);
      const skippedLines = rest.slice(0, opening?.index).match(LINE_BREAK)?.length ?? 0;
      throw this.fault("invalid long string delimiter", this.lastLine + skippedLines, opening?.[0]);
    }
    const code = this.source.charCodeAt(index);
    return { kind: "<stray>", text: code < 32 || code === 127 ? `char(${code})` : this.source[index], line };
  }
}
