/** A text that fits the heap, though a tree of it, or an object for each of its words, would not. */
import { expect, test } from "vitest";
import { REFUSAL, startHost } from "./support.js";

const HEAP = 32;
const listOf = (item, count) => `[${`${item},`.repeat(count)}${item}]`;
const OBJECTS = listOf("{}", 300_000);
const ARRAYS = listOf("[0]", 250_000);

test("is indexed, and refused where a query must take it apart", async () => {
  const { call, resp } = await startHost(HEAP);
  await call(
    "SEARCH.CREATE",
    "strings",
    "ON",
    "STRING",
    "PREFIX",
    1,
    "s:",
    "SCHEMA",
    "a",
    "TEXT",
    "b",
    "U64",
  );
  await call("SEARCH.CREATE", "hashes", "ON", "HASH", "PREFIX", 1, "h:", "SCHEMA", "a", "TEXT", "b", "U64");
  await call("SET", "s:1", `{"a":"x","b":${OBJECTS},"c":${OBJECTS}}`);
  await call("HSET", "h:1", "a", "x ".repeat(400_000), "b", OBJECTS);
  for (const index of ["strings", "hashes"]) {
    expect(await call("SEARCH.COUNT", index, '{"a":"x"}')).toBe(1);
    await expect(call("SEARCH.QUERY", index, '{"a":"x"}', "HIGHLIGHT", "FIELDS", 1, "a")).rejects.toThrow(
      REFUSAL,
    );
  }
  await expect(call("SEARCH.COUNT", "hashes", `{"$and":${ARRAYS}}`)).rejects.toThrow(REFUSAL);

  await call(..."FT.CREATE vectors SCHEMA v VECTOR FLAT 6 TYPE FLOAT32 DIM 2 DISTANCE_METRIC L2".split(" "));
  const knn = ["FT.SEARCH", "vectors", "*=>[KNN 1 @v $q]", "PARAMS", "2", "q", OBJECTS, "DIALECT", "2"];
  expect(await resp(knn)).toMatch("query vector blob size");
});

test("is kept as a vector's metadata, and refused to a filter or a patch", async () => {
  const { rest } = await startHost(HEAP, { vector: true });
  const ask = (route, body) => rest(`/_/vector/default/${route}`, body);
  const query = { vector: [1], filter: "a CONTAINS 3" };
  const metadata = { a: JSON.parse(listOf("[0]", 180_000)) };
  expect(await ask("upsert", { id: "small", vector: [1], metadata: {} })).toBeUndefined();
  expect(await ask("query", query)).toBeUndefined();
  expect(await ask("query", { ...query, filter: `${"a.".repeat(500_000)}a = 1` })).toMatch(REFUSAL);
  expect(await ask("upsert", { id: "wide", vector: [1], metadata })).toBeUndefined();
  expect(await ask("query", query)).toMatch(REFUSAL);
  expect(await ask("update", { id: "wide", metadata: { b: 1 }, metadataUpdateMode: "PATCH" })).toMatch(
    REFUSAL,
  );
  expect(await ask("delete", { ids: ["wide"] })).toBeUndefined();
  expect(await ask("query", query)).toBeUndefined();
});
