/** An index belongs to a database, and yet is no Redis key. */
import { expect, onTestFinished, test } from "vitest";
import { openDatabase } from "../../../src/index.js";
import { encodePayload } from "../../../src/storage/payload.js";
import { RecordIndex } from "../../../src/values/vector/record-index.js";
import { everyVectorWrite } from "../../storage/every-type.js";
import { runCli } from "../../support/cli.js";
import { ROOT, tempDir } from "../../support/folders.js";
import { infoField, testServer } from "../../support/server.js";
import { apiOf, idsOf, vectorApi, vectorDatabase } from "./support.js";

const record = { id: "a", vector: [1, 2] };
const hybrid = { ...record, sparseVector: { indices: [0], values: [1] } };
const EVERYTHING = { cursor: 0, limit: 2, includeVectors: true, includeMetadata: true, includeData: true };
const count = async (ask) => (await ask("info")).vectorCount;

test.each([false, true])("every write survives a restart (compacted: %s)", async (compacts) => {
  const dir = tempDir();
  const db = await openDatabase({ dir });
  const { ask, send } = vectorApi(db.fetch);
  for (const request of everyVectorWrite()) expect((await send(...request)).status).toBe(200);
  const state = async (api) => [
    (await api.send("/_/vector-indexes", undefined, "GET")).json,
    await api.ask("info", [], "h"),
    await api.ask("range", EVERYTHING, "h"),
    await api.ask("query/new", { ...hybrid, ...EVERYTHING }, "h"),
  ];
  const before = await state({ ask, send });
  expect(before[2]).toMatchObject({
    nextCursor: "3",
    vectors: [
      { metadata: { n: 1, m: 1 } },
      { id: "c", vector: [2, 0.1], sparseVector: { values: [0.3] }, data: "c" },
    ],
  });
  if (compacts) db.restore(db.snapshot());
  await db.close();
  const reopened = await openDatabase({ dir, strict: true });
  onTestFinished(() => reopened.close());
  expect(await state(vectorApi(reopened.fetch))).toEqual(before);
});

test("no Redis command sees it, and a reset removes it", async () => {
  const { db, ask } = vectorDatabase();
  await ask("upsert", record);
  expect([db.call("SCAN", 0), db.call("DBSIZE"), db.call("DEL", "vector:default")]).toEqual([
    ["0", []],
    0,
    0,
  ]);
  expect(() => db.call("VINDEX", "DROP", "vector:default")).toThrow("unknown command");
  expect(() => db.call("RESTORE", "k", 0, encodePayload(new RecordIndex()))).toThrow("no key can hold");
  db.call("FLUSHALL");
  expect(await count(ask)).toBe(1);
  db.reset();
  expect(await ask("info")).toMatchObject({ vectorCount: 0, dimension: 0 });
});

test("databases that restore one snapshot share nothing", async () => {
  const [first, second] = [vectorDatabase(), vectorDatabase()];
  await first.ask("upsert", record);
  const snapshot = first.db.snapshot();
  second.db.restore(snapshot);
  await first.ask("upsert", { id: "first", vector: [1, 0] });
  await second.ask("upsert", { id: "second", vector: [0, 1] });
  expect(idsOf(await second.ask("query", { vector: [1, 0] }))).toEqual(["a", "second"]);
  expect(idsOf(await first.ask("query", { vector: [1, 0] }))).toEqual(["first", "a"]);
  first.db.restore(snapshot);
  expect(await count(first.ask)).toBe(1);
});

test("it counts against the memory limit, and eviction never takes it", async () => {
  const { db, ask } = vectorDatabase({ maxMemory: "100kb", eviction: "allkeys-lru" });
  const empty = infoField(db, "used_memory_dataset");
  db.call("SET", "k", "v");
  await ask("upsert", { id: "large", vector: Array(30_000).fill(1) });
  await expect(ask("upsert", { id: "more", vector: Array(30_000).fill(1) })).rejects.toThrow("507 OOM");
  expect([db.call("DBSIZE"), await count(ask)]).toEqual([0, 1]);
  await ask("delete", { ids: ["large"] });
  expect(db.call("SET", "k", "v")).toBe("OK");
  db.reset();
  expect(infoField(db, "used_memory_dataset")).toBe(empty);
});

test("a token picks the database, and says what may be done", async () => {
  const server = await testServer({ vector: true });
  const named = await server.databases.create("named");
  await apiOf(server).ask("upsert", record);
  expect(await count(apiOf(server, named.env.UPSTASH_VECTOR_REST_TOKEN).ask)).toBe(0);
  expect((await apiOf(server, "wrong").send("/_/vector/default/info")).json).toEqual({
    error: "Unauthorized: Invalid auth token",
    status: 401,
  });

  const reader = apiOf(server, server.readonlyToken);
  const body = { ...record, ids: ["a"], limit: 1, namespace: "a", newNamespace: "b" };
  for (const route of ["query", "fetch", "range", "random", "info", "list-namespaces", "resumable-query"])
    expect(await reader.ask(route, body)).toBeTruthy();
  for (const route of ["upsert", "update", "delete", "reset", "delete-namespace/a", "rename-namespace"])
    await expect(reader.ask(route, body)).rejects.toThrow("403 NOPERM");
  expect((await reader.send("/_/vector-indexes", { name: "x" })).status).toBe(403);
  expect((await reader.send("/_/vector-indexes/default", undefined, "DELETE")).status).toBe(403);

  server.db.call("ACL", "SETUSER", "app", "on", ">password", "+@vector", "~vector:app-*");
  const user = apiOf(server, server.db.call("ACL", "RESTTOKEN", "app", "password"));
  await user.create({ name: "app-1" });
  await expect(user.ask("info")).rejects.toThrow("403 NOPERM");
  expect((await user.send("/_/vector-indexes", undefined, "GET")).json.indexes).toMatchObject([
    { name: "app-1" },
  ]);
});

test("faults hit its requests", async () => {
  const { db, ask } = vectorDatabase({ clock: "manual" });
  db.faults.add({ command: "VINDEX UPSERT", error: "ERR no luck", times: 1 });
  expect(await count(ask)).toBe(0);
  await expect(ask("upsert", record)).rejects.toThrow("422 no luck");
  db.faults.add({ status: 503, times: 1 });
  await expect(ask("upsert", record)).rejects.toThrow("503 injected fault");
  db.faults.add({ key: "vector:default", delay: 1000, times: 1 });
  const delayed = ask("upsert", record);
  await expect.poll(() => db.faults.waiting()).toBe(1);
  expect(await count(ask)).toBe(0);
  db.clock.advance(1000);
  expect(await delayed).toBe("Success");
});

const numbers = (length) => Array.from({ length }, (_, n) => n);
const sparse = (length) => ({ indices: numbers(length), values: numbers(length) });

test.each([
  ["batch write", 1000, "upsert", (size) => numbers(size).map((id) => ({ ...hybrid, id }))],
  ["read", 1000, "query", (topK) => ({ ...hybrid, topK })],
  ["read", 1000, "range", (limit) => ({ limit })],
  ["read", 1000, "fetch", (size) => ({ ids: numbers(size) })],
  ["dimension", 5376, "upsert", (size) => ({ ...hybrid, vector: numbers(size) })],
  ["sparse vector size", 1000, "upsert", (size) => ({ ...hybrid, sparseVector: sparse(size) })],
  ["metadata size", 49152, "upsert", (size) => ({ ...hybrid, metadata: { a: "x".repeat(size - 8) } })],
  ["data size", 1048576, "upsert", (size) => ({ ...hybrid, data: "x".repeat(size) })],
])("only strict mode limits the %s to %i in %s", async (what, limit, route, bodyOf) => {
  const [strict, lenient] = [vectorDatabase({ strict: true }), vectorDatabase()];
  for (const { create } of [strict, lenient]) await create({ type: "HYBRID" });
  await expect(strict.ask(route, bodyOf(limit + 1))).rejects.toThrow(
    `422 Exceeded max ${what} limit: ${limit}`,
  );
  await strict.ask(route, bodyOf(limit));
  await lenient.ask(route, bodyOf(limit + 1));
});

test("stashling run --vector sets the variables, which are otherwise left alone", async () => {
  const script = `const index = require("@upstash/vector").Index.fromEnv();
    index.upsert({ id: "a", data: "red apples" }).then(() => index.query({ data: "apple", topK: 1 })).then(([hit]) => console.log(hit.id))`;
  const env = { UPSTASH_VECTOR_REST_URL: "left alone" };
  const run = (flags, code) =>
    runCli(["run", ...flags, "--", process.execPath, "-e", code], { cwd: ROOT, env });
  expect(await run(["--vector", "--embed", "words"], script)).toMatchObject({ stdout: "a\n", code: 0 });
  expect((await run([], "console.log(process.env.UPSTASH_VECTOR_REST_URL)")).stdout).toBe("left alone\n");
});
