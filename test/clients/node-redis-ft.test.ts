import { Redis } from "@upstash/redis";
import { createClient } from "redis";
import { expect, onTestFinished, test } from "vitest";
import { testServer } from "../support/server.js";

const blob = (...numbers) => Buffer.from(Float32Array.from(numbers).buffer);

async function shop(RESP) {
  const server = await testServer();
  const client = await createClient({ url: server.redisUrl, RESP }).connect();
  onTestFinished(() => client.destroy());
  const schema = {
    name: { type: "TEXT", WEIGHT: 2, SORTABLE: true },
    kind: "TAG",
    price: "NUMERIC",
    v: { type: "VECTOR", ALGORITHM: "HNSW", TYPE: "FLOAT32", DIM: 2, DISTANCE_METRIC: "L2", M: 16 },
  };
  await client.ft.create("shop", schema, { ON: "HASH", PREFIX: "item:" });
  await client.hSet("item:1", { name: "Desk lamp", kind: "light", price: 30, v: blob(0, 0) });
  await client.hSet("item:2", { name: "Floor lamps", kind: "light", price: 80, v: blob(3, 4) });
  await client.hSet("item:3", { name: "Desk", kind: "table", price: 120.5, v: blob(1, 1) });
  return { server, client, ft: client.ft };
}

test.each([2, 3])("node-redis searches over RESP%i", async (RESP) => {
  const { client, ft } = await shop(RESP);
  const options = { RETURN: ["name"], SORTBY: { BY: "price", DIRECTION: "DESC" }, HIGHLIGHT: {} };
  expect(await ft.search("shop", "lamp @price<$max", { ...options, PARAMS: { max: 100 } })).toMatchObject({
    total: 2,
    documents: [
      { id: "item:2", value: { name: "Floor <b>lamps</b>" } },
      { id: "item:1", value: { name: "Desk <b>lamp</b>" } },
    ],
  });
  expect((await ft.search("shop", "floor", { WITHSCORES: true })).documents).toMatchObject([{ score: 2 }]);
  expect(await ft.searchNoContent("shop", "@kind:{table}")).toMatchObject({
    total: 1,
    documents: ["item:3"],
  });
  const nearest = await ft.search("shop", "*=>[KNN 2 @v $v AS d]", {
    PARAMS: { v: blob(3, 3) },
    RETURN: "d",
  });
  expect(nearest.documents).toMatchObject([
    { id: "item:2", value: { d: "1" } },
    { id: "item:3", value: { d: "8" } },
  ]);
  await ft.create("people", { "$.name": { type: "TEXT", AS: "name" } }, { ON: "JSON" });
  await client.json.set("ann", "$", { name: "Ann", age: 3 });
  expect((await ft.search("people", "ann")).documents).toEqual([
    { id: "ann", value: { name: "Ann", age: 3 } },
  ]);
});

test.each([2, 3])("node-redis aggregates over RESP%i", async (RESP) => {
  const { ft } = await shop(RESP);
  const STEPS = [
    { type: "GROUPBY", properties: "@kind", REDUCE: { type: "AVG", property: "@price", AS: "mean" } },
    { type: "APPLY", expression: "@mean * 2", AS: "twice" },
    { type: "SORTBY", BY: { BY: "@mean", DIRECTION: "DESC" } },
  ];
  expect((await ft.aggregate("shop", "*", { STEPS })).results).toEqual([
    { kind: "table", mean: "120.5", twice: "241" },
    { kind: "light", mean: "55", twice: "110" },
  ]);
  const first = await ft.aggregateWithCursor("shop", "*", { LOAD: "@price", COUNT: 2 });
  expect(first.results).toEqual([{ price: "30" }, { price: "80" }]);
  expect(await ft.cursorRead("shop", first.cursor)).toMatchObject({
    results: [{ price: "120.5" }],
    cursor: 0,
  });
  const { cursor } = await ft.aggregateWithCursor("shop", "*", { COUNT: 1 });
  expect(await ft.cursorDel("shop", cursor)).toBe("OK");
  await expect(ft.cursorRead("shop", cursor)).rejects.toThrow("Cursor not found");
});

test.each([2, 3])("node-redis manages indexes over RESP%i", async (RESP) => {
  const { client, ft } = await shop(RESP);
  await ft.alter("shop", { colour: "TAG" });
  await ft.aliasAdd("store", "shop");
  const info = await ft.info("store");
  expect(info).toMatchObject({ index_name: "shop", num_docs: 3, percent_indexed: 1 });
  expect(info.index_definition).toMatchObject({ key_type: "HASH", prefixes: ["item:"] });
  expect(info.attributes).toMatchObject([
    { attribute: "name", flags: ["SORTABLE"] },
    { SEPARATOR: "," },
    { type: "NUMERIC" },
    { algorithm: "HNSW", data_type: "FLOAT32", dim: 2, distance_metric: "L2" },
    { attribute: "colour" },
  ]);
  expect([await ft._list(), await ft.tagVals("shop", "kind")]).toEqual([["shop"], ["light", "table"]]);
  expect((await client.moduleList()).map(({ name }) => name)).toEqual(["search", "ReJSON"]);
  expect(await client.info("modules")).toMatch(/^module:name=search,ver=21005\r\nmodule:name=ReJSON,/m);
  await ft.dropIndex("shop", { DD: true });
  expect(await client.dbSize()).toBe(0);
});

test("over REST, and only there, a query's vector may be base64 or a JSON array", async () => {
  const { server, client } = await shop(2);
  const redis = new Redis({ url: server.url, token: server.token });
  const knn = (text) => [
    "FT.SEARCH",
    "shop",
    "*=>[KNN 1 @v $v]",
    "PARAMS",
    "2",
    "v",
    text,
    "NOCONTENT",
    "DIALECT",
    "2",
  ];
  for (const text of [blob(3, 3).toString("base64"), "[3, 3]"]) {
    expect(await redis.exec(knn(text))).toEqual([1, "item:2"]);
    await expect(client.sendCommand(knn(text))).rejects.toThrow("does not match index's expected size (8)");
  }
  await expect(redis.exec(knn("[3, 3, 3]"))).rejects.toThrow("blob size (9)");
});
