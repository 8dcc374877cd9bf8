import { describe, expect, test } from "vitest";
import { listenResp } from "../../src/resp/listener.js";
import { loopbackFor } from "../differential/checked-engine.js";
import { createTestEngine } from "../support/engine.js";
import { eventually } from "../support/eventually.js";
import { infoField } from "../support/server.js";
import { rawClient, serve } from "./support.js";

const blockedClients = (db) => Number(infoField(db, "blocked_clients"));

describe("passwords", () => {
  test("none is needed on loopback, but a wrong one is refused", async () => {
    const { call } = await (await serve()).client();
    expect(await call("SET", "k", "v")).toBe("OK");
    expect(await call("AUTH", "wrong")).toMatch(/^-WRONGPASS/);
  });

  test.each([{ respAuth: true }, { host: "0.0.0.0" }])(
    "with %o the token is the password",
    async (options) => {
      const { server, client, raw } = await serve(options);
      const { call } = await client();
      expect(await call("GET", "k")).toBe("-NOAUTH Authentication required.");
      expect(await call("HELLO", 3)).toMatch(/^-NOAUTH HELLO must/);
      expect(await call("AUTH", "someone", server.token)).toMatch(/^-WRONGPASS/);
      expect(await call("AUTH", server.token)).toBe("OK");
      expect(await call("SET", "k", "v")).toBe("OK");
      expect(await call("RESET")).toBe("RESET");
      expect(await call("GET", "k")).toMatch(/^-NOAUTH/);
      expect(await call("HELLO", 2, "AUTH", "default_ro", server.readonlyToken)).toContain("standalone");
      expect(await call("GET", "k")).toBe("v");
      expect(await call("DEL", "k")).toMatch(/^-NOPERM/);

      const stranger = await raw();
      stranger.write("*1\r\n$100000\r\n");
      expect(await stranger.closed).toBe("-ERR Protocol error: unauthenticated bulk length\r\n");
    },
  );

  test("MONITOR and SLOWLOG show no password", async () => {
    const { server, client, db } = await serve();
    db.call("CONFIG", "SET", "slowlog-log-slower-than", 0);
    const [monitor, user] = [await client(), await client()];
    await monitor.call("MONITOR");
    await user.call("AUTH", server.token);
    await user.call("HELLO", 2, "auth", "default", server.token);
    await user.call("SET", "k", 'a"\n\xff');
    expect(await monitor.read()).toMatch(/^\d+\.\d{6} \[0 127\.0\.0\.1:\d+\] "AUTH" "\(redacted\)"$/);
    expect(await monitor.read()).toMatch(/"HELLO" "2" "auth" "\(redacted\)" "\(redacted\)"$/);
    expect(await monitor.read()).toContain(String.raw`"SET" "k" "a\"\n\xff"`);
    const slow = JSON.stringify(db.call("SLOWLOG", "GET"));
    expect(slow).toContain('["AUTH","(redacted)"]');
    expect(slow).not.toContain(server.token);
  });
});

describe("blocking", () => {
  test("a write over REST wakes a waiter, whose next command has waited its turn", async () => {
    const { server, client, db } = await serve();
    const waiter = await client();
    waiter.send("BLPOP", "jobs", 0);
    waiter.send("LLEN", "jobs");
    await expect.poll(() => blockedClients(db)).toBe(1);
    await fetch(`${server.url}/rpush/jobs/a/b?_token=${server.token}`);
    expect([await waiter.read(), await waiter.read()]).toEqual([["jobs", "a"], 1]);
  });

  test("a client that has gone takes no item", async () => {
    const { client, db } = await serve();
    const waiter = await client();
    waiter.send("BLPOP", "jobs", 0);
    await expect.poll(() => blockedClients(db)).toBe(1);
    waiter.close();
    await expect.poll(() => blockedClients(db)).toBe(0);
    db.call("RPUSH", "jobs", "a");
    expect(db.call("LLEN", "jobs")).toBe(1);
  });

  test.each([
    ["TIMEOUT", null],
    ["ERROR", "-UNBLOCKED client unblocked via CLIENT UNBLOCK"],
  ])("CLIENT UNBLOCK %s", async (reason, expected) => {
    const { client, db } = await serve();
    const waiter = await client();
    const id = await waiter.call("CLIENT", "ID");
    waiter.send("BRPOP", "jobs", 0);
    await expect.poll(() => db.call("CLIENT", "UNBLOCK", id, reason)).toBe(1);
    expect(await waiter.read()).toBe(expected);
  });
});

test("CLIENT LIST describes a connection, and CLIENT KILL ends it", async () => {
  const { client } = await serve();
  const [admin, victim] = [await client(), await client()];
  await victim.call("CLIENT", "SETNAME", "worker");
  await victim.call("CLIENT", "SETINFO", "LIB-NAME", "demo");
  await victim.call("SUBSCRIBE", "news");
  const listed = await admin.call("CLIENT", "LIST", "TYPE", "pubsub");
  expect(listed).toMatch(
    /^id=\d+ .* name=worker .* flags=P db=0 sub=1 .* cmd=subscribe .* lib-name=demo lib-ver=\n$/,
  );
  expect(await admin.call("CLIENT", "KILL", "ADDR", / addr=(\S+)/.exec(listed)[1])).toBe(1);
  await expect(victim.read()).rejects.toThrow("closed");
  expect(await admin.call("PUBLISH", "news", "x")).toBe(0);
});

test("CLIENT REPLY OFF lets subscriptions be confirmed", async () => {
  const { send, read } = await (await serve()).client();
  send("CLIENT", "REPLY", "OFF");
  send("PING");
  send("SUBSCRIBE", "news");
  send("UNSUBSCRIBE");
  expect([await read(), await read()]).toEqual([
    ["subscribe", "news", 1],
    ["unsubscribe", "news", 0],
  ]);
});

test("a client that has not logged in and does not read is held back early", async () => {
  const { db, raw } = await serve({ respAuth: true });
  const { socket, write } = await raw();
  socket.pause();
  write("GET k\n".repeat(1_000_000));
  const figure = (name) => Number(new RegExp(`${name}=(\\d+)`).exec(db.call("CLIENT", "LIST"))?.[1]);
  const isHeldBack = () => expect(Math.min(figure("omem"), figure("qbuf"))).toBeGreaterThan(16 * 1024);
  await eventually(isHeldBack);
  expect(figure("omem") + figure("qbuf")).toBeLessThan(1_000_000);
  socket.destroy();
});

test("the queue of a MULTI has a limit, beyond which nothing runs", async () => {
  const { call } = await (await serve()).client();
  await call("CONFIG", "SET", "client-query-buffer-limit", "1mb");
  await call("MULTI");
  expect(await call("SET", "a", "x".repeat(600_000))).toBe("QUEUED");
  expect(await call("ECHO", "x".repeat(600_000))).toBe(
    "-ERR transaction is larger than 1048576 bytes (client-query-buffer-limit)",
  );
  expect(await call("EXEC")).toMatch(/^-EXECABORT/);
  expect(await call("DBSIZE")).toBe(0);
});

test("a command that has run keeps its reply when the listener closes in the same turn", async () => {
  const { engine } = createTestEngine();
  engine.journal = undefined;
  const { realms } = loopbackFor(engine);
  const listener = await listenResp({ realms, host: "127.0.0.1", port: 0, requireAuth: false });
  engine.observers.push({ keyChanged: () => queueMicrotask(listener.close), tableReplaced() {} });
  const { write, closed } = await rawClient(listener.port);
  write("SET k v\r\n");
  expect(await closed).toBe("+OK\r\n");
});
