/** What a nearly full heap does to a cache, a compaction, a snapshot, a request and the loading of a directory. */
import { connect } from "node:net";
import { describe, expect, test } from "vitest";
import { tempDir } from "../support/folders.js";
import { fillAlmost, fillUp, IS_FULL_RUN, REFUSAL, startHost } from "./support.js";

const HEAP = 32;
const DOCUMENT = `call('JSON.SET', 'j:' .. i, '$', '{"id":1,"tags":["a","b"],"name":"xxxxxxxx"}')`;
const LONG_VALUE = "string.rep('x', 2000) .. i";

describe("a cache", () => {
  test("whose limit the heap cannot reach says so, and evicts all the same", async () => {
    const host = await startHost(HEAP, { maxMemory: "150mb", eviction: "allkeys-lru" });
    expect(await fillUp(host, DOCUMENT, 35_000)).toBe(35_000);
    expect(await host.figure("evicted_keys")).toBe(35_000 - (await host.call("DBSIZE")));
    expect(await host.call("DBSIZE")).toBeLessThan(30_000);
    expect(host.warnings()).toBe(
      "stashling: The memory limit of 150 MB cannot be reached on a heap of 32 MB: keys are evicted from about 20 MB. To reach it, set NODE_OPTIONS=--max-old-space-size=251.\n",
    );
  });

  test("gives way to the program around it, and grows again after", async () => {
    const host = await startHost(48, { maxMemory: "28mb", eviction: "allkeys-random" });
    const write = (prefix) => fillUp(host, `call('SET', '${prefix}' .. i, ${LONG_VALUE})`, 15_000);
    await host.embedded("hold", 16);
    expect(await write("a")).toBe(15_000);
    expect(await host.figure("used_memory")).toBeLessThan(18 * 2 ** 20);
    await host.embedded("release");
    expect(await write("b")).toBe(15_000);
    expect(await host.figure("used_memory")).toBeGreaterThan(20 * 2 ** 20);
    expect(host.warnings()).toBe("");
  });

  test.runIf(IS_FULL_RUN)("with nothing to evict is not advised to set a policy", async () => {
    const host = await startHost(HEAP, { eviction: "volatile-lru" });
    await fillUp(host, `call('SET', i, ${LONG_VALUE})`);
    await expect(host.call("SET", "k", "v")).rejects.toThrow("heap limit. Eviction cannot free enough");
  });

  test.runIf(IS_FULL_RUN)("is not emptied when a snapshot keeps what it evicts", async () => {
    const host = await startHost(64, { eviction: "allkeys-random" });
    await fillUp(host, `call('SET', i, ${LONG_VALUE})`, 18_000);
    await host.embedded("snapshot");
    expect(await fillUp(host, `call('SET', -i, ${LONG_VALUE})`, 100_000)).toBeLessThan(100_000);
    expect(await host.call("DBSIZE")).toBeGreaterThan(5000);
  });
});

test("a document too large to copy is changed during a compaction, and only a smaller heap refuses it", async () => {
  const options = { dir: tempDir(), fsync: "no" };
  const host = await startHost(48, options);
  await host.call("JSON.SET", "k", "$", "[]");
  await fillUp(host, `call('JSON.ARRAPPEND', 'k', '$', '[[],[],{"a":{},"b":{}}]')`);
  while (await host.figure("aof_rewrite_in_progress"));
  await host.call("BGREWRITEAOF");
  let length: number;
  do {
    await host.call("JSON.ARRPOP", "k");
    length = await host.call("JSON.ARRLEN", "k");
  } while (await host.figure("aof_rewrite_in_progress"));
  expect(await host.call("INFO", "persistence")).toContain("aof_last_bgrewrite_status:ok");
  await host.stop();

  await expect(startHost(24, options)).rejects.toThrow(
    /ended with 1: .*does not fit Node's heap of 24 MB. Raise it, as with NODE_OPTIONS=--max-old-space-size=48/s,
  );
  expect(await (await startHost(48, options)).call("JSON.ARRLEN", "k")).toBe(length);
});

test.runIf(IS_FULL_RUN)(
  "snapshots, and the copies that they cause, are refused once they do not fit",
  async () => {
    const host = await startHost(64, { testControls: true });
    await host.call("JSON.SET", "k", "$", "[]");
    await fillUp(host, `call('SET', i, '') call('JSON.ARRAPPEND', 'k', '$', '{"a":[]}')`);
    const firstError = async (take, tries) => {
      let error: string;
      for (let count = 0; count < tries && error === undefined; count++) error = await take();
      return error;
    };
    expect(await firstError(() => host.embedded("snapshot"), 200)).toMatch(REFUSAL);
    await expect(host.call("JSON.ARRPOP", "k")).rejects.toThrow(REFUSAL);
    expect(await host.embedded("restore")).toMatch(REFUSAL);
    // The heap is at the very edge, and a later collection may free enough for one more.
    expect(await firstError(() => host.rest("/_/snapshots", {}), 5)).toMatch(REFUSAL);
  },
);

test.runIf(IS_FULL_RUN)("a request or a queue that outgrows the heap is refused", async () => {
  const host = await startHost(HEAP);
  const members = Array.from({ length: 2_000_000 }, (_, n) => `m${n}`);
  expect(await host.resp(["SADD", "k"].concat(members))).toMatch(REFUSAL);
  expect(await host.rest("/", ["SADD", "k"].concat(members))).toMatch(REFUSAL);
  const reads = members.slice(0, 100_000).map((key) => ["GET", key.repeat(50)]);
  expect(await host.resp(["MULTI"], ...reads, ["EXEC"])).toMatch(REFUSAL);
  expect(await host.call("DBSIZE")).toBe(0);
});

test.runIf(IS_FULL_RUN)("a transaction of many replies that are each small", async () => {
  const host = await startHost(HEAP);
  await fillUp(host, "call('XADD', 'k', i, 'f', 'v')", 1000);
  const reads = new Array(400).fill(["XRANGE", "k", "-", "+", "COUNT", "500"]);
  expect(await host.resp(["MULTI"], ...reads, ["EXEC"])).toBeUndefined();
});

test.runIf(IS_FULL_RUN)("a full heap is downloaded by SYNC, and refuses to RESTORE its like", async () => {
  const host = await startHost(HEAP);
  await fillAlmost(host, "call('ZADD', 'k', i, i)", HEAP);
  const script = "redis.call('RESTORE', 'copy', 0, redis.call('DUMP', 'k'))";
  await expect(host.call("EVAL", script, 0)).rejects.toThrow(REFUSAL);
  const socket = connect(host.port, "127.0.0.1").setEncoding("latin1");
  socket.write("REPLCONF capa eof rdb-only 1\r\nSYNC\r\n");
  let file = "";
  for await (const chunk of socket) file += chunk;
  expect(file.length).toBeGreaterThan(10 * (await host.call("ZCARD", "k")));
});

test("what a rollback would need is asked for before members are removed", async () => {
  const host = await startHost(HEAP);
  await fillAlmost(host, "call('ZADD', 'k', i, i)", HEAP);
  const size = await host.call("ZCARD", "k");
  const members = Array.from({ length: size }, (_, n) => n + 1);
  const inPieces = Array(Math.ceil(size / 500)).fill(["ZPOPMIN", "k", 500]);
  for (const commands of [[["ZREMRANGEBYRANK", "k", 0, -1]], inPieces, [["ZREM", "k"].concat(members)]])
    expect(await host.rest("/transaction", commands)).toMatch(REFUSAL);
  expect(await host.call("ZCARD", "k")).toBe(size);
  expect(await host.rest("/transaction", [["ZPOPMIN", "k", 10]])).toBeUndefined();
});
