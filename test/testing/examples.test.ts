import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/folders.js";
import { userProject } from "./support.js";

const NAMED_EXAMPLE = /^```js\n\/\/ (\S+)\n(.*?)^```/gms;

const pages = ["README.md", ...readdirSync(join(ROOT, "docs")).map((file) => `docs/${file}`)]
  .filter((file) => file.endsWith(".md"))
  .map((page) => readFileSync(join(ROOT, page), "utf8"))
  .filter((text) => text.match(NAMED_EXAMPLE))
  .join("");
const files = Object.fromEntries(Array.from(pages.matchAll(NAMED_EXAMPLE), ([, name, code]) => [name, code]));
const named = (ending) => Object.keys(files).filter((name) => name.endsWith(ending));

/** As `npm init -y` makes it, so that an example's name alone must say what kind of module it is. */
const project = (more = {}) => userProject({ ...files, ...more, "package.json": '{"type":"commonjs"}' });

const CONCURRENT = `import "stashling/intercept";
import { test } from "stashling/vitest";
import { countVisit } from "./app.mjs";

test.concurrent("is refused a shared database", ({ expect }) =>
  expect(countVisit()).rejects.toThrow("cannot keep concurrent tests apart"));`;

test("every example has a runner", () => {
  expect([".spec.js", ".mjs", ".test.cjs"].flatMap(named)).toHaveLength(pages.match(/^```js$/gm).length);
});

test.each(["forks", "threads"])("the Vitest examples pass in the %s pool", async (pool) => {
  const flags = [`--pool=${pool}`, "--maxWorkers=1", "--no-isolate", "--testTimeout=30000"];
  const run = project({ "concurrent.spec.js": CONCURRENT });
  const output = await run("node_modules/vitest/vitest.mjs", "run", ".spec.js", ...flags);
  expect(output).toContain(`Test Files  ${named(".spec.js").length + 1} passed`);
});

test("the examples for Node pass", async () => {
  const output = await project()("--test", "--test-reporter=tap", ...named(".mjs"));
  expect(output).toContain(`# pass ${named(".mjs").length}`);
});

test("the Jest example passes", async () => {
  const config = { transform: {}, testTimeout: 30_000, cacheDirectory: ".cache" };
  const flags = [`--config=${JSON.stringify(config)}`, ...named(".test.cjs")];
  const output = await project()("node_modules/jest/bin/jest.js", ...flags);
  expect(output).toMatch(/Tests: +1 passed/);
  expect(output).not.toContain("did not exit");
});
