import { expect, test } from "vitest";
import { serve } from "../../resp/support.js";
import { send } from "../../testing/support.js";

const ROUTES = ["POST clock", "POST snapshots", "POST reset", "POST faults", "GET counts"].map((line) =>
  line.split(" "),
);
const start = async () => (await serve({ testControls: true, clock: "manual" })).server;

test("they are off by default, and only for a full token", async () => {
  const [{ server: off }, on] = [await serve(), await start()];
  on.db.call("ACL", "SETUSER", "ada", "on", ">secret", "~*", "+@all");
  const userToken = on.db.call("ACL", "RESTTOKEN", "ada", "secret");
  for (const [method, name] of ROUTES) {
    const path = `/_/${name}`;
    expect(await send(off, method, path)).toEqual({
      status: 403,
      error: expect.stringContaining("--test-controls"),
    });
    for (const [token, status] of [
      [on.readonlyToken, 403],
      [userToken, 403],
      ["wrong", 401],
    ])
      expect((await send({ url: on.url, token }, method, path)).status).toBe(status);
  }
});

test("they act on the caller's database", async () => {
  const server = await start();
  const worker = await server.databases.create("worker");
  const [mainTime, now] = [server.db.clock.now(), worker.db.clock.now()];
  for (const { db } of [server, worker]) db.call("SET", "k", "v", "EX", 1);
  const { id } = await send(worker, "POST", "/_/snapshots");
  expect(await send(worker, "POST", "/_/clock", { advance: 2000 })).toEqual({ status: 200, now: now + 2000 });
  expect(worker.db.call("GET", "k")).toBeNull();
  expect((await send(server, "POST", `/_/snapshots/${id}/restore`)).status).toBe(404);
  await send(worker, "POST", `/_/snapshots/${id}/restore`);
  expect(worker.db.call("GET", "k")).toBe("v");
  await send(worker, "POST", "/_/reset");
  expect([worker.db.call("DBSIZE"), server.db.call("DBSIZE")]).toEqual([0, 1]);
  expect((await send(server, "GET", "/_/clock")).now).toBe(mainTime);
});

test("faults and counts", async () => {
  const server = await start();
  const { id } = await send(server, "POST", "/_/faults", { status: 503 });
  expect(await send(server, "GET", "/_/faults")).toMatchObject({ faults: [{ id, status: 503 }], waiting: 0 });
  expect((await send(server, "GET", "/get/k")).status).toBe(503);
  await send(server, "DELETE", `/_/faults/${id}`);
  await send(server, "GET", "/get/k");
  await send(server, "POST", "/_/faults", { quota: 0 });
  await send(server, "DELETE", "/_/faults");
  await send(server, "GET", "/get/k");
  expect(await send(server, "GET", "/_/counts")).toEqual({ status: 200, total: 2, byCommand: { GET: 2 } });
  await send(server, "DELETE", "/_/counts");
  expect(server.db.counts.total()).toBe(0);
});

test("snapshots are bounded, and bad input is named", async () => {
  const server = await start();
  for (let count = 0; count < 64; count++) await send(server, "POST", "/_/snapshots");
  expect((await send(server, "POST", "/_/snapshots")).status).toBe(409);
  await send(server, "DELETE", "/_/snapshots/1");
  expect((await send(server, "POST", "/_/snapshots")).id).toBe(65);
  expect((await send(server, "GET", "/_/snapshots")).snapshots).toHaveLength(64);
  for (const [path, body, text] of [
    ["clock", { advance: -1 }, "0 or more"],
    ["clock", { ms: 1 }, '"advance"'],
    ["faults", [], "JSON object"],
    ["faults", { command: "ключ", error: "ERR" }, '"ключ"'],
  ])
    expect(await send(server, "POST", `/_/${path}`, body)).toEqual({
      status: 400,
      error: expect.stringContaining(text),
    });
});
