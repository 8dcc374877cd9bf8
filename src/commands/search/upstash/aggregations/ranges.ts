/** `$range`: buckets between given bounds. Together they cover every number. */
import { asBytes, type Bytes } from "../../../../base/bytes.js";
import { record } from "../../../../engine/reply.js";
import { firstWhere } from "../../../../search/text/sorted-terms.js";
import type { Input } from "../input.js";
import type { Field } from "../schema.js";
import { readValue } from "./metrics.js";
import {
  type Aggregation,
  figure,
  listBuckets,
  MEASURABLE,
  NANOSECONDS_PER_MS,
  type Request,
} from "./request.js";
import { keyText } from "./terms.js";

const LOWEST = Number.NEGATIVE_INFINITY;
const HIGHEST = Number.POSITIVE_INFINITY;

interface Range {
  readonly from: number;
  readonly to: number;
  readonly key?: Bytes;
}

export function range(request: Request): Aggregation {
  const { input, tally } = request;
  const field = request.field(MEASURABLE);
  const { ranges: listed = input.lacks("ranges"), keyed } = input.options("field", "ranges", "keyed");
  const ranges = readRanges(field, listed);
  const isKeyed = keyed?.boolean();
  const isDate = field.typeName === "DATE";
  const text = (bound: number): Bytes | undefined =>
    Number.isFinite(bound) ? keyText(field, bound) : undefined;
  const number = (bound: number): Bytes | undefined =>
    figure(bound * (isDate ? NANOSECONDS_PER_MS : 1)) ?? undefined;
  return (documents) => {
    tally.addBuckets(ranges.length);
    const groups = tally.group(field, documents, (value) => rangeOf(ranges, value as number));
    const buckets = ranges.map(({ from, to, key }, at) =>
      request.bucket(key ?? asBytes(`${text(from) ?? "*"}-${text(to) ?? "*"}`), groups.get(at) ?? [], {
        from: number(from),
        to: number(to),
        ...(isDate ? { fromAsString: text(from), toAsString: text(to) } : {}),
      }),
    );
    return record({ buckets: listBuckets(buckets, isKeyed) });
  };
}

/** In order, with the gaps and both ends filled. */
function readRanges(field: Field, listed: Input): Range[] {
  const given = listed.items().map((item) => {
    const options = item.options("from", "to", "key");
    const from = options.from === undefined ? LOWEST : Number(readValue(field, options.from));
    const to = options.to === undefined ? HIGHEST : Number(readValue(field, options.to));
    if (from > to) item.fail("A range ends before it begins");
    return { from, to, key: options.key?.text(), item };
  });
  if (given.length === 0) listed.fail("Expected at least one range");
  const ranges: Range[] = [];
  let covered = LOWEST;
  for (const next of given.sort((a, b) => a.from - b.from || a.to - b.to)) {
    if (next.from < covered) next.item.fail("Ranges overlap");
    if (next.from > covered) ranges.push({ from: covered, to: next.from });
    ranges.push(next);
    covered = next.to;
  }
  return covered === HIGHEST ? ranges : [...ranges, { from: covered, to: HIGHEST }];
}

function rangeOf(ranges: readonly Range[], value: number): number {
  return firstWhere(ranges, ({ to }) => value < to);
}
