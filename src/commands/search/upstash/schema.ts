/** An index as SEARCH.CREATE defines it. */
import { type Bytes, EMPTY } from "../../../base/bytes.js";
import type { Args } from "../../../engine/command.js";
import { quoted, SYNTAX_ERROR } from "../../../engine/errors.js";
import type { Plan, Source } from "../../../engine/indexing/plan.js";
import { ReplyError } from "../../../engine/reply.js";
import { type Analyser, verbatim, wholeText, words } from "../../../search/text/analysis.js";
import type { FieldValue } from "../../../search/text/column.js";
import { isLanguage, type Language, stemmerFor } from "../../../search/text/stemmers.js";
import type { FieldLayout, FieldValues } from "../../../search/text/text-index.js";
import { outlineOf, skimJson } from "../../../values/json/skim.js";
import { isArray, type Json } from "../../../values/json/value.js";
import { ArgumentReader, keyword } from "../../shared/arguments.js";
import { readInRange } from "../../shared/numbers.js";
import { arrayIn, type Document, documentOf, isFlat, type Parser, stepsOf, valueAt } from "./documents.js";
import { ancestors, FIELD_TYPES, type FieldType, type TypeName } from "./field-types.js";

const MAX_FIELDS = 1024;
const MAX_PREFIXES = 1024;
const SOURCE_TYPES = ["hash", "json", "string", "stream"] as const;
const FIELD_OPTIONS = ["FAST", "NOSTEM", "NOTOKENIZE", "FROM"];

/** Shared by all indexes, since each remembers the words that it has seen. */
const WORD_ANALYSERS = new Map<Language | undefined, Analyser>();

function textAnalyser(tokenizes: boolean, language: Language | undefined): Analyser {
  const stem = language && stemmerFor(language);
  if (!tokenizes) return wholeText(stem);
  if (!WORD_ANALYSERS.has(language)) WORD_ANALYSERS.set(language, words(stem));
  return WORD_ANALYSERS.get(language) as Analyser;
}

export class Field implements FieldLayout {
  readonly type: FieldType;
  readonly isText: boolean;
  readonly isFast: boolean;
  readonly hasColumn: boolean;
  readonly analyser: Analyser | undefined;

  /** For text: the same words as `analyser` gives, but not stemmed. */
  readonly spelling: Analyser;
  readonly steps: readonly Bytes[];

  constructor(
    /** Its place in the schema, by which the index knows it. */
    readonly number: number,
    readonly name: Bytes,
    readonly typeName: TypeName,
    /** As declared, FROM and its source included. */
    readonly options: readonly string[],
    readonly flags: ReadonlySet<string>,
    readonly source: Bytes,
    language: Language,
  ) {
    this.type = FIELD_TYPES[typeName];
    this.isText = typeName === "TEXT" || typeName === "HYBRID";
    this.isFast = flags.has("FAST") || typeName === "KEYWORD";
    this.hasColumn = !this.isText;
    this.steps = stepsOf(source);
    const tokenizes = !flags.has("NOTOKENIZE");
    this.spelling = textAnalyser(tokenizes, undefined);
    if (this.isText) this.analyser = textAnalyser(tokenizes, flags.has("NOSTEM") ? undefined : language);
    else this.analyser = typeName === "KEYWORD" ? verbatim : typeName === "FACET" ? ancestors : undefined;
  }

  valuesIn(document: Document): FieldValue[] {
    if (!isFlat(document)) return this.fromJson(valueAt(document, this.steps));
    const text = document.get(this.source);
    if (text === undefined) return [];
    const array = arrayIn(text, skimJson);
    if (array !== undefined || this.type.fromText === undefined) return this.fromJson(array ?? text);
    const value = this.type.fromText(text);
    return value === undefined ? [] : [value];
  }

  private fromJson(json: Json | undefined): FieldValue[] {
    const values: FieldValue[] = [];
    if (json === undefined) return values;
    for (const item of isArray(json) && !this.type.isSingle ? json : [json]) {
      const value = this.type.fromJson(item);
      if (value !== undefined && value !== "") values.push(value);
    }
    return values;
  }
}

export class Schema implements Plan {
  readonly type: Plan["type"];
  readonly layouts: readonly Field[];
  prefixes: readonly Bytes[] = [];
  language: Language = "english";
  existsOk = false;
  skipsInitialScan = false;

  private readonly byName = new Map<Bytes, Field>();
  private readonly skim: Parser;

  /** SEARCH.CREATE name option... SCHEMA field... */
  constructor(args: Args) {
    const reader = new ArgumentReader(args, 2);
    this.type = this.readOptions(reader);
    do this.readField(reader);
    while (reader.more);
    this.layouts = [...this.byName.values()];
    const outline = outlineOf(this.layouts.map(({ steps }) => steps));
    this.skim = (text) => skimJson(text, outline);
  }

  field(name: Bytes): Field | undefined {
    return this.byName.get(name);
  }

  /** For a field that an option names. */
  demand(name: Bytes): Field {
    const field = this.field(name);
    if (field === undefined) throw new ReplyError(`ERR Unknown field ${quoted(name)}`);
    return field;
  }

  read(source: Source): FieldValues | undefined {
    const document = documentOf(source, this.skim);
    if (document === undefined) return undefined;
    const values = this.layouts.map((field) => field.valuesIn(document));
    return values.some((own) => own.length > 0) ? values : undefined;
  }

  /** Equal for two schemas that index the same keys in the same way, whatever the order of their words. */
  get fingerprint(): string {
    const fields = this.layouts.map(({ name, typeName, source, flags, isFast }) =>
      JSON.stringify([name, typeName, source, isFast, flags.has("NOSTEM"), flags.has("NOTOKENIZE")]),
    );
    return JSON.stringify([this.type, this.prefixes.toSorted(), this.language, fields.sort()]);
  }

  private readOptions(reader: ArgumentReader): Plan["type"] {
    const given = new Set<string>();
    let type: Plan["type"] | undefined;
    for (let option = reader.keyword(); option !== "SCHEMA"; option = reader.keyword()) {
      if (given.has(option)) throw SYNTAX_ERROR;
      given.add(option);
      if (option === "ON") {
        const word = reader.keyword().toLowerCase();
        type = SOURCE_TYPES.find((known) => known === word);
        if (type === "stream") this.prefixes = [reader.next()];
      } else if (option === "PREFIX") {
        this.prefixes = readPrefixes(reader);
      } else if (option === "LANGUAGE") {
        this.language = readLanguage(reader.next());
      } else if (option !== "EXISTSOK" && option !== "SKIPINITIALSCAN") {
        throw SYNTAX_ERROR;
      }
    }
    if (type === undefined || given.has("PREFIX") === (type === "stream")) throw SYNTAX_ERROR;
    this.existsOk = given.has("EXISTSOK");
    this.skipsInitialScan = given.has("SKIPINITIALSCAN");
    return type;
  }

  private readField(reader: ArgumentReader): void {
    const name = reader.next();
    const typeName = reader.keyword();
    if (!isTypeName(typeName)) throw SYNTAX_ERROR;
    const options: string[] = [];
    const flags = new Set<string>();
    let source = name;
    for (let option = nextOption(reader); option !== undefined; option = nextOption(reader)) {
      const allowed: readonly string[] = FIELD_TYPES[typeName].flags;
      if (flags.has(option) || (option !== "FROM" && !allowed.includes(option))) throw SYNTAX_ERROR;
      flags.add(option);
      options.push(option);
      if (option !== "FROM") continue;
      source = reader.next();
      options.push(source);
    }
    if (this.byName.has(name)) throw new ReplyError(`ERR Field ${quoted(name)} is declared twice`);
    if (name === "" || name.startsWith("$"))
      throw new ReplyError(`ERR Field name ${quoted(name)} may not be empty or begin with $`);
    if (this.byName.size === MAX_FIELDS)
      throw new ReplyError(`ERR An index may have at most ${MAX_FIELDS} fields`);
    this.byName.set(name, new Field(this.byName.size, name, typeName, options, flags, source, this.language));
  }
}

function isTypeName(word: string): word is TypeName {
  return Object.hasOwn(FIELD_TYPES, word);
}

/**
 * A field may be called `from` or `fast`, and a source or the next field `text` or `date`. Clients write keywords
 * in capitals and names seldom, so a word is a name if it is not in capitals and a type in capitals follows it.
 */
function nextOption(reader: ArgumentReader): string | undefined {
  const start = reader.position;
  const [word, next] = [0, 1].map(() => (reader.more ? reader.next() : EMPTY));
  reader.position = start;
  const option = keyword(word);
  return FIELD_OPTIONS.includes(option) && (word === option || !isTypeName(next))
    ? reader.keyword()
    : undefined;
}

function readPrefixes(reader: ArgumentReader): Bytes[] {
  const prefixes = Array.from({ length: readInRange(reader.next(), 1, MAX_PREFIXES, SYNTAX_ERROR) }, () =>
    reader.next(),
  );
  const sorted = prefixes.toSorted();
  const clash = sorted.findIndex((prefix, at) => at > 0 && prefix.startsWith(sorted[at - 1]));
  if (clash < 0) return prefixes;
  throw new ReplyError(
    `ERR Prefix ${quoted(sorted[clash - 1])} already covers prefix ${quoted(sorted[clash])}`,
  );
}

function readLanguage(word: Bytes): Language {
  const language = keyword(word).toLowerCase();
  if (!isLanguage(language)) throw new ReplyError(`ERR Unsupported language ${quoted(word)}`);
  return language;
}
