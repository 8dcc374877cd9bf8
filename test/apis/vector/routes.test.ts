/** Upstash Vector's routes, through the published SDK where it can reach them. */
import { Index } from "@upstash/vector";
import { expect, onTestFinished, test, vi } from "vitest";
import { testServer } from "../../support/server.js";
import { idsOf, vectorDatabase } from "./support.js";

const ALL = { includeVectors: true, includeMetadata: true, includeData: true };
const records = (...ids) => ids.map((id, at) => ({ id, vector: [1, at] }));

test("Index.fromEnv works with no set-up, and the first write sizes the index", async () => {
  const server = await testServer({ vector: true });
  const index = Index.fromEnv(server.env);
  expect(await index.query({ vector: [1, 2, 3], topK: 1 })).toEqual([]);
  await Promise.all([
    index.upsert({ id: 7, vector: [0.7, 0.1], metadata: { n: 1 }, data: "é\n" }),
    index.upsert([{ id: "b", vector: [-7, -1] }]),
  ]);
  expect(await index.query({ vector: [0.7, 0.1], topK: 5, ...ALL })).toEqual([
    { id: "7", score: 1, vector: [0.7, 0.1], metadata: { n: 1 }, data: "é\n" },
    { id: "b", score: 0, vector: [-7, -1] },
  ]);
  await expect(index.upsert({ id: "c", vector: [1] })).rejects.toThrow(
    "Invalid vector dimension: 1, expected: 2",
  );
  expect(await index.info()).toEqual({
    vectorCount: 2,
    pendingVectorCount: 0,
    indexSize: expect.any(Number),
    dimension: 2,
    similarityFunction: "COSINE",
    indexType: "DENSE",
    denseIndex: { dimension: 2, similarityFunction: "COSINE", embeddingModel: "" },
    namespaces: { "": { vectorCount: 2, pendingVectorCount: 0 } },
  });
  expect((await testServer()).env).not.toHaveProperty("UPSTASH_VECTOR_REST_URL");
});

test("the SDK works through db.fetch", async () => {
  const { db } = vectorDatabase();
  vi.stubGlobal("fetch", db.fetch);
  onTestFinished(() => void vi.unstubAllGlobals());
  const withToken = (token) => new Index({ url: "https://stashling.invalid/_/vector/default", token });
  const index = withToken("stashling");
  await index.namespace("a b/é").upsert(records("a"));
  expect(await index.listNamespaces()).toEqual(["", "a b/é"]);
  expect((await withToken("stashling-read-only").info()).vectorCount).toBe(1);
  await expect(withToken("stashling-read-only").reset()).rejects.toThrow("NOPERM");
  await expect(withToken("other").info()).rejects.toThrow("Unauthorized");
});

test.each(["stashling", "stashling-read-only"])("a socket never takes the token %s", async (token) => {
  const server = await testServer();
  const headers = { authorization: `Bearer ${token}` };
  expect((await server.db.fetch("/_/vector/default/info", { headers })).status).toBe(200);
  expect((await fetch(`${server.url}/_/vector/default/info`, { headers })).status).toBe(401);
});

test("interception leads the SDK here, but only with the vector option", async () => {
  const real = (await testServer({ vector: true })).env.UPSTASH_VECTOR_REST_URL;
  vi.stubEnv("UPSTASH_VECTOR_REST_URL", real);
  vi.stubEnv("UPSTASH_VECTOR_REST_TOKEN", "real");
  onTestFinished(() => void vi.unstubAllEnvs());
  const madeEarlier = Index.fromEnv();
  const stopPlain = vectorDatabase().db.intercept();
  expect(process.env.UPSTASH_VECTOR_REST_URL).toBe(real);
  stopPlain();
  const { db, ask } = vectorDatabase({ vector: true });
  const stop = db.intercept();
  await madeEarlier.upsert(records("a"));
  await Index.fromEnv().upsert(records("b"));
  stop();
  expect([(await ask("info")).vectorCount, process.env.UPSTASH_VECTOR_REST_URL]).toEqual([2, real]);
});

test("an upsert replaces a whole record in its place, and the last of a batch wins", async () => {
  const index = await vectorDatabase().create({});
  await index.upsert([{ id: "7", vector: [1, 1], metadata: { a: 1 }, data: "x" }, ...records("z")]);
  await index.upsert([
    { id: 7, vector: [2, 2], data: "y" },
    { id: "7", vector: [3, 3], data: "" },
  ]);
  expect((await index.range({ cursor: 0, limit: 9, ...ALL })).vectors).toEqual([
    { id: "7", vector: [3, 3], data: "" },
    { id: "z", vector: [1, 0] },
  ]);
  expect(await index.fetch(["no", 7, "z"])).toEqual([null, { id: "7" }, { id: "z" }]);
});

test("large integers, odd names and half a surrogate pair come back as they were sent", async () => {
  const { ask, send } = vectorDatabase();
  const metadata = '{"2":9007199254740993,"1":1.0,"__proto__":"\\ud83d"}';
  await ask("upsert/__proto__", `{"id":9007199254740993,"vector":[1],"metadata":${metadata}}`);
  const query = { vector: [1], includeMetadata: "true", filter: "", topK: null, namespace: "leaked" };
  expect((await send("/_/vector/default/query/__proto__", [query])).text).toBe(
    `{"result":[{"id":"9007199254740993","score":1,"metadata":${metadata}}]}`,
  );
  expect(Object.keys((await ask("info")).namespaces)).toEqual(["", "__proto__"]);
});

test("range goes in insertion order, and its cursor survives deletions", async () => {
  const index = await vectorDatabase().create({});
  await index.upsert(records("b1", "a1", "b2", "a2", "b3", "c1"));
  const page = async (options) => {
    const { nextCursor, vectors } = await index.range(options);
    return [nextCursor, ...idsOf(vectors)];
  };
  expect(await page({ cursor: "", limit: 3 })).toEqual(["3", "b1", "a1", "b2"]);
  expect(await page({ cursor: "3", limit: 3 })).toEqual(["", "a2", "b3", "c1"]);
  expect(await page({ cursor: "0", limit: 2, prefix: "b" })).toEqual(["3", "b1", "b2"]);
  expect(await page({ cursor: 0, limit: 2, prefix: "a" })).toEqual(["", "a1", "a2"]);
  await index.delete(["b1", "a1", "b2", "c1"]);
  expect(await page({ cursor: "3", limit: 3 })).toEqual(["", "a2", "b3"]);
});

test("fetch by prefix gives the first 1000", async () => {
  const index = await vectorDatabase().create({});
  const ids = Array.from({ length: 1001 }, (_, n) => `p${n}`);
  await index.upsert(records("other", ...ids));
  expect(idsOf(await index.fetch({ prefix: "p" }))).toEqual(ids.slice(0, 1000));
});

test("update keeps what it does not name", async () => {
  const index = await vectorDatabase().create({});
  await index.upsert({
    id: "a",
    vector: [1, 2],
    metadata: { x: { y: 1, z: 2 }, list: [1], w: 1 },
    data: "old",
  });
  const patch = { x: { y: null, n: { gone: null } }, list: [null] };
  expect(await index.update({ id: "a", metadata: patch, metadataUpdateMode: "PATCH" })).toEqual({
    updated: 1,
  });
  await index.update({ id: "a", vector: [3, 4] });
  expect(await index.fetch(["a"], ALL)).toEqual([
    { id: "a", vector: [3, 4], metadata: { x: { z: 2, n: {} }, list: [null], w: 1 }, data: "old" },
  ]);
  await index.update({ id: "a", metadata: { only: true }, data: "new" });
  expect(await index.fetch(["a"], ALL)).toEqual([
    { id: "a", vector: [3, 4], metadata: { only: true }, data: "new" },
  ]);
  expect(await index.update({ id: "no", data: "x" })).toEqual({ updated: 0 });
});

test("delete takes ids, a prefix or a filter, and counts what existed", async () => {
  const { create, ask } = vectorDatabase();
  const index = await create({});
  await index.upsert(
    records("a", "b", "p1", "p2", "f", "kept").map((record, n) => ({ ...record, metadata: { n } })),
  );
  expect(await index.delete(["a", "a", "no"])).toEqual({ deleted: 1 });
  expect(await ask("delete", ["b"])).toEqual({ deleted: 1 });
  expect(await index.delete({ prefix: "p" })).toEqual({ deleted: 2 });
  expect(await index.delete({ filter: "n < 5" })).toEqual({ deleted: 1 });
  expect(await ask("random")).toEqual({ id: "kept", vector: [1, 5] });
  expect(await ask("random/none")).toBe(null);
});

test("namespaces are isolated, and can be reset, renamed and deleted", async () => {
  const { create, ask } = vectorDatabase();
  const index = await create({});
  for (const namespace of ["", "a", "b"]) await index.upsert(records(`in ${namespace}`), { namespace });
  const found = async (namespace) => idsOf(await index.query({ vector: [1, 1], topK: 9 }, { namespace }));
  const rename = (namespace, newNamespace, deleteExisting?) =>
    ask("rename-namespace", { namespace, newNamespace, deleteExisting });
  expect([await found(""), await found("a"), await found("missing")]).toEqual([["in "], ["in a"], []]);
  expect([await rename("a", "b"), await rename("missing", "c")]).toEqual([
    { renamed: false },
    { renamed: false },
  ]);
  expect(await rename("a", "b", true)).toEqual({ renamed: true });
  await index.reset();
  await index.reset({ namespace: "missing" });
  expect([await found(""), await found("b")]).toEqual([[], ["in a"]]);
  await index.reset({ all: true });
  expect([await found("b"), await index.listNamespaces()]).toEqual([[], ["", "b"]]);
  await index.deleteNamespace("b");
  await expect(index.deleteNamespace("b")).rejects.toThrow(
    "404 Namespace b for the index default does not exist",
  );
});

test("several queries get a list each", async () => {
  const index = await vectorDatabase().create({});
  await index.upsert(records("a", "b"));
  const queries = [
    [1, 0],
    [1, 1],
  ].map((vector) => ({ vector, topK: 1 }));
  expect((await index.queryMany(queries)).map(idsOf)).toEqual([["a"], ["b"]]);
  expect((await index.queryMany(queries.slice(1))).map(idsOf)).toEqual([["b"]]);
});

test("a resumable query keeps its filter and flags, repeats nothing, and ends", async () => {
  const { create, db, ask } = vectorDatabase({ clock: "manual" });
  const index = await create({});
  await index.upsert(records(..."abcdef").map((record, n) => ({ ...record, metadata: { n } })));
  const request = { vector: [1, 0], topK: 2, filter: "n != 2", includeMetadata: true, maxIdle: 10 };
  const { result, fetchNext, stop } = await index.resumableQuery(request);
  expect(idsOf(result)).toEqual(["a", "b"]);
  await index.delete(["a"]);
  db.clock.advance(10_000);
  expect(await fetchNext(1)).toEqual([{ id: "d", score: expect.any(Number), metadata: { n: 3 } }]);
  db.clock.advance(10_000);
  expect([idsOf(await fetchNext(9)), await fetchNext(9)]).toEqual([["e", "f"], []]);
  expect(await stop()).toBe("Success");

  const endings = [
    (uuid) => ask("resumable-query-end", { uuid }),
    () => db.clock.advance(10_001),
    () => db.restore(db.snapshot()),
  ];
  for (const end of endings) {
    const { uuid } = await ask("resumable-query", request);
    await end(uuid);
    for (const route of ["resumable-query-next", "resumable-query-end"])
      await expect(ask(route, { uuid, additionalK: 1 })).rejects.toThrow("404 No resumable query");
  }
});

const WRONG = "400 Missing or wrong input: ";
const good = { id: "new", vector: [1, 1] };

test.each([
  ["upsert", "{", `${WRONG}invalid JSON`],
  ["upsert", Uint8Array.of(0x22, 0xe9, 0x22), `${WRONG}the body is not valid UTF-8`],
  ["upsert", [good, 5], `${WRONG}[1] must be a JSON object`],
  ["upsert", [good, { ...good, id: "" }], `${WRONG}[1].id must be`],
  ["upsert", { ...good, vector: [1, "2"] }, `${WRONG}vector must be an array of numbers`],
  ["upsert", { ...good, vector: [1, 1e39] }, `${WRONG}vector must be an array of numbers that fit`],
  ["upsert", { ...good, metadata: [] }, `${WRONG}metadata must be a JSON object`],
  ["upsert", { ...good, data: 1 }, `${WRONG}data must be a string`],
  ["upsert", { ...good, sparseVector: { indices: [2 ** 31], values: [1] } }, `${WRONG}sparseVector.indices`],
  ["upsert", { ...good, sparseVector: { indices: [1], values: [] } }, "422 sparseVector has 1 indices but 0"],
  ["upsert", { ...good, sparseVector: { indices: [1], values: [1] } }, "422 This index is dense"],
  ["upsert/other", [good, { id: "b", vector: [1, 2, 3] }], "422 Invalid vector dimension: 3, expected: 2"],
  ["upsert", [good, { id: "b" }], "422 This index requires dense vectors"],
  ["upsert/%ff", good, `${WRONG}the namespace is not UTF-8`],
  [
    "upsert-data",
    { id: "b", data: "text" },
    "422 Embedding data for this index is not allowed. The index must",
  ],
  ["update", { id: "a", vector: [] }, "422 Invalid vector dimension: 0, expected: 2"],
  ["update", { id: "a" }, "422 An update needs"],
  ["update", { id: "a", metadata: {}, metadataUpdateMode: "patch" }, `${WRONG}metadataUpdateMode must be`],
  ["query", { vector: [1, 1], topK: 0 }, `${WRONG}topK must be a whole number from 1 up`],
  ["query", { vector: [1, 1], includeData: 1 }, `${WRONG}includeData must be true or false`],
  ["query", { topK: 1 }, "422 This index requires dense vectors"],
  ["query/missing", { vector: [1, 1], filter: "genre == 1" }, "400 Invalid filter. At line 1:7 "],
  ["fetch", { ids: ["a"], prefix: "a" }, "422 Only one of ids or prefix must be provided."],
  ["range", { cursor: "x", limit: 1 }, `${WRONG}cursor must be`],
  ["delete", { prefix: "" }, "422 Only and only one of the ids, prefix, or filter must be provided."],
  ["delete", { ids: ["a"], filter: "a = 1" }, "422 Only and only one"],
  ["delete", { filter: " " }, "422 A filter to delete by must not be blank"],
  ["reset/a?all", [], `${WRONG}reset takes a namespace or ?all`],
  ["delete-namespace", [], "422 The default namespace cannot be deleted"],
  ["rename-namespace", { namespace: "", newNamespace: "a" }, "422 The default namespace cannot be renamed"],
  ["", [], "404 No such route"],
  ["constructor", [], "404 No such route"],
  ["info/a", [], "404 No such route"],
])("%s refuses %j, and changes nothing", async (route, body, error) => {
  const { ask } = vectorDatabase();
  await ask("upsert", records("a"));
  const before = await ask("info");
  await expect(ask(route, body)).rejects.toThrow(error);
  expect(await ask("info")).toEqual(before);
});

test("a sparse index takes a dense vector of its dimension, 0", async () => {
  const index = await vectorDatabase().create({ type: "SPARSE" });
  const vectors = { vector: [], sparseVector: { indices: [1], values: [2] } };
  await index.upsert({ id: "a", ...vectors });
  expect(await index.query({ ...vectors, topK: 1 })).toEqual([{ id: "a", score: 4 }]);
});

test("any usual method will do, and a body may be saved as Windows saves it", async () => {
  const { send, ask } = vectorDatabase();
  for (const method of ["GET", "PUT", "DELETE", "HEAD", "PATCH"])
    expect((await send("/_/vector/default/info", undefined, method)).status).toBe(
      method === "PATCH" ? 405 : 200,
    );
  for (const encoding of ["utf8", "utf16le"]) {
    const saved = (value) => Buffer.from(`\ufeff${JSON.stringify(value)}\r\n`, encoding);
    expect((await send("/_/vector-indexes", saved({ name: encoding }))).status).toBe(200);
    await ask("upsert", saved(records("é")), encoding);
    expect(await ask("fetch", { ids: ["é"] }, encoding)).toEqual([{ id: "é" }]);
  }
});

test("indexes are created, listed and deleted", async () => {
  const { send, ask } = vectorDatabase();
  const hybrid = {
    name: "h",
    type: "HYBRID",
    dimension: 8,
    similarityFunction: "EUCLIDEAN",
    embeddingModel: "words",
    sparseEmbeddingModel: "BM25",
  };
  await expect(ask("upsert", [good, { id: "b", vector: [1] }])).rejects.toThrow("expected: 2");
  await send("/_/vector-indexes", hybrid);
  await send("/_/vector-indexes", { name: "s", type: "SPARSE" });
  expect((await send("/_/vector-indexes", undefined, "GET")).json.indexes).toEqual([
    { ...hybrid, vectorCount: 0 },
    { name: "s", type: "SPARSE", vectorCount: 0 },
  ]);
  expect(await ask("info", [], "s")).toMatchObject({
    dimension: 0,
    similarityFunction: "DOT_PRODUCT",
    sparseIndex: { embeddingModel: "" },
  });
  expect((await send("/_/vector-indexes", hybrid)).json).toEqual({
    status: 409,
    error: "Index h already exists",
  });
  const wrongs = [
    { name: "a/b" },
    { type: "dense" },
    { dimension: 0 },
    { dimensions: 3 },
    { sparseEmbeddingModel: "BM25" },
  ];
  for (const wrong of wrongs) {
    const { json } = await send("/_/vector-indexes", { name: "x", ...wrong });
    expect(json).toEqual({ status: 400, error: expect.stringContaining(Object.keys(wrong)[0]) });
  }
  expect((await send("/_/vector-indexes/h", undefined, "DELETE")).status).toBe(200);
  expect((await send("/_/vector-indexes/h", undefined, "DELETE")).status).toBe(404);
  await expect(ask("upsert", good, "h")).rejects.toThrow("404 Index h does not exist");
});
