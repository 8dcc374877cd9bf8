/** Prints, for each shape of data, the memory that it really takes as a ratio to its estimate. */
import { createDatabase } from "../../dist/index.js";

const FILLED_BYTES = 2 * 1024 * 1024;

/** Each string is a new one, as it is when it comes from a client. */
const text = (n, length = 10) => `${n}`.padStart(length, "x");
const inFives = (n) => `key:${Math.floor(n / 5)}`;
const json = (n) => JSON.stringify({ id: n, tags: ["ab", "cd"], name: text(n) });
const wide = (n) =>
  JSON.stringify(Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`name${at}`, n / 7])));
/** The null has V8 box the numbers, as it may do in any array. Where it does not, they take a third. */
const numbers = (spell) => `[null,${Array.from({ length: 100 }, (_, at) => spell(at))}]`;
const vector = (n) => Array.from({ length: 16 }, (_, at) => n + at);
const records = (n) =>
  Array.from({ length: 100 }, (_, at) => ({ id: text(n + at), vector: vector(n), metadata: { n } }));

const many = (n) => Array.from({ length: 100 }, (_, at) => text(n + at));
const inPairs = (n) => many(n).flatMap((member, at) => [member, at]);

/** What to send for the nth item. Types with a form for small collections are measured in both. */
const SHAPES = {
  "short strings": (n) => [["SET", `key:${n}`, text(n)]],
  "strings with deadlines": (n) => [["SET", `key:${n}`, text(n, 100), "EX", 9999]],
  "appended strings": (n) => [["APPEND", inFives(n), text(n)]],
  HyperLogLogs: (n) => [["PFADD", inFives(n), n]],
  "small hashes": (n) => [["HSET", inFives(n), text(n), text(n)]],
  "a large hash": (n) => [["HSET", "k", text(n), text(n)]],
  "hashes with deadlines": (n) => [["HSETEX", inFives(n), "EX", 9999, "FIELDS", 1, text(n), text(n)]],
  "small lists": (n) => [["RPUSH", inFives(n), text(n)]],
  "a large list": (n) => [["RPUSH", "k", text(n)]],
  "small sets": (n) => [["SADD", inFives(n), text(n)]],
  "a large set": (n) => [["SADD", "k", text(n)]],
  "small sorted sets": (n) => [["ZADD", inFives(n), n / 7, text(n)]],
  "a large sorted set": (n) => [["ZADD", "k", Math.sin(n), text(n)]],
  "small streams": (n) => [["XADD", inFives(n), "*", "field", text(n)]],
  "a large stream": (n) => [["XADD", "k", "*", "field", text(n)]],
  "pending entries": (n) => [
    ["XADD", "k", "*", "field", text(n)],
    ...(n === 0 ? [["XGROUP", "CREATE", "k", "g", 0]] : []),
    ["XREADGROUP", "GROUP", "g", "c", "STREAMS", "k", ">"],
  ],
  "short pending lists": (n) => [
    ...(n % 5 === 0 ? [["XGROUP", "CREATE", inFives(n), "g", 0, "MKSTREAM"]] : []),
    ["XADD", inFives(n), "*", "field", text(n)],
    ["XREADGROUP", "GROUP", "g", n % 2, "STREAMS", inFives(n), ">"],
  ],
  "groups and consumers": (n) => [
    ["XGROUP", "CREATE", "k", text(n), 0, "MKSTREAM"],
    ["XGROUP", "CREATECONSUMER", "k", text(n), text(n)],
  ],
  "small JSON documents": (n) => [["JSON.SET", `key:${n}`, "$", json(n)]],
  "JSON numbers": (n) => [["JSON.SET", `key:${n}`, "$", n]],
  "wide JSON objects": (n) => [["JSON.SET", `key:${n}`, "$", wide(n)]],
  "JSON fractions": (n) => [["JSON.SET", `key:${n}`, "$", numbers((at) => at + 0.5)]],
  "JSON whole floats": (n) => [["JSON.SET", `key:${n}`, "$", numbers((at) => `${at}.0`)]],
  "JSON long integers": (n) => [["JSON.SET", `key:${n}`, "$", numbers((at) => 2n ** 60n + BigInt(at))]],
  "JSON built by paths": (n) => [
    ["JSON.SET", `key:${n}`, "$", "{}"],
    ["JSON.SET", `key:${n}`, "$.tags", "[]"],
    ["JSON.ARRAPPEND", `key:${n}`, "$.tags", n],
  ],
  "short appended JSON arrays": (n) => [
    ["JSON.SET", `key:${n}`, "$", "[[],[],[],[],[],[]]"],
    ["JSON.ARRAPPEND", `key:${n}`, "$[*]", n],
  ],
  "appended JSON strings": (n) => [
    n % 50 === 0
      ? ["JSON.SET", `key:${n}`, "$", '""']
      : ["JSON.STRAPPEND", `key:${n - (n % 50)}`, "$", `"${text(n)}"`],
  ],
  "a large JSON array": (n) => [
    n === 0 ? ["JSON.SET", "k", "$", "[]"] : ["JSON.ARRAPPEND", "k", "$", json(n)],
  ],
  "small arrays": (n) => [["ARINSERT", inFives(n), text(n)]],
  "a large array": (n) => [["ARSET", "k", n * 3, text(n)]],
  "shrunken hashes": (n) => [
    ["HSETEX", `key:${n}`, "EX", 9999, "FIELDS", 100, ...inPairs(n)],
    ["HDEL", `key:${n}`, ...many(n).slice(3)],
  ],
  "shrunken sorted sets": (n) => [
    ["ZADD", `key:${n}`, ...inPairs(n).reverse()],
    ["ZREMRANGEBYRANK", `key:${n}`, 3, -1],
  ],
  "shrunken streams": (n) => [
    ...many(n).map((value) => ["XADD", `key:${n}`, "*", "field", value]),
    ["XTRIM", `key:${n}`, "MAXLEN", 3],
  ],
  "shrunken arrays": (n) => [
    ["ARINSERT", `key:${n}`, ...many(n)],
    ["ARDELRANGE", `key:${n}`, 3, 100],
  ],
  "shrunken JSON documents": (n) => [
    ["JSON.SET", `key:${n}`, "$", `{"list":${numbers(String)},"object":${wide(n)}}`],
    ["JSON.ARRTRIM", `key:${n}`, "$.list", 0, 2],
    ["JSON.DEL", `key:${n}`, `$.object[${Array.from({ length: 18 }, (_, at) => `"name${at}"`)}]`],
  ],
  "a search index": (n) => [
    ...(n === 0 ? [["SEARCH.CREATE", "k", "ON", "HASH", "PREFIX", 1, "key:", "SCHEMA", "text", "TEXT"]] : []),
    ["HSET", `key:${n}`, "text", `kite w${n} w${n % 100}`],
  ],
  "vector records": (n) => [n % 100 > 0 ? ["PING"] : ["/_/vector/default/upsert", records(n)]],
  "small vector indexes": (n) => [
    ["VECTOR.CREATE", `key:${n}`, "DIM", 16, "METRIC", "COSINE"],
    ["VECTOR.ADD", `key:${n}`, text(n), "VALUES", 16, ...vector(n + 1)],
  ],
  "a vector index": (n) => [
    n === 0
      ? ["VECTOR.CREATE", "k", "DIM", 16, "METRIC", "COSINE"]
      : ["VECTOR.ADD", "k", text(n), "VALUES", 16, ...vector(n)],
  ],
};

/** A single reading is now and then some 200 KB too high. */
function measure() {
  const least = { heap: Number.POSITIVE_INFINITY, all: Number.POSITIVE_INFINITY };
  for (let reading = 0; reading < 3; reading++) {
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    least.heap = Math.min(least.heap, heapUsed);
    least.all = Math.min(least.all, heapUsed + external);
  }
  return least;
}

async function send(db, [name, ...args]) {
  if (!name.startsWith("/")) return db.call(name, ...args);
  const response = await db.fetch(name, { method: "POST", body: JSON.stringify(args[0]) });
  if (!response.ok) throw new Error(await response.text());
}

async function fill(db, commandsFor, bytes) {
  const estimate = () => Number(/used_memory:(\d+)/.exec(db.call("INFO", "memory"))[1]);
  for (let n = 0; n % 500 > 0 || estimate() < bytes; n++)
    for (const args of commandsFor(n)) await send(db, args);
  return estimate();
}

const ratios = {};
const types = new Set();
for (const [name, commandsFor] of Object.entries(SHAPES)) {
  const db = createDatabase();
  const estimate = await fill(db, commandsFor, FILLED_BYTES);
  // Vector records lie in no key that a client can see.
  types.add(
    db.call("DBSIZE") === 0 ? "vector-records" : db.call("TYPE", db.call("EXISTS", "k") ? "k" : "key:0"),
  );
  // What is freed is measured, rather than what was added, which would count compiled code too.
  const full = measure();
  db.reset();
  db.call("SET", "k", "v");
  const empty = measure();
  ratios[name] = { heap: (full.heap - empty.heap) / estimate, all: (full.all - empty.all) / estimate };
  await db.close();
}
console.log(JSON.stringify({ ratios, types: [...types] }));
