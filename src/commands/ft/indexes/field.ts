/** One field of a schema: `identifier [AS attribute] type options`. */
import { asBytes, type Bytes, EMPTY } from "../../../base/bytes.js";
import { ReplyError } from "../../../engine/reply.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import type { VectorLayout } from "../../../search/text/vector-field.js";
import type { Metric } from "../../../search/vector/vector-store.js";
import { type Path, parsePath } from "../../../values/json/path.js";
import { keyword } from "../../shared/arguments.js";
import { badArguments, OptionReader, unknownWord } from "./reading.js";

const COMMON_FLAGS = ["SORTABLE", "UNF", "NOINDEX", "INDEXMISSING"] as const;

/** By type, in the order in which FT.INFO lists them. */
const FLAGS = {
  TEXT: ["SORTABLE", "UNF", "NOSTEM", "NOINDEX", "WITHSUFFIXTRIE", "INDEXEMPTY", "INDEXMISSING"],
  TAG: ["CASESENSITIVE", "SORTABLE", "UNF", "NOINDEX", "WITHSUFFIXTRIE", "INDEXEMPTY", "INDEXMISSING"],
  NUMERIC: COMMON_FLAGS,
  GEO: COMMON_FLAGS,
  VECTOR: ["INDEXMISSING"],
} as const;

export type FieldType = keyof typeof FLAGS;
type Flag = (typeof FLAGS)[FieldType][number];

const METRICS: Record<string, Metric> = { L2: "EUCLIDEAN", IP: "DOT", COSINE: "COSINE" };
const VECTOR_TUNING = ["INITIAL_CAP", "BLOCK_SIZE", "M", "EF_CONSTRUCTION", "EF_RUNTIME", "EPSILON"];
const MAX_DIMENSION = 32_768;
const MAX_WEIGHT = 1e9;

export interface VectorOptions extends VectorLayout {
  readonly algorithm: string;
  readonly dataType: string;
  readonly metricName: string;
  readonly blobBytes: number;
}

export class Field {
  /** A hash's field, or a JSONPath. */
  readonly identifier: Bytes;
  /** Its name in queries. */
  readonly attribute: Bytes;
  readonly type: FieldType;
  readonly path: Path | undefined;
  readonly vector: VectorOptions | undefined;
  readonly weight: number = 1;
  readonly separator: Bytes;
  private readonly given = new Set<Flag>();

  constructor(
    reader: OptionReader,
    /** Its place in the schema and in the index. */
    readonly number: number,
    isJson: boolean,
  ) {
    this.identifier = reader.next();
    this.attribute = reader.accept("AS") ? reader.operand("AS") : this.identifier;
    this.type = this.readType(reader);
    this.path = isJson ? parsePath(this.identifier) : undefined;
    this.vector = this.type === "VECTOR" ? readVectorOptions(reader) : undefined;
    this.separator = isJson ? EMPTY : asBytes(",");
    const allowed: readonly Flag[] = FLAGS[this.type];
    for (;;) {
      const flag = allowed.find((name) => reader.accept(name));
      if (flag !== undefined) this.given.add(flag);
      else if (this.type === "TEXT" && reader.accept("WEIGHT"))
        this.weight = reader.number("WEIGHT", 0, MAX_WEIGHT);
      else if (this.type === "TAG" && reader.accept("SEPARATOR")) this.separator = readSeparator(reader);
      else if (this.type === "TEXT" && reader.accept("PHONETIC")) throw unknownWord(asBytes("PHONETIC"));
      else break;
    }
    if (this.has("SORTABLE") && (isJson || this.type === "NUMERIC" || this.has("CASESENSITIVE")))
      this.given.add("UNF");
  }

  has(flag: Flag): boolean {
    return this.given.has(flag);
  }

  get flags(): Flag[] {
    return FLAGS[this.type].filter((flag) => this.has(flag));
  }

  /** What one occurrence of a word adds to its count. */
  get wordWeight(): number {
    return Math.max(1, Math.floor(this.weight));
  }

  /** Whether it is sorted and grouped in lower case. */
  get isNormalised(): boolean {
    return this.has("SORTABLE") && !this.has("UNF");
  }

  private readType(reader: OptionReader): FieldType {
    if (!reader.more) throw new ReplyError(`Field ${ticked(this.attribute)} does not have a type`);
    const word = reader.next();
    if (Object.hasOwn(FLAGS, keyword(word))) return keyword(word) as FieldType;
    throw unknownWord(word, `Invalid field type for field ${ticked(this.attribute)}`);
  }
}

function readSeparator(reader: OptionReader): Bytes {
  const separator = reader.operand("SEPARATOR");
  if (separator.length === 1) return separator;
  throw new ReplyError(`Tag separator must be a single character. Got ${ticked(separator)}`);
}

function readChoice(reader: OptionReader, option: string, choices: readonly string[]): string {
  const word = reader.operand(option);
  if (choices.includes(keyword(word))) return keyword(word);
  throw unknownWord(word, badArguments(option, `Expected one of ${choices.join(", ")}`).text);
}

function readVectorOptions(outer: OptionReader): VectorOptions {
  const algorithm = readChoice(outer, "vector similarity algorithm", ["FLAT", "HNSW"]);
  const reader = new OptionReader(outer.counted("vector similarity number of parameters"), 0);
  let dataType: string | undefined;
  let dimension: number | undefined;
  let metricName: string | undefined;
  while (reader.more) {
    const word = reader.next();
    const name = keyword(word);
    const option = `vector similarity ${algorithm} index ${name}`;
    if (name === "TYPE") dataType = readChoice(reader, option, ["FLOAT32", "FLOAT64"]);
    else if (name === "DIM") dimension = reader.integer(option, 1, MAX_DIMENSION);
    else if (name === "DISTANCE_METRIC") metricName = readChoice(reader, option, Object.keys(METRICS));
    else if (VECTOR_TUNING.includes(name)) reader.number(option, 0, Number.MAX_SAFE_INTEGER);
    else throw badArguments(`algorithm ${algorithm}`, ticked(word));
  }
  if (dataType === undefined || dimension === undefined || metricName === undefined) {
    const absent = dataType === undefined ? "TYPE" : dimension === undefined ? "DIM" : "DISTANCE_METRIC";
    throw new ReplyError(
      `Missing mandatory parameter: cannot create ${algorithm} index without specifying ${absent} argument`,
    );
  }
  const blobBytes = dimension * (dataType === "FLOAT32" ? Float32Array : Float64Array).BYTES_PER_ELEMENT;
  return { algorithm, dataType, dimension, metricName, metric: METRICS[metricName], blobBytes };
}
