import { expect, test } from "vitest";
import { asBytes } from "../../src/base/bytes.js";
import { Random } from "../../src/base/random.js";
import { BadChunk } from "../../src/values/container.js";
import { SortedSet } from "../../src/values/sorted-set/sorted-set.js";
import { keysOf, valuesOf } from "../../src/values/tables/dict.js";

function sorted(model) {
  return [...model].sort(([a, x], [b, y]) => x - y || (a < b ? -1 : 1));
}

function listed({ members, scores }) {
  return members.map((member, at) => [member, scores[at]]);
}

/** The height of a node, after checking that it is bounded, level and counted rightly. */
function heightOf(node) {
  if (node.scores.length === 0 || node.scores.length > 64) throw new Error("a node of a bad width");
  if (!node.children) return 1;
  const counts = node.children.map((child) => child.counts?.reduce((a, b) => a + b) ?? child.scores.length);
  expect(node.counts).toEqual(counts);
  expect(node.members.slice(1)).toEqual(node.children.slice(1).map((child) => child.members[0]));
  const heights = new Set<number>(node.children.map(heightOf));
  expect(heights.size).toBe(1);
  return 1 + [...heights][0];
}

function expectToMatch(set, model, random) {
  const entries = sorted(model);
  expect(set.size).toBe(entries.length);
  expect(listed(set.slice(0, set.size)).join()).toBe(entries.join());
  expect(sorted(listed({ members: keysOf(set.unordered), scores: valuesOf(set.unordered) })).join()).toBe(
    entries.join(),
  );
  for (let probe = 0; probe < 10 && entries.length > 0; probe++) {
    const rank = random.below(entries.length);
    const [member, score] = entries[rank];
    expect(set.scoreOf(member)).toBe(score);
    expect(set.countBefore(score, member, false)).toBe(rank);
    expect(set.countBefore(score, member, true)).toBe(rank + 1);
    expect(set.countBelow(score, false)).toBe(entries.findIndex((entry) => entry[1] === score));
    expect(set.countBelow(score, true)).toBe(entries.findLastIndex((entry) => entry[1] === score) + 1);
    expect(listed(set.slice(rank, rank + 70)).join()).toBe(entries.slice(rank, rank + 70).join());
  }
  return set.isEmpty || set.encoding === "listpack" ? 1 : heightOf(set.form.order.root);
}

test.each([
  { pool: 24, height: 1, scores: "random" },
  { pool: 400, height: 2, scores: "equal" },
  { pool: 9000, height: 3, scores: "random" },
  { pool: 6000, height: 3, scores: "rising" },
  { pool: 6000, height: 3, scores: "falling" },
])("agrees with a model on $pool members with $scores scores", ({ pool, height, scores }) => {
  const random = new Random(pool);
  let set = new SortedSet();
  const model = new Map();
  let tick = 0;
  const nextScore = {
    random: () => random.below(pool) / 4,
    equal: () => 7,
    rising: () => ++tick,
    falling: () => --tick,
  }[scores];
  let tallest = 0;
  let round = 0;
  for (const shareOfAdds of [1, 0.9, 0.5, 0.1, 0, 0, 0.9, 0.5]) {
    // The original and its clone take turns at being the one that is changed.
    const twins = [set, set.clone()];
    const [changed, kept] = ++round % 2 === 0 ? twins : twins.reverse();
    const keptModel = new Map(model);
    set = changed;
    for (let step = 0; step < pool; step++) {
      const member = asBytes(`m${random.below(pool)}`);
      const score = nextScore();
      const isAdd = random.fraction() < shareOfAdds;
      if (
        isAdd ? set.set(member, score) !== model.get(member) : set.delete(member) !== model.delete(member)
      ) {
        expect.fail(`the wrong result for ${member}`);
      }
      if (isAdd) model.set(member, score);
    }
    tallest = Math.max(tallest, expectToMatch(set, model, random));
    const entries = sorted(model);
    for (const reach of [2, 100, set.size >> 1]) {
      const start = random.below(2) * random.below(set.size);
      const end = Math.min(set.size, start + random.below(reach + 1));
      const removed = entries.splice(start, end - start);
      expect(listed(set.removeRange(start, end)).join()).toBe(removed.join());
      for (const [member] of removed) model.delete(member);
    }
    expectToMatch(set, model, random);
    expectToMatch(kept, keptModel, random);
  }
  expect(tallest).toBe(height);
  set.removeRange(0, set.size);
  const empty = new SortedSet();
  if (set.encoding !== "listpack") empty.unpack();
  expect(set.bytes).toBe(empty.bytes);
});

function filled(size) {
  const set = new SortedSet();
  for (let score = 0; score < size; score++) set.set(asBytes(`m${score}`), score);
  return set;
}

test("a tree of four levels keeps its ranks, and collapses as it empties", () => {
  const set = filled(80_000);
  expect(heightOf(set.form.order.root)).toBe(4);
  set.removeRange(10, 70_000);
  expect(set.countBefore(75_000, asBytes("m75000"), false)).toBe(5010);
  set.removeRange(2, set.size - 1);
  expect(set.slice(0, 3).scores).toEqual([0, 1, 79_999]);
  set.delete(asBytes("m79999"));
  expect(heightOf(set.form.order.root)).toBe(1);
});

test.each([3, 5000])("a clone of %i members shares nothing that changes", (size) => {
  const set = filled(size);
  const before = [...set.dump()].join();
  set.clone().removeRange(1, size - 1);
  const copy = set.clone();
  expect([...copy.dump()].join()).toBe(before);
  copy.set(asBytes("m0"), size);
  copy.removeRange(0, size - 1);
  expect([...set.dump()].join()).toBe(before);
  expect(set.scoreOf(asBytes("m0"))).toBe(0);
});

test.each([[["a", 1, "a", 2]], [["a", Number.NaN]], [["a"]], [[1, "a"]]])("refuses the chunk %j", (chunk) => {
  expect(() => new SortedSet().load(chunk)).toThrow(BadChunk);
});
