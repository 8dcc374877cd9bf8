import { expect, test } from "vitest";
import { choices } from "../../support/choices.js";
import { createTestEngine } from "../../support/engine.js";
import { randomFilter } from "./random.js";

const SCHEMA = "title TEXT plain HYBRID tag KEYWORD n I64 FAST on BOOL slow F64 at DATE FAST kind FACET";

function withIndex() {
  const database = createTestEngine();
  database.call(...`SEARCH.CREATE i ON HASH PREFIX 1 d: SCHEMA ${SCHEMA}`.split(" "));
  database.call(
    "HSET",
    "d:1",
    "title",
    "red kite",
    "n",
    1,
    "tag",
    "a",
    "at",
    "2030-01-01T00:00:00Z",
    "kind",
    "/a/b",
  );
  return database;
}

const { call } = withIndex();
const nested = (depth, inner, wrap) => (depth === 0 ? inner : nested(depth - 1, wrap(inner), wrap));
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

test.each([
  ["ON HASH SCHEMA a TEXT", "ERR syntax error"],
  ["ON STREAM s PREFIX 1 a SCHEMA a TEXT", "ERR syntax error"],
  ["ON LIST PREFIX 1 a SCHEMA a TEXT", "ERR syntax error"],
  ["ON HASH PREFIX 0 SCHEMA a TEXT", "ERR syntax error"],
  ["ON HASH PREFIX 1 a SCHEMA", "ERR syntax error"],
  ["ON HASH PREFIX 1 a SCHEMA a TEXT FAST", "ERR syntax error"],
  ["ON HASH PREFIX 1 a SCHEMA a HYBRID NOTOKENIZE", "ERR syntax error"],
  ["ON HASH PREFIX 1 a SCHEMA a TEXT FROM", "ERR syntax error"],
  ["ON HASH PREFIX 1 a SCHEMA a TEXT a U64", "Field 'a' is declared twice"],
  ["ON JSON PREFIX 1 a SCHEMA $.a TEXT", "may not be empty or begin with $"],
  ["ON HASH PREFIX 3 ab b a SCHEMA a TEXT", "Prefix 'a' already covers prefix 'ab'"],
  ["ON HASH PREFIX 1 a LANGUAGE constructor SCHEMA a TEXT", "Unsupported language 'constructor'"],
])("SEARCH.CREATE refuses %s", (words, error) => {
  expect(() => call("SEARCH.CREATE", "new", ...words.split(" "))).toThrow(error);
  expect(call("EXISTS", "new")).toBe(0);
});

test("a bad filter's error names the place", () => {
  const cases = [
    [[], "ERR Expected an object at filter"],
    [{ $or: [{}, { nope: 1 }] }, "ERR Unknown field 'nope' at filter.$or[1]"],
    [{ $not: {} }, "ERR Unknown operator '$not' at filter"],
    [{ title: { $ne: "a" } }, "ERR Unknown field operator: $ne at filter.title.$ne"],
    [{ title: 5 }, "ERR Expected a string at filter.title"],
    [{ title: { $boost: 2 } }, "ERR Expected an operator at filter.title"],
    [{ n: { $in: [1, "2"] } }, "ERR Expected a number at filter.n.$in[1]"],
    [{ n: { $fuzzy: "1" } }, "ERR $fuzzy does not apply to a I64 field at filter.n.$fuzzy"],
    [{ on: { $gt: true } }, "$gt does not apply to a BOOL field"],
    [{ at: "2030-02-30T00:00:00Z" }, "Expected an RFC 3339 date"],
    [{ kind: "a" }, "Expected a path that starts with /"],
    [{ title: { $fuzzy: { term: "a" } } }, "ERR Unknown option 'term' at filter.title.$fuzzy"],
    [{ title: { $fuzzy: { value: "a", distance: 3 } } }, "from 0 to 2 at filter.title.$fuzzy.distance"],
    [{ title: { $phrase: { value: "a", slop: 1, prefix: true } } }, "slop or prefix, not both"],
    [{ title: { $regex: "a)(b" } }, /invalid regular expression.* at filter.title.\$regex/],
    [{ title: { $regex: "(?=a)" } }, "invalid regular expression"],
    [{ $and: [], $or: [] }, "$and and $or cannot be in one object"],
    [{ $must: [{ $standard: { query: {} } }] }, "$standard must be the only member"],
    [{ $standard: { query: {}, weight: 2 } }, "only inside $rrf"],
    [{ $rrf: { retrievers: [{}] } }, "Expected 2 to 10 retrievers"],
    [{ $ann: { field: "title", query: "a" } }, "HYBRID field at filter.$ann.field"],
    [{ $ann: { field: "plain", query: "a" } }, "--embed words"],
    [nested(33, {}, (inner) => ({ $and: [inner] })), "may nest at most 32 deep"],
    [{ $or: times(1025, (n) => ({ n })) }, "at most 1024 clauses"],
    [{ $or: times(1025, () => ({ $boost: 2 })) }, "at most 1024 clauses"],
    [{ title: "a ".repeat(1025) }, "at most 1024 clauses"],
    [{ title: { $phrase: { value: "a b", slop: 1001 } } }, "from 0 to 1000"],
  ];
  for (const [filter, error] of cases)
    expect(() => call("SEARCH.QUERY", "i", JSON.stringify(filter))).toThrow(error);
  expect(() => call("SEARCH.COUNT", "i", '{"a":')).toThrow(/^ERR Invalid filter: /);
});

test("options that are out of range or do not go together are refused", () => {
  const fused = (window) => JSON.stringify({ $rrf: { retrievers: [{}, {}], window } });
  const cases = [
    ["{} LIMIT 1001", "ERR limit should be a positive number less than 1000"],
    ["{} LIMIT 0", "ERR limit should be"],
    ["{} OFFSET 10001", "ERR offset should be"],
    ["{} ORDERBY slow", "requires field 'slow' to be FAST"],
    ["{} SCOREFUNC FIELDVALUE at", "to be numeric and FAST"],
    ["{} SCOREFUNC FIELDVALUE n MODIFIER CUBE", "MODIFIER must be one of"],
    ["{} SCOREFUNC FIELDVALUE n FACTOR inf", "FACTOR must be a finite number"],
    ["{} SCOREFUNC FIELDVALUE n MISSING -inf", "MISSING must be a finite number"],
    ["{} SCOREFUNC FIELDVALUE n ORDERBY n", "ORDERBY cannot be used with SCOREFUNC"],
    ["{} NOCONTENT SELECT 1 a", "NOCONTENT cannot be used with SELECT"],
    ["{} HIGHLIGHT FIELDS 1 nope", "Unknown field 'nope'"],
    ["{} SELECT 2 a", "ERR syntax error"],
    [`${fused(5)} LIMIT 6`, "exceeds the window"],
    [`${fused()} OFFSET 1`, "requires a window"],
    [`${fused()} ORDERBY n`, "ORDERBY cannot be used with $rrf"],
  ];
  for (const [words, error] of cases)
    expect(() => call("SEARCH.QUERY", "i", ...words.split(" "))).toThrow(error);
});

const AGGREGATIONS = [
  [{ $avg: { field: "slow" } }, "ERR Aggregation 'a' operator '$avg' requires field 'slow' to be FAST"],
  [{ $avg: { field: "tag" } }, "requires field 'tag' to be of type U64"],
  [{ $avg: {} }, "ERR Aggregation 'a' is missing required 'field' property"],
  [5, "ERR Aggregation 'a' must be a JSON object"],
  [{ $median: {} }, "Unknown aggregation operator '$median' at aggregations.a"],
  [{ $avg: { field: "n" }, $aggs: {} }, "$avg takes no $aggs"],
  [{ $terms: { field: "n", order: { b: "asc" } } }, "'b' is not count, key or a metric"],
  [
    { $terms: { field: "n" }, $aggs: { b: { $facet: { field: "kind", path: "/" } } } },
    "only at the top level",
  ],
  [
    { $range: { field: "n", ranges: [{ to: 5 }, { from: 4 }] } },
    "Ranges overlap at aggregations.a.$range.ranges[1]",
  ],
  [{ $histogram: { field: "n", interval: 0 } }, "an interval above 0"],
  [
    { $histogram: { field: "n", interval: 1, extendedBounds: { min: 0, max: 1e15 } } },
    "more than 65000 buckets at aggregations.a.$histogram",
  ],
  [
    {
      $terms: { field: "n" },
      $aggs: { b: { $histogram: { field: "n", interval: 1e-320, minDocCount: 1 } } },
    },
    "too small for the value 1 at aggregations.a.$aggs.b.$histogram",
  ],
  [{ $dateHistogram: { field: "at", fixedInterval: "1w" } }, "ms, s, m, h or d"],
  [
    { $composite: { sources: [{ n: { $terms: { field: "n" } } }], after: { n: "str:a" } } },
    "a cursor from afterKey",
  ],
  [
    nested(8, { $min: { field: "n" } }, (a) => ({ $terms: { field: "n" }, $aggs: { a } })),
    "nest at most 8 deep",
  ],
];

test("a bad aggregation is refused by name", () => {
  for (const [a, error] of AGGREGATIONS)
    expect(() => call("SEARCH.AGGREGATE", "i", "{}", JSON.stringify({ a }))).toThrow(error);
});

test("patterns that match too many terms, and queries that read too much, are refused", () => {
  const { call } = withIndex();
  call("HSET", "d:2", "title", `${times(50_001, (n) => `w${n}`).join(" ")} ${"x ".repeat(8000)}`);
  const count = (title) => () => call("SEARCH.COUNT", "i", JSON.stringify({ title }));
  expect(count({ $fuzzy: { value: "w", prefix: true } })).toThrow(
    /matches more than 50000 terms.* at filter.title.\$fuzzy$/,
  );
  expect(count({ $phrase: { value: "x x x x x x", slop: 1000 } })).toThrow(
    /exceeds the work limit.* at filter.title.\$phrase$/,
  );
  expect(count("w")()).toBe(2);
});

test("a damaged filter or aggregation gets a reply, and never an exception", () => {
  const { reply } = withIndex();
  const g = choices(3);
  const odd = () =>
    g.pick(null, -1, 0.5, 1e308, 1e-320, "", "x", true, [], {}, [[]], { __proto__: null, field: "at" });
  const damage = (value) => {
    if (g.chance(0.08)) return odd();
    if (Array.isArray(value)) return value.map(damage);
    if (typeof value !== "object") return value;
    return Object.fromEntries(
      Object.entries(value).map(([name, member]) => [g.chance(0.03) ? "__proto__" : name, damage(member)]),
    );
  };
  const kinds = new Set();
  for (let round = 0; round < 1000; round++) {
    const filter = JSON.stringify(damage(randomFilter(g)));
    kinds.add(reply("SEARCH.QUERY", "i", filter, "HIGHLIGHT", "FIELDS", 1, "title").kind);
    kinds.add(
      reply("SEARCH.AGGREGATE", "i", "{}", JSON.stringify({ a: damage(g.pick(...AGGREGATIONS)[0]) })).kind,
    );
  }
  expect(kinds).toEqual(new Set([undefined, "error", "map"]));
});
