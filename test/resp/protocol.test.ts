import { describe, expect, test } from "vitest";
import { hasOracle, startOracle } from "../support/oracle.js";
import { encodeCommand } from "../support/resp-client.js";
import { infoField } from "../support/server.js";
import { rawClient, serve } from "./support.js";

const error = (problem) => `-ERR Protocol error: ${problem}\r\n`;

const EXCHANGES = [
  ["PING\r\nECHO 'a b'\n\r\n*0\r\n*-5\r\nPING\r\n", "+PONG\r\n$3\r\na b\r\n+PONG\r\n"],
  ["PING\r\nQUIT\r\nPING\r\n", "+PONG\r\n+OK\r\n"],
  ["PING\r\n*x\r\nPING\r\n", `+PONG\r\n${error("invalid multibulk length")}`],
  ["*3000000000\r\n", error("invalid multibulk length")],
  ["*01\r\n", error("invalid multibulk length")],
  ["*1\r\nPING\r\n", error("expected '$', got 'P'")],
  ["*1\r\n$-1\r\n", error("invalid bulk length")],
  ["*1\r\n$abc\r\n", error("invalid bulk length")],
  ["*1\r\n$2000000000\r\n", error("invalid bulk length")],
  ['SET k "v\r\n', error("unbalanced quotes in request")],
  ['SET k "v"w\r\n', error("unbalanced quotes in request")],
  ["a".repeat(65_537), error("too big inline request")],
  [`*${"1".repeat(65_536)}`, error("too big mbulk count string")],
  [`*1\r\n$${"1".repeat(65_536)}`, error("too big bulk count string")],
  [
    "CLIENT REPLY OFF\r\nPING\r\nCLIENT REPLY ON\r\nCLIENT REPLY SKIP\r\nECHO a\r\nECHO b\r\n",
    "+OK\r\n$1\r\nb\r\n",
  ],
];

async function expectExchanges(port) {
  for (const [sent, expected] of EXCHANGES) {
    const client = await rawClient(port);
    client.write(sent);
    await expect.poll(() => client.socket.bytesRead).toBeGreaterThanOrEqual(expected.length);
    client.socket.end();
    expect(await client.closed, sent.slice(0, 40)).toBe(expected);
  }
}

test("inline commands and protocol errors", async () => expectExchanges((await serve()).port));

test.runIf(hasOracle("Comparing protocol errors"))("Redis answers the same", async ({ onTestFinished }) => {
  const oracle = await startOracle();
  onTestFinished(() => oracle.close());
  await expectExchanges(oracle.port);
});

test.each(["POST / HTTP/1.1", "GET /x HTTP/1.1", "PUT http://a/b HTTP/1.0", "OPTIONS * HTTP/1.1"])(
  "%s is dropped before anything in it runs",
  async (line) => {
    const { raw, db } = await serve();
    const client = await raw();
    client.write(`${line}\r\nSET k v\r\nHost: localhost\r\n\r\nSET k v\r\n`);
    expect(await client.closed).toBe("");
    expect(db.call("DBSIZE")).toBe(0);
  },
);

test("a client that ends its input at once still gets every reply", async () => {
  const { raw } = await serve();
  const client = await raw();
  client.socket.end(encodeCommand(["INCR", "n"]).repeat(50_000));
  expect((await client.closed).split("\r\n").slice(-2)).toEqual([":50000", ""]);
});

describe("a client that does not read", () => {
  test("is held back, slows nobody, and gets everything in the end", async () => {
    const { raw, db, client } = await serve();
    db.call("CONFIG", "SET", "max-unsent-bytes", "1mb");
    db.call("SET", "big", "x".repeat(100_000));
    const slow = await raw();
    slow.socket.pause();
    slow.write(`${"GET big\r\nINCR done\r\n".repeat(500)}QUIT\r\n`);
    const other = await client();
    await expect.poll(() => other.call("CLIENT", "LIST")).toMatch(/omem=\d{7} /);
    expect(Number(await other.call("GET", "done"))).toBeLessThan(500);
    slow.socket.resume();
    expect(await slow.closed).toMatch(/:500\r\n\+OK\r\n$/);
  });

  test("is cut off if it is a subscriber", async () => {
    const { raw, db } = await serve();
    db.call("CONFIG", "SET", "max-subscriber-buffer-bytes", "1mb");
    const slow = await raw();
    slow.socket.pause();
    slow.write("SUBSCRIBE news\r\n");
    await expect.poll(() => db.call("PUBSUB", "NUMSUB", "news")).toEqual(["news", 1]);
    await expect
      .poll(() => db.call("PUBLISH", "news", "x".repeat(500_000)), { interval: 1, timeout: 20_000 })
      .toBe(0);
    expect(infoField(db, "client_output_buffer_limit_disconnections")).toBe("1");
    slow.socket.destroy();
  });
});

describe("limits", () => {
  test("a reply above the limit becomes an error, and the connection goes on", async () => {
    const { client, db } = await serve();
    db.call("CONFIG", "SET", "max-reply-bytes", "10kb");
    db.call("SET", "k", "x".repeat(9000));
    const { call } = await client();
    expect(await call("MGET", "k", "k")).toMatch(/^-ERR reply is larger than 10240 bytes/);
    expect(await call("STRLEN", "k")).toBe(9000);
  });

  test("connections beyond maxclients are told so", async () => {
    const { client, raw } = await serve();
    expect(await (await client()).call("CONFIG", "SET", "maxclients", 1)).toBe("OK");
    expect(await (await raw()).closed).toBe("-ERR max number of clients reached\r\n");
  });

  test("input that piles up behind a blocked command is cut off", async () => {
    const { raw, db } = await serve();
    db.call("CONFIG", "SET", "client-query-buffer-limit", "1mb");
    const client = await raw();
    client.write(`BLPOP q 0\r\n${"PING\r\n".repeat(200_000)}`);
    expect(await client.closed).toMatch(/^-ERR Protocol error: more than 1048576 bytes wait/);
    expect(infoField(db, "client_query_buffer_limit_disconnections")).toBe("1");
  });
});
