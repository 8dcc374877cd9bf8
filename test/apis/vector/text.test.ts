/** The routes that embed text: with the built-in models, a function, and an OpenAI-compatible server. */
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { endpointEmbedder } from "../../../src/apis/vector/endpoint.js";
import { bagOfWords, bm25 } from "../../../src/apis/vector/words.js";
import { createDatabase, openDatabase } from "../../../src/index.js";
import { tempDir } from "../../support/folders.js";
import { testServer } from "../../support/server.js";
import { apiOf, idsOf, vectorApi, vectorDatabase } from "./support.js";

const TEXTS = [
  { id: "cats", data: "The cat chases other cats" },
  { id: "dogs", data: "A dog is running in the park" },
  { id: "none", data: "to be or not to be" },
];

const byLength = (texts) => texts.map((text) => [1, text.length]);

/** `answer` takes the texts, and gives a status and a body, or nothing for silence. */
async function embeddingServer(answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const body = await json(request);
    requests.push({ url: request.url, authorization: request.headers.authorization, ...body });
    const [status, reply] = answer(body.input) ?? [];
    if (status) response.writeHead(status).end(typeof reply === "string" ? reply : JSON.stringify(reply));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);
  return { url: `http://127.0.0.1:${server.address().port}`, requests, close };
}

const answerWith = (vectors) => [
  200,
  { data: vectors.map((embedding, index) => ({ index, embedding })).reverse() },
];

test("BM25 drops stop words, stems, and weighs a term by its count and the text's length", () => {
  const weight = (f) => (2.2 * f) / (f + 1.2 * (0.25 + (0.75 * 4) / 32));
  const { indices, values } = bm25(TEXTS[0].data, false);
  expect(values).toEqual([2, 1, 1].map((f) => expect.closeTo(weight(f), 12)));
  expect(bm25("CATS, cats", true)).toEqual({ indices: [indices[0]], values: [1] });
  // Stored vectors depend on these.
  expect(indices).toEqual([1942215903, 1969692062, 1977860532]);
  expect(
    [...bagOfWords("cat", 1024).entries()].filter(([, value]) => value > 0).map(([place]) => place),
  ).toEqual([223, 776]);
});

test("a hybrid index with the built-in models ranks by shared words", async () => {
  const index = await vectorDatabase().create({
    type: "HYBRID",
    embeddingModel: "words",
    sparseEmbeddingModel: "BM25",
  });
  await index.upsert(TEXTS);
  expect((await index.query({ data: "dogs run", topK: 1, includeData: true }))[0]).toMatchObject(TEXTS[1]);
  for (const { id, data } of TEXTS)
    expect(await index.query({ data, topK: 1, queryMode: "DENSE" })).toEqual([{ id, score: 1 }]);
  const matching = async (data) => idsOf(await index.query({ data, topK: 9, queryMode: "SPARSE" }));
  expect(await matching("a cat")).toEqual(["cats"]);
  await index.update({ id: "none", data: "cat" });
  expect(await matching("cat")).toEqual(["cats", "none"]);
  const { result, fetchNext } = await index.resumableQuery({ data: "park", topK: 1, maxIdle: 9 });
  expect([idsOf(result), (await fetchNext(9)).length]).toEqual([["dogs"], 2]);
});

test("the embed option gives the default index its model, and no other model's name", async () => {
  const { ask, create } = vectorDatabase({ embed: "words" });
  await ask("upsert-data", TEXTS);
  expect(idsOf(await ask("query-data", { data: "cat", topK: 1 }))).toEqual(["cats"]);
  expect((await ask("info")).denseIndex).toMatchObject({ dimension: 1024, embeddingModel: "words" });
  await expect(ask("query-data", { data: "cat", queryMode: "SPARSE" })).rejects.toThrow(
    "422 The queryMode SPARSE",
  );
  await expect(ask("upsert-data", { ...TEXTS[0], vector: [1] })).rejects.toThrow("takes no vector");
  const hosted = await create({ name: "hosted", embeddingModel: "BGE_M3" });
  await expect(hosted.upsert(TEXTS)).rejects.toThrow("Its model, BGE_M3, needs --embed URL");
  expect(() => createDatabase({ embed: "word" })).toThrow("The option embed must be");
});

test("a function embeds, and replay does not", async () => {
  const dir = tempDir();
  const embed = vi.fn(async (texts) => byLength(texts).map((vector) => Float32Array.from(vector)));
  const first = await openDatabase({ dir, embed });
  const index = await vectorApi(first.fetch).create({ name: "i", embeddingModel: "mine" });
  await index.upsert({ id: "a", data: "é" });
  await index.update({ id: "a", data: "four" });
  await first.close();
  const second = await openDatabase({ dir, embed });
  onTestFinished(() => second.close());
  expect(await vectorApi(second.fetch).ask("random", [], "i")).toEqual({ id: "a", vector: [1, 4] });
  expect(embed.mock.calls).toEqual([
    [["é"], "mine"],
    [["four"], "mine"],
  ]);
});

test("a request that would be refused anyway embeds nothing", async () => {
  const embed = vi.fn(byLength);
  const server = await testServer({ embed, strict: true });
  for (const [route, members, status] of [
    ["query-data", { filter: "a =" }, "400"],
    ["query-data", { topK: 1001 }, "422"],
    ["upsert-data", { metadata: { a: "x".repeat(50_000) } }, "422"],
  ] as const)
    await expect(apiOf(server).ask(route, { id: 1, data: "a", ...members })).rejects.toThrow(status);
  await expect(apiOf(server, server.readonlyToken).ask("upsert-data", TEXTS)).rejects.toThrow("403");
  await expect(apiOf(server).ask("upsert-data", [...TEXTS, { data: "no id" }])).rejects.toThrow("400");
  expect(embed).not.toHaveBeenCalled();
  await expect(server.databases.create("own", { embed: "words" })).rejects.toThrow("no option embed");
  await apiOf(await server.databases.create("named")).ask("upsert-data", TEXTS);
  expect(embed).toHaveBeenCalledOnce();
});

test.each(["", "/v1/", "/v1/embeddings"])(
  "an endpoint at '%s' gets batches, with the key and the model",
  async (path) => {
    vi.stubEnv("STASHLING_EMBED_KEY", "secret");
    onTestFinished(() => void vi.unstubAllEnvs());
    const { url, requests } = await embeddingServer((input) => answerWith(byLength(input)));
    const { ask } = vectorDatabase({ embed: `${url}${path}#nomic:v1` });
    const texts = Array.from({ length: 70 }, (_, id) => ({ id, data: "x".repeat(id) }));
    await ask("upsert-data", texts);
    expect(requests.map(({ input }) => input.length)).toEqual([32, 32, 6]);
    expect(requests[0]).toMatchObject({
      url: "/v1/embeddings",
      authorization: "Bearer secret",
      model: "nomic:v1",
    });
    const { vectors } = await ask("range", { cursor: 0, limit: 99, includeVectors: true });
    expect(vectors.map(({ vector }) => vector)).toEqual(texts.map(({ id }) => [1, id]));
  },
);

test.each([
  ["an error", () => [429, "slow down, secret"], "the endpoint answered 429: slow down, …"],
  ["a redirect", () => [307, ""], "the endpoint answered 307"],
  ["no JSON", () => [200, "<html>"], "the endpoint's answer has no data[].embedding: <html>"],
  ["too few vectors", () => answerWith([]), "the endpoint gave 0 vectors for 1 texts"],
  ["a wrong length", () => answerWith([[1, 2, 3]]), "a vector has dimension 3, expected: 2"],
  ["no numbers", () => answerWith([[1, null]]), "a vector is no list of finite numbers"],
])("%s in the last batch writes nothing", async (_, fail, reason) => {
  vi.stubEnv("STASHLING_EMBED_KEY", "secret");
  onTestFinished(() => void vi.unstubAllEnvs());
  const { url } = await embeddingServer((input) =>
    input.length === 1 ? fail() : answerWith(byLength(input)),
  );
  const { ask, send } = vectorDatabase({ embed: url });
  const texts = Array.from({ length: 33 }, (_, id) => ({ id, data: "text" }));
  await expect(ask("upsert-data", texts)).rejects.toThrow(`502 Embedding failed: ${reason}`);
  expect((await send("/_/vector-indexes", undefined, "GET")).json).toEqual({ indexes: [] });
});

test("an endpoint that is silent or gone, and a function that fails, are named", async () => {
  const silent = await embeddingServer(() => undefined);
  await expect(endpointEmbedder(silent.url, undefined, 20)(["a"], "m")).rejects.toThrow(
    "did not answer within 0.02 s",
  );
  const hangingUp = await embeddingServer(() => void hangingUp.close());
  const failures = [
    [hangingUp.url, "the endpoint could not be reached"],
    [() => Promise.reject(new Error("no GPU")), "no GPU"],
    [() => [[1]], "expected an array of 3 vectors"],
  ];
  for (const [embed, reason] of failures)
    await expect(vectorDatabase({ embed }).ask("upsert-data", TEXTS)).rejects.toThrow(
      `502 Embedding failed: ${reason}`,
    );
});
