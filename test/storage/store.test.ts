import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { executeAll, executeAllOrNothing } from "../../src/engine/run/transaction.js";
import { Session } from "../../src/engine/session.js";
import { keysOf } from "../../src/values/tables/dict.js";
import { digest } from "../support/engine.js";
import { tempDir } from "../support/folders.js";
import { compacted, openDirectory } from "./support.js";

const modeOf = (path: string) => fs.statSync(path).mode & 0o777;

test("a new directory is private, ignores itself in git, and is left tidy", async () => {
  const dir = join(tempDir(), "a", "b");
  const { store } = await openDirectory(dir);
  expect(store.loadTokens()).toBeUndefined();
  store.saveTokens({ token: "t", readonlyToken: "r" });
  await Promise.all([store.close(), store.close()]);
  const names = fs.readdirSync(dir).sort();
  expect(names).toEqual([".gitignore", "data-00000001.log", "tokens.json"]);
  expect(fs.readFileSync(join(dir, ".gitignore"), "utf8")).toBe("*\n");
  expect([dir, join(dir, names[1]), join(dir, names[2])].map(modeOf)).toEqual([0o700, 0o600, 0o600]);
  expect(store.loadTokens()).toEqual({ token: "t", readonlyToken: "r" });
});

test("a broken token file is named but not quoted", async () => {
  const dir = tempDir();
  const { store } = await openDirectory(dir);
  fs.writeFileSync(join(dir, "tokens.json"), '\ufeff{"token":"t","readonlyToken":"r"}\r\n');
  expect(store.loadTokens()).toEqual({ token: "t", readonlyToken: "r" });
  fs.writeFileSync(join(dir, "tokens.json"), '{"token": hunter2');
  expect(() => store.loadTokens()).toThrow(/^(?!.*hunter2).*tokens\.json is not JSON/);
  await store.close();
});

test("a file in the directory's place is refused", async () => {
  const path = join(tempDir(), "file");
  fs.writeFileSync(path, "");
  await expect(openDirectory(path)).rejects.toThrow(`Cannot make the data directory ${path}`);
});

test("a read-only directory is called that", async () => {
  // TMPDIR may be closed to the other user.
  const dir = tempDir("/tmp");
  fs.chmodSync(dir, 0o555);
  // Root may write anywhere.
  const user = process.geteuid();
  process.seteuid(user || 65_534);
  try {
    await expect(openDirectory(dir)).rejects.toThrow(`The data directory ${dir} is read-only for this user`);
    await expect(openDirectory(join(dir, "new"))).rejects.toThrow("The folder above it is read-only");
  } finally {
    process.seteuid(user);
  }
});

test("effects replay at their own time, and keys that came due meanwhile then expire", async () => {
  const dir = tempDir();
  const first = await openDirectory(dir);
  first.call("SET", "kept", "v", "PX", 10);
  first.call("PERSIST", "kept");
  first.call("SET", "due", "1", "PX", 10_000);
  first.call("INCR", "due");
  await first.store.close();
  const second = await openDirectory(dir);
  second.clock.advance(20_000);
  expect(keysOf(second.engine.keyspace(0).table)).toEqual(["kept"]);
  await second.store.close();
});

test("a transaction that rolls back leaves nothing between its neighbours", async () => {
  const dir = tempDir();
  const { engine, call, store } = await openDirectory(dir);
  call("SET", "text", "a");
  executeAllOrNothing(new Session(engine, "embedded"), [
    ["SET", "gone", "1"],
    ["INCR", "text"],
  ]);
  call("APPEND", "text", "b");
  await store.close();
  const reopened = await openDirectory(dir);
  expect(digest(reopened.engine)).toEqual(['0 "text" until Infinity: string "ab"']);
  await reopened.store.close();
});

test("a huge value and a huge transaction survive, logged and compacted", async () => {
  const dir = tempDir();
  const value = "\0\xff\xc1abcde".repeat(1_200_000);
  const first = await openDirectory(dir);
  const pushes = Array.from({ length: 30_000 }, (_, index) => ["RPUSH", "list", `${index}`]);
  executeAll(new Session(first.engine, "embedded"), [["SET", "big", value], ...pushes]);
  await first.store.close();
  for (const round of ["logged", "compacted"]) {
    const progress = [];
    const { call, engine, store } = await openDirectory(dir, { onProgress: (...at) => progress.push(at) });
    expect(call("GET", "big") === value, round).toBe(true);
    expect([call("LLEN", "list"), call("LINDEX", "list", 12_345)]).toEqual([30_000, "12345"]);
    expect(progress.length).toBeGreaterThan(1);
    expect(progress.at(-1)).toEqual([engine.journal.status.logBytes, engine.journal.status.logBytes]);
    call("BGREWRITEAOF");
    await compacted({ engine });
    await store.close();
  }
});

test("a closed log refuses writes", async () => {
  const { call, store } = await openDirectory(tempDir());
  await store.close();
  expect(() => call("SET", "k", "v")).toThrow("ERR the database is closed");
});
