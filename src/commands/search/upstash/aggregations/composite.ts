/** `$composite`: a bucket for each combination of several fields' values, a page at a time. */
import { asBytes, type Bytes } from "../../../../base/bytes.js";
import { toExact } from "../../../../base/exact.js";
import { quoted } from "../../../../engine/errors.js";
import { MapReply, type Reply, record } from "../../../../engine/reply.js";
import { compareValues } from "../../../../search/text/collectors.js";
import type { FieldValue } from "../../../../search/text/column.js";
import type { Input } from "../input.js";
import type { Field } from "../schema.js";
import { Grid } from "./histograms.js";
import {
  type Aggregation,
  COUNTABLE,
  type Documents,
  figure,
  MAX_BUCKETS,
  MEASURABLE,
  type Request,
} from "./request.js";
import { DEFAULT_SIZE, keyText } from "./terms.js";

const MAX_SOURCES = 16;
const SHARED_OPTIONS = ["field", "order", "missingBucket", "missingOrder"] as const;
const CURSOR = /^(str|f64|u64|i64|dt|bool|null):(.*)$/s;

/** Null stands for the documents that lack the field. */
type Key = FieldValue | null;

interface Source {
  readonly name: Bytes;
  readonly field: Field;
  readonly keepsMissing: boolean;
  /** Undefined where a value is its own key. */
  readonly round: ((value: FieldValue) => number) | undefined;
  readonly compare: (a: Key, b: Key) => number;
}

export function composite(request: Request): Aggregation {
  const { input, tally } = request;
  const options = input.options("sources", "size", "after");
  const listed = options.sources ?? input.lacks("sources");
  const sources = listed.items().map((item) => readSource(request, item.only()));
  if (sources.length === 0 || sources.length > MAX_SOURCES)
    listed.fail(`Expected 1 to ${MAX_SOURCES} sources`);
  if (new Set(sources.map(({ name }) => name)).size < sources.length)
    listed.fail("Two sources have one name");
  const size = options.size?.integer(1, MAX_BUCKETS) ?? DEFAULT_SIZE;
  const after = options.after && readAfter(sources, options.after);
  const byName = (keys: readonly Key[], show: (source: Source, key: Key) => Reply): MapReply =>
    new MapReply(sources.flatMap((source, at) => [source.name, show(source, keys[at])]));
  return (all) => {
    const page: [keys: Key[], documents: Documents][] = [];
    // Splits by one source after another, in order, so it stops as soon as the page is full.
    const split = (keys: Key[], documents: Documents, cursor: readonly Key[] | undefined): void => {
      if (keys.length === sources.length) {
        if (cursor === undefined) page.push([keys, documents]);
        return;
      }
      const { field, round, keepsMissing, compare } = sources[keys.length];
      const keyOf = (value: FieldValue): Key => (Number.isNaN(value) ? null : (round?.(value) ?? value));
      const groups = tally.group(field, documents, keyOf, keepsMissing ? Number.NaN : undefined);
      for (const [key, group] of [...groups].sort(([a], [b]) => compare(a, b))) {
        const order = cursor === undefined ? 1 : compare(key, cursor[keys.length]);
        if (order >= 0 && page.length < size) split([...keys, key], group, order === 0 ? cursor : undefined);
      }
    };
    split([], all, after);
    tally.addBuckets(page.length);
    const buckets = page.map(([keys, documents]) => request.bucket(byName(keys, showKey), documents));
    return record(
      page.length === 0 ? { buckets } : { buckets, afterKey: byName(page[page.length - 1][0], cursorOf) },
    );
  };
}

function readSource(request: Request, named: Input): Source {
  const operator = named.only();
  const [field, round, options] = readGrouping(request, operator);
  const descends = options.order?.choice("asc", "desc") === "desc";
  const place = options.missingOrder?.choice("first", "last", "default") ?? "default";
  const missingSign = place === "last" || (place === "default" && descends) ? 1 : -1;
  return {
    name: named.name,
    field,
    round,
    keepsMissing: options.missingBucket?.boolean() ?? false,
    compare: (a, b) =>
      a === null || b === null
        ? missingSign * (Number(a === null) - Number(b === null))
        : compareValues(a, b, descends),
  };
}

function readGrouping(
  request: Request,
  operator: Input,
): [Field, Source["round"], { [Name in (typeof SHARED_OPTIONS)[number]]?: Input }] {
  if (operator.name === "$terms")
    return [request.field(COUNTABLE, operator), undefined, operator.options(...SHARED_OPTIONS)];
  const isTime = operator.name === "$dateHistogram";
  if (!isTime && operator.name !== "$histogram")
    operator.fail("Expected $terms, $histogram or $dateHistogram");
  const field = request.field(isTime ? ["DATE"] : MEASURABLE, operator);
  const widths = isTime ? (["fixedInterval", "calendarInterval"] as const) : (["interval"] as const);
  const options = operator.options(...SHARED_OPTIONS, "offset", ...widths);
  if (options.calendarInterval !== undefined) {
    (options.fixedInterval ?? options.offset)?.fail("calendarInterval takes no fixedInterval or offset");
    const unit = options.calendarInterval.choice("year", "month", "week");
    return [field, (value) => startOf(unit, value as number), options];
  }
  const grid = new Grid(options[widths[0]] ?? operator.lacks(widths[0]), options.offset, isTime);
  return [field, (value) => grid.startOf(grid.stepOf(value)), options];
}

/** In UTC. A week starts on Monday. */
function startOf(unit: "year" | "month" | "week", milliseconds: number): number {
  const date = new Date(Math.floor(milliseconds));
  date.setUTCHours(0, 0, 0, 0);
  if (unit === "week") return date.setUTCDate(date.getUTCDate() - ((date.getUTCDay() + 6) % 7));
  return date.setUTCMonth(unit === "year" ? 0 : date.getUTCMonth(), 1);
}

function showKey({ field, round }: Source, key: Key): Reply {
  return key === null ? null : round === undefined ? keyText(field, key) : figure(key as number);
}

function cursorTag({ field: { typeName }, round }: Source): string {
  if (typeName === "KEYWORD" || typeName === "DATE") return typeName === "DATE" ? "dt" : "str";
  return round === undefined ? typeName.toLowerCase() : "f64";
}

function cursorOf(source: Source, key: Key): Bytes {
  return asBytes(key === null ? "null:" : `${cursorTag(source)}:${key}`);
}

function readAfter(sources: readonly Source[], input: Input): Key[] {
  const cursors = input.options<string>(...sources.map(({ name }) => name));
  return sources.map((source) => {
    const cursor = cursors[source.name] ?? input.fail(`Missing source ${quoted(source.name)}`);
    const [, tag, text] = CURSOR.exec(cursor.text()) ?? [];
    if (tag === "null") return null;
    if (tag === cursorTag(source)) {
      if (tag === "str") return text;
      if (/^-?\d{1,20}$/.test(text) && tag !== "f64") return toExact(BigInt(text));
      if (text !== "" && !Number.isNaN(Number(text))) return Number(text);
    }
    return cursor.fail("Expected a cursor from afterKey");
  });
}
