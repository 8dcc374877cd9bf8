import { expect, test } from "vitest";
import { toExact } from "../../src/base/exact.js";
import { Random } from "../../src/base/random.js";
import { MAX_ID, MIN_ID } from "../../src/values/stream/id.js";
import { IdMap } from "../../src/values/stream/id-map.js";

const SPACE = 4000;

/** The times cross 2^53 halfway, so that pages hold numbers and bigints side by side. */
const idOf = (n: number) => ({ ms: toExact(2n ** 53n + BigInt((n >> 2) - SPACE / 8)), seq: n & 3 });
const valuesOf = (items: Iterable<{ value: number }>) => Array.from(items, (item) => item.value);

test.each([1, 2, 3])("agrees with a set of integers as it grows and shrinks (seed %i)", (seed) => {
  const random = new Random(seed);
  let map = new IdMap<number>();
  const model = new Set<number>();
  const sorted = () => [...model].sort((a, b) => a - b);
  let mostPages = 0;
  for (let round = 0; round < 60; round++) {
    let copy = map.clone();
    // Either side of a copy may be the one that changes.
    if (round % 2 === 0) [map, copy] = [copy, map];
    const before = sorted();
    const growth = round % 30 < 12 ? 0.9 : 0.05;
    for (let step = 0; step < 600; step++) {
      const n = random.below(SPACE);
      const old = model.has(n) ? n : undefined;
      const adds = random.fraction() < growth;
      if ((adds ? map.set(idOf(n), n) : map.delete(idOf(n))) !== old) expect.fail(`the old value of ${n}`);
      if (adds) model.add(n);
      else model.delete(n);
    }
    const removed: number[] = [];
    const count = Math.min(random.below(round % 7 === 0 ? 600 : 5), model.size);
    map.deleteFirst(count, (n) => removed.push(n));
    expect(removed).toEqual(sorted().slice(0, count));
    for (const n of removed) model.delete(n);

    const all = sorted();
    const [low, high, limit] = [random.below(SPACE), random.below(SPACE), random.below(900)];
    const within = all.filter((n) => n >= low && n <= high);
    expect(valuesOf(map.range(idOf(low), idOf(high), limit))).toEqual(within.slice(0, limit));
    expect(valuesOf(map.reverseRange(idOf(low), idOf(high), limit))).toEqual(
      within.reverse().slice(0, limit),
    );
    expect(valuesOf(map.reverseRange(MIN_ID, MAX_ID, SPACE))).toEqual(all.toReversed());
    expect(map.countBelow(idOf(low), SPACE)).toBe(all.filter((n) => n < low).length);
    expect([map.size, map.first?.value, map.last?.value]).toEqual([all.length, all[0], all.at(-1)]);
    expect(valuesOf(copy)).toEqual(before);
    mostPages = Math.max(mostPages, map.pageCount);
  }
  expect(mostPages).toBeGreaterThan(10);
});

test("joins pages that deletions have thinned out", () => {
  const map = new IdMap<number>();
  for (let n = 0; n < SPACE; n++) map.append(idOf(n), n);
  for (let n = 0; n < SPACE; n++) if (n % 100 !== 0) map.delete(idOf(n));
  expect([map.size, map.pageCount]).toEqual([SPACE / 100, 1]);
});
