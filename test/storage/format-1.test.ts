/** Every later release must open this directory. Never write it anew: add a fixture for a new format. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { tempDir } from "../support/folders.js";
import { copyOfFixture, expectFormat1Types } from "./fixtures.js";
import { compacted, openDirectory } from "./support.js";

const filesIn = (dir) => readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), "latin1")]);

const logVersionsIn = (dir) =>
  readdirSync(dir)
    .filter((name) => name.startsWith("data-"))
    .map((name) => readFileSync(join(dir, name)).readUInt32LE(8));

test("a version 1 directory gives back every type, and does so again once compacted", async () => {
  const dir = copyOfFixture("format-1");
  for (let round = 0; round < 2; round++) {
    const { call, engine, store, warnings } = await openDirectory(dir);
    expectFormat1Types(call, "compacted");
    expectFormat1Types(call, "logged");
    expect(store.loadTokens()).toEqual({ token: "fixture-token", readonlyToken: "fixture-readonly-token" });
    call("BGREWRITEAOF");
    await compacted({ engine });
    await store.close();
    expect(warnings).toEqual([]);
  }
});

test("opening it leaves one log, of version 2, before anything is appended", async () => {
  const dir = copyOfFixture("format-1");
  expect(logVersionsIn(dir)).toEqual([1]);
  const { store } = await openDirectory(dir);
  expect(logVersionsIn(dir)).toContain(2);
  await store.close();
  expect(logVersionsIn(dir)).toEqual([2]);
});

test("checking it and copying from it leave it as it was, for the release that wrote it", async () => {
  const dir = copyOfFixture("format-1");
  const before = filesIn(dir);
  expect((await runCli(["check", "--repair", "--dir", dir])).stdout).toContain("is sound: 28 keys");
  expect((await runCli(["copy", dir, join(tempDir(), "all.resp")])).stderr).toContain("Copied 28 keys");
  expect(filesIn(dir)).toEqual(before);
});
