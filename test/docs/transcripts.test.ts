/** A line `redis-cli COMMAND   # reply` in the manual must get that reply. Any but a string is written as JSON. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { splitInline } from "../../src/resp/inline.js";
import { ROOT } from "../support/folders.js";
import { testDatabase } from "../testing/support.js";

const EXCHANGE = /^redis-cli (.+?) +# (.+)$/gm;

const exchangesIn = (page) => [...readFileSync(join(ROOT, "docs", page), "utf8").matchAll(EXCHANGE)];
const pages = readdirSync(join(ROOT, "docs")).filter(
  (page) => page.endsWith(".md") && exchangesIn(page).length > 0,
);

test.each(pages)("the replies in %s are the real ones", (page) => {
  const db = testDatabase();
  for (const [, command, shown] of exchangesIn(page)) {
    const reply = db.call(...splitInline(command));
    expect(typeof reply === "string" ? reply : JSON.stringify(reply), command).toBe(shown);
  }
});
