/** Redis judges both directions: its digest of the data must come out the same. */
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { createConnection } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { Redis } from "@upstash/redis";
import { describe, expect, onTestFinished, test } from "vitest";
import { createDatabase } from "../../src/index.js";
import { apiOf } from "../apis/vector/support.js";
import { digest } from "../support/engine.js";
import { tempDir } from "../support/folders.js";
import { EXECUTABLE, hasOracle, laterServer } from "../support/oracle.js";
import { toPlain } from "../support/replies.js";
import { RespClient } from "../support/resp-client.js";
import { testServer } from "../support/server.js";
import {
  BINARY,
  database,
  fillBeyondRedis,
  fillBeyondUpstash,
  fillCommon,
  LATER,
  range,
  realServer,
  run,
} from "../transfer/support.js";
import { loaded, saved } from "./support.js";

const DEBUG = ["--enable-debug-command", "yes", "--sanitize-dump-payload", "yes"];

/** Around the sizes at which a listpack changes an item's form. */
const INTEGERS = [7, 12, 15, 23, 31, 63].flatMap((bits) => [
  2n ** BigInt(bits) - 1n,
  2n ** BigInt(bits),
  -(2n ** BigInt(bits)),
]);
const STRINGS = [63, 64, 125, 126, 4095, 4096, 16_377, 16_378, 16_379].map((size) => "x".repeat(size));

function fillEdges({ call }) {
  for (const integer of INTEGERS) call("SET", `integer:${integer}`, integer);
  call("RPUSH", "edges", ...INTEGERS, ...STRINGS);
  call("HSET", "small hash", ...INTEGERS);
  for (const bits of [15, 31, 62]) call("SADD", `intset:${bits}`, -1, 2n ** BigInt(bits) - 1n);
  call("ZADD", "small zset", "-inf", "a", -3, "b", 0.1, "c", 1e100, "d");
  for (const [at, integer] of INTEGERS.entries()) {
    const half = BigInt.asUintN(64, integer);
    call("XADD", "ids", `${at + 1}-${half}`, `field${at % 3}`, STRINGS[at] ?? integer);
  }
  call("XADD", "ids", "18446744073709551615-0", "a", 1, "b", 2);
}

const FILLS = [fillCommon, fillBeyondUpstash, fillEdges];

/** Packed, and past the size at which a server turns to a table. */
function fillFieldDeadlines({ call }) {
  for (const size of [3, 600]) {
    call("HSET", `fields:${size}`, BINARY, "", ...range(size, (at) => [at, at]).flat());
    call("HPEXPIREAT", `fields:${size}`, LATER, "FIELDS", 2, BINARY, 1);
    call("HPEXPIREAT", `fields:${size}`, LATER + 70_000, "FIELDS", 1, 2);
  }
}

async function filledRedis(executable, fills, dir) {
  const server = await realServer(executable, [
    ...DEBUG,
    "--dir",
    dir,
    "--appendonly",
    "yes",
    "--appendfsync",
    "no",
  ]);
  const replies = [];
  for (const fill of fills) fill({ call: (...args) => replies.push(server.call(...args.map(String))) });
  await Promise.all(replies);
  return server;
}

/** From 7.2 a consumer has a second time, which Stashling does not store. */
function withoutActiveTimes(reply) {
  if (!Array.isArray(reply)) return reply;
  return reply.map((item, at) => (reply[at - 1] === "active-time" ? null : withoutActiveTimes(item)));
}

/** The digest leaves out functions, exact deadlines, and a stream's counters and groups. */
async function describeData({ call }) {
  const streams = (await call("SCAN", 0, "COUNT", 1000, "TYPE", "stream"))[1].sort().map(async (key) => {
    const info = await call("XINFO", "STREAM", key, "FULL", "COUNT", 0);
    // How the entries are divided among nodes is each writer's choice.
    return withoutActiveTimes(info.toSpliced(2, 4));
  });
  return Promise.all([
    call("DEBUG", "DIGEST"),
    call("FUNCTION", "LIST", "WITHCODE"),
    call("PEXPIRETIME", "list"),
    ...(await call("KEYS", "fields:*"))
      .sort()
      .map((key) => call("HPEXPIRETIME", key, "FIELDS", 4, BINARY, 0, 1, 2)),
    ...streams,
  ]);
}

const redisOn = (path, executable = EXECUTABLE) =>
  realServer(executable, [...DEBUG, "--dir", join(path, ".."), "--dbfilename", "dump.rdb"]);

async function connect(server, ...login) {
  const client = await RespClient.connect({ port: Number(new URL(server.resp).port) }, 2);
  onTestFinished(() => client.close());
  const call = async (...args) => toPlain(await client.call(...args));
  await call("AUTH", ...(login.length > 0 ? login : [server.token]));
  return call;
}

async function backUp(server, flag = "--rdb", login = ["-a", server.token]) {
  const path = join(tempDir(), "dump.rdb");
  await promisify(execFile)("redis-cli", ["-p", new URL(server.resp).port, ...login, flag, path]);
  return path;
}

/** `header` is that of the file which Stashling writes for this data. */
async function expectRoundTrips(executable, fills, header) {
  const dir = tempDir();
  const original = await filledRedis(executable, fills, dir);
  await original.call("SAVE");
  const expected = await describeData(original);

  const [data, copied] = [join(tempDir(), "data"), join(tempDir(), "dump.rdb")];
  expect(await run(join(dir, "dump.rdb"), data)).toMatchObject({ problems: [], warnings: [] });
  const { problems, warnings } = await run(data, copied);
  expect([problems, warnings.length]).toEqual([[], header === "REDIS0010" ? 0 : 1]);
  expect(readFileSync(copied, "latin1").slice(0, header.length)).toBe(header);
  expect(await describeData(await redisOn(copied, executable))).toEqual(expected);

  const server = await database();
  expect((await run(join(dir, "appendonlydir"), server.resp)).problems).toEqual([]);
  const fromLog = await redisOn(await backUp(server), executable);
  expect(await fromLog.call("DEBUG", "DIGEST")).toBe(expected[0]);

  const call = await connect(server);
  for (const key of await original.call("KEYS", "*")) {
    const deadline = Math.max(0, await original.call("PEXPIRETIME", key));
    await call("RESTORE", key, deadline, await original.call("DUMP", key), "REPLACE", "ABSTTL");
    expect(await original.call("RESTORE", key, deadline, await call("DUMP", key), "REPLACE", "ABSTTL")).toBe(
      "OK",
    );
  }
  expect(await describeData(original)).toEqual(expected);
}

const REDIS_7_4 = laterServer("REDIS_7_4_SERVER", "RDB version 12");
const VALKEY = laterServer("VALKEY_9_SERVER", "Valkey's RDB");

test.runIf(REDIS_7_4)(
  "Redis 7.4's file, log and payloads come back to it, with their fields' deadlines",
  () => expectRoundTrips(REDIS_7_4, [...FILLS, fillFieldDeadlines], "REDIS0012"),
);

describe.runIf(VALKEY)("with Valkey 9", () => {
  test("its file, its log and its payloads come back to it unchanged", () =>
    expectRoundTrips(VALKEY, [fillCommon, fillBeyondUpstash], "REDIS0010"));

  test("what it reads from no file of Redis's returns to it by its URL", async () => {
    const [dir, data] = [tempDir(), join(tempDir(), "data")];
    const original = await filledRedis(VALKEY, [...FILLS, fillFieldDeadlines], dir);
    await original.call("SAVE");
    const target = await realServer(VALKEY, DEBUG);
    expect((await run(join(dir, "dump.rdb"), data)).problems).toEqual([]);
    expect((await run(data, target.url)).problems).toEqual([]);
    // The rest is the state of streams, with times that no command sets.
    expect((await describeData(target)).slice(0, 5)).toEqual((await describeData(original)).slice(0, 5));
  });
});

describe.runIf(hasOracle("RDB files"))("with real Redis", () => {
  test("its file, its log and its payloads come back to it unchanged", () =>
    expectRoundTrips(EXECUTABLE, FILLS, "REDIS0010"));

  test("a copy from a server lists what RDB cannot hold, and says what the rest needs", async () => {
    const [source, path] = [await database(), join(tempDir(), "dump.rdb")];
    for (const fill of [fillBeyondUpstash, fillBeyondRedis]) fill(source);
    const { problems, warnings } = await run(source.resp, path);
    expect(problems.sort()).toEqual([
      '"array" was not copied: its type, "array", cannot be written to an RDB file',
      '"vectors" was not copied: its type, "vector", cannot be written to an RDB file',
    ]);
    expect(warnings).toEqual([
      expect.stringContaining("Redis 7.4 or later"),
      expect.stringContaining("RedisJSON"),
    ]);
    expect(readFileSync(path, "latin1")).toMatch(/^REDIS0012/);
    await expect(backUp(source)).rejects.toThrow('cannot hold "array" (array), "vectors" (vector)');
    source.call("DEL", "array", "vectors");
    const target = await database();
    await run(path, target.resp);
    expect(target.digest()).toEqual(source.digest());
    expect(digest(loaded(await backUp(source)).engine)).toEqual(digest(source.engine));
  });

  test("indexes and aliases are listed by name", async () => {
    const server = await testServer();
    await apiOf(server).create({ name: "songs" });
    server.db.call("SEARCH.CREATE", "people", "ON", "HASH", "PREFIX", 1, "p:", "SCHEMA", "name", "TEXT");
    server.db.call("SEARCH.ALIASADD", "folk", "people");
    server.db.call("HSET", "p:1", "name", "Ada");
    const names = ['"people"', 'alias "folk"', 'index "songs"'];
    expect(await run(server.redisUrl, join(tempDir(), "dump.rdb"))).toMatchObject({
      keys: 1,
      problems: names.map((name) => expect.stringContaining(`${name} was not copied`)),
    });
    await expect(backUp({ resp: server.redisUrl, token: server.token })).rejects.toThrow(/people.*songs/);
  });

  test("a key that a source gives twice is in the file once", async () => {
    const record = (value) => `\0\x01k${value}`;
    const twice = `REDIS0010${record("\x01a")}\xfe\x01\xfe\0${record(`\x40\x64${"b".repeat(100)}`)}`;
    const source = saved(
      Buffer.from(
        `${twice}\xfe\x01${record("\x01c")}\xfe\0${record("\x01d")}\xfe\x01${record("\x01e")}\xff${"\0".repeat(8)}`,
        "latin1",
      ),
    );
    const path = join(tempDir(), "dump.rdb");
    await run(source, path);
    const { call } = await redisOn(path);
    expect([await call("GET", "k"), await call("SELECT", 1), await call("GET", "k")]).toEqual([
      "d",
      "OK",
      "e",
    ]);
  });

  test("a backup needs the right to read every key, and can be of functions alone", async () => {
    const server = await database();
    server.call("SET", "k", "v");
    server.call(
      "FUNCTION",
      "LOAD",
      "#!lua name=lib\nredis.register_function('one', function() return 1 end)",
    );
    server.call("ACL", "SETUSER", "some", "on", ">word", "~k*", "+@all");
    server.call("ACL", "SETUSER", "all", "on", ">word", "%R~*", "+sync", "+replconf");
    const as = (user) => ["--user", user, "--pass", "word"];
    await expect(backUp(server, "--rdb", as("some"))).rejects.toThrow("the right to read every key");
    await expect(backUp(server, "--rdb", ["-a", server.readonlyToken])).rejects.toThrow("NOPERM");
    expect(loaded(await backUp(server, "--rdb", as("all"))).call("GET", "k")).toBe("v");
    const { call } = loaded(await backUp(server, "--functions-rdb"));
    expect([call("DBSIZE"), call("FCALL", "one", 0)]).toEqual([0, 1]);
  });
});

test("a backup is of one instant, ends its connection, and lets go of its snapshot", async () => {
  const server = await database();
  for (let at = 0; at < 20; at++) server.call("RPUSH", `list${at}`, ...range(10, () => BINARY.repeat(300)));
  const before = digest(server.engine);
  const socket = createConnection(Number(new URL(server.resp).port), "127.0.0.1");
  socket.write(`AUTH ${server.token}\r\nREPLCONF capa eof rdb-only 1\r\nSYNC\r\nSET after 1\r\n`);
  const chunks = [];
  for await (const chunk of socket) {
    chunks.push(chunk);
    if (Buffer.concat(chunks).includes("$EOF:"))
      for (let at = 0; at < 20; at++) server.call("LPOP", `list${at}`);
  }
  const received = Buffer.concat(chunks);
  expect(digest(loaded(saved(received.subarray(received.indexOf("REDIS")))).engine)).toEqual(before);
  expect(server.call("EXISTS", "after")).toBe(0);
  await expect.poll(() => server.engine.sharing.isShared({ generation: 0 })).toBe(false);
});

test("DUMP is text for REST, the library and their scripts, and Redis's form over RESP", async () => {
  const [server, db] = [await database(), createDatabase()];
  onTestFinished(() => db.close());
  server.call("RPUSH", "k", BINARY);
  const sdk = new Redis({ url: new URL(server.rest).origin, token: server.token });
  const script = "return redis.call('DUMP', KEYS[1])";
  const text = await sdk.exec(["DUMP", "k"]);
  expect(await sdk.eval(script, ["k"], [])).toBe(text);
  await sdk.exec(["RESTORE", "copy", 0, text]);
  expect(server.call("LRANGE", "copy", 0, -1)).toEqual([BINARY]);
  db.call("RESTORE", "k", 0, text);
  expect(db.call("DUMP", "k")).toBe(text);

  const call = await connect(server);
  expect(await call("DUMP", "k")).toContain(BINARY);
  expect(await call("EVAL", script, 1, "k")).toBe(await call("DUMP", "k"));
  await call("ARSET", "array", 0, "a");
  expect(await call("DUMP", "array")).toMatch(/^stashling\.1\./);
});
