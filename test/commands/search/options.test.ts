/** Options whose every value has a result that can be worked out on paper. */
import { expect, test } from "vitest";
import { createTestEngine } from "../../support/engine.js";

const { call } = createTestEngine();
const send = (line: string) => call(...line.split(" "));
for (const line of [
  "SEARCH.CREATE i ON HASH PREFIX 1 d: SCHEMA tag KEYWORD n F64 FAST m I64 FAST kind FACET",
  "HSET d:1 tag a n 8 m 3 kind /x",
  "HSET d:2 tag b n -3 kind /y/1",
  "HSET d:3 tag b kind /y/2",
  "HSET d:4 kind /z",
])
  send(line);

const aggregate = (a) => call("SEARCH.AGGREGATE", "i", "{}", JSON.stringify({ a }))[1];
const scores = (parts: string) => {
  const hits = new Map(send(`SEARCH.QUERY i {"$boost":2} NOCONTENT SCOREFUNC ${parts}`));
  return ["d:1", "d:2", "d:3"].map((key) => Number(hits.get(key)));
};

// The values are 8, -3 and none, for which MISSING defaults to 0.
test.each([
  ["NONE", [8, -3, 0]],
  ["LOG", [0.90309, 0, 0]],
  ["LOG1P", [0.95424, 0, 0]],
  ["LOG2P", [1, 0.30103, 0.30103]],
  ["LN", [2.07944, 0, 0]],
  ["LN1P", [2.19722, 0, 0]],
  ["LN2P", [Math.LN10, Math.LN2, Math.LN2]],
  ["SQUARE", [64, 9, 0]],
  ["SQRT", [2.82843, 0, 0]],
  ["RECIPROCAL", [0.125, -0.33333, 0]],
])("the modifier %s", (modifier, expected) => {
  expect(scores(`FIELDVALUE n MODIFIER ${modifier} SCOREMODE REPLACE`)).toEqual(
    expected.map((score) => expect.closeTo(score, 4)),
  );
});

test.each([
  ["", 13],
  ["COMBINEMODE MULTIPLY ", 26],
  ["SCOREMODE MULTIPLY ", 22],
  ["SCOREMODE REPLACE COMBINEMODE MULTIPLY ", 24],
])("the modes '%s' join two fields and the relevance", (modes, expected) => {
  expect(scores(`${modes}FIELDVALUE n FIELDVALUE m`)[0]).toBe(expected);
});

test.each([
  ["asc", "default", [null, "a", "b"]],
  ["desc", "default", ["b", "a", null]],
  ["asc", "last", ["a", "b", null]],
  ["desc", "last", ["b", "a", null]],
  ["asc", "first", [null, "a", "b"]],
  ["desc", "first", [null, "b", "a"]],
])("a composite in %s order with missingOrder %s, whole and by pages", (order, missingOrder, expected) => {
  const sources = [{ t: { $terms: { field: "tag", order, missingBucket: true, missingOrder } } }];
  const keysOf = (buckets) => buckets.map(([, [, key]]) => key);
  expect(keysOf(aggregate({ $composite: { sources } })[1])).toEqual(expected);
  let after: object | undefined;
  for (const page of [...expected.map((key) => [key]), []]) {
    const [, buckets, , afterKey] = aggregate({ $composite: { sources, size: 1, after } });
    expect(keysOf(buckets)).toEqual(page);
    after = { t: afterKey?.[1] };
  }
});

test.each([
  [{}, true],
  [{ order: { count: "desc" } }, true],
  [{ order: { count: "asc" } }, false],
  [{ order: { key: "desc" } }, false],
  [{ showTermDocCountError: false }, false],
  [{ order: { key: "asc" }, showTermDocCountError: true }, true],
])("$terms with %j shows its error bound: %s", (options, isShown) => {
  expect(aggregate({ $terms: { field: "tag", ...options } }).slice(4)).toEqual(
    isShown ? ["docCountErrorUpperBound", 0] : [],
  );
});

test.each([
  [undefined, ["/y", "/x"], 1],
  [{ count: "asc" }, ["/x", "/z"], 2],
  [{ path: "asc" }, ["/x", "/y"], 1],
  [{ path: "desc" }, ["/z", "/y"], 1],
])("the top two facets in the order %j", (order, paths, others) => {
  const [, , , cutOff, , children] = aggregate({ $facet: { field: "kind", path: "/", size: 2, order } });
  expect([children.map(([, path]) => path), cutOff]).toEqual([paths, others]);
});

test.each([
  ['{"$boost":1e39}', 1],
  ['{"$boost":-1e39}', -1],
  ['{"$should":[{"$boost":3e38},{"$boost":3e38}]}', 1],
  ['{"$boost":1e308,"$must":[{"$boost":1e308}]}', 1],
  ["{} SCOREFUNC FIELDVALUE n FACTOR 1e308", 1],
  ['{"$rrf":{"retrievers":[{"$standard":{"query":{},"weight":1e308}},{}]}}', 1],
])("the score of %s stops at the largest float", (query, sign) => {
  expect(Number(send(`SEARCH.QUERY i ${query} NOCONTENT`)[0][1])).toBe(sign * Math.fround(3.4028235e38));
});
