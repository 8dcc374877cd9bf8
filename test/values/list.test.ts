import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { List } from "../../src/values/list/list.js";

const contents = (list: List) => list.slice(0, list.size);

function listOf(items) {
  const list = new List();
  for (const item of items) list.push("tail", item);
  return list;
}

/** Applies one random change to a list and to the array that models it. */
function change(list: List, model: string[], random: Random, growth: number) {
  const end = random.below(2) === 0 ? "head" : "tail";
  const item = "x".repeat(random.below(12));
  const fromEnd = (action) => {
    if (end === "head") return action();
    model.reverse();
    const result = action();
    model.reverse();
    return result;
  };
  if (model.length === 0 || random.fraction() < growth) {
    list.push(end, item);
    fromEnd(() => model.unshift(item));
    return;
  }
  const index = random.below(model.length);
  const changes = [
    () => expect(list.pop(end)).toBe(fromEnd(() => model.shift())),
    () => {
      list.replace(index, item);
      model[index] = item;
    },
    () => {
      const at = index + random.below(2);
      list.insert(at, item);
      model.splice(at, 0, item);
    },
    () => {
      list.drop(end, index >> 3);
      fromEnd(() => model.splice(0, index >> 3));
    },
    () => {
      const limit = 1 + random.below(4);
      let removed = 0;
      fromEnd(() => {
        for (; removed < limit && model.includes(item); removed++) model.splice(model.indexOf(item), 1);
      });
      expect(list.remove(item, end, limit)).toBe(removed);
    },
  ];
  changes[random.below(changes.length)]();
}

test.each([1, 2, 3, 4])("a list agrees with an array as it grows and shrinks (seed %i)", (seed) => {
  const random = new Random(seed);
  const list = new List();
  const model: string[] = [];
  for (let step = 0; step < 3000; step++) {
    change(list, model, random, step % 1000 < 600 ? 0.95 : 0.2);
    const start = random.below(model.length + 1);
    expect([list.size, list.slice(start, model.length).join()]).toEqual([
      model.length,
      model.slice(start).join(),
    ]);
    if (step % 50 !== 0) continue;
    expect(contents(list)).toEqual(model);
    const twin = listOf(model);
    if (list.encoding !== "listpack") twin.unpack();
    expect(list.bytes).toBe(twin.bytes);
  }
});

test("a short list agrees with an array, before and after it outgrows its block", () => {
  const random = new Random(6);
  const forms = new Set();
  for (let round = 0; round < 30; round++) {
    const [list, model] = [new List(), []];
    for (let step = 0; step < 80; step++) {
      change(list, model, random, 0.2 + round / 50);
      expect([list.size, contents(list).join()]).toEqual([model.length, model.join()]);
    }
    forms.add(list.encoding);
  }
  expect(forms.size).toBe(2);
});

test("a clone shares nothing with its source", () => {
  const list = listOf(["a", "b", "c"]);
  const copy = list.clone();
  list.replace(0, "changed");
  copy.push("head", "new");
  expect(contents(list)).toEqual(["changed", "b", "c"]);
  expect(contents(copy)).toEqual(["new", "a", "b", "c"]);
});

test("clones of a list of many pages each go their own way", () => {
  const random = new Random(5);
  const model = Array.from({ length: 5000 }, (_, at) => `${at}`);
  const versions = [[listOf(model), model]];
  for (let step = 0; step < 600; step++) {
    const [list, items] = versions[random.below(versions.length)];
    if (step % 100 === 0) versions.push([list.clone(), items.slice()]);
    else change(list, items, random, 0.5);
  }
  for (const [list, items] of versions) expect(contents(list).join()).toBe(items.join());
});

test("a list lets go of the room and the items that it no longer needs", () => {
  const list = listOf(Array.from({ length: 100_000 }, (_, at) => (at % 25_000 === 0 ? "kept" : "gone")));
  expect(list.remove("gone", "tail", Number.POSITIVE_INFINITY)).toBe(99_996);
  const cells = list.form.pages.flatMap((page) => page.slice(0, -1));
  expect(cells.length).toBeLessThanOrEqual(16);
  expect(cells.join("")).toBe("kept".repeat(4));
});
