/** What every kind of aggregation shares. Each is read into a function from documents to its result. */
import { asBytes, type Bytes } from "../../../../base/bytes.js";
import type { Memory } from "../../../../base/memory.js";
import { Refusal } from "../../../../base/refusal.js";
import { quoted } from "../../../../engine/errors.js";
import { MapReply, type Reply, ReplyError } from "../../../../engine/reply.js";
import type { FieldValue } from "../../../../search/text/column.js";
import { isObject } from "../../../../values/json/value.js";
import { takeToGrow } from "../../../shared/room.js";
import { NUMERIC_TYPES, type TypeName } from "../field-types.js";
import type { Input } from "../input.js";
import type { Search } from "../opened-index.js";
import type { Field } from "../schema.js";

/** In one reply, at all depths together. */
export const MAX_BUCKETS = 65_000;

export const MEASURABLE: readonly TypeName[] = [...NUMERIC_TYPES, "DATE"];
export const COUNTABLE: readonly TypeName[] = [...MEASURABLE, "BOOL", "KEYWORD"];

/** Metrics and ranges see dates in nanoseconds. */
export const NANOSECONDS_PER_MS = 1e6;

export type Documents = ArrayLike<number>;
export type Aggregation = (documents: Documents) => MapReply;

/** Other numbers than counts are text. One that is undefined, such as the mean of nothing, is nil. */
export function figure(value: number | bigint): Bytes | null {
  return typeof value === "bigint" || Number.isFinite(value) ? asBytes(`${value}`) : null;
}

/** The heap taken by a bucket, a result, or a group while it is ranked. */
const PART_BYTES = 400;

/** The work, the memory and the buckets of one command. */
export class Tally {
  private buckets = 0;

  constructor(
    readonly search: Search,
    readonly memory: Memory,
  ) {}

  addBuckets(count: number): void {
    this.buckets += count;
    if (!(this.buckets <= MAX_BUCKETS))
      throw new Refusal(`The aggregations would make more than ${MAX_BUCKETS} buckets`);
  }

  spend(steps: number): void {
    this.search.searcher.budget.spend(steps);
  }

  /** Visits each value of each document, and `missing` for one that has none. */
  eachValue(
    field: Field,
    documents: Documents,
    missing: FieldValue | undefined,
    visit: (value: FieldValue, document: number) => void,
  ): void {
    const { values, starts } = this.search.searcher.index.column(field.number);
    let steps = documents.length;
    for (let place = 0; place < documents.length; place++) {
      const document = documents[place];
      const end = starts[document + 1];
      if (starts[document] === end && missing !== undefined) visit(missing, document);
      for (let at = starts[document]; at < end; at++, steps++) visit(values[at], document);
    }
    this.spend(steps);
  }

  /** The documents by the key of each of their values. A document is in a group once, and undefined is no key. */
  group<Key>(
    field: Field,
    documents: Documents,
    keyOf: (value: FieldValue) => Key | undefined,
    missing?: FieldValue,
  ): Map<Key, number[]> {
    const groups = new Map<Key, number[]>();
    this.eachValue(field, documents, missing, (value, document) => {
      const key = keyOf(value);
      if (key === undefined) return;
      const group = groups.get(key);
      if (group === undefined) {
        this.memory.take(PART_BYTES);
        groups.set(key, [document]);
      } else if (group[group.length - 1] !== document) {
        takeToGrow(this.memory, group);
        group.push(document);
      }
    });
    return groups;
  }
}

/** One aggregation as it was asked for. */
export class Request {
  constructor(
    readonly name: Bytes,
    /** The operator's member, such as `"$terms": {...}`. */
    readonly input: Input,
    readonly subAggregations: ReadonlyMap<Bytes, Aggregation>,
    readonly tally: Tally,
  ) {}

  /** The field that an operator names: this one, or a source inside it. */
  field(types: readonly TypeName[], operator = this.input): Field {
    if (!isObject(operator.value)) throw notAnObject(this.name);
    const named = operator.members().find(({ name }) => name === "field");
    const aggregation = `ERR Aggregation ${quoted(this.name)}`;
    if (named === undefined) throw new ReplyError(`${aggregation} is missing required 'field' property`);
    const field =
      this.tally.search.schema.field(named.text()) ?? named.fail(`Unknown field ${quoted(named.text())}`);
    const requires = `${aggregation} operator '${operator.name}' requires field ${quoted(field.name)} to be`;
    if (!field.isFast && !types.includes("FACET")) throw new ReplyError(`${requires} FAST`);
    if (!types.includes(field.typeName)) throw new ReplyError(`${requires} of type ${types.join(" or ")}`);
    return field;
  }

  bucket(key: Reply, documents: Documents, extras: Record<string, Reply | undefined> = {}): MapReply {
    const items: Reply[] = [];
    for (const [name, value] of Object.entries({ key, docCount: documents.length, ...extras }))
      if (value !== undefined) items.push(asBytes(name), value);
    return new MapReply([...items, ...runAll(this.subAggregations, documents, this.tally)]);
  }
}

/** Even an aggregation of no documents costs its place in the reply. */
const STEPS_PER_RESULT = 100;

/** Names and results in turn. */
export function runAll(
  aggregations: ReadonlyMap<Bytes, Aggregation>,
  documents: Documents,
  tally: Tally,
): Reply[] {
  tally.spend(aggregations.size * STEPS_PER_RESULT);
  tally.memory.take((1 + aggregations.size) * PART_BYTES);
  return [...aggregations].flatMap(([name, aggregation]) => [name, aggregation(documents)]);
}

export function entryOf(map: MapReply, name: string): Reply | undefined {
  const items = [...map.items];
  return items.find((_, at) => at % 2 === 1 && items[at - 1] === name);
}

/** A list of buckets, or with `keyed` a map from each one's key to it. */
export function listBuckets(buckets: readonly MapReply[], isKeyed: boolean | undefined): Reply {
  return isKeyed
    ? new MapReply(buckets.flatMap((bucket) => [entryOf(bucket, "key") as Reply, bucket]))
    : buckets;
}

export function notAnObject(name: Bytes): ReplyError {
  return new ReplyError(`ERR Aggregation ${quoted(name)} must be a JSON object`);
}
