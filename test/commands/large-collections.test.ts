import { expect, test } from "vitest";
import { createTestEngine, expectReplayToMatch, expectValuesToSurviveDump } from "../support/engine.js";

const names = (count: number, prefix = "m") => Array.from({ length: count }, (_, at) => `${prefix}${at}`);

test.each([
  ["sets of text", "m", "SADD", "SSCAN", "SREM", []],
  ["sets of integers", "", "SADD", "SSCAN", "SREM", []],
  ["hashes", "m", "HSET", "HSCAN", "HDEL", ["NOVALUES"]],
])(
  "a scan of %s meets every member that stays while the rest are removed",
  (_, prefix, add, scan, remove, options) => {
    const { call } = createTestEngine();
    const all = names(2000, prefix).reverse();
    call(add, "k", ...(add === "HSET" ? all.flatMap((name) => [name, "v"]) : all));
    const staying = all.filter((_, at) => at % 20 === 0);
    const leaving = all.filter((_, at) => at % 20 !== 0);
    const seen = new Set();
    let cursor = "0";
    do {
      const [next, page] = call(scan, "k", cursor, "COUNT", 25, ...options);
      for (const name of page) seen.add(name);
      call(remove, "k", "absent", ...leaving.splice(0, 100));
      cursor = next;
    } while (cursor !== "0");
    expect(staying.filter((name) => !seen.has(name))).toEqual([]);
  },
);

test.each([
  "SRANDMEMBER s",
  "SRANDMEMBER s 3",
  "SRANDMEMBER s -3",
  "HRANDFIELD h",
  "HRANDFIELD h 3",
  "SPOP s",
  "SPOP s 3",
])("%s favours no member", (command) => {
  const { call } = createTestEngine();
  const all = names(10);
  call("HSET", "h", ...all.flatMap((name) => [name, "v"]));
  const picks = Array.from({ length: 2000 }, () => {
    call("SADD", "s", ...all);
    return [call(...command.split(" "))].flat();
  });
  if (!command.includes("-")) expect(picks.every((pick) => new Set(pick).size === pick.length)).toBe(true);
  const flat = picks.flat();
  for (const name of all)
    expect(flat.filter((pick) => pick === name).length / flat.length).toBeCloseTo(0.1, 1);
});

test("a reply whose size the client chose is refused above the limit", () => {
  const { call, engine } = createTestEngine();
  engine.settings.maxReplyItems = 4;
  call("SADD", "s", 1, 2, 3);
  call("HSET", "h", "f", "v");
  expect(call("SRANDMEMBER", "s", -4)).toHaveLength(4);
  for (const command of [
    "SRANDMEMBER s -9223372036854775807",
    "HRANDFIELD h -3 WITHVALUES",
    "SORT s GET # GET #",
  ]) {
    expect(() => call(...command.split(" "))).toThrow("max-reply-items");
  }
});

test("values of many chunks are combined, dumped and replayed whole", () => {
  const { call, engine, journal } = createTestEngine();
  call("SADD", "big", ...names(10_000));
  call("SADD", "small", ...names(100), "other");
  expect(call("SDIFFSTORE", "rest", "big", "small", "small")).toBe(9900);
  expect(call("SDIFF", "small", "big")).toEqual(["other"]);
  expect(call("SPOP", "big", 4000)).toHaveLength(4000);
  expect(call("SORT", "big", "BY", "none*", "ALPHA", "STORE", "list")).toBe(6000);
  expect(call("LRANGE", "list", 0, -1)).toEqual(call("SMEMBERS", "big").sort());
  expectValuesToSurviveDump(engine);
  expectReplayToMatch(engine, journal);
});
