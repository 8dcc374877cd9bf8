import { mkdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { assignment, comment } from "../../src/base/env-file.js";
import { typedPath } from "../../src/cli/typed-values.js";
import { tempDir } from "../support/folders.js";

test.each([
  ["data\r", "data"],
  [' "my data" \r', "my data"],
  ["'data'", "data"],
  ["“data”", "data"],
  ["~/data", join(homedir(), "data")],
  ["$HOME/data", join(homedir(), "data")],
  ["file:///srv/my%20data", "/srv/my data"],
  ["./~/o'brien/a$b/#1", "./~/o'brien/a$b/#1"],
  ["-", "-"],
])("the path %j is %j", (typed, meant) => {
  expect(typedPath(typed)).toBe(meant);
});

test.each([
  ['""', "empty"],
  ["data\rPORT=1", "line break"],
  ["data # for development", "comment"],
  ['C:\\data"', "quote"],
  ["~ada/data", "its ~"],
  ["$PWD/data", "variable"],
  ["%APPDATA%\\data", "variable"],
])("the path %j is refused", (typed, cause) => {
  expect(() => typedPath(typed)).toThrow(cause);
});

test("a directory that already has the literal name keeps being used, with a warning", () => {
  const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  const literal = join(tempDir(), "data\r");
  mkdirSync(literal);
  expect(typedPath(literal)).toBe(literal);
  expect(write).toHaveBeenCalledWith(expect.stringContaining('data\\r", which exists under that very name'));
});

test.each(["ab#cd", "a$b", '"a"', "'a'", "a\\nb", "a\\", "it's#\\n", "'\"#", "a'\"`"])(
  "the value %s reads back from an .env file",
  (value) => {
    const file = [comment("two\nlines=1"), assignment("A", value), assignment("B", value), ""].join("\n");
    expect({ ...parseEnv(file) }).toEqual({ A: value, B: value });
  },
);

test("a value that no quotes can hold is not given wrongly", () => {
  expect(assignment("A", "'\"`#")).toMatch(/^# A has too many kinds of quotes/);
});
