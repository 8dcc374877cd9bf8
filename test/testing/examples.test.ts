import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/folders.js";
import { userProject } from "./support.js";

const pages = ["README", "docs/testing", "docs/library", "docs/recipes", "docs/vector"]
  .map((page) => readFileSync(join(ROOT, `${page}.md`), "utf8"))
  .join("");
const examples = [...pages.matchAll(/^```js\n\/\/ (\S+)\n(.*?)^```/gms)];
const files = Object.fromEntries(examples.map(([, name, code]) => [name, code]));
const named = (ending) => Object.keys(files).filter((name) => name.endsWith(ending));

test("every example has a runner", () => {
  expect([".spec.js", ".node.js", ".jest.cjs"].flatMap(named)).toHaveLength(pages.match(/^```js$/gm).length);
});

test.each(["forks", "threads"])("the Vitest examples pass in the %s pool", async (pool) => {
  const flags = [`--pool=${pool}`, "--maxWorkers=1", "--no-isolate", "--testTimeout=30000"];
  const output = await userProject(files)("node_modules/vitest/vitest.mjs", "run", ...flags);
  expect(output).toContain(`Test Files  ${named(".spec.js").length} passed`);
});

test("the node:test examples pass", async () => {
  const output = await userProject(files)("--test", "--test-reporter=tap", ...named(".node.js"));
  expect(output).toContain(`# pass ${named(".node.js").length}`);
});

test("the Jest example passes", async () => {
  const config = {
    testRegex: "\\.jest\\.cjs$",
    transform: {},
    testTimeout: 30_000,
    cacheDirectory: ".cache",
  };
  const output = await userProject(files)(
    "node_modules/jest/bin/jest.js",
    `--config=${JSON.stringify(config)}`,
  );
  expect(output).toMatch(/Tests: +1 passed/);
  expect(output).not.toContain("did not exit");
});
