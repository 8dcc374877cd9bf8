import { expect, test } from "vitest";
import { COMMANDS } from "../../src/commands/index.js";
import { UPSTASH_COMMANDS } from "../../src/engine/limits/upstash-commands.js";
import { createDatabase } from "../../src/index.js";

const MEGABYTE = 1024 * 1024;

test("every command of Upstash is in the table", () => {
  const names = new Set(COMMANDS.commands.map(({ name }) => name));
  expect(
    UPSTASH_COMMANDS.trim()
      .split(/\s+/)
      .filter((name) => !names.has(name)),
  ).toEqual([]);
});

test.each([
  [["SORT", "k"], "ERR Command is not available: 'SORT'. See https://upstash.com/"],
  [["object", "idletime", "k"], "ERR Command is not available: 'OBJECT IDLETIME'"],
  [["EVAL", "return redis.call('SWAPDB', 0, 1)", 0], "ERR Command is not available: 'SWAPDB'"],
  [["SELECT", 1], "ERR Only 0th database is supported! Selected DB: 1"],
  [["COPY", "a", "b", "DB", 2], "ERR Only 0th database is supported! Selected DB: 2"],
  [["CONFIG", "SET", "maxmemory", 0], "ERR Unknown option"],
  [["MGET", "a", "k".repeat(32_769)], "ERR max key size exceeded. Limit: 32768 bytes, Actual: 32769 bytes"],
  [
    ["SET", "k", "v".repeat(10 * MEGABYTE)],
    "ERR max request size exceeded. Limit: 10485760 bytes, Actual: 10485764 bytes",
  ],
])("refusal %#: only in strict mode", (args, text) => {
  expect(() => createDatabase({ strict: true }).call(...args)).toThrow(text);
  expect(() => createDatabase().call(...args)).not.toThrow();
});

test("a record stops growing at 100 MB, and can still be read and deleted", () => {
  const db = createDatabase({ strict: true });
  const item = "v".repeat(9 * MEGABYTE);
  for (let pushed = 0; pushed < 11; pushed++) db.call("RPUSH", "l", item);
  expect(() => db.call("RPUSH", "l", item)).toThrow("ERR max single record size exceeded");
  expect([db.call("LLEN", "l"), db.call("DEL", "l")]).toEqual([11, 1]);
});

test.each([
  ["SETRANGE", 100 * MEGABYTE, "x"],
  ["SETBIT", 800 * MEGABYTE, 1],
  ["BITFIELD", "SET", "u8", 0, 1, "INCRBY", "u16", 800 * MEGABYTE - 8, 1],
])("%s cannot pass 100 MB by an offset", (name, ...args) => {
  const db = createDatabase({ strict: true });
  expect(() => db.call(name, "k", ...args)).toThrow("ERR max single record size exceeded");
  expect(db.call("EXISTS", "k")).toBe(0);
});

test.each([
  ["SUNIONSTORE", ["SADD"], []],
  ["ZUNIONSTORE", ["ZADD", 1], [12]],
])("%s cannot pass 100 MB by joining smaller records", (name, [add, ...score], count) => {
  const db = createDatabase({ strict: true });
  const keys = [..."abcdefghijkl"];
  for (const key of keys) db.call(add, key, ...score, key.repeat(9 * MEGABYTE));
  db.call("SET", "union", "kept");
  expect(() => db.call(name, "union", ...count, ...keys)).toThrow("ERR max single record size exceeded");
  expect(db.call("GET", "union")).toBe("kept");
});

test("/transaction is refused, and runs nothing", async () => {
  const db = createDatabase({ strict: true });
  const response = await db.fetch("/transaction", { method: "POST", body: '[["SET","k","v"]]' });
  expect([response.status, db.call("DBSIZE")]).toEqual([400, 0]);
  expect((await response.json()).error).toContain("ERR Command is not available: 'TRANSACTION'");
});

test("KEYS is capped by matches, then by the number of keys", () => {
  const db = createDatabase({ strict: true });
  for (let index = 0; index < 5001; index++) db.call("SET", `k${index}`, "");
  expect(() => db.call("KEYS", "*")).toThrow("ERR too many keys to fetch, please use SCAN");
  expect(db.call("KEYS", "k?")).toHaveLength(10);
  for (let index = 5001; index < 100_000; index++) db.call("SET", `k${index}`, "");
  expect(() => db.call("KEYS", "k?")).toThrow("ERR KEYS command is disabled");
});

test("COMMAND, CONFIG and INFO tell only what Upstash's do", () => {
  const db = createDatabase({ strict: true });
  expect(db.call("COMMAND")).toEqual([]);
  expect(db.call("CONFIG", "GET", "*")).toEqual(["notify-keyspace-events", ""]);
  expect(db.call("INFO", "replication")).toBe("# Replication\r\n");
  expect(db.call("INFO", "modules")).toBe("# Modules\r\n");
});
