/** A hash or a JSON document, as indexing, RETURN and LOAD read it. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import type { Memory } from "../../../base/memory.js";
import { Refusal } from "../../../base/refusal.js";
import type { RegexCache } from "../../../base/regex.js";
import { WorkBudget } from "../../../base/work-budget.js";
import type { Source } from "../../../engine/indexing/plan.js";
import { Hash } from "../../../values/hash/hash.js";
import type { JsonDocument } from "../../../values/json/document.js";
import { isNumber, magnitude } from "../../../values/json/number.js";
import { type Path, parsePath } from "../../../values/json/path.js";
import { MATCH_BYTES, Query } from "../../../values/json/query.js";
import { stringify } from "../../../values/json/stringify.js";
import { isArray, isString, type Json } from "../../../values/json/value.js";
import { parseDouble } from "../../shared/numbers.js";
import type { Value } from "../aggregations/value.js";
import type { Field } from "./field.js";

/** Where a value is. A `Field` is one. Without a path, it is in no JSON document. */
export interface Location {
  readonly identifier: Bytes;
  readonly path: Path | undefined;
}

const WHOLE: Location = { identifier: asBytes("$"), path: parsePath(asBytes("$")) };

/** What is indexed may not depend on how full the heap is, so a path's matches get a fixed amount of it. */
const MAX_MATCHES_BYTES = 262_144 * MATCH_BYTES;

export class Document implements Memory {
  private query: Query | undefined;
  private matchesBytes = 0;

  constructor(
    readonly key: Bytes,
    private readonly source: Source,
    private readonly regexes: RegexCache,
  ) {}

  take(bytes: number): void {
    this.matchesBytes += bytes;
    if (this.matchesBytes > MAX_MATCHES_BYTES) throw new Refusal("a path matches too many values");
  }

  /** A hash's value, or each match of a path. */
  matches({ identifier, path }: Location): Json[] {
    if (this.source instanceof Hash) {
      const value = this.source.get(identifier);
      return value === undefined ? [] : [value];
    }
    if (path === undefined) return [];
    this.query ??= new Query(new WorkBudget(), this.regexes, this);
    this.matchesBytes = 0;
    const root = (this.source as JsonDocument).open(this.query);
    return this.query.select(path.segments, root).map(({ value }) => value);
  }

  /** The matches, with arrays opened and without nulls. */
  items(location: Location): Json[] {
    const matches = this.matches(location);
    const items = matches.some(isArray)
      ? matches.flatMap((match) => (isArray(match) ? match : [match]))
      : matches;
    return items.filter((item) => item !== null);
  }

  /** The first match; from dialect 3 on, a JSON array of them all. */
  text(location: Location, dialect = 1): Bytes | undefined {
    const matches = this.matches(location);
    if (matches.length === 0) return undefined;
    return this.print(dialect >= 3 && !(this.source instanceof Hash) ? matches : matches[0]);
  }

  /** Everything, by name. */
  content(dialect: number): Iterable<[name: Bytes, value: Bytes]> {
    return this.source instanceof Hash
      ? this.source
      : [[WHOLE.identifier, this.text(WHOLE, dialect) as Bytes]];
  }

  /** A field's items, as expressions and sorting see them. */
  values(field: Field): Value[] {
    return this.items(field).map((item) => {
      if (isNumber(item)) return Number(magnitude(item));
      return (field.type === "NUMERIC" && isString(item) ? parseDouble(item) : undefined) ?? this.print(item);
    });
  }

  private print(json: Json): Bytes {
    if (isString(json)) return json;
    const budget = new WorkBudget();
    budget.grant((this.source as JsonDocument).bytes);
    return stringify(json, budget);
  }
}
