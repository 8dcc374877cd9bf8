import * as fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { startServer } from "../../src/index.js";
import { FREE_PORTS, serveCli } from "../support/cli.js";
import { eventually } from "../support/eventually.js";
import { tempDir } from "../support/folders.js";
import { compacted, openDirectory } from "./support.js";

const remove = (path) => fs.rmSync(path, { recursive: true });
const fileIn = (dir, pattern) =>
  join(
    dir,
    fs.readdirSync(dir).find((name) => pattern.test(name)),
  );
const statusOf = ({ call }) => /data_directory:(\w+)/.exec(call("INFO", "persistence"))[1];
const health = async ({ url }) => (await fetch(`${url}/_/health`)).json();

function contentsOf(dir) {
  const files = fs
    .readdirSync(dir, { recursive: true })
    .filter((name) => fs.statSync(join(dir, name)).isFile());
  return files
    .filter((name) => !name.includes("lock-"))
    .map((name) => [name, fs.readFileSync(join(dir, name), "hex")]);
}

async function withOneKey(dir = join(tempDir(), "data"), value = "mine") {
  const database = await openDirectory(dir);
  database.call("SET", "k", value);
  database.call("SAVE");
  return { ...database, dir };
}

async function storedIn(dir, ...keys) {
  const { call, store } = await openDirectory(dir);
  const values = call("MGET", ...keys);
  await store.close();
  return values;
}

function silenceWarnings() {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
}

test.each([
  ["the directory is removed", remove],
  ["the directory is moved", (dir) => fs.renameSync(dir, `${dir}.old`)],
  ["the log is removed", (dir) => remove(fileIn(dir, /\.log$/))],
  ["the log is emptied", (dir) => fs.truncateSync(fileIn(dir, /\.log$/))],
  ["the lock is removed", (dir) => remove(fileIn(dir, /^lock/))],
])("when %s, nothing is promised until all is saved again", async (_case, spoil) => {
  const database = await withOneKey();
  const { call, dir, store, warnings } = database;
  expect(statusOf(database)).toBe("ok");
  spoil(dir);
  for (const command of [["SAVE"], ["WAITAOF", 1, 0, 0], ["SET", "k", "refused"]])
    expect(() => call(...command)).toThrow("MISCONF The log or lock is gone");
  expect([statusOf(database), warnings]).toEqual(["lost", [expect.stringContaining(`${dir} is gone`)]]);
  await store.secure();
  await compacted(database);
  expect(statusOf(database)).toBe("restored");
  call("SET", "later", "too");
  await expect(openDirectory(dir)).rejects.toThrow("in use");
  await store.close();
  expect(await storedIn(dir, "k", "later")).toEqual(["mine", "too"]);
});

test("with fsync always, the very first write after the removal is not acknowledged", async () => {
  const dir = join(tempDir(), "data");
  const { call, engine, store } = await openDirectory(dir, { fsync: "always" });
  store.check();
  remove(dir);
  call("SET", "k", "v");
  engine.journal.flush();
  expect(engine.journal.failure.text).toContain("is gone");
  await store.close();
});

test("closing just after the removal saves the data", async () => {
  const { dir, store } = await withOneKey();
  remove(dir);
  await store.close();
  expect(await storedIn(dir, "k")).toEqual(["mine"]);
});

test("a directory that cannot be made again fails the close", async () => {
  const { dir, store, warnings } = await withOneKey();
  remove(dir);
  fs.writeFileSync(dir, "");
  await expect(store.close()).rejects.toThrow(
    `The data has not been saved: the data directory ${dir} is gone`,
  );
  expect(warnings.at(-1)).toContain("Cannot make the data directory");
});

test.each([
  ["is running", remove, false],
  ["has come and gone", remove, true],
  ["has added to the same log", (dir) => remove(fileIn(dir, /^lock/)), true],
])("the files of a second database that %s are left alone", async (_case, spoil, closes) => {
  const first = await withOneKey();
  const { dir } = first;
  spoil(dir);
  const second = await withOneKey(dir, "theirs");
  if (closes) await second.store.close();
  const before = contentsOf(dir);
  first.call("BGSAVE");
  await compacted(first);
  expect(() => first.engine.journal.rewrite()).toThrow("belongs to another database");
  expect(() => first.store.saveTokens({ token: "t", readonlyToken: "r" })).toThrow("belongs to another");
  expect([statusOf(first), first.call("GET", "k")]).toEqual(["taken", "mine"]);
  await expect(first.store.close()).rejects.toThrow("The data has not been saved");
  expect(contentsOf(dir)).toEqual(before);
  await second.store.close();
  expect(await storedIn(dir, "k")).toEqual(["theirs"]);
});

test("a compaction under way does not rename over another's log, and the data is saved once that is gone", async () => {
  const [first, other] = [await withOneKey(), await withOneKey(undefined, "theirs")];
  await other.store.close();
  fs.writeFileSync(join(other.dir, "data-00000002.log.tmp"), "their draft");
  const before = contentsOf(other.dir);
  first.engine.journal.writer.startCompaction();
  remove(first.dir);
  fs.renameSync(other.dir, first.dir);
  await compacted(first);
  await expect(first.store.secure()).rejects.toThrow("belongs to another database");
  expect(contentsOf(first.dir)).toEqual(before);
  fs.renameSync(first.dir, other.dir);
  await first.store.close();
  expect(await storedIn(first.dir, "k")).toEqual(["mine"]);
});

test("an idle server saves its named databases, options and tokens again by itself", async () => {
  silenceWarnings();
  const dir = join(tempDir(), "data");
  const server = await startServer({ dir });
  const named = await server.databases.create("shop", { maxMemory: "5mb" });
  server.db.call("SET", "k", "main");
  named.db.call("SET", "k", "shop");
  remove(dir);
  await eventually(() =>
    expect([server.db, named.db].map((db) => statusOf({ call: db.call.bind(db) }))).toEqual([
      "restored",
      "restored",
    ]),
  );
  expect(await health(server)).toEqual({ status: "ok", dataDirectory: "restored" });

  const asAfterKill = tempDir();
  fs.cpSync(dir, asAfterKill, { recursive: true });
  const again = await startServer({ dir: asAfterKill });
  const shop = again.databases.get("shop");
  expect([again.token, shop.token]).toEqual([server.token, named.token]);
  expect([again.db.call("GET", "k"), shop.db.call("GET", "k")]).toEqual(["main", "shop"]);
  expect(shop.db.call("INFO", "memory")).toContain(`maxmemory:${5 * 1024 * 1024}`);
  expect(fs.existsSync(join(dir, ".gitignore"))).toBe(true);
  await Promise.all([server.close(), again.close()]);
});

test("a server that lost its path touches none of the new owner's named databases", async () => {
  silenceWarnings();
  const [dir, theirs] = [join(tempDir(), "data"), join(tempDir(), "data")];
  const [first, second] = [await startServer({ dir }), await startServer({ dir: theirs })];
  for (const name of ["shop", "only-mine"]) await first.databases.create(name);
  await second.databases.create("shop");
  await second.close();
  remove(dir);
  fs.renameSync(theirs, dir);
  const before = contentsOf(dir);
  for (const [change, name] of [
    ["create", "new"],
    ["rotateTokens", "shop"],
    ["delete", "shop"],
    ["delete", "only-mine"],
  ])
    await expect(first.databases[change](name)).rejects.toThrow("belongs to another database");
  expect(await health(first)).toEqual({ status: "degraded", dataDirectory: "taken" });
  await expect(first.close()).rejects.toThrow("The data has not been saved");
  expect(contentsOf(dir)).toEqual(before);
});

test("the trouble of one named database shows in health, and leaves the others working", async () => {
  silenceWarnings();
  const other = await withOneKey();
  await other.store.close();
  const dir = tempDir();
  const server = await startServer({ dir });
  const { db } = await server.databases.create("shop");
  db.call("SET", "k", "shop");
  const folder = join(dir, "databases/shop");
  remove(folder);
  fs.renameSync(other.dir, folder);
  expect(() => db.call("SAVE")).toThrow("belongs to another database");
  expect(await health(server)).toEqual({ status: "degraded", dataDirectory: "taken" });
  expect(server.db.call("SET", "k", "main")).toBe("OK");
  remove(dir);
  await server.close();
  expect([await storedIn(dir, "k"), await storedIn(folder, "k")]).toEqual([["main"], ["shop"]]);
});

test("the command line does not exit with 0 while its data is unsaved", async () => {
  const other = await withOneKey();
  await other.store.close();
  const dir = join(tempDir(), "data");
  const { child, ended } = await serveCli([...FREE_PORTS, "--dir", dir]);
  child.kill("SIGSTOP");
  remove(dir);
  fs.renameSync(other.dir, dir);
  child.kill("SIGCONT");
  child.kill("SIGTERM");
  expect(await ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("The data has not been saved"),
  });
});
