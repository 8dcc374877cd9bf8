import { createRequire } from "node:module";
import { FluentRedisVectorStore, Geo, Num, RedisVectorStore, Tag, Text } from "@langchain/redis";
import { expect, onTestFinished, test } from "vitest";
import { testServer } from "../support/server.js";

/** LangChain brings its own node-redis, of version 4. */
const { createClient } = createRequire(createRequire(import.meta.url).resolve("@langchain/redis"))("redis");

/** A text's vector counts its cats, dogs and fish. */
const embed = (text) => ["cat", "dog", "fish"].map((animal) => text.split(animal).length - 1);
const EMBEDDER = {
  embedQuery: async (text) => embed(text),
  embedDocuments: async (texts) => texts.map(embed),
};

const DOCUMENTS = [
  { pageContent: "fish", metadata: { kind: "sea-life", legs: 0, note: "swims fast", home: [10, 50] } },
  { pageContent: "cat and dog", metadata: { kind: "pets", legs: 8, note: "sleep indoors", home: [10, 50] } },
  { pageContent: "cat", metadata: { kind: "big cat", legs: 4, note: "runs fast", home: [30, 0] } },
];

async function filled(Store, options = {}) {
  const redisClient = await createClient({ url: (await testServer()).redisUrl }).connect();
  onTestFinished(() => redisClient.disconnect());
  const store = new Store(EMBEDDER, { redisClient, indexName: "animals", ...options });
  // The second call numbers its keys from the index's count of documents.
  await store.addDocuments(DOCUMENTS.slice(0, 1));
  await store.addDocuments(DOCUMENTS.slice(1));
  return { store, redisClient };
}

const texts = (results) => results.map(([{ pageContent }]) => pageContent);

test("the vector store finds the nearest documents, and deletes them", async () => {
  const { store, redisClient } = await filled(RedisVectorStore);
  const results = await store.similaritySearchWithScore("cat", 2);
  expect(results).toMatchObject([
    [DOCUMENTS[2], 0],
    [DOCUMENTS[1], expect.closeTo(1 - Math.SQRT1_2, 9)],
  ]);
  expect(texts(await store.similaritySearchWithScore("cat", 3, ["swims", "sleep"]))).toEqual([]);
  expect(texts(await store.similaritySearchWithScore("cat", 3, "*indoors*"))).toEqual(["cat and dog"]);
  await store.delete({ ids: ["2"] });
  expect(await store.asRetriever(1).invoke("cat")).toMatchObject([DOCUMENTS[1]]);
  await store.delete({ deleteAll: true });
  expect([await store.checkIndexExists(), await redisClient.dbSize()]).toEqual([false, 0]);
});

test("a custom schema filters by metadata", async () => {
  const customSchema = {
    kind: { type: "TAG" },
    legs: { type: "NUMERIC", SORTABLE: true },
    note: { type: "TEXT" },
  };
  const { store } = await filled(RedisVectorStore, { customSchema });
  for (const [filter, expected] of [
    [{ kind: "sea-life" }, ["fish"]],
    [{ kind: ["pets", "big cat"] }, ["cat", "cat and dog"]],
    [{ legs: { min: 5 } }, ["cat and dog"]],
    [{ note: "fast", legs: { max: 4 } }, ["cat", "fish"]],
  ])
    expect(texts(await store.similaritySearchVectorWithScoreAndMetadata(embed("cat"), 3, filter))).toEqual(
      expected,
    );
});

test("the fluent store filters by expressions", async () => {
  const types = { kind: "tag", legs: "numeric", note: "text", home: "geo" };
  const customSchema = Object.entries(types).map(([name, type]) => ({ name, type }));
  const { store } = await filled(FluentRedisVectorStore, { customSchema });
  for (const [filter, expected] of [
    [Tag("kind").ne("big cat"), ["cat and dog", "fish"]],
    [Num("legs").gt(0).and(Text("note").match("running")), ["cat"]],
    [Text("note").fuzzy("swam").or(Text("note").eq("runs fast")), ["cat", "fish"]],
    [Text("note").wildcard("ind*"), ["cat and dog"]],
    [Geo("home").within(10, 50, 1, "km"), ["cat and dog", "fish"]],
  ])
    expect(texts(await store.similaritySearchWithScore("cat", 3, filter)), `${filter}`).toEqual(expected);
});
