import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { tempDir } from "../support/folders.js";
import { openDirectory } from "./support.js";

/**
 * Version 0.1.0 wrote this log, and the values below are what it held. The log has `XACKDEL s g DELREF IDS 3 1 2 4`,
 * of which only 2 was pending in g, and two JSON.DELs: of nested matches, and of `[?(@==3)]` in `[7,3.0,3]`.
 */
test("commands whose behaviour has changed replay from a version 1 log as they ran", async () => {
  const dir = tempDir();
  cpSync(new URL("../fixtures/format-1-changed-commands", import.meta.url), dir, { recursive: true });
  const { call, store, warnings } = await openDirectory(dir);
  const ids = (...args) => call(...args).map(([id]) => id);
  expect(ids("XRANGE", "s", "-", "+")).toEqual(["1-0", "3-0", "4-0"]);
  expect(ids("XPENDING", "s", "g", "-", "+", 10)).toEqual(["3-0"]);
  expect(ids("XPENDING", "s", "h", "-", "+", 10)).toEqual(["1-0", "3-0", "4-0"]);
  expect(call("JSON.GET", "j")).toBe('{"b":[{}],"l":[8]}');
  await store.close();
  expect(warnings).toEqual([]);
});
