/** A read that needs much of the heap asks first, since V8 would end the process. */
import { expect, onTestFinished, test, vi } from "vitest";
import { HeapGuard } from "../../../src/engine/limits/heap-guard.js";
import { MIN_CHECKED_BYTES } from "../../../src/engine/limits/heap-room.js";
import { vectorDatabase } from "./support.js";

const numbers = (length) => Array.from({ length }, (_, n) => n);
const records = (count, parts = {}) => numbers(count).map((id) => ({ id, vector: [1, 1], ...parts }));

/** Returns what frees it again. */
function fillHeap() {
  const spy = vi
    .spyOn(HeapGuard.prototype, "hasRoom")
    .mockImplementation((bytes) => bytes < MIN_CHECKED_BYTES);
  onTestFinished(() => spy.mockRestore());
  return () => spy.mockRestore();
}

const tagged = records(100, { metadata: { tags: numbers(300) } });
const sparseVector = { indices: numbers(2000), values: numbers(2000) };

test.each([
  ["a filter's column", "DENSE", tagged, "query", { vector: [1, 1], filter: "tags CONTAINS 1" }],
  ["a deletion's column", "DENSE", tagged, "delete", { filter: "tags CONTAINS -1" }],
  ["the inverted index", "SPARSE", { id: 1, sparseVector }, "query", { sparseVector }],
  ["vectors that tie", "DENSE", records(1500), "query", { vector: [1, 1] }],
  [
    "one large record among small ones",
    "DENSE",
    [...records(300), { id: "large", vector: [1, 0], data: "x".repeat(50_000) }],
    "query",
    numbers(3).map(() => ({ vector: [1, 0], topK: 1, includeData: true })),
  ],
])("a full heap has no room for %s", async (_, type, content, route, body) => {
  const { ask, create } = vectorDatabase();
  await create({ type });
  await ask("upsert", content);
  const free = fillHeap();
  await expect(ask(route, body)).rejects.toThrow("507 OOM");
  free();
  await ask(route, body);
});

test("vectors that are not asked for need no room", async () => {
  const { ask } = vectorDatabase();
  await ask("upsert", records(20, { vector: numbers(1000), metadata: {} }));
  fillHeap();
  expect((await ask("range", { limit: 20, includeMetadata: true })).vectors).toHaveLength(20);
  await expect(ask("range", { limit: 20, includeVectors: true })).rejects.toThrow("507 OOM");
});

test("a response keeps to max-reply-bytes", async () => {
  const { db, ask } = vectorDatabase();
  await ask("upsert", records(2, { data: "x".repeat(600) }));
  db.call("CONFIG", "SET", "max-reply-bytes", 1024);
  expect(await ask("fetch", { ids: [0], includeData: true })).toHaveLength(1);
  await expect(ask("fetch", { ids: [0, 1], includeData: true })).rejects.toThrow(
    "422 reply is larger than 1024 bytes",
  );
});
