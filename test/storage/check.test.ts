import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { check } from "../../src/cli/check.js";
import { tempDir } from "../support/folders.js";
import { openDirectory } from "./support.js";

/** A log with the keys a, b and c, and the offset of each one's frame. */
async function written(dir = tempDir()) {
  const { call, engine, store } = await openDirectory(dir);
  const offsets = ["a", "b", "c"].map((key) => {
    const offset = engine.journal.status.logBytes;
    call("SET", key, "v");
    engine.journal.flush();
    return offset;
  });
  await store.close();
  return { dir, path: join(dir, "data-00000001.log"), offsets };
}

function flip(path: string, offset: number) {
  const content = fs.readFileSync(path);
  content[offset] ^= 0x10;
  fs.writeFileSync(path, content);
  return content;
}

async function run(dir: string, repair = false) {
  const lines = [];
  const isSound = await check({ dir, repair }, (line) => lines.push(line));
  return [isSound, lines.join("\n")];
}

async function keysIn(dir: string) {
  const { call, store } = await openDirectory(dir);
  await store.close();
  return call("KEYS", "*").sort();
}

test("a sound log and a torn tail both pass, untouched", async () => {
  const { dir, path, offsets } = await written();
  expect(await run(dir)).toEqual([true, `${path} is sound: 3 keys in ${fs.statSync(path).size} bytes.`]);
  fs.truncateSync(path, offsets[2] + 5);
  expect(await run(dir, true)).toEqual([true, expect.stringContaining("an unfinished write of 5 bytes")]);
  expect(fs.statSync(path).size).toBe(offsets[2] + 5);
});

test("damage in a named database is reported, and a repair keeps the original", async () => {
  const { dir } = await written();
  const named = await written(join(dir, "databases", "shop"));
  const damaged = flip(named.path, named.offsets[1] + 20);
  const [isSound, report] = await run(dir);
  expect(isSound).toBe(false);
  expect(report).toContain(`${named.path} is damaged at byte ${named.offsets[1]}`);
  expect(report).toContain("--repair to keep 1 key, without the last");
  const [isRepaired, repairReport] = await run(dir, true);
  expect(isRepaired).toBe(true);
  expect(await keysIn(named.dir)).toEqual(["a"]);
  expect(fs.readFileSync(/The original is (.*)\.$/.exec(repairReport)[1])).toEqual(damaged);
  expect(await keysIn(dir)).toEqual(["a", "b", "c"]);
});

test("the named databases are those that a start opens: a linked one, and no crash's leftover", async () => {
  const { dir } = await written();
  fs.mkdirSync(join(dir, "databases", ".scrap-1"), { recursive: true });
  expect(await run(dir)).toEqual([true, expect.not.stringContaining("scrap")]);

  const linked = await written();
  fs.symlinkSync(linked.dir, join(dir, "databases", "shop"), "junction");
  flip(linked.path, linked.offsets[1] + 20);
  expect(await run(dir)).toEqual([false, expect.stringMatching(/shop.* is damaged at byte/)]);
});

test("a damaged file header costs no data", async () => {
  const { dir, path } = await written();
  const { call, engine, store } = await openDirectory(dir);
  engine.journal.rewrite();
  call("SET", "d", "v");
  await store.close();
  flip(path.replace("1.log", "2.log"), 13);
  expect(await run(dir, true)).toEqual([true, expect.stringContaining("Repaired: kept 4 keys.")]);
  expect(await keysIn(dir)).toEqual(["a", "b", "c", "d"]);
});

test("a logged command that fails stops the start, and a repair drops only that", async () => {
  const { dir } = await written();
  const { call, engine, store } = await openDirectory(dir);
  engine.unit.record(0, ["INCR", "a"]);
  call("SET", "d", "v");
  await store.close();
  await expect(openDirectory(dir)).rejects.toThrow(
    'a logged command fails with "ERR value is not an integer',
  );
  expect(await run(dir, true)).toEqual([true, expect.stringContaining("4 keys, without 1 failing command")]);
  expect(await keysIn(dir)).toEqual(["a", "b", "c", "d"]);
});

test("a directory in use is checked but not repaired", async () => {
  const { dir } = await written();
  const { store } = await openDirectory(dir);
  expect((await run(dir))[0]).toBe(true);
  expect(await run(dir, true)).toEqual([false, expect.stringContaining("is in use")]);
  await store.close();
});

test("a newer format is not repaired", async () => {
  const { dir, path } = await written();
  const content = flip(path, 8);
  expect(await run(dir, true)).toEqual([false, expect.stringContaining("has format version 18")]);
  expect(fs.readFileSync(path)).toEqual(content);
});

test("a directory that is missing or holds no log does not pass", async () => {
  const dir = tempDir();
  expect(await run(dir)).toEqual([false, `${dir} holds no log.`]);
  expect(await run(join(dir, "typo"), true)).toEqual([false, expect.stringContaining("no data directory")]);
  expect(fs.readdirSync(dir)).toEqual([]);
});
