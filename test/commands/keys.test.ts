import { describe, expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { createTestEngine } from "../support/engine.js";

function withKeys(count: number) {
  const database = createTestEngine();
  const keys = Array.from({ length: count }, (_, at) => `key:${at}`);
  for (const key of keys) database.call("SET", key, "v");
  return { ...database, keys };
}

function scanAll(call, count: number, betweenPages: (page: string[]) => void) {
  const seen = new Set<string>();
  let cursor = "0";
  do {
    const [next, page] = call("SCAN", cursor, "COUNT", count);
    for (const key of page) seen.add(key);
    betweenPages(page);
    cursor = next;
  } while (cursor !== "0");
  return seen;
}

describe("SCAN", () => {
  test.for([1, 2, 3, 4, 5, 6])(
    "returns every key that stays while others come, go and expire: seed %i",
    (seed) => {
      const random = new Random(seed);
      const { call, clock, keys } = withKeys(50 + random.below(1500));
      const staying = new Set(keys);
      let added = 0;
      const seen = scanAll(call, 1 + random.below(30), () => {
        for (let left = random.below(seed * 3); left > 0; left--) {
          const key = keys[random.below(keys.length)];
          call("PEXPIRE", key, random.below(3));
          staying.delete(key);
        }
        for (let left = random.below(20 - seed * 3); left > 0; left--) call("SET", `new:${added++}`, "v");
        call("SET", keys[random.below(keys.length)], "rewritten", "XX", "KEEPTTL");
        clock.advance(1);
      });
      expect([...staying].filter((key) => !seen.has(key))).toEqual([]);
    },
  );

  test("empties the keyspace when the caller deletes each page", () => {
    const { call } = withKeys(3000);
    scanAll(call, 7, (page) => call("DEL", ...page));
    expect(call("DBSIZE")).toBe(0);
  });

  test("finds a match among a few keys on its first page, as Upstash does", () => {
    const { call } = withKeys(40);
    expect(call("SCAN", 0, "MATCH", "key:0")).toEqual(["0", ["key:0"]]);
    expect(call("SCAN", 0, "COUNT", 1)[1]).toHaveLength(1);
  });
});

test("RANDOMKEY reaches every key", () => {
  const { call, keys } = withKeys(20);
  expect(new Set(Array.from({ length: 500 }, () => call("RANDOMKEY")))).toEqual(new Set(keys));
});

test("OBJECT FREQ counts uses under an LFU policy", () => {
  const { call, engine } = withKeys(1);
  engine.setEvictionPolicy("allkeys-lfu");
  const before = call("OBJECT", "FREQ", "key:0");
  call("GET", "key:0");
  expect(call("OBJECT", "FREQ", "key:0")).toBe(before + 1);
  expect(() => call("OBJECT", "IDLETIME", "key:0")).toThrow("idle time not tracked");
});

test("deadlines are logged as absolute times, and a float sum as its result", () => {
  const { call, clock, journal } = createTestEngine();
  const now = clock.now();
  call("SET", "k", 1, "NX", "EX", 1);
  call("PSETEX", "k", 20, 1);
  call("INCRBYFLOAT", "k", 0.5);
  call("EXPIRE", "k", 3, "GT");
  call("EXPIRE", "k", 3, "NX");
  call("GETEX", "k", "PX", 40);
  call("GETEX", "k", "PERSIST");
  call("EXPIRE", "k", -1);
  expect(journal.effects).toEqual([
    `SET k 1 PXAT ${now + 1000}`,
    `SET k 1 PXAT ${now + 20}`,
    "SET k 1.5 KEEPTTL",
    `PEXPIREAT k ${now + 3000}`,
    `PEXPIREAT k ${now + 40}`,
    "PERSIST k",
    "DEL k",
  ]);
});

test("a cursor has at most 64 bits", () => {
  const { call } = createTestEngine();
  expect(call("SCAN", 2n ** 64n - 1n)).toEqual(["0", []]);
  expect(() => call("SCAN", 2n ** 64n)).toThrow("ERR invalid cursor");
});
