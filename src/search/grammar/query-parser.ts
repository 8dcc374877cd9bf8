/** Reads RediSearch's query language. `-` and `~` bind tightest, then "and", then "or". */
import { asBytes, type Bytes } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import type { Clause, ParsedQuery, Term } from "./clauses.js";
import { QueryLexer, type Token } from "./query-lexer.js";
import { type QueryOptions, ValueReader } from "./query-values.js";
import { syntaxError } from "./syntax-error.js";
import { eachWord, unescaped } from "./words.js";

/** Reading and running a query recurse. redis-om nests one level for each condition. */
const MAX_DEPTH = 256;
const MAX_FUZZY_DISTANCE = 3;

const STAR = /\s*(\*)(?=\s*(?:$|=>))/y;
const STAR_IN_PARENTHESES = /\s*(\(\s*\*\s*\))(?=\s*(?:$|=>))/y;
const ATTRIBUTES = /\s*=>\s*\{/y;
const OPENING = /\s*\(/y;
const ANOTHER_TERM = /\s*\|\s*[\w\\\x80-\xff*%"]/y;
const TERM_KINDS: readonly Token["kind"][] = ["word", "pattern", "quoted"];
const CLOSERS = ["|", ")", "=>"];

export function parseQuery(query: Bytes, options: QueryOptions): ParsedQuery {
  return new QueryParser(query, options).query();
}

/** Leaves out the clauses that were only stop words. */
function joined(kind: "and" | "or", parts: readonly (Clause | undefined)[]): Clause | undefined {
  const clauses = parts.filter((part) => part !== undefined);
  return clauses.length > 1 ? { kind, clauses } : clauses[0];
}

function isPlain({ kind, text }: Token): boolean {
  return kind === "word" && !text.startsWith("*") && !endsInStar(text);
}

function endsInStar(text: string): boolean {
  if (!text.endsWith("*")) return false;
  let backslashes = 0;
  while (text[text.length - 2 - backslashes] === "\\") backslashes++;
  return backslashes % 2 === 0;
}

class QueryParser {
  private readonly lexer: QueryLexer;
  private readonly values: ValueReader;
  private readonly isFirstDialect: boolean;
  private depth = 0;

  /** The field that tags and ranges belong to: the one named last, if it was named alone. */
  private field: Bytes | undefined;

  constructor(
    query: Bytes,
    private readonly options: QueryOptions,
  ) {
    this.lexer = new QueryLexer(query, options.dialect);
    this.values = new ValueReader(this.lexer, options);
    this.isFirstDialect = options.dialect === 1;
  }

  query(): ParsedQuery {
    const { lexer } = this;
    if (lexer.peek().kind === "end") return { clause: undefined, nearest: undefined };
    const star = lexer.take(STAR) ?? (this.isFirstDialect ? undefined : lexer.take(STAR_IN_PARENTHESES));
    const clause: Clause | undefined = star === undefined ? this.union() : { kind: "all" };
    const hasNearest = !this.isFirstDialect && lexer.accept("=>");
    if (hasNearest) lexer.expect("[");
    const nearest = hasNearest ? this.values.nearest() : undefined;
    if (lexer.peek().kind !== "end") throw lexer.unexpected();
    return { clause, nearest };
  }

  private union(): Clause | undefined {
    const branches = [this.intersection()];
    while (this.lexer.accept("|")) branches.push(this.intersection());
    return joined("or", branches);
  }

  private intersection(): Clause | undefined {
    const { lexer } = this;
    const parts = [this.attributed()];
    while (lexer.peek().kind !== "end" && !CLOSERS.some((symbol) => lexer.sees(symbol)))
      parts.push(this.attributed());
    return joined("and", parts);
  }

  private attributed(): Clause | undefined {
    const clause = this.nested(() => this.unary());
    if (!this.lexer.isBefore(ATTRIBUTES)) return clause;
    this.lexer.expect("=>");
    const attributes = this.values.attributes();
    return clause && { kind: "attributes", attributes, clause };
  }

  private nested(read: () => Clause | undefined): Clause | undefined {
    if (++this.depth > MAX_DEPTH) throw new Refusal(`A query may nest at most ${MAX_DEPTH} levels deep`);
    const clause = read();
    this.depth--;
    return clause;
  }

  private unary(): Clause | undefined {
    const kind = this.lexer.accept("-") ? "not" : this.lexer.accept("~") ? "optional" : undefined;
    if (kind === undefined) return this.atom();
    const clause = this.operand();
    return clause && { kind, clause };
  }

  /** What a sign or a field applies to. In dialect 1 that is a term or a run of words, with its alternatives. */
  private operand(): Clause | undefined {
    const { lexer } = this;
    const seesTerm = TERM_KINDS.includes(lexer.peek().kind) || lexer.sees("%");
    if (!this.isFirstDialect || !seesTerm) return this.nested(() => this.unary());
    const runs = [this.run()];
    while (lexer.isBefore(ANOTHER_TERM) && lexer.accept("|")) runs.push(this.run());
    return joined("or", runs);
  }

  /** Plain words, or one term of another kind. */
  private run(): Clause | undefined {
    const { lexer } = this;
    if (!isPlain(lexer.peek())) return this.atom();
    const words: (Term | undefined)[] = [];
    while (isPlain(lexer.peek())) words.push(this.word(lexer.next()));
    return joined("and", words);
  }

  private atom(): Clause | undefined {
    const { lexer, field } = this;
    const token = lexer.next();
    if (token.kind === "field") return this.inFields(token);
    if (token.kind === "quoted") return this.phrase(token);
    if (token.kind === "word" || token.kind === "pattern") {
      const isCall = !this.isFirstDialect && token.text === "ismissing" && lexer.isBefore(OPENING);
      return isCall ? this.missing() : this.word(token);
    }
    if (token.text === "%") return this.fuzzy();
    if (token.text === "{" && field !== undefined) return this.tags(field);
    if (token.text === "[" && field !== undefined) return this.values.bracketed(field);
    if (token.text !== "(") throw lexer.unexpected(token);
    const clause = this.union();
    lexer.expect(")");
    return clause;
  }

  private inFields(token: Token): Clause | undefined {
    const { lexer } = this;
    const names = [unescaped(token.text.slice(1))];
    const comparison = this.values.comparison(names[0]);
    if (comparison !== undefined) return comparison;
    while (lexer.accept("|")) names.push(unescaped(this.plainWord().text));
    lexer.expect(":");
    const outer = this.field;
    this.field = names.length === 1 ? names[0] : undefined;
    const clause = this.operand();
    this.field = outer;
    return clause && { kind: "fields", names, clause };
  }

  private plainWord(): Token {
    if (!isPlain(this.lexer.peek())) throw this.lexer.unexpected();
    return this.lexer.next();
  }

  private word(token: Token): Term | undefined {
    const term = this.term(token);
    const isDropped = term.kind === "word" && token.text[0] !== "$" && this.options.isStopWord(term.text);
    return isDropped ? undefined : term;
  }

  private term(token: Token): Term {
    const { text } = token;
    if (token.kind === "pattern") {
      const pattern = asBytes(text.slice(2, -1));
      return { kind: "pattern", text: pattern[0] === "$" ? this.values.resolve(token, pattern) : pattern };
    }
    const [leads, trails] = [text.startsWith("*"), endsInStar(text)];
    const kind = leads ? (trails ? "infix" : "suffix") : trails ? "prefix" : "word";
    return {
      kind,
      text: this.values.resolve(token, text.slice(Number(leads), text.length - Number(trails))),
    };
  }

  private phrase({ text, offset }: Token): Clause | undefined {
    const inner = asBytes(text.slice(1, -1));
    if (inner === "" && this.isFirstDialect) throw syntaxError({ text, offset });
    const words: Bytes[] = [];
    eachWord(inner, (start, end) => {
      const word = unescaped(inner.slice(start, end));
      this.lexer.count();
      if (!this.options.isStopWord(word)) words.push(word);
      else if (this.isFirstDialect) throw syntaxError({ text: word, offset: offset + 1 + start });
    });
    return words.length > 0 || inner === "" ? { kind: "phrase", words } : undefined;
  }

  private fuzzy(): Term {
    let distance = 1;
    while (distance < MAX_FUZZY_DISTANCE && this.lexer.accept("%")) distance++;
    const text = this.values.resolve(this.plainWord());
    for (let left = distance; left > 0; left--) this.lexer.expect("%");
    return { kind: "fuzzy", text, distance };
  }

  private missing(): Clause {
    const { lexer } = this;
    lexer.expect("(");
    if (lexer.peek().kind !== "field") throw lexer.unexpected();
    const field = unescaped(lexer.next().text.slice(1));
    lexer.expect(")");
    return { kind: "missing", field };
  }

  private tags(field: Bytes): Clause {
    const tags = [this.tag()];
    while (this.lexer.accept("|")) tags.push(this.tag());
    this.lexer.expect("}");
    return { kind: "tags", field, tags };
  }

  private tag(): Term {
    const { lexer } = this;
    const tokens = [lexer.next()];
    const [first] = tokens;
    if (first.kind === "quoted" && !this.isFirstDialect)
      return { kind: "word", text: unescaped(first.text.slice(1, -1)) };
    if (first.kind !== "word" && first.kind !== "pattern") throw lexer.unexpected(first);
    while (isPlain(first) && isPlain(lexer.peek())) tokens.push(lexer.next());
    if (tokens.length === 1) return this.term(first);
    // The hyphen of `a-1` begins a number, and is no more allowed than that of `a-b`.
    const refused = tokens.find(
      ({ text }, at) => (at > 0 && text[0] === "-") || (this.isFirstDialect && this.options.isStopWord(text)),
    );
    if (refused !== undefined) throw syntaxError(refused);
    return { kind: "word", text: asBytes(tokens.map((token) => this.values.resolve(token)).join(" ")) };
  }
}
