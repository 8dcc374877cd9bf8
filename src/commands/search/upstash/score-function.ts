import { quoted, SYNTAX_ERROR } from "../../../engine/errors.js";
import { ReplyError } from "../../../engine/reply.js";
import type { TextIndex } from "../../../search/text/text-index.js";
import type { ArgumentReader } from "../../shared/arguments.js";
import { readDouble } from "../../shared/numbers.js";
import { NUMERIC_TYPES } from "./field-types.js";
import type { Schema } from "./schema.js";

export type ScoreFunction = (relevance: number, document: number) => number;

type Join = (a: number, b: number) => number;

const MAX_FIELDS = 64;

const MODIFIERS: Record<string, (value: number) => number> = {
  NONE: (value) => value,
  LOG: Math.log10,
  LOG1P: (value) => Math.log10(1 + value),
  LOG2P: (value) => Math.log10(2 + value),
  LN: Math.log,
  LN1P: Math.log1p,
  LN2P: (value) => Math.log(2 + value),
  SQUARE: (value) => value * value,
  SQRT: Math.sqrt,
  RECIPROCAL: (value) => 1 / value,
};

const COMBINE_MODES: Record<string, Join> = { SUM: (a, b) => a + b, MULTIPLY: (a, b) => a * b };
const SCORE_MODES: Record<string, Join> = { ...COMBINE_MODES, REPLACE: (_, b) => b };

/** What follows SCOREFUNC. */
export function readScoreFunction(reader: ArgumentReader, schema: Schema, index: TextIndex): ScoreFunction {
  const parts: ((document: number) => number)[] = [];
  let combine = COMBINE_MODES.SUM;
  let apply = SCORE_MODES.SUM;
  for (;;) {
    if (reader.accept("FIELDVALUE")) parts.push(readFieldValue(reader, schema, index));
    else if (reader.accept("COMBINEMODE")) combine = choose(reader, "COMBINEMODE", COMBINE_MODES);
    else if (reader.accept("SCOREMODE")) apply = choose(reader, "SCOREMODE", SCORE_MODES);
    else break;
  }
  if (parts.length === 0) throw SYNTAX_ERROR;
  if (parts.length > MAX_FIELDS) throw new ReplyError(`ERR SCOREFUNC takes at most ${MAX_FIELDS} fields`);
  return (relevance, document) => {
    let value = parts[0](document);
    for (let at = 1; at < parts.length; at++) value = combine(value, parts[at](document));
    return apply(relevance, value);
  };
}

function readFieldValue(
  reader: ArgumentReader,
  schema: Schema,
  index: TextIndex,
): (document: number) => number {
  const field = schema.demand(reader.next());
  if (!field.isFast || !NUMERIC_TYPES.includes(field.typeName))
    throw new ReplyError(`ERR SCOREFUNC requires field ${quoted(field.name)} to be numeric and FAST`);
  let modify = MODIFIERS.NONE;
  let factor = 1;
  let missing = 0;
  for (;;) {
    if (reader.accept("MODIFIER")) modify = choose(reader, "MODIFIER", MODIFIERS);
    else if (reader.accept("FACTOR")) factor = readFinite(reader, "FACTOR");
    else if (reader.accept("MISSING")) missing = readFinite(reader, "MISSING");
    else break;
  }
  const fallback = Number.isFinite(modify(missing)) ? modify(missing) : missing;
  const column = index.column(field.number);
  return (document) => {
    const value = modify(Number(column.first(document)));
    return factor * (Number.isFinite(value) ? value : fallback);
  };
}

function readFinite(reader: ArgumentReader, option: string): number {
  const number = readDouble(reader.next());
  if (Number.isFinite(number)) return number;
  throw new ReplyError(`ERR ${option} must be a finite number`);
}

function choose<T>(reader: ArgumentReader, option: string, choices: Record<string, T>): T {
  const word = reader.keyword();
  if (Object.hasOwn(choices, word)) return choices[word];
  throw new ReplyError(`ERR ${option} must be one of ${Object.keys(choices).join(", ")}`);
}
