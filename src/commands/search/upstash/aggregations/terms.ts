/** `$terms`: a bucket for each of a field's commonest values. */
import { asBytes, type Bytes } from "../../../../base/bytes.js";
import { quoted } from "../../../../engine/errors.js";
import { record } from "../../../../engine/reply.js";
import { compareValues } from "../../../../search/text/collectors.js";
import type { FieldValue } from "../../../../search/text/column.js";
import { isArray } from "../../../../values/json/value.js";
import { formatDate } from "../dates.js";
import type { Input } from "../input.js";
import type { Field } from "../schema.js";
import { wholeMatcher } from "../text-filters.js";
import { readValue } from "./metrics.js";
import {
  type Aggregation,
  COUNTABLE,
  type Documents,
  entryOf,
  MAX_BUCKETS,
  type Request,
} from "./request.js";

export const DEFAULT_SIZE = 10;

type SortKey = (value: FieldValue, documents: Documents) => FieldValue | undefined;

export function keyText({ typeName }: Field, value: FieldValue): Bytes {
  return typeName === "DATE" ? formatDate(value as number) : asBytes(`${value}`);
}

export function terms(request: Request): Aggregation {
  const { tally } = request;
  const field = request.field(COUNTABLE);
  const options = request.input.options(
    "field",
    "size",
    "minDocCount",
    "order",
    "missing",
    "include",
    "exclude",
    "showTermDocCountError",
    "segmentSize",
  );
  const size = options.size?.integer(0, MAX_BUCKETS) ?? DEFAULT_SIZE;
  const minDocCount = options.minDocCount?.integer(0) ?? 1;
  const missing = options.missing && readValue(field, options.missing);
  const isIncluded = options.include && readSelection(request, field, options.include);
  const isExcluded = options.exclude && readSelection(request, field, options.exclude);
  const order = options.order?.only();
  const sortKey = readSortKey(request, order);
  const descends = (order?.choice("asc", "desc") ?? "desc") === "desc";
  const showsError =
    options.showTermDocCountError?.boolean() ?? (descends && (order?.name ?? "count") === "count");
  return (documents) => {
    const groups = tally.group(field, documents, (value) => value, missing);
    if (minDocCount === 0) {
      const { documents: all, size: count } = tally.search.searcher.select(() => true);
      tally.eachValue(field, all.subarray(0, count), undefined, (value) =>
        groups.set(value, groups.get(value) ?? []),
      );
    }
    const ranked = [...groups]
      .filter(
        ([value, group]) =>
          group.length >= minDocCount && (isIncluded?.(value) ?? true) && !isExcluded?.(value),
      )
      .map(([value, group]) => ({ value, group, by: sortKey(value, group) }))
      .sort((a, b) => compareValues(a.by, b.by, descends) || compareValues(a.value, b.value));
    const cut = ranked.splice(size);
    tally.addBuckets(ranked.length);
    return record({
      buckets: ranked.map(({ value, group }) =>
        request.bucket(keyText(field, value), group, {
          keyAsString: field.typeName === "BOOL" ? asBytes(`${value === 1}`) : undefined,
        }),
      ),
      sumOtherDocCount: cut.reduce((sum, { group }) => sum + group.length, 0),
      ...(showsError ? { docCountErrorUpperBound: 0 } : {}),
    });
  };
}

/** A list of values, or a regular expression for a whole key. */
function readSelection({ tally }: Request, field: Field, input: Input): (value: FieldValue) => boolean {
  if (isArray(input.value)) {
    const listed = new Set(input.items().map((item) => readValue(field, item)));
    return (value) => listed.has(value);
  }
  const matches = wholeMatcher(input, false, tally.search.filters);
  return (value) => matches(keyText(field, value));
}

/** `count`, `key`, a metric's name, or a name and one of its figures, as in `prices.max`. */
function readSortKey({ subAggregations }: Request, order: Input | undefined): SortKey {
  if (order === undefined || order.name === "count") return (_, documents) => documents.length;
  if (order.name === "key") return (value) => value;
  const dot = subAggregations.has(order.name) ? -1 : order.name.lastIndexOf(".");
  const [name, part] =
    dot < 0 ? [order.name, "value"] : [order.name.slice(0, dot), order.name.slice(dot + 1)];
  const metric = subAggregations.get(asBytes(name));
  const sample = metric && entryOf(metric([]), part);
  if (metric === undefined || sample === undefined || (typeof sample === "object" && sample !== null))
    return order.fail(`${quoted(order.name)} is not count, key or a metric in $aggs`);
  return (_, documents) => {
    const value = entryOf(metric(documents), part);
    return value === null ? undefined : Number(value);
  };
}
