import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { keysOf } from "../../src/values/tables/dict.js";
import {
  createTestEngine,
  expectMemoryToReturn,
  expectReplayToMatch,
  holdSnapshot,
} from "../support/engine.js";

const NEVER = Number.POSITIVE_INFINITY;

type Model = Map<string, { value: string; deadline: number }>;

/** Runs one random command on a field, and checks its reply against the model, which it updates. */
function step({ call, clock }: ReturnType<typeof createTestEngine>, model: Model, random: Random) {
  const name = `f${random.below(200)}`;
  const old = model.get(name);
  const oldDeadline = old?.deadline ?? NEVER;
  const value = `${random.below(100)}`;
  const span = random.below(400) - 10;
  const deadline = clock.now() + span;
  const field = ["FIELDS", 1, name];
  const commands = [
    () => {
      expect(call("HSET", "h", name, value)).toBe(old ? 0 : 1);
      model.set(name, { value, deadline: NEVER });
    },
    () => {
      expect(call("HSETEX", "h", "PX", span, ...field, value)).toBe(1);
      model.set(name, { value, deadline });
    },
    () => {
      expect(call("HSETEX", "h", "FNX", "KEEPTTL", ...field, value)).toBe(old ? 0 : 1);
      model.set(name, old ?? { value, deadline: NEVER });
    },
    () => {
      const sum = Number(old?.value ?? 0) + 2;
      expect(Number(call(random.below(2) ? "HINCRBY" : "HINCRBYFLOAT", "h", name, 2))).toBe(sum);
      model.set(name, { value: `${sum}`, deadline: oldDeadline });
    },
    () => {
      const conditions = {
        NX: oldDeadline === NEVER,
        XX: oldDeadline !== NEVER,
        GT: deadline > oldDeadline,
        LT: deadline < oldDeadline,
      };
      const [word, holds] = Object.entries(conditions)[random.below(4)];
      const answer = holds ? (span > 0 ? 1 : 2) : 0;
      expect(call("HPEXPIRE", "h", span, word, ...field)).toEqual([old ? answer : -2]);
      if (old && holds) old.deadline = deadline;
    },
    () => {
      expect(call("HGETEX", "h", "PXAT", deadline, ...field)).toEqual([old?.value ?? null]);
      if (old) old.deadline = deadline;
    },
    () => {
      const answer = oldDeadline === NEVER ? -1 : 1;
      expect(call("HPERSIST", "h", ...field)).toEqual([old ? answer : -2]);
      if (old) old.deadline = NEVER;
    },
    () => {
      expect(call("HGETDEL", "h", ...field)).toEqual([old?.value ?? null]);
      model.delete(name);
    },
    () => {
      const answer = oldDeadline === NEVER ? -1 : oldDeadline - clock.now();
      expect(call("HPTTL", "h", ...field)).toEqual([old ? answer : -2]);
    },
    () => clock.advance(random.below(8)),
  ];
  commands[random.below(commands.length)]();
  for (const [key, entry] of model) if (entry.deadline <= clock.now()) model.delete(key);
}

test.each([1, 2, 3])("field expiry agrees with a model and survives replay (seed %i)", (seed) => {
  const db = createTestEngine(seed);
  const random = new Random(seed);
  const model: Model = new Map();
  for (let round = 0; round < 10; round++) {
    const expectSnapshotUnchanged = holdSnapshot(db.engine);
    for (let count = 0; count < 300; count++) step(db, model, random);
    expect(db.call("HKEYS", "h").sort()).toEqual([...model.keys()].sort());
    expectSnapshotUnchanged();
  }
  expectReplayToMatch(db.engine, db.journal);
  expectMemoryToReturn(db.engine);
});

test("fields expire in the background, under whatever name their key has by then", () => {
  const { call, clock, engine, journal } = createTestEngine();
  const pairs = Array.from({ length: 10_000 }, (_, at) => [`f${at}`, "v"]).flat();
  call("HSETEX", "h", "PX", 100, "FIELDS", 10_000, ...pairs);
  call("HPEXPIRE", "h", 200, "FIELDS", 1, "f7");
  call("RENAME", "h", "renamed");
  const { table } = engine.keyspace(0);
  clock.advance(99);
  expect(table.valueAt(0).size).toBe(10_000);
  clock.advance(1);
  expect(keysOf(table.valueAt(0).entries)).toEqual(["f7"]);
  clock.advance(100);
  expect([table.size, engine.dataBytes]).toEqual([0, 0]);
  expectReplayToMatch(engine, journal);
});

test("seconds round up", () => {
  const { call, clock } = createTestEngine();
  call("HSETEX", "h", "EX", 2, "FIELDS", 1, "f", "v");
  clock.advance(999);
  expect(call("HTTL", "h", "FIELDS", 1, "f")).toEqual([2]);
  clock.advance(1);
  expect(call("HTTL", "h", "FIELDS", 1, "f")).toEqual([1]);
});

test("the log holds absolute deadlines, results and only the fields that changed", () => {
  const { call, clock, journal } = createTestEngine();
  const soon = clock.now() + 5000;
  call("HSETEX", "h", "FNX", "EX", 5, "FIELDS", 2, "a", 1, "b", 2);
  call("HEXPIRE", "h", 9, "NX", "FIELDS", 2, "a", "missing");
  call("HGETEX", "h", "PX", 5001, "FIELDS", 2, "a", "missing");
  call("HINCRBYFLOAT", "h", "a", 0.5);
  call("HEXPIRE", "h", 0, "FIELDS", 1, "b");
  expect(journal.effects).toEqual([
    `HSETEX h PXAT ${soon} FIELDS 2 a 1 b 2`,
    `HPEXPIREAT h ${soon + 1} FIELDS 1 a`,
    "HSETEX h KEEPTTL FIELDS 1 a 1.5",
    "HDEL h b",
  ]);
});
