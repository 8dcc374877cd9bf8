import { expect, test } from "vitest";
import { userProject } from "./support.js";

const REPLACING = `import { test as base } from "stashling/vitest";
import { expect } from "vitest";

let made = 0;
const seeded = async ({ db }, use) => {
  made++;
  db.call("SET", "k", "seed");
  await use(db);
};
const plain = base.extend({ db: seeded });
const withOptions = base.extend({ db: [seeded, { scope: "test" }] });

plain("names no fixture", () => expect(made).toBe(0));
withOptions("names it", ({ db }) => expect([made, db.call("GET", "k")]).toEqual([1, "seed"]));`;

test("the db fixture can be replaced, and is made only for a test that names it", async () => {
  const run = userProject({ "replacing.spec.js": REPLACING });
  expect(await run("node_modules/vitest/vitest.mjs", "run", "--pool=threads")).toMatch(/Tests +2 passed/);
});
