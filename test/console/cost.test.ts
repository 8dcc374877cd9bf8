import { expect, test } from "vitest";
import { EmbeddedDatabase } from "../../src/library/database.js";
import { testServer } from "../support/server.js";
import { send } from "../testing/support.js";
import { userOf } from "./support.js";

const PATH = "/_/console/cost";

const billed = ({ commands }) =>
  Object.fromEntries(commands.filter(({ isBillable }) => isBillable).map(({ name, calls }) => [name, calls]));
const refused = ({ commands }) => commands.filter(({ refusal }) => refusal).map(({ name }) => name);

test("it bills as `counts` does, and by prefix from a reset until it is stopped", async () => {
  const server = await testServer();
  const { db } = server;
  db.call("GET", "before");
  expect(billed(await send(server, "GET", PATH))).toEqual({ GET: 1 });
  await send(server, "POST", PATH);
  db.counts.reset();
  await send(server, "POST", "/pipeline", [
    ["MGET", "app:user:1:name", "other:1"],
    ["EVAL", "return redis.call('incr', KEYS[1])", 1, "app:hits"],
    ["SET", "plain", 1],
    ["SET", "refused"],
    ["DBSIZE"],
    ["PING"],
  ]);
  const expected = db.counts.byCommand();
  await fetch(`${server.url}/eval/return redis.call('dbsize')/0`, {
    headers: { Authorization: `Bearer ${server.token}`, Origin: server.url, "Stashling-Console": "7" },
  });
  const cost = await send(server, "GET", PATH);
  expect(billed(cost)).toEqual(expected);
  expect(cost.metered.keyless).toBe(1);
  expect(cost.metered.depths.map(({ prefixes }) => Object.fromEntries(prefixes))).toEqual([
    { "app:": 3, plain: 1 },
    { "app:user:": 1, "app:": 2, plain: 1 },
    { "app:user:1:": 1, "app:": 2, plain: 1 },
  ]);
  expect((await send(server, "DELETE", PATH)).metered).toBeUndefined();
  expect(EmbeddedDatabase.instanceOf(db).engine.taps.size).toBe(0);
});

test.each([false, true])("it marks what strict mode refuses, with strict: %s", async (strict) => {
  const server = await testServer({ strict });
  await send(server, "POST", PATH);
  await send(server, "POST", "/pipeline", [
    ["SLOWLOG", "LEN"],
    ["GET", "k".repeat(40_000)],
    ["SET", "k", "v"],
  ]);
  expect(refused(await send(server, "GET", PATH))).toEqual(["SLOWLOG LEN", "GET"]);
});

test("prefixes are bounded, and every command is still counted", async () => {
  const server = await testServer();
  await send(server, "POST", PATH);
  for (let key = 0; key < 1500; key++) server.db.call("GET", `${key}`);
  const [{ prefixes, others }] = (await send(server, "GET", PATH)).metered.depths;
  expect([prefixes.length, others]).toEqual([1000, 500]);
});

test("it needs the right to MONITOR", async () => {
  const server = await testServer();
  const { url, readonlyToken } = server;
  const callers = [{ url, token: "" }, { url, token: readonlyToken }, userOf(server, "+monitor")];
  for (const method of ["GET", "POST", "DELETE"]) {
    const answers = await Promise.all(callers.map((caller) => send(caller, method, PATH)));
    expect(answers.map(({ status }) => status)).toEqual([401, 403, 200]);
  }
});
