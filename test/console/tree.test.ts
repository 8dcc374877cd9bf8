import { expect, test } from "vitest";
import { EmbeddedDatabase } from "../../src/library/database.js";
import { testServer } from "../support/server.js";
import { send } from "../testing/support.js";
import { userOf } from "./support.js";

const level = (caller, prefix = "") => send(caller, "GET", `/_/console/tree?prefix=${prefix}`);
const countsOf = ({ branches }) => Object.fromEntries(branches.map(({ name, keys }) => [name, keys]));

test("a level adds up the keys under each prefix, with the sizes of MEMORY USAGE", async () => {
  const server = await testServer({ clock: "manual" });
  const { db } = server;
  db.call("MSET", "a:1", "x", "a:b:1", "x".repeat(500), "a:", "", "a::", "", "top", "x");
  db.call("HSET", Buffer.from("\xff*:h", "latin1"), "f", "v");
  db.call("SET", "gone:1", "x", "PX", 5);
  EmbeddedDatabase.instanceOf(db).engine.clock.set(db.clock.now() + 5);
  expect(countsOf(await level(server))).toEqual({ "a:": 4, "\xff*:": 1, top: 1 });
  const inner = await level(server, "a:");
  expect(countsOf(inner)).toEqual({ "a:b:": 1, "a::": 1, "a:1": 1, "a:": 1 });
  const sizes = db.call("KEYS", "a:*").map((key) => db.call("MEMORY", "USAGE", key));
  expect(inner.bytes).toBe(sizes.reduce((sum, size) => sum + size));
  expect((await level(server, "%ff*:")).branches).toMatchObject([{ name: "\xff*:h", type: "hash" }]);
  expect((await level(server, "%f")).status).toBe(400);
});

test("a large folder is counted in full beneath any number of small ones", async () => {
  const server = await testServer();
  for (let key = 0; key < 1000; key++) server.db.call("MSET", `large:${key}`, "", `leaf${key}`, "");
  for (let key = 0; key < 25_000; key++) server.db.call("SET", `${key}:x`, "");
  const { keys, branches } = await level(server);
  expect([keys, branches.length]).toEqual([27_000, 400]);
  expect(branches[0]).toMatchObject({ name: "large:", keys: 1000 });
});

test("it needs the right to SCAN, and shows a user only its own keys", async () => {
  const server = await testServer();
  server.db.call("MSET", "mine:1", "x", "theirs:1", "x");
  expect((await level({ url: server.url, token: server.readonlyToken })).status).toBe(403);
  expect(countsOf(await level(userOf(server, "+scan", "~mine:*")))).toEqual({ "mine:": 1 });
});
