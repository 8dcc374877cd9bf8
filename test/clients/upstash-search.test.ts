/** Search through the published `@upstash/redis`, which is the judge of its wire forms. */
import { Redis, s } from "@upstash/redis";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { startServer } from "../../src/index.js";

let server: Awaited<ReturnType<typeof startServer>>;
let redis: Redis;

beforeAll(async () => {
  server = await startServer({ embed: "words" });
  redis = new Redis({ url: server.url, token: server.token, retry: false });
});
beforeEach(() => redis.flushall());
afterAll(() => server.close());

const PRODUCTS = [
  {
    name: "Red Kites",
    about: "flies in light wind",
    cost: 5,
    sale: true,
    tags: ["toy", "red"],
    kind: "/toys/air",
    added: "2030-05-01T10:00:00Z",
    shop: { city: "Zürich" },
  },
  {
    name: "Blue Bike",
    about: "rides in any wind or rain",
    cost: 7.5,
    sale: false,
    tags: ["red"],
    kind: "/sport/road",
    added: "2030-05-03T00:00:00.250+02:00",
    shop: { city: "Bern" },
  },
  {
    name: "Red Bikes",
    about: "a pair for the road",
    cost: 20,
    sale: true,
    tags: [],
    kind: "/sport/road/race",
    added: "2030-06-01T00:00:00Z",
    shop: { city: "Bern" },
  },
];

async function products() {
  const index = await redis.search.createIndex({
    name: "products",
    dataType: "json",
    prefix: "p:",
    schema: s.object({
      name: s.string(),
      exact: s.string().noTokenize().noStem().from("name"),
      about: { type: "HYBRID" },
      cost: s.number(),
      sale: s.boolean().fast(),
      tags: s.keyword(),
      kind: s.facet(),
      added: s.date().fast(),
      shop: s.object({ city: s.string() }),
    }),
  });
  await Promise.all(PRODUCTS.map((product, at) => redis.json.set(`p:${at}`, "$", product)));
  return index;
}

const keysOf = (hits) => hits.map(({ key }) => key).join(" ");
const scoresOf = (hits) => hits.map(({ key, score }) => [key, Number(score.toFixed(3))]);

test.each(["json", "string", "hash", "stream"])(
  "an index on %s gives documents back whole, selected or marked",
  async (dataType) => {
    const document = { title: "Two Kites, Zoë", n: 2, tags: ["red kite", "blue"] };
    const source = dataType === "stream" ? { stream: "d:1" } : { prefix: ["d:", "e:"] };
    const schema = s.object({ title: s.string(), n: s.number("U64"), tags: s.string() });
    const index = await redis.search.createIndex({ name: "i", dataType, ...source, schema });
    if (dataType === "json") await redis.json.set("d:1", "$", document);
    else if (dataType === "stream") await redis.xadd("d:1", "1-1", document);
    else await redis[dataType === "hash" ? "hset" : "set"]("d:1", document);
    const key = dataType === "stream" ? "1-1" : "d:1";
    expect(await index.waitIndexing()).toBe(1);
    expect(await index.query()).toEqual([{ key, score: 1, data: document }]);
    expect(await index.query({ select: {} })).toEqual([{ key, score: 1 }]);
    expect(await index.query({ select: { n: true, absent: true } })).toEqual([
      { key, score: 1, data: { n: 2 } },
    ]);
    const [{ data }] = await index.query({
      filter: { title: "zoë kite", tags: { $eq: "kites" } },
      highlight: { fields: ["title", "tags"] },
    });
    expect(data).toEqual({
      title: "Two <em>Kites</em>, <em>Zoë</em>",
      n: 2,
      tags: ["red <em>kite</em>", "blue"],
    });
    expect(await index.describe()).toEqual({
      name: "i",
      dataType,
      prefixes: source.prefix ?? ["d:1"],
      language: "english",
      schema: { title: { type: "TEXT" }, n: { type: "U64", fast: true }, tags: { type: "TEXT" } },
    });
    expect(await index.drop()).toBe(1);
    expect([await index.describe(), await index.query(), await index.count({ filter: {} })]).toEqual([
      null,
      null,
      { count: -1 },
    ]);
    expect(await redis.exists("d:1")).toBe(1);
  },
);

test("scores are BM25's", async () => {
  const index = await products();
  expect(scoresOf(await index.query({ filter: { name: { $eq: "kite" } } }))).toEqual([["p:0", 0.981]]);
  expect(scoresOf(await index.query({ filter: { name: "kite" } }))).toEqual([["p:0", 3.962]]);
});

test("each type of field filters", async () => {
  const index = await products();
  const cases = [
    [{ exact: { $eq: "red bikes" } }, "p:2"],
    [{ exact: { $eq: "red" } }, ""],
    [{ "shop.city": "ZÜRICH" }, "p:0"],
    [{ name: { $regex: "Bik.*" } }, "p:1 p:2"],
    [{ name: { $fuzzy: { value: "kietz", distance: 2 } } }, "p:0"],
    [{ cost: { $gt: 5, $lte: 20 } }, "p:1 p:2"],
    [{ sale: false }, "p:1"],
    [{ tags: { $in: ["toy", "RED"] } }, "p:0"],
    [{ kind: { $eq: "/sport/road" } }, "p:1 p:2"],
    [{ kind: { $eq: "/spo" } }, ""],
    [{ added: { $eq: new Date("2030-05-02T22:00:00.250Z") } }, "p:1"],
    [{ added: { $lt: "2030-05-02T22:00:00.25Z" } }, "p:0"],
    [{ $must: { name: { $eq: "red" } }, $mustNot: { cost: 5 } }, "p:2"],
  ];
  for (const [filter, keys] of cases)
    expect(keysOf(await index.query({ filter })), JSON.stringify(filter)).toBe(keys);
});

test("hits are ordered, paged, rescored and selected", async () => {
  const index = await products();
  const scores = async (options) => scoresOf(await index.query(options));
  expect(await scores({ orderBy: { cost: "DESC" }, limit: 2, offset: 1 })).toEqual([
    ["p:1", 7.5],
    ["p:0", 5],
  ]);
  expect(await scores({ orderBy: { added: "ASC" }, limit: 1 })).toEqual([
    ["p:0", Date.parse(PRODUCTS[0].added)],
  ]);
  expect(await scores({ orderBy: { tags: "ASC" } })).toEqual([
    ["p:1", 0],
    ["p:0", 0],
    ["p:2", 0],
  ]);
  expect(await scores({ scoreFunc: "cost", limit: 1 })).toEqual([["p:2", 21]]);
  const fields = [
    { field: "cost", modifier: "reciprocal", factor: 10 },
    { field: "cost", modifier: "log1p" },
  ];
  expect(
    await scores({ scoreFunc: { fields, combineMode: "multiply", scoreMode: "replace" }, limit: 1 }),
  ).toEqual([["p:0", 1.556]]);
  const highlight = { fields: ["exact", "about"], preTag: "[", postTag: "]" };
  const filter = { exact: { $eq: "red kites" }, about: { $phrase: { value: "in li", prefix: true } } };
  const [{ data }] = await index.query({
    filter,
    highlight,
    select: { name: true, about: true, "shop.city": true },
  });
  expect(data).toEqual({ name: "[Red Kites]", about: "flies [in] [light] wind", shop: { city: "Zürich" } });
  expect(await redis.json.get("p:0")).toEqual(PRODUCTS[0]);
});

test("retrievers rank by shared words, and fuse by rank", async () => {
  const index = await products();
  const $ann = { field: "about", query: "light winds" };
  expect(scoresOf(await index.query({ filter: { $ann } }))).toEqual([
    ["p:0", 0.854],
    ["p:1", 0.644],
    ["p:2", 0.5],
  ]);
  expect(keysOf(await index.query({ filter: { $ann: { ...$ann, filter: { sale: false } } } }))).toBe("p:1");
  const standard = { $standard: { query: { cost: { $gt: 6 } }, weight: 2 } };
  const $rrf = { retrievers: [{ $ann }, standard], rankConstant: 1, window: 2 };
  expect(scoresOf(await index.query({ filter: { $rrf }, limit: 2 }))).toEqual([
    ["p:1", 1.333],
    ["p:2", 0.667],
  ]);
  expect(keysOf(await index.query({ filter: { $rrf }, limit: 2, offset: 1 }))).toBe("p:2");
  expect(await index.count({ filter: { $rrf: { retrievers: [standard, { cost: 5 }], window: 1 } } })).toEqual(
    { count: 3 },
  );
});

test("aliases, existsOk and the index's key", async () => {
  const index = await products();
  expect(await redis.search.alias.list()).toEqual({});
  expect(await index.addAlias({ alias: "shop" })).toBe(1);
  expect(await redis.search.alias.list()).toEqual({ shop: "products" });
  expect((await redis.search.index({ name: "shop" }).describe()).name).toBe("products");
  expect(await redis.search.index({ name: "shop" }).drop()).toBe(0);
  expect(await redis.search.alias.delete({ alias: "shop" })).toBe(1);
  expect(await redis.scan(0, { type: "search", count: 100 })).toEqual(["0", ["products"]]);
  const definition = {
    name: "later",
    dataType: "json",
    prefix: "p:",
    skipInitialScan: true,
    existsOk: true,
    schema: { name: "TEXT" },
  };
  await redis.search.createIndex(definition);
  expect(await (await redis.search.createIndex(definition)).count({ filter: {} })).toEqual({ count: 0 });
  expect(await redis.exec(["SEARCH.LISTINDEXES", "MATCH", "*r*", "LIMIT", 1, "OFFSET", 1])).toEqual([
    ["name", "products", "type", "JSON"],
  ]);
});

describe("aggregations", () => {
  const run = async (aggregation, filter = {}) =>
    (await redis.search.index({ name: "products" }).aggregate({ filter, aggregations: { a: aggregation } }))
      .a;
  const counts = ({ buckets }) => buckets.map(({ key, docCount }) => [key, docCount]);
  const cost = { field: "cost" };
  beforeEach(async () => void (await products()));

  test("metrics", async () => {
    const values = { $avg: 32.5 / 3, $min: 5, $max: 20, $sum: 32.5, $count: 3, $cardinality: 3 };
    for (const [operator, value] of Object.entries(values))
      expect(await run({ [operator]: cost })).toEqual({ value });
    expect(await run({ $stats: cost }, { cost: 0 })).toEqual({
      count: 0,
      min: null,
      max: null,
      sum: 0,
      avg: null,
    });
    expect(await run({ $cardinality: { field: "tags", missing: "none" } })).toEqual({ value: 3 });
    expect(await run({ $sum: { field: "sale" } })).toEqual({ value: 2 });
    expect(await run({ $min: { field: "added" } })).toEqual({ value: Date.parse(PRODUCTS[0].added) * 1e6 });
    expect(await run({ $extendedStats: { ...cost, sigma: 1 } }, { sale: true })).toMatchObject({
      avg: 12.5,
      sumOfSquares: 425,
      variance: 56.25,
      varianceSampling: 112.5,
      stdDeviation: 7.5,
      stdDeviationBounds: { upper: 20, lowerPopulation: 5, upperSampling: 12.5 + Math.sqrt(112.5) },
    });
    expect(await run({ $percentiles: { ...cost, percents: [25, 87.5] } })).toEqual({
      values: { "25.0": 6.25, 87.5: 16.875 },
    });
    expect(await run({ $percentiles: { ...cost, percents: [50], keyed: false } })).toEqual({
      values: [{ key: 50, value: 7.5 }],
    });
  });

  test("terms", async () => {
    const [tags, $aggs] = [{ field: "tags" }, { top: { $max: cost } }];
    expect(await run({ $terms: { ...tags, size: 1 }, $aggs })).toEqual({
      buckets: [{ key: "red", docCount: 2, top: { value: 7.5 } }],
      sumOtherDocCount: 1,
      docCountErrorUpperBound: 0,
    });
    const byTop = await run({ $terms: { ...tags, missing: "none", order: { top: "desc" } }, $aggs });
    expect(counts(byTop)).toEqual([
      ["none", 1],
      ["red", 2],
      ["toy", 1],
    ]);
    expect(byTop).not.toHaveProperty("docCountErrorUpperBound");
    expect(counts(await run({ $terms: { ...tags, include: "r.d|to", exclude: ["x"] } }))).toEqual([
      ["red", 2],
    ]);
    expect(counts(await run({ $terms: { ...tags, minDocCount: 0 } }, { sale: false }))).toEqual([
      ["red", 1],
      ["toy", 0],
    ]);
    expect((await run({ $terms: { field: "sale" } })).buckets[0]).toEqual({
      key: 1,
      docCount: 2,
      keyAsString: true,
    });
    expect(counts(await run({ $terms: { field: "added" } }, { cost: 7.5 }))).toEqual([
      ["2030-05-02T22:00:00.25Z", 1],
    ]);
  });

  test("ranges and histograms", async () => {
    expect(
      (
        await run({
          $range: {
            ...cost,
            ranges: [
              { from: 10, key: "dear" },
              { from: 5, to: 7.5 },
            ],
          },
        })
      ).buckets,
    ).toEqual([
      { key: "*-5", docCount: 0, to: 5 },
      { key: "5-7.5", docCount: 1, from: 5, to: 7.5 },
      { key: "7.5-10", docCount: 1, from: 7.5, to: 10 },
      { key: "dear", docCount: 1, from: 10 },
    ]);
    const june = Date.parse("2030-06-01T00:00:00Z") * 1e6;
    const dated = await run({ $range: { field: "added", ranges: [{ to: june }] } });
    expect(dated.buckets[0]).toEqual({
      key: "*-2030-06-01T00:00:00Z",
      docCount: 2,
      to: june,
      toAsString: "2030-06-01T00:00:00Z",
    });
    const histogram = async (options) =>
      counts(await run({ $histogram: { ...cost, interval: 10, ...options } }));
    expect(await histogram({})).toEqual([
      [0, 2],
      [10, 0],
      [20, 1],
    ]);
    expect(await histogram({ offset: 6, minDocCount: 1 })).toEqual([
      [-4, 1],
      [6, 1],
      [16, 1],
    ]);
    expect(
      await histogram({ hardBounds: { min: -10, max: 6 }, extendedBounds: { min: -1, max: 0 } }),
    ).toEqual([
      [-10, 0],
      [0, 1],
    ]);
    const days = await run(
      { $dateHistogram: { field: "added", fixedInterval: "1d", offset: "-2h" } },
      { cost: { $lt: 10 } },
    );
    expect(days.buckets.map(({ keyAsString, docCount }) => `${keyAsString} ${docCount}`)).toEqual([
      "2030-04-30T22:00:00Z 1",
      "2030-05-01T22:00:00Z 0",
      "2030-05-02T22:00:00Z 1",
    ]);
  });

  test("a composite is paged by its afterKey", async () => {
    const sources = [
      { month: { $dateHistogram: { field: "added", calendarInterval: "month", order: "desc" } } },
      { tag: { $terms: { field: "tags", missingBucket: true } } },
      { band: { $histogram: { ...cost, interval: 7 } } },
    ];
    const pages = [];
    for (let page = { buckets: [0] }; page.buckets.length > 0; pages.push(counts(page))) {
      const pairs = page.afterKey ?? [];
      const after = page.afterKey && Object.fromEntries([0, 2, 4].map((at) => pairs.slice(at, at + 2)));
      page = await run({ $composite: { sources, size: 2, after } });
    }
    const [may, june] = [Date.UTC(2030, 4), Date.UTC(2030, 5)];
    const bucket = (month, tag, band) => [{ month, tag, band }, 1];
    expect(pages).toEqual([
      [bucket(june, null, 14), bucket(may, "red", 0)],
      [bucket(may, "red", 7), bucket(may, "toy", 0)],
      [],
    ]);
  });

  test("facets", async () => {
    expect(await run({ $facet: { field: "kind", path: "/", depth: 2, size: 1 } })).toEqual({
      path: "/",
      sumOtherDocCount: 1,
      children: [
        {
          path: "/sport",
          docCount: 2,
          sumOtherDocCount: 0,
          children: [{ path: "/sport/road", docCount: 2, sumOtherDocCount: 0 }],
        },
      ],
    });
    const { children } = await run({ $facet: { field: "kind", path: "/", order: { count: "asc" } } });
    expect(children.map(({ path }) => path)).toEqual(["/toys", "/sport"]);
  });
});
