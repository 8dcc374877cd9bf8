import { asBytes, type Bytes } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import { Scanner } from "./scanner.js";
import { unquote } from "./strings.js";
import type { Json } from "./value.js";

const MAX_PATH_BYTES = 64 * 1024;

/** Parentheses and filters may nest this deep; reading and evaluating them recurses. */
const MAX_FILTER_DEPTH = 32;

export type Selector =
  | { readonly kind: "name"; readonly name: Bytes }
  | { readonly kind: "index"; readonly index: number }
  | { readonly kind: "slice"; readonly start: number; readonly end: number; readonly step: number }
  | { readonly kind: "all" }
  | { readonly kind: "filter"; readonly condition: Condition };

export interface Segment {
  /** Whether the selectors also apply to every descendant, as after `..`. */
  readonly recursive: boolean;
  readonly selectors: readonly Selector[];
}

export type Operand =
  | { readonly kind: "literal"; readonly value: Json }
  | { readonly kind: "candidate" | "root"; readonly segments: readonly Segment[] };

/** Longest first, so that `<=` is not read as `<`. */
const OPERATORS = ["==", "!=", "<=", ">=", "=~", "<", ">"] as const;
export type Operator = (typeof OPERATORS)[number];

export type Condition =
  | { readonly kind: "some" | "every"; readonly terms: readonly Condition[] }
  | { readonly kind: "exists"; readonly operand: Operand }
  | {
      readonly kind: "compare";
      readonly operator: Operator;
      readonly left: Operand;
      readonly right: Operand;
    };

export interface Path {
  /** Not starting with `$`: commands then answer with one bare value, not with an entry per match. */
  readonly legacy: boolean;
  readonly segments: readonly Segment[];
}

export const LEGACY_ROOT: Path = { legacy: true, segments: [] };
const ROOT: Path = { legacy: false, segments: [] };
const ALL: Selector = { kind: "all" };

const NAME_BYTE = /[\w$:/+#%^\x80-\xff-]/;
const IS_NAME_BYTE = Array.from({ length: 256 }, (_, code) => NAME_BYTE.test(String.fromCharCode(code)));
const ESCAPE_OR_QUOTE = /\\(?:u[0-9a-fA-F]{4}|.)|[^ !#-\xff]/gs;
const JSON_ESCAPE = /^\\(?:["\\/bfnrt]|u.{4})$/;

export function parsePath(text: Bytes): Path {
  if (text === "$") return ROOT;
  if (text === ".") return LEGACY_ROOT;
  if (text.length > MAX_PATH_BYTES) throw new Refusal(`invalid path: longer than ${MAX_PATH_BYTES} bytes`);
  return new PathParser(text, "path").path();
}

class PathParser extends Scanner {
  private depth = 0;

  path(): Path {
    const legacy = !this.take("$");
    const startsWithName = legacy && this.text[0] !== "." && this.text[0] !== "[";
    const segments = this.segments(startsWithName ? [{ recursive: false, selectors: [this.bare()] }] : []);
    if (!this.atEnd) throw this.expected("'.' or '['");
    return { legacy, segments };
  }

  private segments(segments: Segment[]): Segment[] {
    for (;;) {
      const dotted = this.take(".");
      const recursive = dotted && this.take(".");
      if (this.take("[")) segments.push({ recursive, selectors: this.bracketed() });
      else if (dotted) segments.push({ recursive, selectors: [this.bare()] });
      else return segments;
    }
  }

  private bare(): Selector {
    if (this.take("*")) return ALL;
    const start = this.position;
    while (!this.atEnd && IS_NAME_BYTE[this.text.charCodeAt(this.position)]) this.position++;
    if (this.position === start) throw this.expected("a member name");
    return { kind: "name", name: asBytes(this.text.slice(start, this.position)) };
  }

  private bracketed(): Selector[] {
    const selectors: Selector[] = [];
    do selectors.push(this.selector());
    while (this.takeAfterSpace(","));
    this.demand("]");
    return selectors;
  }

  private selector(): Selector {
    if (this.takeAfterSpace("*")) return ALL;
    if (this.take("?")) return { kind: "filter", condition: this.condition() };
    const name = this.quoted();
    if (name !== undefined) return { kind: "name", name };
    const start = this.integer();
    if (!this.takeAfterSpace(":")) {
      if (start === undefined) throw this.expected("a quoted name, an index, a slice, '*' or a filter");
      return { kind: "index", index: start };
    }
    const end = this.integer() ?? Number.POSITIVE_INFINITY;
    const step = (this.takeAfterSpace(":") ? this.integer() : undefined) ?? 1;
    if (step <= 0) throw this.expected("a step above zero");
    return { kind: "slice", start: start ?? 0, end, step };
  }

  /** Rounding a huge one does no harm: it is out of any array's range either way. */
  private integer(): number | undefined {
    this.skipSpace();
    const start = this.position;
    const negative = this.take("-");
    if (this.takeDigits()) return Number(this.text.slice(start, this.position));
    if (negative) throw this.expected("a digit");
    return undefined;
  }

  private quoted(): Bytes | undefined {
    const quote = this.text[this.position];
    if (!this.take("'") && !this.take('"')) return undefined;
    const start = this.position;
    while (!this.take(quote)) {
      this.take("\\");
      if (this.atEnd) throw this.expected("a closing quote");
      this.position++;
    }
    const content = asBytes(this.text.slice(start, this.position - 1));
    if (!content.includes("\\")) return content;
    return unquote(asBytes(`"${content.replace(ESCAPE_OR_QUOTE, asJsonEscape)}"`));
  }

  private condition(): Condition {
    if (++this.depth > MAX_FILTER_DEPTH) {
      throw new Refusal(`invalid path: filters nest deeper than ${MAX_FILTER_DEPTH} levels`);
    }
    const condition = this.joined("some", "||", () => this.joined("every", "&&", () => this.term()));
    this.depth--;
    return condition;
  }

  private joined(kind: "some" | "every", operator: string, read: () => Condition): Condition {
    const terms: Condition[] = [];
    do {
      terms.push(read());
      this.skipSpace();
    } while (this.takeWord(operator));
    return terms.length === 1 ? terms[0] : { kind, terms };
  }

  private term(): Condition {
    if (this.takeAfterSpace("(")) {
      const condition = this.condition();
      this.demand(")");
      return condition;
    }
    const left = this.operand();
    this.skipSpace();
    const operator = OPERATORS.find((candidate) => this.takeWord(candidate));
    if (operator !== undefined) return { kind: "compare", operator, left, right: this.operand() };
    if (left.kind === "literal") throw this.expected("a comparison");
    return { kind: "exists", operand: left };
  }

  private operand(): Operand {
    if (this.takeAfterSpace("@")) return { kind: "candidate", segments: this.segments([]) };
    if (this.take("$")) return { kind: "root", segments: this.segments([]) };
    return { kind: "literal", value: this.quoted() ?? this.scalar() };
  }
}

/**
 * JSON's escapes keep their meaning, so that `JSON.stringify(name)` is a valid selector. Any other
 * backslash stays, so that `\d` reaches a regular expression as written.
 */
function asJsonEscape(found: string): string {
  if (found === "\\'") return "'";
  return JSON_ESCAPE.test(found) ? found : JSON.stringify(found).slice(1, -1);
}
