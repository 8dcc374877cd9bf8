import { expect, onTestFinished, test, vi } from "vitest";
import { previewReply } from "../../src/apis/admin/inspection/preview.js";
import * as timers from "../../src/base/timers.js";
import { EmbeddedDatabase } from "../../src/library/database.js";
import { serve } from "../resp/support.js";
import { eventually } from "../support/eventually.js";
import { encodeCommand } from "../support/resp-client.js";
import { send } from "../testing/support.js";
import { openFeed, userOf } from "./support.js";

const line = ({ name, args, reply, note }) => [name, ...args, "=>", reply, ...(note ? [note] : [])].join(" ");
const linesOf = (messages) => messages.filter(({ command }) => command).map(({ command }) => line(command));

test("a request's commands share its number, and a script or EXEC holds those that it ran", async () => {
  const { server, db, raw } = await serve();
  const feed = await openFeed(server);
  const script = "return redis.pcall('lpush', KEYS[1], 1)";
  await send(server, "POST", "/pipeline", [
    ["SET", "k", "é"],
    ["EVAL", script, 1, "k"],
  ]);
  await send(server, "POST", "/multi-exec", [["MGET", "k", "none"]]);
  const connection = await raw();
  const sent = [["INCR", "n"], ["MULTI"], ["INCR", "n"], ["EXEC"], ["QUIT"]];
  connection.write(sent.map(encodeCommand).join(""));
  await connection.closed;
  db.call("DEL", "n");
  db.call("DEL", "n");
  const messages = await feed.read();
  expect(messages.map(({ request }) => request)).toEqual([1, 1, 2, 3, 3, 3, 3, 4, 5]);
  expect(messages[0]).toMatchObject({
    client: "0.0.0.0:0",
    isAtomic: false,
    command: { name: "SET", args: ["k", "\xc3\xa9"], keys: ["k"], microseconds: expect.any(Number) },
  });
  expect(messages[1].command.inner).toMatchObject([{ name: "LPUSH", keys: ["k"], isError: true }]);
  expect(messages[2]).toMatchObject({ isAtomic: true, command: { reply: '["\xc3\xa9", (nil)]' } });
  expect(messages[5].command.inner.map(line)).toEqual(["INCR n => 2"]);
});

test("it shows refusals, rollbacks and the end of a wait", async () => {
  const { server, db, client } = await serve();
  db.faults.add({ error: "ERR on purpose", times: 1 });
  const feed = await openFeed(server);
  await send(server, "POST", "/pipeline", [["GET", "k"], ["SET"]]);
  db.faults.add({ status: 503, times: 1 });
  await send(server, "POST", "/", ["GET", "k"]);
  await send(server, "POST", "/transaction", [["SLOWLOG", "RESET"]]);
  await send(server, "POST", "/transaction", [
    ["SET", "k", "v"],
    ["INCR", "k"],
  ]);
  (await client()).send("BLPOP", "jobs", 0);
  await eventually(() => expect(EmbeddedDatabase.instanceOf(db).engine.keyspace(0).waiters.size).toBe(1));
  db.call("RPUSH", "jobs", "a");
  db.call("CONFIG", "SET", "maxmemory", 1);
  await send(server, "POST", "/multi-exec", [["SET", "k", "v"]]);
  const messages = await feed.read();
  expect(linesOf(messages)).toEqual([
    "GET k => ERR on purpose refused",
    "SET => ERR wrong number of arguments for 'set' command refused",
    "GET k => ERR injected fault: HTTP 503 refused",
    "SLOWLOG RESET => ERR this command cannot be rolled back refused",
    "SET k v => OK",
    "INCR k => ERR value is not an integer or out of range",
    "BLPOP jobs 0 => (waiting)",
    "RPUSH jobs a => 1",
    'BLPOP jobs 0 => ["jobs", "a"] after waiting',
    "CONFIG SET => (hidden)",
    expect.stringMatching(/^SET k v => OOM .* refused$/),
  ]);
  expect(messages[6]).toEqual({ kind: "rollback", request: messages[4].request });
});

test("no secret shows, in an argument, a reply or an error", async () => {
  const { server, client } = await serve();
  const [feed, connection] = [await openFeed(server), await client()];
  const secret = "a-Secret-that-is-long-enough-1";
  const made = [await connection.call("ACL", "GENPASS"), await connection.call("ACL", "GENTOKEN", "ada")];
  const commands = [
    `ACL SETUSER ada on >${secret}`,
    `ACL SETUSER ada ${secret}`,
    `ACL SETUSR ada >${secret}`,
    `ACL RESTTOKEN ada ${secret}`,
    `ACL RESTTOKEN ${secret}`,
    `CONFIG SET requirepass ${secret} nothing 1`,
    `AUHT ${secret}`,
    `AUTH nobody ${secret}`,
    `HELLO 2 AUTH nobody ${secret}`,
    `MIGRATE host 1 k 0 1 AUTH ${secret}`,
    ...["MULTI", "ACL GENPASS", "ACL GENTOKEN bob", "ACL LIST"],
  ];
  for (const command of commands) made.push(await connection.call(...command.split(" ")));
  const hidden = [secret, made[0], made[1], made[5], ...(await connection.call("EXEC")).flat()];
  const messages = await feed.read();
  expect(messages).toHaveLength(14);
  expect(hidden.filter((text) => JSON.stringify(messages).includes(text))).toEqual([]);
});

test("it needs the right to MONITOR, and replies need the right to read them", async () => {
  const { server, db } = await serve();
  for (const caller of [{ token: "wrong" }, { token: server.readonlyToken }, userOf(server, "+get", "~*")])
    expect((await send({ url: server.url, ...caller }, "GET", "/_/console/feed")).error).toMatch(
      /^(?:NOPERM|WRONGPASS)/,
    );
  db.call("SET", "private", "stored");
  const watcher = userOf(server, "+@all", "~app:*");
  const feeds = [await openFeed(server, watcher), await openFeed(server, userOf(server, "+@all", "~*"))];
  db.call("GET", "private");
  expect(linesOf(await feeds[0].read())).toContain("GET private => (hidden)");
  expect(linesOf(await feeds[1].read())).toEqual(['GET private => "stored"']);
  db.call("ACL", "SETUSER", watcher.name, "-monitor");
  await expect(feeds[0].read()).rejects.toThrow("ended");
});

test("a feed sees one database, and leaves nothing behind", async () => {
  const { server, db } = await serve();
  const other = await server.databases.create("other");
  const feed = await openFeed(server);
  other.db.call("SET", "k", "v");
  expect(await feed.read()).toEqual([]);
  await feed.close();
  const { taps, monitors } = EmbeddedDatabase.instanceOf(db).engine;
  await eventually(() => expect([taps.size, monitors.size]).toEqual([0, 0]));
});

test("a flood is cut short, but not its errors", async () => {
  const { server, db } = await serve();
  const feed = await openFeed(server);
  const clock = vi.spyOn(timers, "elapsedMs").mockReturnValue(0);
  onTestFinished(() => clock.mockRestore());
  db.call("EVAL", "for i = 1, 500 do redis.call('incr', 'n') end redis.pcall('lpop', 'n')", 0);
  for (let count = 0; count < 3000; count++) db.call("GET", "n");
  expect(() => db.call("LPOP", "n")).toThrow();
  clock.mockReturnValue(1000);
  const [{ command: script }, ...rest] = await feed.read();
  expect([script.inner.length, script.omitted, script.inner.at(-1).name]).toEqual([201, 300, "LPOP"]);
  expect(rest).toHaveLength(2000 - 202 + 2);
  expect(rest.slice(-2)).toMatchObject([{ kind: "gap" }, { command: { name: "LPOP" } }]);
});

test("large arguments and replies are shortened", async () => {
  const { server, db } = await serve();
  const feed = await openFeed(server);
  db.call("RPUSH", "list", "x".repeat(100_000), ...Array(50_000).fill(""));
  db.call("LRANGE", "list", 0, -1);
  const messages = await feed.read();
  expect(JSON.stringify(messages).length).toBeLessThan(4000);
  expect(messages[1].command.reply).toMatch(/more bytes\)", \.\.\. \(50000 more\)]$/);
  let deep = [];
  for (let depth = 0; depth < 100_000; depth++) deep = [deep];
  expect(previewReply(deep).length).toBeLessThan(1000);
});
