import { isBinary } from "../../base/byte-text.js";
import type { Bytes } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import { fromFloat, fromInteger, type JsonNumber } from "./number.js";

/** An integer of this many characters is below 2^53, and one of more than the second is above 2^64. */
const SAFE_INTEGER_LENGTH = 15;
const MAX_INTEGER_LENGTH = 20;

const ZERO = 0x30;
const NINE = 0x39;

/** What the readers of JSON texts and of paths share: a position, and the tokens that both have. */
export class Scanner {
  protected position = 0;

  constructor(
    protected readonly text: Bytes,
    private readonly subject: string,
  ) {
    if (isBinary(text)) throw new Refusal(`invalid ${subject}: not UTF-8`);
  }

  protected get atEnd(): boolean {
    return this.position >= this.text.length;
  }

  protected expected(what: string): Refusal {
    return new Refusal(`invalid ${this.subject}: expected ${what} at offset ${this.position}`);
  }

  protected skipSpace(): void {
    while (!this.atEnd) {
      const code = this.text.charCodeAt(this.position);
      if (code !== 0x20 && code !== 0x0a && code !== 0x0d && code !== 0x09) return;
      this.position++;
    }
  }

  /** Steps over a character if it comes next. */
  protected take(character: string): boolean {
    if (this.atEnd || this.text.charCodeAt(this.position) !== character.charCodeAt(0)) return false;
    this.position++;
    return true;
  }

  protected takeWord(word: string): boolean {
    if (!this.text.startsWith(word, this.position)) return false;
    this.position += word.length;
    return true;
  }

  protected takeAfterSpace(character: string): boolean {
    this.skipSpace();
    return this.take(character);
  }

  protected demand(character: string): void {
    if (!this.takeAfterSpace(character)) throw this.expected(`'${character}'`);
  }

  protected takeDigits(): boolean {
    const start = this.position;
    while (!this.atEnd) {
      const code = this.text.charCodeAt(this.position);
      if (code < ZERO || code > NINE) break;
      this.position++;
    }
    return this.position > start;
  }

  /** `true`, `false`, `null` or a number. */
  protected scalar(): boolean | null | JsonNumber {
    const first = this.text[this.position];
    if (first === "t" && this.takeWord("true")) return true;
    if (first === "f" && this.takeWord("false")) return false;
    if (first === "n" && this.takeWord("null")) return null;
    return this.number();
  }

  private number(): JsonNumber {
    const start = this.position;
    this.take("-");
    if (!this.take("0") && !this.takeDigits()) throw this.expected("a value");
    const integerEnd = this.position;
    if (this.take(".") && !this.takeDigits()) throw this.expected("a digit");
    if (this.take("e") || this.take("E")) {
      if (!this.take("+")) this.take("-");
      if (!this.takeDigits()) throw this.expected("a digit");
    }
    const literal = this.text.slice(start, this.position);
    if (this.position === integerEnd && literal !== "-0") {
      if (literal.length <= SAFE_INTEGER_LENGTH) return Number(literal);
      const exact = literal.length <= MAX_INTEGER_LENGTH ? fromInteger(BigInt(literal)) : undefined;
      if (exact !== undefined) return exact;
    }
    const float = Number(literal);
    if (Number.isFinite(float)) return fromFloat(float);
    this.position = start;
    throw this.expected("a number within the range of a double");
  }
}
