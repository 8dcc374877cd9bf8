/** What each type of field makes of a document's value. Undefined means that the value does not suit it. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import { type Exact, MAX_INT64, MAX_UINT64, MIN_INT64, toExact } from "../../../base/exact.js";
import type { Analyser } from "../../../search/text/analysis.js";
import type { FieldValue } from "../../../search/text/column.js";
import { isNumber, magnitude } from "../../../values/json/number.js";
import { isString, type Json } from "../../../values/json/value.js";
import { parseDate } from "./dates.js";

export interface FieldType {
  /** The flags that it takes. */
  readonly flags: readonly string[];
  /** What a filter's operand must be, for errors. */
  readonly expects: string;
  readonly hasRanges?: boolean;
  /** Whether an array is refused, and not taken as several values. */
  readonly isSingle?: boolean;
  fromJson(value: Json): FieldValue | undefined;
  /** For a hash or a stream, if the text is not simply a string. */
  fromText?(text: Bytes): FieldValue | undefined;
}

const INTEGER = /^[+-]?\d{1,20}$/;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;

function text(flags: readonly string[]): FieldType {
  return { flags, expects: "a string", fromJson: (value) => (isString(value) ? value : undefined) };
}

/** A number in the one form in which columns of integers hold it. */
export function exactly(value: number | bigint): Exact {
  if (typeof value === "bigint") return toExact(value);
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? BigInt(value) : value;
}

function integer(min: bigint, max: bigint): FieldType {
  const within = (value: Exact): Exact | undefined =>
    (typeof value === "bigint" || Number.isInteger(value)) && value >= min && value <= max
      ? value
      : undefined;
  return {
    flags: ["FAST"],
    expects: "a number",
    hasRanges: true,
    fromJson: (value) => (isNumber(value) ? within(exactly(magnitude(value))) : undefined),
    fromText: (digits) => (INTEGER.test(digits) ? within(toExact(BigInt(digits))) : undefined),
  };
}

export const FIELD_TYPES = {
  TEXT: text(["NOSTEM", "NOTOKENIZE"]),
  HYBRID: text(["NOSTEM"]),
  KEYWORD: { ...text(["FAST"]), hasRanges: true },
  U64: integer(0n, MAX_UINT64),
  I64: integer(MIN_INT64, MAX_INT64),
  F64: {
    flags: ["FAST"],
    expects: "a number",
    hasRanges: true,
    fromJson: (value) => (isNumber(value) ? Number(magnitude(value)) : undefined),
    fromText: (digits) =>
      DECIMAL.test(digits) && Number.isFinite(Number(digits)) ? Number(digits) : undefined,
  },
  DATE: {
    flags: ["FAST"],
    expects: "an RFC 3339 date, such as 2030-05-01T00:00:00Z",
    hasRanges: true,
    fromJson: (value) => (isString(value) ? parseDate(value) : undefined),
  },
  BOOL: {
    flags: ["FAST"],
    expects: "true or false",
    isSingle: true,
    fromJson: (value) => (typeof value === "boolean" ? Number(value) : undefined),
    fromText: (word) => (word === "true" ? 1 : word === "false" ? 0 : undefined),
  },
  FACET: {
    flags: [],
    expects: "a path that starts with /",
    isSingle: true,
    fromJson: (value) => (isString(value) && value.startsWith("/") ? facetPath(value) : undefined),
  },
} satisfies Record<string, FieldType>;

export type TypeName = keyof typeof FIELD_TYPES;

export const NUMERIC_TYPES: readonly TypeName[] = ["U64", "I64", "F64"];

/** Each step of a path is a term, so a path of thousands would cost their square. */
const MAX_FACET_STEPS = 64;

function facetPath(path: Bytes): Bytes | undefined {
  const steps = path.split("/").filter((step) => step !== "");
  return steps.length > MAX_FACET_STEPS ? undefined : asBytes(`/${steps.join("/")}`);
}

/** A path and every path above it, so that asking for one finds all that lie below. */
export const ancestors: Analyser = (path, sink) => {
  sink.token("/", 0, 0, 1);
  for (let end = 2; end <= path.length; end++) {
    if (end === path.length || path[end] === "/") sink.token(path.slice(0, end), 0, 0, end);
  }
};
