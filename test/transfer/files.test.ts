/** Redis's logs, and files that are copied a portion at a time. */
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { LocalClient } from "../../src/transfer/clients/local.js";
import { fileOrigin } from "../../src/transfer/origins/file.js";
import { Report } from "../../src/transfer/report.js";
import { Transfer } from "../../src/transfer/transfer.js";
import {
  bytes,
  FAR,
  length,
  little,
  loaded,
  moduleId,
  payloadOf,
  rdb,
  saved,
  string,
} from "../rdb/support.js";
import { FREE_PORTS, runCli, spawnCli } from "../support/cli.js";
import { createTestEngine, digest } from "../support/engine.js";
import { tempDir } from "../support/folders.js";
import { database, fileWith, range, run } from "./support.js";

const ROUNDS = Number(process.env.ROUNDS ?? 2);

const resp = (...lines) =>
  lines
    .map((line) => line.split(" "))
    .map((words) => `*${words.length}\r\n${words.map((word) => `$${word.length}\r\n${word}\r\n`).join("")}`)
    .join("");

const key = (name, value) => [0, string(name), string(value)];
const BASE = rdb("REDIS0010", 0xfc, little(1, 8), key("renewed", "a"), 0xfc, little(1, 8), key("due", "1"));
const TAIL = `#TS:1\r\n${resp("SELECT 0", `PEXPIREAT renewed ${FAR}`, "APPEND renewed b", "INCR due")}`;

function logFolder(files) {
  const folder = join(tempDir(), "appendonlydir");
  mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

const MANIFEST = [
  "file old seq 1 type h",
  'file "first one" seq 1 type i',
  "# a note",
  "seq 2 type b file base",
  "file second seq 2 type i",
].join("\r\n");
const LOG = { "a.manifest": `\ufeff${MANIFEST}`, base: BASE, "first one": TAIL, second: "" };

test.each([
  ["a folder", () => logFolder(LOG)],
  ["a manifest", () => join(logFolder(LOG), "a.manifest")],
  ["one file with an RDB first", () => saved(bytes(BASE, TAIL), "log")],
  ["one file of commands", () => saved(resp("SET renewed a PXAT 1", "SET due 1 PXAT 1") + TAIL, "x.aof")],
])("in Redis's log as %s, nothing expires before the end", async (_name, make) => {
  const target = await database();
  expect(await run(make(), target.resp)).toMatchObject({ keys: 1, problems: [] });
  for (const { call } of [loaded(make()), target])
    expect([call("KEYS", "*"), call("GET", "renewed")]).toEqual([["renewed"], "ab"]);
});

test("the log of a cluster's node has the keys that it took over", () => {
  const log = resp(`RESTORE-ASKING k 0 ${payloadOf(0, string("v"))}`);
  expect(loaded(saved(bytes(log), "node.aof")).call("GET", "k")).toBe("v");
});

test.each([
  [{ second: resp("SET a 1").slice(0, -3) }, "second, line 1: the file ends in the middle"],
  [{ second: resp("NOPE") }, "second, line 1: ERR unknown command"],
  [{ base: BASE.subarray(0, -1) }, "base, the RDB data is damaged"],
  [{ "a.manifest": "file absent seq 1 type b" }, '"absent", which is missing'],
  [{ "a.manifest": "file ../base seq 1 type b" }, "line 1 of its manifest"],
  [{ "a.manifest": "" }, "names no file"],
  [{ "b.manifest": "" }, "several manifests"],
])("a damaged log makes no target (%#)", async (changes, text) => {
  const target = join(tempDir(), "data");
  await expect(run(logFolder({ ...LOG, ...changes }), target)).rejects.toThrow(text);
  expect(existsSync(target)).toBe(false);
});

/** With portions so small that there are many. */
async function copyInPortions(path, options = {}) {
  const [{ engine }, problems] = [createTestEngine(), []];
  const report = new Report({ onProblem: (text) => problems.push(text), onWarning: () => undefined });
  const origin = fileOrigin(path, "the file", report, 2000);
  await new Transfer(origin, new LocalClient("the target", engine), report, {
    replace: false,
    ...options,
  }).run();
  await origin.close();
  return { data: digest(engine), problems };
}

function randomLine(random) {
  const name = (type) => `${type}${random.below(30)}`;
  const common = [
    () => `APPEND ${name("s")} ${random.below(10)}`,
    () => `RPUSH ${name("l")} ${random.below(10)}`,
    () => `SADD ${name("m")} ${random.below(10)}`,
  ];
  const rare = [
    () => `MSET ${name("s")} a ${name("s")} b`,
    () => `DEL ${name("s")} ${name("l")} ${name("m")}`,
    () => `LMOVE ${name("l")} ${name("l")} LEFT RIGHT`,
    () => `SUNIONSTORE ${name("m")} ${name("m")} ${name("m")}`,
    () => `SELECT ${random.below(3)}`,
    () => `MOVE ${name("s")} 3`,
    () => `MULTI\nSELECT 1\nAPPEND ${name("s")} x\nRPUSH ${name("l")} y\nEXEC`,
    () => ["SWAPDB 0 2", "SWAPDB 1 2", "FLUSHDB"][random.below(3)],
  ];
  const makers = random.below(5) === 0 ? rare : common;
  return makers[random.below(makers.length)]();
}

test("a file in partitions makes the same data as a whole", async () => {
  const start = rdb(
    "REDIS0010",
    range(30, (at) => key(`s${at}`, "base")),
    0xf5,
    string("#!lua name=lib\nredis.register_function('f', function() end)"),
  );
  for (let seed = 1; seed <= ROUNDS; seed++) {
    const random = new Random(seed);
    const script = seed % 4 === 2 ? [`EVAL "redis.call('APPEND', 's1', redis.call('DBSIZE'))" 0`] : [];
    const path = saved(bytes(start, ["#", ...range(300, () => randomLine(random)), ...script].join("\n")));
    expect(await copyInPortions(path), `seed ${seed}`).toEqual({
      data: digest(loaded(path).engine),
      problems: [],
    });
  }
}, 0);

test("a line that fails in one partition is found before anything is written", () => {
  const path = fileWith([...range(100, (at) => `SET k${at} v`), "LPUSH k7 a"].join("\n"));
  expect(() => fileOrigin(path, "the file", new Report({}), 2000)).toThrow("line 101: WRONGTYPE");
});

test.each(["", resp("SET other v")])(
  "unreadable keys are listed, if they were asked for (%#)",
  async (tail) => {
    const filter = (name) => [7, string(name), moduleId("MBbloom--", 4), 0];
    const keys = range(100, (at) => key(`k${at}`, "v"));
    const path = saved(bytes(rdb("REDIS0010", filter("k:filter"), keys, filter("filter")), tail));
    const { data, problems } = await copyInPortions(path, { match: "k*" });
    expect(data).toHaveLength(100);
    expect(problems).toEqual([expect.stringMatching(/^"k:filter" was not copied: its type, MBbloom--/)]);
  },
);

const SMALL_HEAP = { NODE_OPTIONS: "--max-old-space-size=48" };

test("a file that is larger than the heap is copied, through a pipe too", async () => {
  const [cwd, value] = [tempDir(), "x".repeat(20_000)];
  const { child, ended } = spawnCli(["copy", "-", "first.rdb"], { cwd, env: SMALL_HEAP });
  child.stdin.end(range(2600, (at) => resp(`SET key${at} ${value}`)).join(""));
  expect((await ended).stderr).toMatch(/^Copied 2600 keys/);
  const again = await runCli(["copy", "first.rdb", "second.rdb"], { cwd, env: SMALL_HEAP });
  expect(again.stderr).toMatch(/^Copied 2600 keys/);
  const load = await runCli([...FREE_PORTS, "--memory", "--load", "second.rdb"], { cwd, env: SMALL_HEAP });
  expect([load.code, load.stderr]).toEqual([1, expect.stringContaining("does not fit Node's heap; raise")]);
});

test("a long quoted value takes no more of the heap than its length", async () => {
  const file = fileWith(`SET k "${"x".repeat(3e6)}"`);
  expect((await runCli(["copy", file, "out.resp"], { env: SMALL_HEAP })).stderr).toMatch(/^Copied 1 key/);
});

test.each([
  ["an RDB's list", () => rdb("REDIS0010", 1, string("k"), length(4e6), Buffer.alloc(12e6, "\x02ab"))],
  ["a line's words", () => `RPUSH k${" ab".repeat(4e6)}`],
])("one value that outgrows the heap names the remedy: %s", async (_name, make) => {
  const { code, stderr } = await runCli(["copy", saved(make()), "out.resp"], { env: SMALL_HEAP });
  expect([code, stderr]).toEqual([1, expect.stringContaining("does not fit Node's heap; raise")]);
});
