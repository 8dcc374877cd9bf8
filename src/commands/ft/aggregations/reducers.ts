/** What REDUCE makes of a group's rows. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import type { Random } from "../../../base/random.js";
import { ReplyError } from "../../../engine/reply.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import { keyword } from "../../shared/arguments.js";
import { lowerCase } from "../indexes/analysis.js";
import { OptionReader, unknownWord } from "../indexes/reading.js";
import { MAX_NAMES } from "../queries/request.js";
import { type Reader, type Row, sortOrder } from "./rows.js";
import { isAbsent, toNumber, type Value } from "./value.js";

const MAX_SAMPLE_SIZE = 1000;

type Reduce = (rows: readonly Row[]) => Value;

export interface Reducer {
  readonly name: Bytes;
  /** Call it when the step's turn has come, and the properties are known. */
  bind(property: (word: Bytes) => Reader, random: Random): Reduce;
}

/** A reducer's arguments. */
interface Operands {
  readonly reader: OptionReader;
  readonly random: Random;
  property(): Reader;
}

/** The values that a property has in some rows, with arrays opened. */
function valuesOf(read: Reader, rows: readonly Row[]): Value[] {
  return rows.flatMap(read).filter((value) => !isAbsent(value));
}

function onValues(reduce: (values: Value[]) => Value): (operands: Operands) => Reduce {
  return (operands) => {
    const read = operands.property();
    return (rows) => reduce(valuesOf(read, rows));
  };
}

function numbersIn(values: Value[]): number[] {
  return values.map(toNumber).filter((number) => number !== undefined);
}

function onNumbers(reduce: (numbers: number[]) => number): (operands: Operands) => Reduce {
  return onValues((values) => reduce(numbersIn(values)));
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

function sampleDeviation(numbers: number[]): number {
  const mean = sum(numbers) / numbers.length;
  return numbers.length < 2
    ? 0
    : Math.sqrt(sum(numbers.map((number) => (number - mean) ** 2)) / (numbers.length - 1));
}

const REDUCERS: Record<string, (operands: Operands) => Reduce> = {
  COUNT: () => (rows) => rows.length,
  COUNT_DISTINCT: onValues((values) => new Set(values).size),
  COUNT_DISTINCTISH: onValues((values) => new Set(values).size),
  TOLIST: onValues((values) => [...new Set(values)]),
  SUM: onNumbers(sum),
  AVG: onNumbers((numbers) => sum(numbers) / numbers.length),
  MIN: onNumbers((numbers) => numbers.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY)),
  MAX: onNumbers((numbers) => numbers.reduce((a, b) => Math.max(a, b), Number.NEGATIVE_INFINITY)),
  STDDEV: onNumbers(sampleDeviation),
  QUANTILE(operands) {
    const [read, share] = [operands.property(), operands.reader.number("QUANTILE", 0, 1)];
    return (rows) => {
      const numbers = Float64Array.from(numbersIn(valuesOf(read, rows))).sort();
      return numbers[Math.max(Math.ceil(share * numbers.length) - 1, 0)] ?? Number.NaN;
    };
  },
  FIRST_VALUE(operands) {
    const { reader } = operands;
    const read = operands.property();
    const keys = reader.accept("BY")
      ? [{ read: operands.property(), descends: !reader.accept("ASC") && reader.accept("DESC") }]
      : [];
    const order = sortOrder(keys);
    return (rows) => read(rows.reduce((first, row) => (order(row, first) < 0 ? row : first))) ?? null;
  },
  RANDOM_SAMPLE(operands) {
    const [read, size] = [operands.property(), operands.reader.integer("RANDOM_SAMPLE", 0, MAX_SAMPLE_SIZE)];
    return (rows) => {
      const values = valuesOf(read, rows);
      return operands.random.distinct(Math.min(size, values.length), values.length).map((at) => values[at]);
    };
  },
};

/** What follows REDUCE: `function count argument… [AS name]`. */
export function readReducer(outer: OptionReader): Reducer {
  const word = outer.operand("REDUCE");
  const kind = keyword(word);
  if (!Object.hasOwn(REDUCERS, kind)) throw new ReplyError(`No such reducer ${ticked(word)}`);
  const words = outer.counted(kind, MAX_NAMES);
  const generated = `__generated_alias${kind}${words.map((operand) => operand.replace(/^@/, "")).join(",")}`;
  return {
    name: outer.accept("AS") ? outer.operand("AS") : lowerCase(asBytes(generated)),
    bind(property, random) {
      const reader = new OptionReader(words, 0);
      const reduce = REDUCERS[kind]({ reader, random, property: () => property(reader.operand(kind)) });
      if (reader.more) throw unknownWord(reader.next(), `Bad arguments for ${kind}: Too many arguments`);
      return reduce;
    },
  };
}
