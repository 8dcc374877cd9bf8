import { spawnSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { isLocked, lockDirectory } from "../../src/storage/lock.js";
import { tempDir } from "../support/folders.js";
import { openDirectory } from "./support.js";

const IN_USE = "is in use by another Stashling";

/** A test that had to wait for a heartbeat would time out. */
const NO_WAITING = { patienceMs: Number.POSITIVE_INFINITY };

const ELSEWHERE = {
  processes: "another container",
  descriptor: -1,
  socket: "/nowhere/stashling-000000000000.sock",
};

async function hold(dir, options = NO_WAITING) {
  const lock = await lockDirectory(dir, options);
  onTestFinished(() => lock.release());
  return lock;
}

/** Changes what the directory's one lock file says, and returns what it said. */
function describeOwnerAs(dir, fields) {
  const path = join(dir, fs.readdirSync(dir)[0]);
  const owner = JSON.parse(fs.readFileSync(path, "utf8"));
  fs.writeFileSync(path, JSON.stringify({ ...owner, ...fields }));
  return owner;
}

/** A lock file whose owner has let go without removing it. */
async function leftBehind(fields) {
  const [dir, aside] = [tempDir(), join(tempDir(), "lock")];
  const lock = await lockDirectory(dir);
  describeOwnerAs(dir, fields);
  const path = join(dir, fs.readdirSync(dir)[0]);
  fs.renameSync(path, aside);
  lock.release();
  fs.renameSync(aside, path);
  return dir;
}

async function listenAsOldVersion(dir) {
  const link = join(tempDir(), "d");
  fs.symlinkSync(dir, link);
  const server = createServer((socket) => socket.destroy()).listen(join(link, "lock-0123456789ab"));
  onTestFinished(() => void server.close());
  await once(server, "listening");
}

test("one of several openers gets the lock, and none leaves a file", async () => {
  const dir = tempDir();
  const attempts = await Promise.allSettled([1, 2, 3].map(() => lockDirectory(dir)));
  const winners = attempts.filter((attempt) => attempt.status === "fulfilled");
  expect(winners).toHaveLength(1);
  await expect(lockDirectory(dir)).rejects.toThrow(`${dir} ${IN_USE}`);
  expect(await isLocked(dir)).toBe(true);
  const { socket } = describeOwnerAs(dir, {});
  winners[0].value.release();
  expect([fs.readdirSync(dir), fs.existsSync(socket), await isLocked(dir)]).toEqual([[], false, false]);
});

test("a directory in use holds only ordinary files, and a copy of it opens while it runs", async () => {
  const [dir, copy] = [tempDir(), tempDir()];
  const original = await openDirectory(dir);
  original.call("SET", "k", "v");
  original.call("SAVE");
  expect(fs.readdirSync(dir, { withFileTypes: true }).filter((entry) => !entry.isFile())).toEqual([]);
  await fs.promises.cp(dir, copy, { recursive: true });
  const second = await openDirectory(copy);
  expect([second.call("GET", "k"), second.warnings]).toEqual(["v", []]);
  await expect(openDirectory(dir)).rejects.toThrow(IN_USE);
  await Promise.all([original.store.close(), second.store.close()]);
});

test.runIf(process.platform === "linux")("an owner whose socket was tidied away keeps its lock", async () => {
  const dir = tempDir();
  await hold(dir);
  fs.rmSync(describeOwnerAs(dir, {}).socket);
  await expect(lockDirectory(dir, { patienceMs: 0 })).rejects.toThrow(IN_USE);
});

test.runIf(process.platform === "linux").each([
  ["has ended", () => ({ pid: spawnSync("true").pid })],
  ["has passed its number on", () => ({ pid: process.pid, descriptor: 0 })],
])("a lock whose process %s is taken at once", async (_case, fields) => {
  const dir = await leftBehind(fields());
  await hold(dir);
  expect(fs.readdirSync(dir)).toHaveLength(1);
});

test("an owner in another container keeps its lock by its heartbeat, however old the file looks", async () => {
  const dir = tempDir();
  const lock = await hold(dir);
  describeOwnerAs(dir, ELSEWHERE);
  const path = join(dir, fs.readdirSync(dir)[0]);
  fs.utimesSync(path, 1000, 1000);
  lock.beat();
  expect(fs.statSync(path).mtimeMs, "untouched while nobody asks").toBe(1_000_000);
  await expect(lockDirectory(dir, NO_WAITING)).rejects.toThrow(IN_USE);
  expect(lock.isHeld).toBe(true);
});

test.runIf(process.platform === "linux")(
  "an owner in a container that we can see into needs no heartbeat",
  async () => {
    const dir = tempDir();
    await hold(dir);
    describeOwnerAs(dir, { processes: ELSEWHERE.processes, socket: ELSEWHERE.socket, pid: 1 });
    await expect(lockDirectory(dir, { patienceMs: 0 })).rejects.toThrow(IN_USE);
  },
);

test("a silent owner in another container is outwaited once, named databases and all", async () => {
  const parent = await hold(await leftBehind(ELSEWHERE), { patienceMs: 60 });
  const nested = await hold(await leftBehind({ ...ELSEWHERE, isNested: true }), { ...NO_WAITING, parent });
  expect(nested.isHeld).toBe(true);
  parent.release();
  expect(nested.isHeld).toBe(false);
});

test.each(["short", "long".repeat(50)])("version 0.1's lock is honoured (%#)", async (name) => {
  const dir = join(tempDir(), name);
  fs.mkdirSync(dir);
  await listenAsOldVersion(dir);
  await expect(lockDirectory(dir)).rejects.toThrow(IN_USE);
  expect([await isLocked(dir), fs.readdirSync(dir)]).toEqual([true, ["lock-0123456789ab"]]);
});

test("version 0.1's lock is removed once its owner has died", async () => {
  const dir = tempDir();
  const program =
    'require("net").createServer().listen("lock-0123456789ab", () => process.kill(process.pid, 9))';
  spawnSync(process.execPath, ["-e", program], { cwd: dir });
  expect(fs.readdirSync(dir)).toEqual(["lock-0123456789ab"]);
  await hold(dir);
  expect(fs.readdirSync(dir)).toEqual([expect.stringMatching(/\.owner$/)]);
});

test("a start gives way to a version 0.1 that arrives while the log is loading", async () => {
  const dir = tempDir();
  await (await openDirectory(dir)).store.close();
  const onProgress = () => fs.writeFileSync(join(dir, "lock-0123456789ab"), "");
  await expect(openDirectory(dir, { onProgress })).rejects.toThrow(IN_USE);
});
