/** Requests that a delay or a pause holds, and the timers that end their wait. */
import { Redis } from "@upstash/redis";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { BACKENDS } from "../http/support.js";
import { serve } from "../resp/support.js";
import { eventually } from "../support/eventually.js";
import { send, testDatabase } from "../testing/support.js";

const expectDelayed = (db, count: number) => eventually(() => expect(db.faults.waiting()).toBe(count));

describe.each(BACKENDS)("on %s", (http) => {
  test.each([
    ["a fault for other keys", (db) => db.faults.add({ key: "cache:*", error: "ERR no" })],
    ["a pause for other commands", (db) => db.call("CLIENT", "PAUSE", 100_000, "WRITE")],
  ])("escapes in a body are read once under %s", async (name, obstruct) => {
    const { server, db } = await serve({ http });
    obstruct(db);
    const redis = new Redis({ url: server.url, token: server.token, retry: false });
    expect(await send(server, "POST", "/", ["ECHO", "C:\\new"])).toEqual({ status: 200, result: "C:\\new" });
    if (name.includes("pause")) db.call("CLIENT", "UNPAUSE");
    await redis.set("user", { a: "b" });
    await send(server, "POST", "/", ["SET", "k", "C:\\new"]);
    expect(db.call("MGET", "user", "k")).toEqual(['{"a":"b"}', "C:\\new"]);
  });
});

test("a delayed request whose token was rotated meanwhile is refused", async () => {
  const { server } = await serve();
  const named = await server.databases.create("named", { clock: "manual" });
  named.db.faults.add({ delay: 100 });
  const answer = send({ url: named.url, token: named.token }, "POST", "/", ["SET", "k", "v"]);
  await expectDelayed(named.db, 1);
  await server.databases.rotateTokens("named");
  named.db.clock.advance(100);
  expect([(await answer).status, named.db.call("EXISTS", "k")]).toEqual([401, 0]);
});

test("a delayed request waits for a pause that began meanwhile, and is delayed only once", async () => {
  const { server, db, client } = await serve({ clock: "manual" });
  const resp = await client();
  db.faults.add({ command: "INCR", delay: 100 });
  const answer = send(server, "POST", "/", ["INCR", "n"]);
  resp.send("INCR", "n");
  await expectDelayed(db, 2);
  db.call("CLIENT", "PAUSE", 500);
  db.clock.advance(499);
  expect([db.faults.waiting(), db.call("GET", "n")]).toEqual([0, null]);
  db.clock.advance(1);
  expect(db.call("GET", "n")).toBe("2");
  expect([(await answer).result, await resp.read()].sort()).toEqual([1, 2]);
});

test("a pause does not give an error fault a second draw", async () => {
  const failures = async (pauses: boolean) => {
    const { db, client } = await serve({ clock: "manual" });
    const resp = await client();
    db.faults.add({ command: "SET", error: "ERR no", probability: 0.5 });
    const replies = [];
    for (let count = 0; count < 12; count++) {
      if (pauses) db.call("CLIENT", "PAUSE", 10);
      resp.send("SET", "k", "v");
      if (pauses) await eventually(() => expect(db.call("INFO", "clients")).toContain("blocked_clients:1\r"));
      db.clock.advance(10);
      replies.push(await resp.read());
    }
    return replies;
  };
  expect(await failures(true)).toEqual(await failures(false));
});

test("a delayed callAsync runs as its caller stood, outside a later MULTI and SELECT", async () => {
  const db = testDatabase();
  db.faults.add({ command: "SET", delay: 100 });
  const answer = db.callAsync("SET", "k", "v");
  db.call("SELECT", 1);
  db.call("MULTI");
  const queued = db.callAsync("SET", "other", "v");
  db.clock.advance(100);
  expect([await answer, await queued, db.call("EXEC")]).toEqual(["OK", "QUEUED", ["OK"]]);
  expect(db.call("KEYS", "*")).toEqual(["other"]);
});

test("timers fire in order, each at its own time", async () => {
  const db = testDatabase();
  db.call("SET", "k", "v", "PX", 1000);
  db.faults.add({ command: "GET", delay: 100, times: 1 });
  const early = db.callAsync("GET", "k");
  db.faults.add({ command: "GET", delay: 1500 });
  const late = db.callAsync("GET", "k");
  db.faults.add({ command: "BLPOP", delay: 200 });
  const blocked = db.callAsync("BLPOP", "q", 1);
  db.clock.advance(2000);
  expect(await Promise.all([early, late, blocked])).toEqual(["v", null, null]);
});

test("a restored snapshot leaves a timeout, a delay and a pause the time that they had left", async () => {
  const db = testDatabase();
  const snapshot = db.snapshot();
  db.clock.advance(3_600_000);
  const blocked = db.callAsync("BLPOP", "q", 1);
  db.faults.add({ command: "GET", delay: 1000 });
  const delayed = db.callAsync("GET", "k");
  db.call("CLIENT", "PAUSE", 1000);
  const paused = db.fetch("/ping");
  db.restore(snapshot);
  db.clock.advance(999);
  expect(db.faults.waiting()).toBe(1);
  db.clock.advance(1);
  expect([await blocked, await delayed, (await paused).status]).toEqual([null, null, 200]);
});

test("a step back of the system's clock does not lengthen a timeout", async () => {
  const db = testDatabase({ clock: "real" });
  const blocked = db.callAsync("BLPOP", "q", 0.02);
  const stepped = vi.spyOn(Date, "now").mockReturnValue(Date.now() - 3_600_000);
  onTestFinished(() => stepped.mockRestore());
  expect(await blocked).toBeNull();
});
