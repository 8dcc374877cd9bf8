import { describe, expect, test } from "vitest";
import { BadChunk } from "../../../src/values/container.js";
import { JsonDocument } from "../../../src/values/json/document.js";
import { createTestEngine, expectValuesToSurviveDump } from "../../support/engine.js";

const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth);
const records = (count: number) =>
  JSON.stringify(Array.from({ length: count }, (_, id) => ({ id, name: `n${id}` })));

test("nesting stops at 128 levels, however a document grows", () => {
  const { call, engine } = createTestEngine();
  const tooDeep = "ERR JSON may not nest deeper than 128 levels";
  expect(() => call("JSON.SET", "k", "$", nested(129))).toThrow(tooDeep);
  expect(() => call("JSON.SET", "k", "$", "[".repeat(100_000))).toThrow(tooDeep);
  call("JSON.SET", "k", "$", "[]");
  for (let depth = 1; depth < 128; depth++) call("JSON.SET", "k", `$${"[0]".repeat(depth)}`, "[]");
  const innermost = `$${"[0]".repeat(127)}`;
  for (const command of ["JSON.SET", "JSON.MSET", "JSON.MERGE"]) {
    expect(() => call(command, "k", `${innermost}[0]`, "{}")).toThrow(tooDeep);
  }
  expect(() => call("JSON.ARRAPPEND", "k", innermost, 1, "[]")).toThrow(tooDeep);
  expect(() => call("JSON.ARRINSERT", "k", "$..*", 0, "[]")).toThrow(tooDeep);
  expect(call("JSON.GET", "k")).toBe(nested(128));
  expect(call("JSON.ARRAPPEND", "k", innermost, 1)).toEqual([1]);
  expectValuesToSurviveDump(engine);
});

test.each([
  ["descents", ["JSON.GET", "k", "$..*..*..*..*..*"]],
  ["descents in a write", ["JSON.DEL", "k", "$..*..*..*..*..*"]],
  ["nested filters", ["JSON.TYPE", "k", "$..[?($..[?($..[?($..[?(@.x)])])])]"]],
  ["unions", ["JSON.RESP", "k", `$${"[0,0,0,0]".repeat(30)}`]],
  ["indentation", ["JSON.GET", "k", "INDENT", " ".repeat(100_000)]],
])("the work limit ends %s", (_, args) => {
  const { call } = createTestEngine();
  call("JSON.SET", "k", "$", nested(100));
  expect(() => call(...args)).toThrow("ERR the query exceeds the work limit");
  expect(call("JSON.GET", "k")).toBe(nested(100));
});

test("a path has a bounded length and depth of filters", () => {
  const { call } = createTestEngine();
  expect(() => call("JSON.GET", "k", `$[?${"(".repeat(5000)}`)).toThrow("filters nest deeper than 32");
  expect(() => call("JSON.GET", "k", `$${"[?@".repeat(5000)}`)).toThrow("filters nest deeper than 32");
  expect(() => call("JSON.GET", "k", ".a".repeat(40_000))).toThrow("longer than 65536 bytes");
});

test("a small write cannot multiply a document beyond its size limit", () => {
  const { call } = createTestEngine();
  call("JSON.SET", "k", "$", records(6000));
  const large = JSON.stringify("x".repeat(100_000));
  expect(() => call("JSON.SET", "k", "$[*]", large)).toThrow("more than 512 MB");
  expect(() => call("JSON.STRAPPEND", "k", "$[*].name", large)).toThrow("more than 512 MB");
  expect(call("JSON.GET", "k")).toBe(records(6000));
});

test("a large document is searched, changed in place, logged by the change and dumped in chunks", () => {
  const { call, engine, journal } = createTestEngine();
  call("JSON.SET", "k", "$", records(20_000));
  expect(call("JSON.GET", "k", '$..[?(@.id>5 && @.name=~"^n19999$")].id')).toBe("[19999]");
  const document = engine.keyspace(0).peek("k");
  const neighbour = document.root.value[8];
  neighbour[Symbol.iterator] = () => expect.unreachable("an unchanged value was walked");
  call("JSON.SET", "k", "$[7].name", '"seven"');
  call("JSON.DEL", "k", "$[0]");
  expect(document.root.value[7]).toBe(neighbour);
  expect(journal.effects.slice(1)).toEqual(['JSON.SET k $[7].name "seven"', "JSON.DEL k $[0]"]);
  delete neighbour[Symbol.iterator];
  expect([...document.dump()].length).toBeGreaterThan(50);
  expectValuesToSurviveDump(engine);
});

describe("loading a dump", () => {
  const load = (chunk) => {
    const document = new JsonDocument();
    document.load(chunk);
    document.finishLoad();
    return document;
  };

  test("follows the stored layout", () => {
    const { call, engine } = createTestEngine();
    call("JSON.SET", "k", "$", '{"a":[null,false,true,-0.0,1.5,"s",9007199254740993]}');
    const stored = engine.keyspace(0).peek("k");
    const chunk = [
      null,
      5,
      1,
      "a",
      null,
      4,
      7,
      null,
      0,
      null,
      1,
      null,
      2,
      null,
      3,
      "-0.0",
      1.5,
      "s",
      9007199254740993n,
    ];
    expect([...stored.dump()]).toEqual([chunk]);
    expect(load(chunk).bytes).toBe(stored.bytes);
  });

  test.each([
    ["nothing", []],
    ["two roots", [1, 2]],
    ["a short array", [null, 4, 2, 1]],
    ["an unknown tag", [null, 6]],
    ["a repeated name", [null, 5, 2, "a", 1, "a", 2]],
    ["a name that is no string", [null, 5, 1, 1, 1]],
    ["infinity", [Infinity]],
    ["NaN", [NaN]],
    ["an inexact integer", [2 ** 60]],
    ["a small bigint", [1n]],
    ["a float that is not whole", [null, 3, "1.5"]],
    ["deep nesting", [...Array(129).fill([null, 4, 1]).flat(), 0]],
  ])("refuses %s", (_, chunk) => expect(() => load(chunk)).toThrow(BadChunk));
});

test.each(['$[?(@=~"(")]', '$.none[?(@.a==1 || @.b[?(@=~"(")])]'])(
  "the bad regular expression in %s is refused though no string meets it",
  (path) => {
    const { call } = createTestEngine();
    call("JSON.SET", "k", "$", "[1]");
    for (const command of ["JSON.GET", "JSON.DEL"])
      expect(() => call(command, "k", path)).toThrow("ERR invalid regular expression");
  },
);
