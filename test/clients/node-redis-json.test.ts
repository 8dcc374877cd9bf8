import { createClient } from "redis";
import { expect, onTestFinished, test } from "vitest";
import { testServer } from "../support/server.js";

const DOCUMENT = { n: 1, f: 1.5, s: "ab", t: true, l: [1, "x", { a: null }] };

/** A method, its arguments, its result on a fresh document, and its result over RESP3 if that differs. */
const CASES = [
  ["get", ["d"], DOCUMENT],
  ["get", ["d", { path: "$.n" }], [1]],
  ["get", ["d", { path: ["$.n", "$.s"] }], { "$.n": [1], "$.s": ["ab"] }],
  ["get", ["none"], null],
  ["mGet", [["d", "none"], "$.s"], [["ab"], null]],
  ["set", ["d", "$.new", { a: 1 }], "OK"],
  ["set", ["d", "$.n", 2, { condition: "NX" }], null],
  ["mSet", [[{ key: "d", path: "$.n", value: 2 }]], "OK"],
  ["merge", ["d", "$", { n: null }], "OK"],
  ["type", ["d"], "object"],
  ["type", ["d", { path: ".f" }], "number"],
  ["type", ["d", { path: "$.l[*]" }], ["integer", "string", "object"]],
  ["type", ["d", { path: "$.none" }], []],
  ["type", ["none"], null],
  ["numIncrBy", ["d", "$.n", 1], [2]],
  ["numIncrBy", ["d", "$['f','s']", 1], [2.5, null]],
  ["numIncrBy", ["d", ".n", 1], 2, [2]],
  ["numMultBy", ["d", "$.f", 2], [3]],
  ["numMultBy", ["d", "$.none", 2], []],
  ["toggle", ["d", "$.t"], [0]],
  ["strAppend", ["d", "c", { path: "$.s" }], [3]],
  ["strLen", ["d", { path: ".s" }], 2],
  ["objKeys", ["d"], ["n", "f", "s", "t", "l"]],
  ["objLen", ["d", { path: "$" }], [5]],
  ["arrAppend", ["d", "$.l", 1, 2], [5]],
  ["arrInsert", ["d", "$.l", 0, "y"], [4]],
  ["arrIndex", ["d", "$.l", "x"], [1]],
  ["arrLen", ["d", { path: "$.l" }], [3]],
  ["arrPop", ["d", { path: "$.l" }], [{ a: null }]],
  ["arrPop", ["d", { path: ".l", index: 1 }], "x"],
  ["arrTrim", ["d", "$.l", 1, 1], [1]],
  ["clear", ["d", { path: "$.l" }], 1],
  ["del", ["d", { path: "$.l[*]" }], 3],
  ["forget", ["d"], 1],
  ["debugMemory", ["d", { path: ".n" }], 16],
];

test.each([2, 3])("every JSON method of node-redis over RESP%i", async (RESP) => {
  const redis = await createClient({ url: (await testServer()).redisUrl, RESP }).connect();
  onTestFinished(() => redis.destroy());
  for (const [method, args, result, resp3Result = result] of CASES) {
    await redis.json.set("d", "$", DOCUMENT);
    expect(await redis.json[method](...args), `${method} ${JSON.stringify(args)}`).toEqual(
      RESP === 3 ? resp3Result : result,
    );
  }
  const methods = Object.keys(Object.getPrototypeOf(redis.json)).filter((name) => /^[a-z]/.test(name));
  expect(new Set(CASES.map(([method]) => method))).toEqual(new Set(methods));
});
