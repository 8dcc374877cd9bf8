import { expect, test } from "vitest";
import { createDatabase } from "../../src/index.js";
import { keysOf } from "../../src/values/tables/dict.js";
import { createTestEngine, expectReplayToMatch } from "../support/engine.js";

test("keys that nobody asks for expire in bounded slices, and the log says so", () => {
  const { call, clock, journal, engine } = createTestEngine();
  for (let index = 0; index < 40_000; index++) call("SET", `k${index}`, "v", "PX", 50);
  call("SET", "stays", "v", "PX", 51);
  const logged = journal.frames.length;
  clock.advance(50);
  expect(keysOf(engine.keyspace(0).table)).toEqual(["stays"]);
  const slices = journal.frames.slice(logged).map(({ effects }) => effects.length);
  expect(slices.slice(0, 3)).toEqual([250, 500, 750]);
  expect(slices.slice(-4)).toEqual([3750, 4000, 4000, 2000]);
  expectReplayToMatch(engine, journal);
});

test("on the real clock a key goes by itself, beside one that is years away", async () => {
  const db = createDatabase();
  db.call("SET", "far", "v", "EX", 400_000_000);
  db.call("SET", "near", "v", "PX", 5);
  await expect.poll(() => db.call("DBSIZE")).toBe(1);
  await db.close();
});
