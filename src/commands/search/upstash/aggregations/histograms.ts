/** `$histogram` and `$dateHistogram`: buckets of equal width. Dates are milliseconds here. */
import { Refusal } from "../../../../base/refusal.js";
import { record } from "../../../../engine/reply.js";
import type { FieldValue } from "../../../../search/text/column.js";
import { isString } from "../../../../values/json/value.js";
import { formatDate } from "../dates.js";
import { readOperand } from "../filters.js";
import type { Input } from "../input.js";
import type { Field } from "../schema.js";
import { type Aggregation, figure, listBuckets, MEASURABLE, type Request } from "./request.js";

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const DURATION = /^([+-]?\d{1,15})(ms|s|m|h|d)$/;

const SHARED_OPTIONS = ["field", "offset", "minDocCount", "hardBounds", "extendedBounds", "keyed"] as const;

/** Numbers the buckets of one width. */
export class Grid {
  private readonly interval: number;
  private readonly offset: number;

  /** Both are numbers, or with `isTime` durations such as `30m`. */
  constructor(interval: Input, offset: Input | undefined, isTime: boolean) {
    const read = isTime ? readDuration : (input: Input) => input.number();
    this.interval = read(interval);
    this.offset = offset === undefined ? 0 : read(offset);
    if (this.interval <= 0) interval.fail("Expected an interval above 0");
  }

  stepOf(value: FieldValue): number {
    const step = Math.floor((Number(value) - this.offset) / this.interval);
    if (!Number.isFinite(step)) throw new Refusal(`The interval is too small for the value ${value}`);
    return step;
  }

  startOf(step: number): number {
    return step * this.interval + this.offset;
  }
}

function readDuration(input: Input): number {
  const match = DURATION.exec(input.text()) ?? input.fail("Expected a whole number and ms, s, m, h or d");
  return Number(match[1]) * UNIT_MS[match[2]];
}

function readBounds(field: Field, input: Input): [min: number, max: number] {
  const { min = input.lacks("min"), max = input.lacks("max") } = input.options("min", "max");
  const [low, high] = [min, max].map((bound) =>
    isString(bound.value) ? Number(readOperand(field, bound)) : bound.number(),
  );
  return low <= high ? [low, high] : input.fail("min is above max");
}

export function histogram(request: Request): Aggregation {
  const { input, tally } = request;
  const isTime = input.name === "$dateHistogram";
  const field = request.field(isTime ? ["DATE"] : MEASURABLE);
  const width = isTime ? "fixedInterval" : "interval";
  const options = input.options(...SHARED_OPTIONS, width);
  const grid = new Grid(options[width] ?? input.lacks(width), options.offset, isTime);
  const minDocCount = options.minDocCount?.integer(0) ?? 0;
  const hard = options.hardBounds && readBounds(field, options.hardBounds);
  const extended = options.extendedBounds && readBounds(field, options.extendedBounds);
  const isKeyed = options.keyed?.boolean();
  const isInside = (value: FieldValue): boolean =>
    hard === undefined || (Number(value) >= hard[0] && Number(value) <= hard[1]);
  if (extended !== undefined && !extended.every(isInside))
    options.extendedBounds?.fail("extendedBounds must lie within hardBounds");
  return (documents) => {
    const groups = tally.group(field, documents, (value) =>
      isInside(value) ? grid.stepOf(value) : undefined,
    );
    let steps = [...groups].filter(([, group]) => group.length >= minDocCount).map(([step]) => step);
    if (minDocCount === 0) steps.push(...(extended ?? []).map((bound) => grid.stepOf(bound)));
    steps.sort((a, b) => a - b);
    const [first] = steps;
    const fillsGaps = minDocCount === 0 && steps.length > 0;
    const count = fillsGaps ? steps[steps.length - 1] - first + 1 : steps.length;
    tally.addBuckets(count);
    if (fillsGaps) steps = Array.from({ length: count }, (_, at) => first + at);
    const buckets = steps.map((step) => {
      const start = grid.startOf(step);
      return request.bucket(figure(start), groups.get(step) ?? [], {
        keyAsString: field.typeName === "DATE" ? formatDate(start) : undefined,
      });
    });
    return record({ buckets: listBuckets(buckets, isKeyed) });
  };
}
