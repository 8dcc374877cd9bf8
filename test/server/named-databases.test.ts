import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startServer } from "../../src/index.js";
import { serve } from "../resp/support.js";
import { tempDir } from "../support/folders.js";
import { send } from "../testing/support.js";

test("a database shares nothing with the main one", async () => {
  const { server, db, client } = await serve({ clock: "manual" });
  const other = await server.databases.create("other");
  const now = db.clock.now();
  const { call } = await client();
  await call("AUTH", new URL(other.redisUrl).password);
  await call("SET", "k", "v");
  await call("ACL", "SETUSER", "ada");
  const sha = await call("SCRIPT", "LOAD", "return 1");
  other.db.subscribe("news", () => {});
  other.db.clock.advance(1000);
  expect((await send(other, "GET", "/get/k")).result).toBe("v");
  expect([db.call("GET", "k"), db.call("PUBLISH", "news", "x"), db.clock.now()]).toEqual([null, 0, now]);
  expect(db.call("SCRIPT", "EXISTS", sha)).toEqual([0]);
  expect(db.call("ACL", "USERS")).not.toContain("ada");
  await expect(other.db.close()).rejects.toThrow("databases.delete");
});

test("only the main full token manages them over HTTP", async () => {
  const { server } = await serve();
  const { status, ...made } = await send(server, "POST", "/_/databases", { name: "ci-1", strict: true });
  expect(await send(server, "GET", "/_/databases")).toEqual({ status, databases: [made] });
  expect((await send(server, "POST", "/_/databases", { name: "ci-1" })).status).toBe(409);
  expect((await send(server, "POST", "/_/databases", { name: "b", dir: "x" })).status).toBe(400);
  for (const [token, refused] of [
    [server.readonlyToken, 403],
    [made.token, 403],
    ["wrong", 401],
  ])
    for (const [method, path] of [
      ["GET", ""],
      ["POST", ""],
      ["POST", "/ci-1/rotate-tokens"],
      ["DELETE", "/ci-1"],
    ])
      expect((await send({ url: server.url, token }, method, `/_/databases${path}`)).status).toBe(refused);
  const { token } = await send(server, "POST", "/_/databases/ci-1/rotate-tokens");
  expect(server.databases.get("ci-1").token).toBe(token);
  expect((await send(server, "DELETE", "/_/databases/ci-1")).status).toBe(200);
  expect((await send(server, "DELETE", "/_/databases/ci-1")).status).toBe(404);
});

test.each(["rotateTokens", "delete"])("%s ends what the old tokens opened", async (action) => {
  const { server, raw, client } = await serve();
  const { url, token, readonlyToken } = await server.databases.create("other");
  const [blocked, bystander] = [await raw(), await client()];
  blocked.write(`AUTH ${token}\r\nBLPOP list 0\r\n`);
  const stream = await fetch(`${url}/subscribe/news?_token=${readonlyToken}`);
  await expect.poll(() => server.databases.get("other").db.call("INFO")).toContain("blocked_clients:1");
  await server.databases[action]("other");
  expect(await blocked.closed).toBe("+OK\r\n");
  expect(await stream.text()).toContain("subscribe,news");
  for (const old of [token, readonlyToken])
    expect((await send({ url, token: old }, "GET", "/ping")).status).toBe(401);
  expect(await bystander.call("PING")).toBe("PONG");
});

test("no name can be a path", async () => {
  const { server } = await serve();
  for (const name of [
    "",
    "..",
    "a/b",
    "a\\b",
    "A",
    "a.",
    "main",
    "nul",
    "com1",
    "a\n",
    "x".repeat(65),
    1,
    undefined,
  ])
    await expect(server.databases.create(name)).rejects.toThrow("A database name is");
});

test("they come back with their data, tokens and options, and a half-done change is cleared away", async () => {
  const dir = tempDir();
  const first = await startServer({ dir });
  const kept = await first.databases.create("kept", { maxMemory: "10mb" });
  await first.databases.create("deleted");
  kept.db.call("SET", "k", "v");
  await first.databases.rotateTokens("kept");
  await first.databases.delete("deleted");
  await first.close();
  mkdirSync(join(dir, "databases/.scrap-1/inner"), { recursive: true });
  const second = await startServer({ dir });
  expect(second.databases.list().map(({ name, token }) => [name, token])).toEqual([["kept", kept.token]]);
  const { db } = second.databases.get("kept");
  expect([db.call("GET", "k"), db.call("CONFIG", "GET", "maxmemory")[1]]).toEqual(["v", "10485760"]);
  expect(readdirSync(join(dir, "databases"))).toEqual(["kept"]);
  await second.close();
  writeFileSync(join(dir, "databases/kept/options.json"), "{");
  for (let attempt = 0; attempt < 2; attempt++)
    await expect(startServer({ dir })).rejects.toThrow("options.json");
});

test("changes to one name take turns, and close waits for them", async () => {
  const dir = tempDir();
  const { server } = await serve({ dir });
  const { create, delete: remove } = server.databases;
  const changes = Promise.allSettled([create("a"), create("a"), remove("a"), remove("a"), create("a")]);
  await server.close();
  expect((await changes).map(({ reason }) => reason?.code)).toEqual([
    undefined,
    "EEXIST",
    undefined,
    "ENOENT",
    undefined,
  ]);
  await expect(create("b")).rejects.toThrow("closed");
  expect((await serve({ dir })).server.databases.list()).toHaveLength(1);
});
