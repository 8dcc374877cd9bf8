import { expect, test } from "vitest";
import { indexed } from "./support.js";

function shop() {
  const tools = indexed("SCHEMA kind TAG name TEXT SORTABLE n NUMERIC SORTABLE m NUMERIC", {
    a: { kind: "x,y", name: "Ann", n: 1, m: 5 },
    b: { kind: "x", name: "bob", n: 2 },
    c: { kind: "x", name: "Cy", n: 6, m: 4, other: "!" },
  });
  const run = (...words) => tools.call("FT.AGGREGATE", "i", ...words);
  const rows = (steps) =>
    run("*", ...steps.split(" "))
      .slice(1)
      .map((row) => row.flat().map(String).join(" "));
  return { ...tools, run, rows };
}

test("expressions compute", () => {
  const { run } = shop();
  for (const [expression, expected] of Object.entries({
    "1 + 2 * 3 % 4 - -2 ^ 2": "-1",
    "'2' + @n / 3": "2.33333333333",
    "1 / 0": "inf",
    "0.00001234": "1.234e-05",
    "1e15 + 0.5": "1e+15",
    "@n == 1 && !(@n > '1') || 0": "1",
    "'a' + 1": null,
    "format('%s-%s%%', upper(@name), strlen(lower('AB')))": "ANN-2%",
    "substr('hello', -3, 2)": "ll",
    "split('a, b,,c')": ["a", "b", "c"],
    "contains('banana', 'an') + startswith('banana', 'an') + exists(@n)": "3",
    "abs(-1) + ceil(0.5) + floor(1.5) + sqrt(4) + log(exp(2))": "7",
    "timefmt(86400)": "1970-01-02T00:00:00Z",
    "timefmt(1700000000, '%c|%D %I%p %j %U')": "Tue Nov 14 22:13:20 2023|11/14/23 10PM 318 46",
    "timefmt(1609477200, '%G-W%V %g %C %h%t%r%n%k%l')": "2020-W53 20 20 Jan\t05:00:00 AM\n 5 5",
    "format('%s %s %s', day(1700000000), month(1700000000), year(1700000000))": "1699920000 1698796800 2023",
    "floor(geodistance('0,0', 0, 1))": "111226",
  }))
    expect(run("ann", "APPLY", expression, "AS", "x")[1].at(-1), expression).toEqual(expected);
  expect(() => run("*", "APPLY", "nope(1)", "AS", "x")).toThrow("Unknown function name `nope`");
  expect(() => run("*", "FILTER", "@m > 1")).toThrow("Property `m` not loaded nor in pipeline");
  expect(() => run("*", "GROUPBY", 1, "@other")).toThrow("Property `other` not loaded nor in schema");
});

test("reducers summarise a group", () => {
  const { rows } = shop();
  for (const [reducer, expected] of Object.entries({
    "COUNT 0": "3",
    "COUNT_DISTINCT 1 @kind": "2",
    "COUNT_DISTINCTISH 1 @m": "2",
    "SUM 1 @n": "9",
    "MIN 1 @m": "4",
    "MAX 1 @n": "6",
    "AVG 1 @m": "4.5",
    "STDDEV 1 @n": "2.64575131106",
    "TOLIST 1 @kind": "x,y x",
    "FIRST_VALUE 4 @name BY @n DESC": "cy",
  }))
    expect(rows(`GROUPBY 0 REDUCE ${reducer} AS r`), reducer).toEqual([`r ${expected}`]);
  expect(rows("GROUPBY 0 REDUCE QUANTILE 2 @n 0.5")).toEqual(["__generated_aliasquantilen,0.5 2"]);
  expect(rows("GROUPBY 0 REDUCE RANDOM_SAMPLE 2 @n 2 AS r")[0]).toMatch(/^r ([126]) (?!\1)[126]$/);
});

test("steps run in order", () => {
  const { rows, run } = shop();
  expect(rows("GROUPBY 1 @kind REDUCE COUNT 0 AS c")).toEqual(["kind x,y c 1", "kind x c 2"]);
  expect(rows("LOAD 1 @kind APPLY split(@kind) AS k GROUPBY 1 @k REDUCE SUM 1 @n AS s")).toEqual([
    "k x s 9",
    "k y s 1",
  ]);
  expect(rows("LOAD 4 @__key @other AS o SORTBY 2 @m DESC")).toEqual([
    "__key a m 5",
    "__key c o ! m 4",
    "__key b",
  ]);
  expect(rows("GROUPBY 1 @m LIMIT 1 1")).toEqual(["m null"]);
  expect(rows("LOAD * FILTER @n>1 LIMIT 0 1")).toEqual(["kind x name bob n 2"]);
  expect(run("ann", "ADDSCORES")).toEqual([1, ["__score", "2"]]);
});

test("a JSON array groups by element", () => {
  const { call } = indexed("ON JSON SCHEMA $.t[*] AS t TAG", { a: { t: ["x", "y"] }, b: { t: ["y"] } });
  expect(call("FT.AGGREGATE", "i", "*", "GROUPBY", 1, "@t", "REDUCE", "COUNT", 0, "AS", "c")).toEqual([
    2,
    ["t", "x", "c", "1"],
    ["t", "y", "c", "2"],
  ]);
});

test("SORTBY keeps ten rows unless it is told otherwise", () => {
  const { call, rows } = shop();
  for (let n = 0; n < 20; n++) call("HSET", n, "n", n);
  const steps = ["SORTBY 1 @n", "SORTBY 1 @n MAX 12", "SORTBY 1 @n LIMIT 5 15", "LOAD 1 @n"];
  expect(steps.map((words) => rows(words).length)).toEqual([10, 12, 15, 23]);
});

test("cursors are bounded, and end when idle or with their index", () => {
  const { run, call, clock } = shop();
  const open = () => run("*", "WITHCURSOR", "COUNT", 1)[1];
  const [first] = Array.from({ length: 128 }, open);
  expect(open).toThrow("Too many cursors");
  clock.advance(300_001);
  expect(() => call("FT.CURSOR", "READ", "i", first)).toThrow("Cursor not found");
  const last = open();
  call("FT.DROPINDEX", "i");
  call("FT.CREATE", "i", "SCHEMA", "n", "NUMERIC");
  expect(() => call("FT.CURSOR", "READ", "i", last)).toThrow("Cursor not found");
});

test("open cursors share a bound on the bytes that they hold", () => {
  const { run, call } = shop();
  call("HSET", "c", "other", "x".repeat(2 ** 22));
  const open = () => run("*", "LOAD", 1, "@other", "WITHCURSOR", "COUNT", 1)[1];
  const [first] = Array.from({ length: 63 }, open);
  expect(open).toThrow("at most 268435456 bytes");
  call("FT.CURSOR", "DEL", "i", first);
  expect(open()).toBeGreaterThan(0);
});

test("dialect 3 loads a JSON field as an array, and sorts and computes with its first value", () => {
  const { call } = indexed("ON JSON SCHEMA $.n AS n NUMERIC", { a: { n: 10 }, b: { n: 9 } });
  expect(call(..."FT.AGGREGATE i * LOAD 1 @n APPLY @n+1 AS m SORTBY 1 @n DIALECT 3".split(" "))).toEqual([
    2,
    ["n", "[9]", "m", "10"],
    ["n", "[10]", "m", "11"],
  ]);
});
