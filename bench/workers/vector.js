import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import usearch from "usearch";
import { createDatabase } from "../../dist/index.js";
import { median } from "../lib/statistics.js";
import { serveTasks } from "../lib/worker.js";

const MEGABYTE = 1024 * 1024;
const QUERIES_PER_ROUND = 8;
const WARM_UP_REQUESTS = 1000;
const RECORDS_PER_UPSERT = 100;

/** Multiples of 1/128, which are short as JSON. */
function randomVectors(count, dimension) {
  const all = new Float32Array(count * dimension);
  for (let at = 0; at < all.length; at++) all[at] = Math.floor(Math.random() * 256 - 128) / 128;
  return { all, row: (n) => all.subarray(n * dimension, (n + 1) * dimension) };
}

const bytesOf = (vector) => new Uint8Array(vector.buffer, vector.byteOffset, vector.byteLength);

/** Freed buffers go back to the system a moment after a collection. */
async function settledMemory() {
  for (let round = 0; round < 3; round++) {
    gc();
    await sleep(50);
  }
  return process.memoryUsage();
}

/** Resident memory also has the free space of V8's heap, which any traffic grows by tens of megabytes. */
async function growthSince(before) {
  const after = await settledMemory();
  const grown = (part) => (after[part] - before[part]) / MEGABYTE;
  return { liveMb: grown("heapUsed") + grown("external"), residentMb: grown("rss") };
}

/** Queries a second of each side. They take turns, and each must find the vector that it is asked for. */
async function rates({ rounds }, sides) {
  const times = Object.fromEntries(Object.keys(sides).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, nearest] of Object.entries(sides)) {
      for (let query = 0; query < QUERIES_PER_ROUND; query++) {
        const started = performance.now();
        const found = await nearest(query * 100);
        if (round > 0) times[name].push(performance.now() - started);
        if (Number(found) !== query * 100) throw new Error(`${name} found ${found}, not ${query * 100}`);
      }
    }
  }
  return Object.fromEntries(Object.entries(times).map(([name, ms]) => [name, 1000 / median(ms)]));
}

function peerOn({ all, row }, dimension) {
  return (n) => usearch.exactSearch(all, row(n).slice(), dimension, 10, usearch.MetricKind.Cos, 1).keys[0];
}

async function command(shape) {
  const { count, dimension } = shape;
  const vectors = randomVectors(count, dimension);
  const db = createDatabase();
  db.call("VECTOR.CREATE", "k", "DIM", dimension, "METRIC", "COSINE");
  const before = await settledMemory();
  for (let n = 0; n < count; n++) db.call("VECTOR.ADD", "k", n, "FP32", bytesOf(vectors.row(n)));
  const growth = await growthSince(before);
  const ours = (n) => db.call("VECTOR.QUERY", "k", "TOPK", 10, "FP32", bytesOf(vectors.row(n)))[0][0];
  const speeds = await rates(shape, { ours, peer: peerOn(vectors, dimension) });
  return { ...speeds, ...growth, rawMb: vectors.all.byteLength / MEGABYTE };
}

async function post(db, route, body) {
  const response = await db.fetch(`/_/vector/default/${route}`, {
    method: "POST",
    body: JSON.stringify(body),
  });
  const { result, error } = await response.json();
  if (error !== undefined) throw new Error(error);
  return result;
}

async function api(shape) {
  const { count, dimension } = shape;
  const vectors = randomVectors(count, dimension);
  const db = createDatabase();
  const record = (id) => ({
    id,
    vector: [...vectors.row(id)],
    metadata: { tenant: `t${id % 100}`, year: 2000 + (id % 25), title: `Document ${id}` },
  });
  await post(db, "upsert/warm-up", record(0));
  for (let n = 0; n < WARM_UP_REQUESTS; n++) await post(db, "query/warm-up", record(0));
  const before = await settledMemory();
  let rawBytes = vectors.all.byteLength;
  for (let start = 0; start < count; start += RECORDS_PER_UPSERT) {
    const records = Array.from({ length: RECORDS_PER_UPSERT }, (_, at) => record(start + at));
    for (const { metadata } of records) rawBytes += JSON.stringify(metadata).length;
    await post(db, "upsert", records);
  }
  const query = (filter) => async (n) =>
    (await post(db, "query", { vector: [...vectors.row(n)], topK: 10, filter }))[0].id;
  const filtered = query("tenant = 't0' AND year >= 2000");
  const started = performance.now();
  await filtered(0);
  const firstFilteredMs = performance.now() - started;
  const growth = await growthSince(before);
  const speeds = await rates(shape, { ours: query(""), filtered, peer: peerOn(vectors, dimension) });
  return { ...speeds, ...growth, firstFilteredMs, rawMb: rawBytes / MEGABYTE };
}

/** No collection is forced, and none of the databases is closed. */
async function shortLived() {
  const { row } = randomVectors(20, 384);
  const records = Array.from({ length: 20 }, (_, id) => ({ id, vector: [...row(id)] }));
  const memoryAfter = async (databases) => {
    for (let n = 0; n < databases; n++) {
      const db = createDatabase();
      await post(db, "upsert", records);
      await post(db, "query", records[0]);
    }
    const virtualKb = Number(/VmSize:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]);
    return { virtualMb: virtualKb / 1024, residentMb: process.memoryUsage.rss() / MEGABYTE };
  };
  return { before: await memoryAfter(100), after: await memoryAfter(900) };
}

await serveTasks({ command, api, shortLived });
