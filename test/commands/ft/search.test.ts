import { expect, test } from "vitest";
import { fromText } from "../../../src/base/bytes.js";
import { blob } from "./model.js";
import { indexed } from "./support.js";

const SHOP = [
  "SCHEMA t TEXT b TEXT NOSTEM INDEXEMPTY g TAG INDEXEMPTY c TAG CASESENSITIVE SEPARATOR ; n NUMERIC p GEO",
  {
    a: { t: "red lamps run", b: "blue desks", g: "big box,x-y", c: "Up;a,b", n: -1.5, p: "10,50" },
    b: { t: "blue lamp e-mail", b: "red running desk", g: "", n: 2, p: "10.1,50" },
    c: { t: fromText("green CAFÉ e\\-mail ch\nair"), b: "", g: "big", n: 3 },
  },
];

test("each dialect reads a query in its own way", () => {
  const { keys } = indexed(...SHOP);
  for (const [query, first, second = first] of [
    ["@t:red blue", "", "a"],
    ["-red green", "abc", "c"],
    ["@t:green|desk", "c", "bc"],
    ["@t:gre*|des*", "c", "abc"],
    ['@t:%gren%|"running desk"', "c", "bc"],
    ["-gre*|%blu%", "", "ab"],
    ["(@t:'red w') | (@t:'green')", "c"],
    ["'lamps red'", "ab", ""],
    ["red blue|green", "abc"],
    ["the", ""],
    ["the, green!", "c"],
    ["", ""],
    ["~green", "abc"],
    ["mail", "b"],
    ["e\\-mail chair", "c"],
    [fromText("café"), "c"],
    ["runs", "a"],
    ["@b:desk", "b"],
    ["l*", ""],
    ["%%lxmx%%", "b"],
    ["@none:red", ""],
    ["@g:big", ""],
    ["@g:{big box}", "a"],
    ["@g:{x\\-y | big}", "ac"],
    ["@c:{up}", ""],
    ["@c:{Up} @c:{a\\,b}", "a"],
    ["@n:[-inf (2]", "a"],
    ["@p:[10 50 1 mi]", "a"],
    ["(red run)=>{$slop: 0}", ""],
    ["(@t:run @t:red)=>{$slop: 1;}", "a"],
    ["(@t:run @t:red)=>{$slop:1; $inorder:true}", ""],
  ])
    expect([keys(query), keys(query, "DIALECT", 2)], query).toEqual([first, second]);
  for (const [query, expected] of Object.entries({
    '@g:{"x-y"}': "a",
    '@g:{""}': "b",
    '@b:""': "c",
    "@n:[3]": "c",
    "@n==-1.5": "a",
    "@n:[-$two ($two]": "a",
    "@g:{$tag}": "a",
    $word: "c",
  })) {
    const parameters = ["PARAMS", 6, "two", 2, "tag", "X-Y", "word", "e-mail"];
    expect(keys(query, ...parameters, "DIALECT", 2), query).toBe(expected);
    expect(() => keys(query, ...parameters), query).toThrow(/^Syntax error at offset/);
  }
});

test("options narrow a search", () => {
  const { keys, search } = indexed(...SHOP);
  expect(keys("lamp", "VERBATIM")).toBe("b");
  expect(keys("the lamp", "NOSTOPWORDS")).toBe("");
  expect(keys("red", "INFIELDS", 1, "b")).toBe("b");
  expect(keys("*", "INKEYS", 3, "c", "a", "none")).toBe("ac");
  expect(keys("*", "FILTER", "n", "(2", "inf")).toBe("c");
  expect(keys("*", "GEOFILTER", "p", 10.1, 50, 100, "m")).toBe("b");
  expect([keys("red blue", "SLOP", 2), keys("red blue", "INORDER")]).toEqual(["a", "a"]);
  expect(search("*", "LIMIT", 0, 0)).toEqual([3]);
  expect(search("*", "LIMIT", 2, 5, "RETURN", 0)).toEqual([3, "c"]);
  expect(search("red @t:run", "RETURN", 3, "t", "b", "none", "HIGHLIGHT", "TAGS", "[", "]")).toEqual([
    ...[1, "a"],
    ["t", "[red] lamps [run]", "b", "blue desks"],
  ]);
});

test("each scorer follows its formula", () => {
  const documents = { a: { t: "red red x y blue" }, b: { t: "red" }, c: { t: "z" } };
  const { search } = indexed("SCORE 0.5 SCHEMA t TEXT", documents);
  const score = (query, scorer) => Number(search(query, "WITHSCORES", "SCORER", scorer, "INKEYS", 1, "a")[2]);
  // "red" is in two documents of three and "blue" in one, three places after it.
  expect(score("red blue", "TFIDF")).toBeCloseTo((0.5 * (2 * 1 + 1 * 2)) / 2 / 3, 9);
  expect(score("red blue", "TFIDF.DOCNORM")).toBeCloseTo((0.5 * 4) / 5 / 3, 9);
  expect(score("red", "BM25STD")).toBeCloseTo(
    (0.5 * Math.log(1.6) * 4.4) / (2 + 1.2 * (0.5 + 2.5 / (7 / 3))),
    9,
  );
  expect([score("red blue", "DISMAX"), score("red|blue", "DISMAX")]).toEqual([1.5, 1]);
  expect([score("(blue)=>{$weight: 3}", "DISMAX"), score("red", "DOCSCORE")]).toEqual([1.5, 0.5]);
});

test("a JSON field may have several values, and RETURN takes paths", () => {
  const schema = "ON JSON SCHEMA $.t AS t TEXT $.is AS is TAG $.parts[*].n AS n NUMERIC";
  const a = { t: ["red", "kite"], is: true, parts: [{ n: 1 }, { n: 5 }] };
  const { keys, search, info } = indexed(schema, {
    a,
    b: { t: null },
    c: { parts: [{ n: "5" }] },
    d: { is: 1 },
  });
  expect([keys("kite @is:{true} @n:[5 5]"), keys('"red kite"'), keys("*")]).toEqual(["a", "", "ab"]);
  expect(info("hash_indexing_failures")).toBe(2);
  expect(search("red", "SORTBY", "n")).toEqual([1, "a", ["n", "1", "$", JSON.stringify(a)]]);
  expect(search("red", "RETURN", 4, "t", "$.t[1]", "AS", "x")[2]).toEqual([
    "t",
    '["red","kite"]',
    "x",
    "kite",
  ]);
  expect(search("red", "RETURN", 1, "n", "DIALECT", 3)[2]).toEqual(["n", "[1,5]"]);
});

test("vectors are measured by their metric, and a document by the nearest of its own", () => {
  const vector = (name, metric) =>
    `$.v AS ${name} VECTOR FLAT 6 TYPE FLOAT64 DIM 2 DISTANCE_METRIC ${metric}`;
  const schema = `ON JSON SCHEMA ${["L2", "IP", "COSINE"].map((metric) => vector(metric, metric)).join(" ")}`;
  const { search } = indexed(schema, {
    a: { v: [0, 2] },
    b: {
      v: [
        [3, 0],
        [2, 0],
        [-9, 0],
      ],
    },
    c: { v: [1] },
    d: {},
  });
  const query = Buffer.from(Float64Array.of(1, 0).buffer).toString("latin1");
  const find = (text) =>
    search(text, "RETURN", 1, "d", "PARAMS", 4, "v", query, "k", 2, "DIALECT", 2).flat().join(" ");
  expect(find("*=>[KNN $k @L2 $v EF_RUNTIME 9 AS d]")).toBe("2 b d 1 a d 5");
  expect(find("(*) => [KNN 5 @IP $v]=>{$YIELD_DISTANCE_AS: d}")).toBe("2 b d -2 a d 1");
  expect(find("@COSINE:[VECTOR_RANGE 0 $v]=>{$YIELD_DISTANCE_AS: d}")).toBe("1 b d 0");
});

test("KNN still shows ten hits by default", () => {
  const documents = Object.fromEntries(Array.from({ length: 15 }, (_, at) => [at, { v: blob([at]) }]));
  const { search } = indexed("SCHEMA v VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2", documents);
  const reply = search("*=>[KNN 12 @v $v]", "PARAMS", 2, "v", blob([14]), "DIALECT", 2);
  expect([reply.length, ...reply.slice(0, 3)]).toEqual([21, 12, "14", ["__v_score", "0", "v", blob([14])]]);
});

test("an index takes a filter, stop words of its own, and only new keys", () => {
  const { keys, info, call } = indexed(
    "FILTER @n>1&&startswith(@__key,'d') STOPWORDS 1 red SCHEMA t TEXT n NUMERIC p GEO",
    {
      d1: { t: "the", n: 1 },
      d2: { t: "the red", n: 2 },
      d3: { n: 3, p: "nowhere" },
      e4: { t: "the", n: 4 },
    },
  );
  expect([keys("the"), keys("red"), info("hash_indexing_failures")]).toEqual(["d2", "", 1]);
  call("FT.CREATE", "late", "SKIPINITIALSCAN", "SCHEMA", "n", "NUMERIC");
  call("HSET", "d1", "n", 7);
  expect(call("FT.SEARCH", "late", "*", "NOCONTENT")).toEqual([1, "d1"]);
});

test("an affix stands for its first 200 terms, and says so", () => {
  const documents = Object.fromEntries(Array.from({ length: 210 }, (_, at) => [at, { t: `ab${at}` }]));
  const { search, session } = indexed("SCHEMA t TEXT", documents);
  session.protocol = 3;
  expect(search("ab*", "LIMIT", 0, 0).slice(-3)).toEqual([
    200,
    "warning",
    ["Max prefix expansions limit was reached"],
  ]);
});

test("huge weights leave a score finite", () => {
  const { search } = indexed("SCHEMA t TEXT", { a: { t: "x" } });
  const huge = "((x)=>{$weight: 1e308})=>{$weight: 1e308}";
  expect(Number(search(huge, "WITHSCORES")[2])).toBe(Math.fround(3.4028235e38));
  expect(search(`(${huge})=>{$weight: 0}`, "WITHSCORES")[2]).toBe("0");
});

test("a range of vectors gives the nearest first, and matches of other clauses last", () => {
  const documents = { a: { n: 1 }, b: { v: blob([2]) }, c: { v: blob([1]) } };
  const { search } = indexed(
    "SCHEMA n NUMERIC v VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2",
    documents,
  );
  const options = ["NOCONTENT", "PARAMS", 2, "v", blob([0]), "DIALECT", 2];
  expect(search("@n:[1 1] | @v:[VECTOR_RANGE 9 $v]", ...options)).toEqual([3, "c", "b", "a"]);
});

test("a pattern's question mark stands for a character of several bytes, in tags as in text", () => {
  const { keys } = indexed("SCHEMA t TEXT g TAG", { a: { t: fromText("Été"), g: fromText("Été") } });
  for (const query of ["@t:w'?té'", "@g:{w'?té'}", "@g:{w'ét?'}"])
    expect(keys(fromText(query), "DIALECT", 2), query).toBe("a");
});

test("a document in which a path matches too much is left out, and counted", () => {
  const { keys, info, call } = indexed("ON JSON SCHEMA $.a[*] AS a NUMERIC $.a[*] AS b NUMERIC", {});
  for (const count of [262_143, 262_144])
    call("JSON.SET", `d${count}`, "$", JSON.stringify({ a: new Array(count).fill(1) }));
  expect([keys("@b:[1 1]"), info("hash_indexing_failures")]).toEqual(["d262143", 1]);
});

test("ties under SORTBY go by order of writing, whatever their distances", () => {
  const { search } = indexed("SCHEMA n NUMERIC v VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2", {
    far: { n: 1, v: blob([2]) },
    near: { n: 1, v: blob([1]) },
  });
  const options = ["NOCONTENT", "PARAMS", 2, "v", blob([0]), "DIALECT", 2, "SORTBY", "n"];
  for (const query of ["@v:[VECTOR_RANGE 9 $v]", "*=>[KNN 2 @v $v]"]) {
    expect(search(query, ...options)).toEqual([2, "far", "near"]);
    expect(search(query, ...options, "DESC")).toEqual([2, "near", "far"]);
  }
});
