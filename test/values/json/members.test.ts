import { expect, test } from "vitest";
import { Random } from "../../../src/base/random.js";
import { Members } from "../../../src/values/json/members.js";

test.each([3, 12, 200])("members among %i names keep the order that a Map keeps", (names) => {
  const random = new Random(names);
  const model = new Map();
  let members = new Members();
  for (let step = 0; step < 3000; step++) {
    const name = `${random.below(names)}`.repeat(1 + 70 * random.below(2));
    const shrinks = random.fraction() < (step % 1000 < 500 ? 0.2 : 0.9);
    for (const each of [model, members]) {
      if (shrinks) each.delete(name);
      else each.set(name, step % 7 === 0 ? null : step);
    }
    expect([members.size, members.get(name)]).toEqual([model.size, model.get(name)]);
    if (step % 50 !== 0) continue;
    expect([...members.entries()]).toEqual([...model]);
    expect([members.keys(), members.values()]).toEqual([[...model.keys()], [...model.values()]]);
    if (step % 350 === 0) members = members.map((value) => value);
  }
});
