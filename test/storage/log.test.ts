import { describe, expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { nextTurn } from "../../src/base/timers.js";
import { RollingSnapshot } from "../../src/engine/data/rolling-snapshot.js";
import { encodeFileHeader, FILE_HEADER_BYTES } from "../../src/storage/format.js";
import { stateFrames } from "../../src/storage/state.js";
import { createTestEngine, digest } from "../support/engine.js";
import { compacted, dataIn, newDisk, openDisk } from "./support.js";

function countSteps(disk) {
  const steps: string[] = [];
  disk.onStep = (step) => void steps.push(step);
  return steps;
}

const bytesOn = (disk) => disk.contents().reduce((sum, [, content]) => sum + content.length, 0);

test.each([
  ["always", ["write", "sync"], []],
  ["everysec", ["write"], ["sync"]],
  ["no", ["write"], []],
] as const)("with fsync %s, all writes of a turn share %j", async (fsync, beforeReply, eachSecond) => {
  const { call, disk, log } = await openDisk(newDisk(), { fsync });
  const steps = countSteps(disk);
  for (let client = 0; client < 50; client++) call("INCR", "n");
  expect(log.pending).toBe(true);
  await new Promise<void>((resolve) => log.afterFlush(resolve));
  expect([log.pending, steps.splice(0)]).toEqual([false, beforeReply]);
  log.tick();
  expect(steps).toEqual([]);
  for (let turn = 0; turn < 5; turn++) await nextTurn();
  expect(steps).toEqual(eachSecond);
  await log.close();
});

describe("compaction", () => {
  test("keeps disk use near the live data, as it is overwritten and as it shrinks", async () => {
    const { call, disk, engine, log } = await openDisk(newDisk(), { minCompactionBytes: 2000 });
    for (let write = 0; write < 1000; write++) {
      call("SET", write % 100, "v".repeat(100));
      await nextTurn();
      expect(log.status.logBytes).toBeLessThan(30_000);
    }
    await compacted({ engine });
    log.rewrite();
    call("FLUSHALL");
    await nextTurn();
    await compacted({ engine });
    await log.close();
    expect(bytesOn(disk)).toBeLessThan(100);
  });

  test("runs even when the event loop never turns", async () => {
    const { call, disk, log } = await openDisk(newDisk(), { minCompactionBytes: 2000 });
    for (let write = 0; write < 1000; write++) {
      call("INCR", "n");
      log.flush();
    }
    expect(log.status.logBytes).toBeLessThan(6000);
    expect(await dataIn(disk.contents())).toBe('0 "n" until Infinity: string "1000"');
    await log.close();
  });

  test("sees containers as they were, while writes change them", async () => {
    const { call, disk, engine, log } = await openDisk(newDisk());
    for (let item = 0; item < 5000; item++) call("RPUSH", "list", item);
    call("BGREWRITEAOF");
    while (log.status.isCompacting) {
      call("LMOVE", "list", "list", "LEFT", "RIGHT");
      await nextTurn();
    }
    expect(engine.sharing.isShared(engine.keyspace(0).peek("list"))).toBe(false);
    await log.close();
    expect(disk.list()).toEqual(["data-00000002.log"]);
    expect(await dataIn(disk.contents())).toBe(digest(engine).join("\n"));
  });

  test.each([1, 2, 3])("keeps its instant without copying large tables (seed %i)", async (seed) => {
    const { call, disk, engine, log } = await openDisk(newDisk());
    const random = new Random(seed);
    const changes = (name: number, value: number) => [
      ["SET", name, value, "PXAT", 4e12 + value],
      ["HSET", "hash", name, value],
      ["SADD", "set", name],
      ["ZADD", "zset", value, name],
      ["HPEXPIREAT", "hash", 4e12 + value, "FIELDS", 1, name],
      ["LPUSH", "list", `item ${name}`],
      ["LSET", "list", name % 1500, value],
      ["LINSERT", "list", "AFTER", `item ${name}`, value],
      ["LMOVE", "list", "list", "RIGHT", "LEFT"],
      ["DEL", name],
      ["PERSIST", name],
      ["HDEL", "hash", name],
      ["SPOP", "set"],
      ["ZPOPMIN", "zset"],
    ];
    for (let name = 0; name < 2000; name++)
      for (const change of changes(name, name).slice(0, 6)) call(...change);
    // A list is cloned, which copies only the pages that change.
    const containers = () => ["hash", "set", "zset"].map((key) => engine.keyspace(0).peek(key));
    const [expected, originals] = [digest(engine), containers()];

    const snapshot = new RollingSnapshot(engine, expect.fail);
    const frames = [];
    const change = () => {
      for (let count = 0; count < 40; count++) call(...changes(random.below(2200), count)[random.below(14)]);
    };
    change();
    for (const frame of stateFrames(snapshot, [])) {
      frames.push(Buffer.from(frame));
      change();
    }
    snapshot.release();

    const state = Buffer.concat(frames);
    const file = Buffer.concat([encodeFileHeader(FILE_HEADER_BYTES + state.length), state]);
    expect((await dataIn([[disk.list()[0], file]])).split("\n")).toEqual(expected);
    expect(containers().filter((container) => !originals.includes(container))).toEqual([]);
    await log.close();
  });

  test("that fails warns once, backs off and lets writes go on", async () => {
    const { call, disk, log, warnings } = await openDisk(newDisk(), { minCompactionBytes: 10 });
    const attempts = [];
    let second = 0;
    disk.onStep = (step) => (step === "open" && attempts.push(second) ? "ENOSPC" : undefined);
    for (; second < 20; second++) {
      call("SET", "k", "v".repeat(100));
      log.tick();
      await nextTurn();
    }
    expect(attempts).toEqual([1, 2, 4, 8, 16].map((at) => at - 1));
    expect(warnings).toEqual([expect.stringMatching(/^Could not compact the log .* ENOSPC/)]);
    expect(call("INFO", "persistence")).toContain("aof_last_bgrewrite_status:err");
    await log.close();
  });
});

describe.each(["write", "sync"])("when the disk fails a %s", (failing) => {
  async function failed() {
    const database = await openDisk(newDisk(), { fsync: "always" });
    const { call, disk, log } = database;
    call("MSET", "old", "1", "due", "1");
    call("PEXPIRE", "due", 5000);
    log.flush();
    disk.onStep = (step) => (step === failing ? "ENOSPC" : undefined);
    call("SET", "unacknowledged", "1");
    log.flush();
    return database;
  }

  test("writes are refused, reads go on, and service resumes by itself", async () => {
    const { call, clock, disk, engine, log, warnings } = await failed();
    expect(log.failure.text).toBe(
      "MISCONF Errors writing to the log (ENOSPC); writes are refused until the disk recovers",
    );
    expect(() => call("SET", "refused", "1")).toThrow(/^MISCONF/);
    expect(() => call("SAVE")).toThrow(/^MISCONF/);
    expect(() => call("WAITAOF", 1, 0, 0)).toThrow(/^MISCONF/);
    clock.advance(5000);
    expect([call("MGET", "old", "due", "refused"), log.pending]).toEqual([["1", null, null], false]);
    disk.onStep = () => undefined;
    log.tick();
    await compacted({ engine });
    expect(call("SET", "new", "1")).toBe("OK");
    log.flush();
    expect(await dataIn(disk.contentsAfterPowerCut())).toBe(digest(engine).join("\n"));
    expect(warnings).toEqual([expect.stringMatching(/^Writes are refused/), expect.stringMatching(/again/)]);
    await log.close();
  });

  test("closing says so, and leaves no file open", async () => {
    const { disk, log } = await failed();
    await expect(log.close()).rejects.toThrow("The last changes may not be on disk");
    expect(disk.openFiles).toBe(0);
  });
});

describe("commands", () => {
  test.each([[["SAVE"]], [["WAITAOF", 1, 0, 0]]])("%j syncs in any mode", async (command) => {
    const { call, disk, log } = await openDisk(newDisk());
    const steps = countSteps(disk);
    call("SET", "k", "v");
    call(...command);
    expect(steps).toEqual(["write", "sync"]);
    await log.close();
  });

  test("WAITAOF in a transaction syncs the transaction's own writes", async () => {
    const { call, disk, log } = await openDisk(newDisk());
    const steps = countSteps(disk);
    for (const command of [["MULTI"], ["SET", "k", "v"], ["WAITAOF", 1, 0, 0], ["EXEC"]]) call(...command);
    log.flush();
    expect(steps).toEqual(["write", "sync"]);
    await log.close();
  });

  test("BGSAVE and BGREWRITEAOF run one at a time, and LASTSAVE tells when one is done", async () => {
    const { call, clock, engine, log } = await openDisk(newDisk());
    const before = call("LASTSAVE");
    clock.advance(7000);
    expect(call("BGSAVE")).toBe("Background saving started");
    await nextTurn();
    expect(() => call("BGSAVE")).toThrow("ERR Background save already in progress");
    expect(() => call("BGREWRITEAOF")).toThrow("rewriting already in progress");
    expect(call("BGSAVE", "SCHEDULE")).toBe("Background saving scheduled");
    expect(call("INFO", "persistence")).toContain("aof_rewrite_in_progress:1");
    expect(call("LASTSAVE")).toBe(before);
    await compacted({ engine });
    expect(call("LASTSAVE")).toBe(before + 7);
    expect(call("INFO", "persistence")).toContain("aof_rewrites:2");
    await log.close();
  });

  test.each(["SAVE", "BGSAVE", "BGREWRITEAOF"])("%s is an error in memory", (name) => {
    const { call, engine } = createTestEngine();
    engine.journal = undefined;
    expect(() => call(name)).toThrow("ERR this database is in memory only");
  });
});
