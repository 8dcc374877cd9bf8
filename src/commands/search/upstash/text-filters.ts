/** The operators of TEXT and HYBRID fields. */
import { asBytes, type Bytes, fromText, toText } from "../../../base/bytes.js";
import type { Matcher, RegexCache } from "../../../base/regex.js";
import type { WorkBudget } from "../../../base/work-budget.js";
import { type Analyser, type Token, tokensOf } from "../../../search/text/analysis.js";
import { type Fuzzy, MAX_FUZZY_LENGTH } from "../../../search/text/fuzzy.js";
import { MAX_SLOP } from "../../../search/text/phrases.js";
import { allOf, anyOf, boosted, NOTHING, type Query } from "../../../search/text/query.js";
import { isString } from "../../../values/json/value.js";
import type { Input } from "./input.js";
import type { Field } from "./schema.js";

/** How many terms one regular expression, fuzzy word or prefix may match. */
const MAX_EXPANSION = 50_000;
const MAX_TEXT_BYTES = 64 * 1024;
const MAX_DISTANCE = 2;

const SMART = { phrase: 5, nearPhrase: 2, slop: 2, term: 2 };
const NEAR = { distance: 1, swapIsOneEdit: true, asPrefix: false };
const NEAR_BEGINNING = { ...NEAR, asPrefix: true };

/** The letters that a match must begin with: none of them is optional or repeated. */
const LITERAL_START = /^[a-z\d]*(?![?*{])/i;

export interface FilterContext {
  readonly regexes: RegexCache;
  readonly budget: WorkBudget;
  /** Refuses a filter that has grown too large. */
  countClauses(count: number, at: Input): void;
}

/** A regular expression that must match all of a text. */
export function wholeMatcher(
  input: Input,
  ignoresCase: boolean,
  { regexes, budget }: FilterContext,
): Matcher {
  return input.blame(() => {
    // Alone first: in brackets, an unbalanced `a)(b` would pass.
    regexes.matcher(input.text(), ignoresCase, budget);
    return regexes.matcher(asBytes(`^(?:${input.text()})$`), ignoresCase, budget);
  });
}

export class TextFilters {
  constructor(
    private readonly field: Field,
    private readonly context: FilterContext,
  ) {}

  equal(input: Input): Query {
    return this.sequence(this.tokens(input));
  }

  phrase(input: Input): Query {
    if (isString(input.value)) return this.equal(input);
    const { value = input.lacks("value"), slop, prefix } = input.options("value", "slop", "prefix");
    const words = this.tokens(value);
    if (!prefix?.boolean()) return this.sequence(words, slop?.integer(0, MAX_SLOP));
    if (slop !== undefined) input.fail("A phrase takes slop or prefix, not both,");
    if (words.length === 0) return NOTHING;
    return { kind: "phrase", field: this.field.number, words, slop: 0, maxPrefixTerms: MAX_EXPANSION };
  }

  fuzzy(input: Input): Query {
    const options = isString(input.value)
      ? { value: input }
      : input.options("value", "distance", "transpositionCostOne", "prefix");
    const { value = input.lacks("value"), distance, transpositionCostOne, prefix } = options;
    const nearness = {
      distance: distance?.integer(0, MAX_DISTANCE) ?? 1,
      swapIsOneEdit: transpositionCostOne?.boolean() ?? true,
      asPrefix: prefix?.boolean() ?? false,
    };
    const words = this.forms(value.text(), this.tokens(value));
    if (words.length === 0) return NOTHING;
    if (!words.every(isShort)) value.fail(`A fuzzy word may have at most ${MAX_FUZZY_LENGTH} characters`);
    return boosted(allOf(words.map((forms) => this.near(forms, nearness, MAX_EXPANSION))), 1 / words.length);
  }

  regex(input: Input): Query {
    const pattern = input.text();
    const matches = wholeMatcher(input, true, this.context);
    const prefix = pattern.includes("|")
      ? ""
      : (LITERAL_START.exec(toText(pattern))?.[0].toLowerCase() ?? "");
    const patterns = [{ prefix, test: (term: string) => matches(fromText(term)) }];
    return { kind: "expansion", field: this.field.number, patterns, maxTerms: MAX_EXPANSION };
  }

  /** A short word is near the beginning of most terms, so only the work limit bounds this. */
  smart(input: Input): Query {
    const text = input.text();
    if (text.length > 1 && text.startsWith('"') && text.endsWith('"'))
      return this.sequence(this.tokens(input, asBytes(text.slice(1, -1))));
    const tokens = this.tokens(input);
    const words = this.forms(text, tokens);
    const unlimited = Number.POSITIVE_INFINITY;
    const phrases = [
      boosted(this.sequence(tokens), SMART.phrase),
      boosted(this.sequence(tokens, SMART.slop), SMART.nearPhrase),
    ];
    return anyOf([
      ...(tokens.length > 1 ? phrases : []),
      ...tokens.map((token) => boosted(this.sequence([token]), SMART.term)),
      ...words.filter(isShort).map((forms) => this.near(forms, NEAR, unlimited)),
      ...words
        .slice(-1)
        .filter(isShort)
        .map((forms) => this.near(forms, NEAR_BEGINNING, unlimited)),
    ]);
  }

  tokens(input: Input, text = input.text()): Token[] {
    if (text.length > MAX_TEXT_BYTES) input.fail(`Text may have at most ${MAX_TEXT_BYTES} bytes`);
    const tokens = tokensOf(this.field.analyser as Analyser, text);
    this.context.countClauses(Math.max(tokens.length - 1, 0), input);
    return tokens;
  }

  private sequence(words: readonly Token[], slop = 0): Query {
    const field = this.field.number;
    if (words.length === 0) return NOTHING;
    return words.length === 1
      ? { kind: "term", field, term: words[0].term }
      : { kind: "phrase", field, words, slop };
  }

  /** Each word as it was spelt and as it is stemmed. A typing mistake may spoil either one's nearness to a stem. */
  private forms(text: Bytes, tokens: readonly Token[]): string[][] {
    return tokensOf(this.field.spelling, text).map(({ term }, at) =>
      term === tokens[at].term ? [term] : [term, tokens[at].term],
    );
  }

  private near(forms: readonly string[], nearness: Omit<Fuzzy, "word">, maxTerms: number): Query {
    const patterns = forms.map((word) => ({ word, ...nearness }));
    return { kind: "expansion", field: this.field.number, patterns, maxTerms };
  }
}

function isShort(forms: readonly string[]): boolean {
  return forms.every((word) => word.length <= MAX_FUZZY_LENGTH);
}
