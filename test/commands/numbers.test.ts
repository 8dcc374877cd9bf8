import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { parseDouble } from "../../src/commands/shared/numbers.js";

test("a decimal of any length reads as the nearest double", () => {
  const random = new Random(1);
  const digits = (most) => Array.from({ length: random.below(most + 1) }, () => random.below(10)).join("");
  for (let round = 0; round < 20_000; round++) {
    const text = ["", "-"][random.below(2)] + digits(17) + ["", "."][random.below(2)] + digits(round % 17);
    const expected = /\d/.test(text) ? Number(text) : undefined;
    if (!Object.is(parseDouble(text), expected)) expect.fail(`'${text}' read as ${parseDouble(text)}`);
  }
});

test.each(["1.2.3", "..1", "--1", "1-", "1 ", " 1", "1,5"])("%j is no number", (text) => {
  expect(parseDouble(text)).toBeUndefined();
});
