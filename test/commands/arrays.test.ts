import { describe, expect, test } from "vitest";
import { SparseArray } from "../../src/values/array/sparse-array.js";
import { BadChunk } from "../../src/values/container.js";
import { choices } from "../support/choices.js";
import {
  createTestEngine,
  expectReplayToMatch,
  expectValuesToSurviveDump,
  holdSnapshot,
} from "../support/engine.js";

const LAST = 2n ** 64n - 2n;
const plain = (index: bigint) => (index < 2n ** 53n ? Number(index) : index);

test.each([1, 2, 3])("array commands agree with a Map (seed %i)", (seed) => {
  const g = choices(seed);
  const { call, engine, journal } = createTestEngine();
  const model = new Map<bigint, string>();
  const anyIndex = () => g.pick(0n, 0n, 2n ** 53n - 1500n, LAST - 3500n) + BigInt(g.int(0, 3000));
  const between = (a, b) =>
    [...model.keys()]
      .filter((index) => (index >= a && index <= b) || (index >= b && index <= a))
      .sort((x, y) => (x < y === a <= b ? -1 : 1));
  let checkSnapshot: () => void;
  for (let step = 0; step < 250; step++) {
    if (step === 125) checkSnapshot = holdSnapshot(engine);
    const a = anyIndex();
    const near = a + BigInt(g.int(0, 400));
    const [from, to] = g.chance(0.1) ? [a, anyIndex()] : g.pick([a, near], [near, a]);
    const move = g.int(0, 5);
    if (move < 2) {
      const values = g.many(1, g.pick(3, 400), () => g.value());
      const before = model.size;
      for (const [offset, value] of values.entries()) model.set(a + BigInt(offset), value);
      expect(call("ARSET", "k", a, ...values)).toBe(model.size - before);
    } else if (move === 2) {
      expect(call("ARDELRANGE", "k", from, to)).toBe(
        between(from, to).filter((index) => model.delete(index)).length,
      );
    } else if (move === 3) {
      expect(call("ARGET", "k", a)).toBe(model.get(a) ?? null);
      expect(call("ARDEL", "k", a)).toBe(Number(model.delete(a)));
    } else if (move === 4) {
      expect(call("ARSCAN", "k", from, to)).toEqual(
        between(from, to).map((index) => [plain(index), model.get(index)]),
      );
    } else {
      const slots = Array.from(
        { length: Number(near - a) + 1 },
        (_, back) => model.get(near - BigInt(back)) ?? null,
      );
      expect(call("ARGETRANGE", "k", near, a)).toEqual(slots);
    }
    expect(call("ARCOUNT", "k")).toBe(model.size);
    expect(call("ARLEN", "k")).toBe(plain([...model.keys()].reduce((x, y) => (x > y ? x : y), -1n) + 1n));
  }
  const rebuilt = new SparseArray();
  for (const [index, value] of model) rebuilt.set(plain(index), value);
  expect(engine.keyspace(0).peek("k").bytes).toBe(rebuilt.bytes);
  checkSnapshot();
  expectReplayToMatch(engine, journal);
  expectValuesToSurviveDump(engine);
});

test("a ring of changing size always holds the newest values", () => {
  const g = choices(4);
  const { call, engine, journal } = createTestEngine();
  let model = [];
  let size = 3;
  for (let step = 0; step < 400; step++) {
    if (g.chance(0.3)) size = g.int(1, 8);
    const values = g.many(1, 4, () => `${g.int(0, 999)}`);
    const last = call("ARRING", "k", size, ...values);
    model = [...model, ...values].slice(-size);
    expect(call("ARGET", "k", last)).toBe(values.at(-1));
    expect(call("ARLASTITEMS", "k", 99)).toEqual(model);
  }
  expectReplayToMatch(engine, journal);
});

test("the last index can be appended to, and then the cursor is exhausted", () => {
  const { call, engine } = createTestEngine();
  call("ARSET", "k", 0, "first");
  call("ARSEEK", "k", LAST);
  expect(() => call("ARINSERT", "k", "a", "b")).toThrow("overflow");
  expect(call("ARINSERT", "k", "last")).toBe(LAST);
  expect(call("ARNEXT", "k")).toBeNull();
  expect(call("ARLEN", "k")).toBe(LAST + 1n);
  expect(call("ARGREP", "k", "+", "-", "MATCH", "st")).toEqual([LAST, 0]);
  expect(call("ARINFO", "k", "FULL").slice(6, 8)).toEqual(["slices", 2]);
  expectValuesToSurviveDump(engine);
});

describe("regular expressions", () => {
  const { call } = createTestEngine();
  call("ARSET", "k", 0, `${"a".repeat(50_000)}!`);
  const grep = (...patterns) =>
    call("ARGREP", "k", "-", "+", ...patterns.flatMap((pattern) => ["RE", pattern]));

  test("do not backtrack", () => {
    expect(grep("^(a+)+$", "^(a|aa)*b")).toEqual([]);
    expect(grep("^(a+)+!$")).toEqual([0]);
  });

  test("are bounded in length, program, number and work", () => {
    expect(() => grep("a".repeat(2049))).toThrow("longer than 2048 bytes");
    expect(() => grep("[ab]{1000}".repeat(6))).toThrow("more than 5000 instructions");
    expect(() => grep(...Array(251).fill("b"))).toThrow("at most 250 predicates");
    expect(() => grep("[ab]{1000}".repeat(4))).toThrow("work limit");
  });

  test("may outnumber the cache", () => {
    call("ARSET", "short", 0, "n249");
    const predicates = Array.from({ length: 250 }, (_, n) => ["RE", `^n${n}$`]).flat();
    expect(call("ARGREP", "short", 0, 0, ...predicates)).toEqual([0]);
  });
});

test.each([
  ["no slots", [0, 0]],
  ["a negative cursor", [-1, 0, 0, "a"]],
  ["a fractional index", [0, 0, 0.5, "a"]],
  ["an index beyond the last", [0, 0, LAST + 1n, "a"]],
  ["a repeated index", [0, 0, 1, "a", 1, "b"]],
  ["a value that is no string", [0, 0, 1, 1]],
])("loading a dump refuses %s", (_, chunk) => {
  expect(() => new SparseArray().load(chunk)).toThrow(BadChunk);
});

test("the work limit ends a glob that would be retried at every byte", () => {
  const { call } = createTestEngine();
  call("ARSET", "k", 0, "a".repeat(200_000));
  expect(call("ARGREP", "k", "-", "+", "GLOB", `*${"a".repeat(100)}*`)).toEqual([0]);
  expect(call("ARGREP", "k", "-", "+", "GLOB", `${"a".repeat(100_000)}*`)).toEqual([0]);
  expect(() => call("ARGREP", "k", "-", "+", "GLOB", `*${"a".repeat(100_000)}b`)).toThrow(
    "exceeds the work limit",
  );
});

test("a copy and its source go their own ways, although they share leaves", () => {
  const { call } = createTestEngine();
  for (let index = 0; index < 2000; index++) call("ARSET", "source", index, index);
  call("COPY", "source", "copy");
  call("ARSET", "source", 700, "changed");
  call("ARDELRANGE", "copy", 1000, 1600);
  call("ARSET", "copy", 2000, "added");
  expect(call("ARMGET", "source", 700, 1300, 2000)).toEqual(["changed", "1300", null]);
  expect(call("ARMGET", "copy", 700, 1300, 2000)).toEqual(["700", null, "added"]);
});
