import { expect, test } from "vitest";
import { matchesGlob } from "../../src/base/glob.js";

test.each([
  ["h?llo", "hello", true],
  ["h*llo", "hllo", true],
  ["h*llo", "hello!", false],
  ["h[ae]llo", "hillo", false],
  ["h[^e]llo", "hallo", true],
  ["h[z-a]llo", "hbllo", true],
  ["a\\*", "a*", true],
  ["a\\*", "ab", false],
  ["a\\", "a\\", true],
  ["[ab", "b", true],
  ["[\\]]", "]", true],
  ["*a*b", "aXbXb", true],
  ["", "a", false],
])("%s against %s is %s", (pattern, text, expected) => {
  expect(matchesGlob(pattern, text)).toBe(expected);
});

test("a pattern that makes backtracking exponential still ends", () => {
  expect(matchesGlob(`${"a*".repeat(200)}b`, "a".repeat(5000))).toBe(false);
});
