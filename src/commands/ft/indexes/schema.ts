/** What FT.CREATE defines. It is the plan by which the index follows its keys. */
import { asBytes, type Bytes, EMPTY } from "../../../base/bytes.js";
import { Refusal } from "../../../base/refusal.js";
import { RegexCache } from "../../../base/regex.js";
import { WorkBudget } from "../../../base/work-budget.js";
import type { Args } from "../../../engine/command.js";
import type { Plan, Source } from "../../../engine/indexing/plan.js";
import { ReplyError } from "../../../engine/reply.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import { type Analyser, verbatim } from "../../../search/text/analysis.js";
import type { FieldValue } from "../../../search/text/column.js";
import type { FieldLayout, FieldValues } from "../../../search/text/text-index.js";
import { parsePath } from "../../../values/json/path.js";
import { keyword } from "../../shared/arguments.js";
import { compile, type Evaluator } from "../aggregations/expressions.js";
import { isTrue } from "../aggregations/value.js";
import { DEFAULT_STOP_WORDS, Lexicon, termOf } from "./analysis.js";
import { Document, type Location } from "./document.js";
import { Field } from "./field.js";
import { fieldValues } from "./field-values.js";
import { OptionReader, unknownWord } from "./reading.js";

const KEY_PROPERTY = asBytes("__key");

const MAX_FIELDS = 1024;
const MAX_STOP_WORDS = 1024;

/** They trade features for memory in RediSearch, and change nothing here. */
const IGNORED_OPTIONS = ["MAXTEXTFIELDS", "NOOFFSETS", "NOHL", "NOFIELDS", "NOFREQS"];

/** FT.ALTER puts these words before its fields, or one named `weight` would be an option of the field before. */
function skipAddition(reader: OptionReader): void {
  const start = reader.position;
  if (!reader.accept("SCHEMA") || !reader.accept("ADD")) reader.position = start;
}

function readFields(reader: OptionReader, isJson: boolean): Field[] {
  const fields: Field[] = [];
  do {
    skipAddition(reader);
    if (!reader.more) throw new ReplyError("Fields arguments are missing");
    if (fields.length === MAX_FIELDS) throw new ReplyError(`Schema is limited to ${MAX_FIELDS} fields`);
    const field = new Field(reader, fields.length, isJson);
    if (fields.some(({ attribute }) => attribute === field.attribute))
      throw new ReplyError(`Duplicate field in schema - ${field.attribute}`);
    fields.push(field);
  } while (reader.more);
  return fields;
}

export class Schema implements Plan {
  readonly name: Bytes;
  readonly type: "hash" | "json" = "hash";
  readonly prefixes: readonly Bytes[] = [];
  readonly score: number = 1;
  readonly skipsInitialScan: boolean = false;
  readonly ignoredOptions: Bytes[] = [];
  readonly customStopWords: readonly Bytes[] | undefined;
  readonly filterText: Bytes | undefined;
  readonly fields: readonly Field[];
  readonly lexicon: Lexicon;

  /** The TEXT fields that can be searched. */
  readonly textFields: readonly Field[];

  /** One for each field, and then the two below. */
  readonly layouts: readonly FieldLayout[];

  /** Its terms are the attributes with INDEXMISSING that a document lacks. */
  readonly missingField: number;

  /** Its column has the count of each document's most frequent term, by which TFIDF divides. */
  readonly peakField: number;

  private readonly byAttribute: ReadonlyMap<Bytes, Field>;
  private readonly filter: Evaluator<Document> | undefined;
  private readonly regexes = new RegexCache();

  constructor(definition: Args) {
    this.name = definition[1];
    const reader = new OptionReader(definition, 2);
    while (!reader.accept("SCHEMA")) {
      if (!reader.more) throw new ReplyError("No schema found");
      const word = reader.next();
      const option = keyword(word);
      if (option === "ON") this.type = readType(reader.operand(option));
      else if (option === "PREFIX") this.prefixes = reader.counted(option);
      else if (option === "FILTER") this.filterText = reader.operand(option);
      else if (option === "LANGUAGE") reader.language();
      else if (option === "SCORE") this.score = reader.number(option, 0, 1);
      else if (option === "STOPWORDS") this.customStopWords = reader.counted(option, MAX_STOP_WORDS);
      else if (option === "SKIPINITIALSCAN") this.skipsInitialScan = true;
      else if (IGNORED_OPTIONS.includes(option)) this.ignoredOptions.push(asBytes(option));
      else throw unknownWord(word);
    }
    if (this.prefixes.length === 0) this.prefixes = [EMPTY];
    this.fields = readFields(reader, this.type === "json");
    this.byAttribute = new Map(this.fields.map((field) => [field.attribute, field]));
    this.textFields = this.fields.filter((field) => field.type === "TEXT" && !field.has("NOINDEX"));
    this.lexicon = new Lexicon(new Set(this.customStopWords?.map(termOf) ?? DEFAULT_STOP_WORDS));
    this.layouts = [
      ...this.fields.map((field) => this.layoutOf(field)),
      { analyser: verbatim },
      { hasColumn: true },
    ];
    this.missingField = this.fields.length;
    this.peakField = this.fields.length + 1;
    this.filter =
      this.filterText === undefined ? undefined : compile(this.filterText, (name) => this.property(name));
  }

  field(attribute: Bytes): Field | undefined {
    return this.byAttribute.get(attribute);
  }

  /** For an attribute, any field of a hash, or a JSONPath. */
  locate(name: Bytes): Location {
    const isPath = this.type === "json" && name.startsWith("$");
    return this.field(name) ?? { identifier: name, path: isPath ? parsePath(name) : undefined };
  }

  document(key: Bytes, source: Source): Document {
    return new Document(key, source, this.regexes);
  }

  /** Reads a name of an expression from a document. */
  property(name: Bytes, dialect = 1): (document: Document) => number | Bytes | undefined {
    const field = this.field(name);
    if (name === KEY_PROPERTY) return ({ key }) => key;
    if (field?.type === "NUMERIC" && (dialect < 3 || this.type === "hash"))
      return (document) => document.values(field)[0] as number | undefined;
    const location = this.locate(name);
    return (document) => document.text(location, dialect);
  }

  /** Whether the index's FILTER lets a document in. One for which it is too much work stays out. */
  admits(document: Document): boolean {
    const { filter } = this;
    return filter === undefined || (unlessRefused(() => isTrue(filter(document, new WorkBudget()))) ?? false);
  }

  read(source: Source, key: Bytes): FieldValues | undefined {
    const document = this.document(key, source);
    return this.admits(document) ? unlessRefused(() => this.valuesOf(document)) : undefined;
  }

  private valuesOf(document: Document): FieldValues | undefined {
    const values: FieldValue[][] = [];
    const missing: Bytes[] = [];
    for (const field of this.fields) {
      const own = field.has("NOINDEX") && !field.has("SORTABLE") ? [] : fieldValues(field, document);
      if (own === undefined) return undefined;
      values.push(own);
      if (field.has("INDEXMISSING") && document.matches(field).length === 0) missing.push(field.attribute);
    }
    return [...values, missing, [this.peakCount(values)]];
  }

  private peakCount(values: FieldValues): number {
    const counts = new Map<string, number>();
    let peak = 1;
    for (const { number, wordWeight } of this.textFields) {
      const token = (term: string): void => {
        const count = (counts.get(term) ?? 0) + wordWeight;
        counts.set(term, count);
        peak = Math.max(peak, count);
      };
      for (const value of values[number])
        (this.layouts[number].analyser as Analyser)(value as Bytes, { token });
    }
    return peak;
  }

  private layoutOf(field: Field): FieldLayout {
    if (field.has("NOINDEX")) return {};
    if (field.type === "TEXT")
      return { analyser: this.lexicon.analyser(!field.has("NOSTEM"), field.has("INDEXEMPTY")) };
    if (field.type === "TAG") return { analyser: verbatim };
    return field.type === "VECTOR" ? { vectors: field.vector } : { hasColumn: true };
  }
}

function readType(word: Bytes): "hash" | "json" {
  const type = keyword(word).toLowerCase();
  if (type === "hash" || type === "json") return type;
  throw new ReplyError(`Invalid rule type ${ticked(word)}: expected HASH or JSON`);
}

function unlessRefused<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (thrown) {
    if (thrown instanceof Refusal) return undefined;
    throw thrown;
  }
}
