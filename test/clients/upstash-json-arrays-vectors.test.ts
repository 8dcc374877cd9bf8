/** JSON, arrays and vectors through the published `@upstash/redis`. */
import { Redis } from "@upstash/redis";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { startServer } from "../../src/index.js";

let server: Awaited<ReturnType<typeof startServer>>;
const connect = (enableAutoPipelining = false) =>
  new Redis({ url: server.url, token: server.token, enableAutoPipelining, retry: false });

beforeAll(async () => {
  server = await startServer();
});
beforeEach(() => connect().flushall());
afterAll(() => server.close());

const DOCUMENT = { name: "Zoë 😀", n: 2, on: true, list: [1, "two"], inner: { n: 4 } };
const LAST = "18446744073709551614";

/** A method, its arguments and its result, in an order in which each step builds on those before. */
const JSON_STEPS = [
  ["set", ["k", "$", DOCUMENT], "OK"],
  ["set", ["k", "$", {}, { nx: true }], null],
  ["set", ["k", "$.none", 1, { xx: true }], null],
  ["get", ["k"], DOCUMENT],
  ["get", ["k", "$..n"], [4, 2]],
  ["get", ["k", { indent: "\t", newline: "\n", space: " " }, "$.n", "$.x"], { "$.n": [2], "$.x": [] }],
  ["type", ["k", "$.*"], ["string", "integer", "boolean", "array", "object"]],
  ["objkeys", ["k", "$"], [Object.keys(DOCUMENT)]],
  ["objlen", ["k", "$.inner"], [1]],
  ["resp", ["k", "$.list"], [["[", 1, "two"]]],
  ["numincrby", ["k", "$..n", 1], [5, 3]],
  ["nummultby", ["k", "$..n", 1.5], [7.5, 4.5]],
  ["toggle", ["k", "$.on"], [0]],
  ["strlen", ["k", "$.list[*]"], [null, 3]],
  ["strappend", ["k", "$.list[1]", '"!"'], [4]],
  ["arrappend", ["k", "$.list", { a: 1 }, '"last"'], [4]],
  ["arrinsert", ["k", "$.list", 0, true], [5]],
  ["arrindex", ["k", "$.list", { a: 1 }], [3]],
  ["arrpop", ["k", "$.list"], ["last"]],
  ["arrtrim", ["k", "$.list", 1, 2], [2]],
  ["arrlen", ["k", "$.list"], [2]],
  ["merge", ["k", "$", { name: null, inner: { m: 1 } }], "OK"],
  ["clear", ["k", "$.n"], 1],
  ["del", ["k", "$.on"], 1],
  [
    "mset",
    [
      { key: "j", path: "$", value: [1] },
      { key: "k", path: "$.new", value: '"s"' },
    ],
    "OK",
  ],
  [
    "mget",
    [["k", "j", "none"], "$"],
    [[{ n: 0, list: [1, "two!"], inner: { n: 7.5, m: 1 }, new: "s" }], [[1]], null],
  ],
  ["forget", ["k"], 1],
];

const ARRAY_STEPS = [
  ["arset", ["a", 0, "error: disk", { id: 1 }], 2],
  ["armset", ["a", { 3: 4, 4: 1.5, [LAST]: "ERROR" }], 3],
  ["arget", ["a", 1], { id: 1 }],
  ["armget", ["a", LAST, 2], ["ERROR", null]],
  ["argetrange", ["a", 4, 2], [1.5, 4, null]],
  [
    "arscan",
    ["a", 4, LAST, { limit: 5 }],
    [
      ["4", 1.5],
      [LAST, "ERROR"],
    ],
  ],
  ["arcount", ["a"], 5],
  ["arlen", ["a"], "18446744073709551615"],
  ["arop", ["a", 0, 9, "sum"], 5.5],
  ["arop", ["a", 0, 9, { match: 4 }], 1],
  ["argrep", ["a", "-", "+", { predicates: [{ re: "^error" }], noCase: true }], ["0", LAST]],
  [
    "argrep",
    [
      "a",
      0,
      9,
      { predicates: [{ glob: "e*" }, { match: "disk" }], combine: "AND", withValues: true, limit: 1 },
    ],
    [["0", "error: disk"]],
  ],
  ["ardel", ["a", LAST, 2], 1],
  ["ardelrange", ["a", [0, 0], [3, 9]], 3],
  ["arseek", ["a", 2], 1],
  ["arinsert", ["a", "x", "y"], "3"],
  ["arnext", ["a"], "4"],
  [
    "arinfo",
    ["a", { full: true }],
    expect.objectContaining({
      count: 3,
      len: "4",
      nextInsertIndex: "4",
      sliceSize: 4096,
      sparseSlices: 1,
      avgSparseSize: 3,
    }),
  ],
  ["arring", ["r", 3, "a", "b", "c", "d"], "0"],
  ["arlastitems", ["r", 3, { rev: true }], ["d", "c", "b"]],
];

describe.each([
  { name: "JSON", steps: JSON_STEPS, methodsOf: (client) => client.json, prefix: "" },
  { name: "array", steps: ARRAY_STEPS, methodsOf: (client) => client, prefix: "ar" },
])("$name methods", ({ steps, methodsOf, prefix }) => {
  const send = (client) => steps.map(([method, args]) => methodsOf(client)[method](...args));
  const results = steps.map(([, , result]) => result);

  test("are all listed here", () => {
    const methods = Object.keys(methodsOf(connect())).filter((method) => method.startsWith(prefix));
    expect(new Set(steps.map(([method]) => method))).toEqual(new Set(methods));
  });

  test("work alone", async () => {
    const methods = methodsOf(connect());
    for (const [method, args, result] of steps)
      expect(await methods[method](...args), method).toEqual(result);
  });

  test.each(["pipeline", "multi"])("work in a %s", async (kind) => {
    const batch = connect()[kind]();
    send(batch);
    expect(await batch.exec()).toEqual(results);
  });
});

// The SDK's pipelines have no vector methods.
test.each([false, true])("vector methods work (auto-pipelining: %s)", async (autoPipelining) => {
  const redis = connect(autoPipelining);
  const settings = { name: "v", dimension: 2, metric: "EUCLIDEAN" } as const;
  const index = await redis.vector.createIndex(settings);
  await expect(redis.vector.createIndex(settings)).rejects.toThrow("already exists");
  await redis.vector.createIndex({ ...settings, existsOk: true });
  expect(await index.add("1", [0.1, 2])).toBe(1);
  expect(await index.get("1")).toEqual([0.1, 2]);
  expect(await index.add("1", new Float32Array([1, 1]))).toBe(0);
  expect(await index.add("é", { base64: "AACAPwAAAEA=" })).toBe(1);
  expect(await index.query({ vector: [1, 2], topK: 5, profile: "PRECISE" })).toEqual([
    { id: "é", score: 1 },
    { id: "1", score: 0.5 },
  ]);
  expect(await index.delete("1")).toBe(1);
  expect(await index.get("1")).toBeNull();
  expect(await redis.vector.index("v").count()).toBe(1);
  expect(await index.info()).toEqual({ dimension: 2, metric: "EUCLIDEAN" });
  expect(await index.drop()).toBe(1);
  expect(await index.info()).toBeNull();
});
