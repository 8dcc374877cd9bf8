import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { Dict, keysOf, NO_SLOT } from "../../src/values/tables/dict.js";
import { ExpiringDict } from "../../src/values/tables/expiring-dict.js";

test.each([6, 100, 3000])("a table of up to %i keys agrees with a Map, deadlines included", (pool) => {
  const random = new Random(pool);
  let dict = new ExpiringDict();
  const model = new Map();
  for (let step = 0; step < 40_000; step++) {
    const key = `k${random.below(pool)}`;
    const isDraining = Math.floor(step / 10_000) % 2 === 1;
    if (random.below(10) < (isDraining ? 10 : 3)) {
      if (dict.delete(key) !== model.delete(key)) expect.fail(`delete of ${key} at step ${step}`);
    } else {
      const deadline = random.below(2) ? random.below(1000) : Infinity;
      if (dict.set(key, step) === model.has(key)) expect.fail(`set of ${key} at step ${step}`);
      dict.setDeadlineAt(dict.find(key), deadline);
      model.set(key, [step, deadline]);
    }
    if (step % 997 !== 0) continue;
    const copy = new ExpiringDict();
    copy.copyFrom(dict);
    dict = copy;
    expect(dict.size).toBe(model.size);
    expect([...model.keys()].map((name) => [dict.get(name), dict.deadlineAt(dict.find(name))])).toEqual([
      ...model.values(),
    ]);
    expect(dict.earliestDeadline).toBe(Math.min(...[...model.values()].map(([, deadline]) => deadline)));
    if (pool <= 128) expect(keysOf(dict)).toEqual([...model.keys()]);
  }
});

test("an entry never moves to a higher slot, which is what keeps a cursor valid", () => {
  const random = new Random(1);
  const dict = new Dict();
  for (let index = 0; index < 300; index++) dict.set(`k${index}`, index);
  while (dict.size > 0) {
    const before = keysOf(dict);
    const removed = before[random.below(before.length)];
    dict.delete(removed);
    expect(dict.find(removed)).toBe(NO_SLOT);
    expect(before.filter((key, slot) => dict.find(key) > slot)).toEqual([]);
  }
});

test("a table keeps every entry as it grows over many pages and shards, and shrinks again", () => {
  const random = new Random(2);
  const dict = new ExpiringDict();
  const count = 70_000;
  const isRight = (table, number) => {
    const slot = table.find(`k${number}`);
    return (
      slot !== NO_SLOT &&
      table.valueAt(slot) === number &&
      table.deadlineAt(slot) === (number % 3 ? number : Infinity)
    );
  };
  for (let number = 0; number < count; number++) {
    dict.set(`k${number}`, number);
    if (number % 3) dict.setDeadlineAt(dict.size - 1, number);
  }
  const copy = new ExpiringDict();
  copy.copyFrom(dict);
  const order = random.distinct(count, count);
  expect(order.filter((number) => !isRight(dict, number) || !dict.delete(`k${number}`))).toEqual([]);
  expect([dict.size, dict.earliestDeadline]).toEqual([0, Infinity]);
  expect(order.filter((number) => !isRight(copy, number))).toEqual([]);
});
