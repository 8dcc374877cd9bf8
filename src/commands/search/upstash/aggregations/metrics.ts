/** Aggregations that reduce a field's values to a few figures. */
import { asBytes } from "../../../../base/bytes.js";
import { MapReply, type Reply, record } from "../../../../engine/reply.js";
import type { FieldValue } from "../../../../search/text/column.js";
import { isNumber } from "../../../../values/json/number.js";
import type { TypeName } from "../field-types.js";
import { readOperand } from "../filters.js";
import type { Input } from "../input.js";
import type { Field } from "../schema.js";
import {
  type Aggregation,
  COUNTABLE,
  type Documents,
  figure,
  MEASURABLE,
  NANOSECONDS_PER_MS,
  type Request,
} from "./request.js";

const DEFAULT_PERCENTS = [1, 5, 25, 50, 75, 95, 99];
const MAX_PERCENTS = 1000;
const DEFAULT_SIGMA = 2;

const SUMMABLE: readonly TypeName[] = [...MEASURABLE, "BOOL"];

/** A value as the column holds it. A number stands for a flag as 0 or 1, and for a date as nanoseconds. */
export function readValue(field: Field, input: Input): FieldValue {
  if (!isNumber(input.value)) return readOperand(field, input);
  if (field.typeName === "BOOL") return input.integer(0, 1);
  return field.typeName === "DATE" ? input.number() / NANOSECONDS_PER_MS : readOperand(field, input);
}

function valuesOf(
  request: Request,
  field: Field,
  missing: Input | undefined,
): (documents: Documents) => FieldValue[] {
  const standIn = missing && readValue(field, missing);
  return (documents) => {
    const values: FieldValue[] = [];
    request.tally.eachValue(field, documents, standIn, (value) => values.push(value));
    return values;
  };
}

/** In rising order, so that a sum's rounding does not depend on the order of the documents. */
function numbersOf(
  request: Request,
  field: Field,
  missing: Input | undefined,
): (documents: Documents) => Float64Array {
  const values = valuesOf(request, field, missing);
  const scale = field.typeName === "DATE" ? NANOSECONDS_PER_MS : 1;
  return (documents) => new Float64Array(values(documents).map((value) => Number(value) * scale)).sort();
}

function sumOf(numbers: Float64Array, term: (number: number) => number = Number): number {
  let sum = 0;
  for (const number of numbers) sum += term(number);
  return sum;
}

function statsOf(numbers: Float64Array): Record<"count" | "min" | "max" | "sum" | "avg", Reply> {
  const [count, sum] = [numbers.length, sumOf(numbers)];
  return {
    count,
    min: figure(numbers[0]),
    max: figure(numbers[count - 1]),
    sum: figure(sum),
    avg: figure(sum / count),
  };
}

function counting(count: (values: FieldValue[]) => number): (request: Request) => Aggregation {
  return (request) => {
    const values = valuesOf(
      request,
      request.field(COUNTABLE),
      request.input.options("field", "missing").missing,
    );
    return (documents) => record({ value: count(values(documents)) });
  };
}

function stats(only?: "min" | "max" | "sum" | "avg"): (request: Request) => Aggregation {
  return (request) => {
    const numbers = numbersOf(
      request,
      request.field(SUMMABLE),
      request.input.options("field", "missing").missing,
    );
    return (documents) => {
      const all = statsOf(numbers(documents));
      return record(only === undefined ? all : { value: all[only] });
    };
  };
}

function extendedStats(request: Request): Aggregation {
  const field = request.field(MEASURABLE);
  const options = request.input.options("field", "missing", "sigma");
  const numbersIn = numbersOf(request, field, options.missing);
  const sigma = options.sigma?.number(0) ?? DEFAULT_SIGMA;
  return (documents) => {
    const numbers = numbersIn(documents);
    const count = numbers.length;
    const mean = sumOf(numbers) / count;
    const spread = count === 0 ? Number.NaN : sumOf(numbers, (number) => (number - mean) ** 2);
    const [population, sampling] = [spread / count, spread / (count - 1)];
    const bound = (sign: number, variance: number): Reply =>
      figure(mean + sign * sigma * Math.sqrt(variance));
    return record({
      ...statsOf(numbers),
      sumOfSquares: count === 0 ? null : figure(sumOf(numbers, (number) => number ** 2)),
      variance: figure(population),
      variancePopulation: figure(population),
      varianceSampling: figure(sampling),
      stdDeviation: figure(Math.sqrt(population)),
      stdDeviationPopulation: figure(Math.sqrt(population)),
      stdDeviationSampling: figure(Math.sqrt(sampling)),
      stdDeviationBounds: record({
        upper: bound(1, population),
        lower: bound(-1, population),
        upperSampling: bound(1, sampling),
        lowerSampling: bound(-1, sampling),
        upperPopulation: bound(1, population),
        lowerPopulation: bound(-1, population),
      }),
    });
  };
}

function percentiles(request: Request): Aggregation {
  const field = request.field(MEASURABLE);
  const options = request.input.options("field", "missing", "percents", "keyed");
  const numbersIn = numbersOf(request, field, options.missing);
  const percents = options.percents?.items().map((item) => item.number(0, 100)) ?? DEFAULT_PERCENTS;
  if (percents.length > MAX_PERCENTS) options.percents?.fail(`Expected at most ${MAX_PERCENTS} percents`);
  const isKeyed = options.keyed?.boolean() ?? true;
  return (documents) => {
    request.tally.addBuckets(options.percents === undefined ? 0 : percents.length);
    const numbers = numbersIn(documents);
    const valueAt = (percent: number): Reply => {
      const rank = (percent * (numbers.length - 1)) / 100;
      const [below, above] = [numbers[Math.floor(rank)], numbers[Math.ceil(rank)]];
      return figure(below + (above - below) * (rank % 1));
    };
    const nameOf = (percent: number): Reply =>
      asBytes(Number.isInteger(percent) ? `${percent}.0` : `${percent}`);
    return record({
      values: isKeyed
        ? new MapReply(percents.flatMap((percent) => [nameOf(percent), valueAt(percent)]))
        : percents.map((percent) => record({ key: figure(percent), value: valueAt(percent) })),
    });
  };
}

export const METRICS: Record<string, (request: Request) => Aggregation> = {
  $avg: stats("avg"),
  $min: stats("min"),
  $max: stats("max"),
  $sum: stats("sum"),
  $stats: stats(),
  $count: counting((values) => values.length),
  $cardinality: counting((values) => new Set(values).size),
  $extendedStats: extendedStats,
  $percentiles: percentiles,
};
