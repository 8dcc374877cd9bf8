import { describe, expect, test } from "vitest";
import { eventually } from "../support/eventually.js";
import { BACKENDS, rawRequest, startApi, TOKEN, TRANSPORTS } from "./support.js";

const bodyTooLarge = (bytes) => [
  413,
  { error: `ERR request body is larger than ${bytes} bytes (max-body-bytes)` },
];

describe.each(TRANSPORTS)("limits over %s", (transport) => {
  test.each([1024, 200_000])(
    "a body may have exactly its limit of %i bytes, whole or chunked",
    async (limit) => {
      const { ask, engine, call } = await startApi(transport);
      engine.settings.maxBodyBytes = limit;
      const chunked = (bytes) => ReadableStream.from([Buffer.alloc(bytes - 10), Buffer.alloc(10)]);
      for (const body of [Buffer.alloc, chunked]) {
        expect(await ask("/set/k", body(limit))).toEqual([200, { result: "OK" }]);
        expect(await ask("/set/k", body(limit + 1))).toEqual(bodyTooLarge(limit));
        expect(await ask("/set/k", body(3_000_000))).toEqual(bodyTooLarge(limit));
      }
      expect(call("STRLEN", "k")).toBe(limit);
    },
  );

  test("arguments are counted over the whole request", async () => {
    const { ask, engine } = await startApi(transport);
    engine.settings.maxArguments = 3;
    const refused = [413, { error: "ERR the request has more than the limit of 3 arguments" }];
    expect(await ask("/del/a/b")).toEqual([200, { result: 0 }]);
    expect(await ask("/del/a/b?c")).toEqual(refused);
    expect(await ask("/", ["DEL", "a", "b", "c"])).toEqual(refused);
    expect(await ask("/pipeline", Array(2).fill(["DEL", "a"]))).toEqual(refused);
  });

  test("a reply beyond the limit is an error, and a full response stops its pipeline", async () => {
    const { json, engine, call } = await startApi(transport);
    engine.settings.maxReplyBytes = 10_000;
    const refused = { error: "ERR reply is larger than 10000 bytes (max-reply-bytes)" };
    const half = "x".repeat(6000);
    call("SET", "k", half);
    expect(await json("/mget/k/k")).toEqual(refused);
    const commands = ["MGET k k", "GET k", "GET k", "DEL k"].map((command) => command.split(" "));
    expect(await json("/pipeline", commands)).toEqual([refused, { result: half }, { result: half }, refused]);
    expect(call("EXISTS", "k")).toBe(1);
  });
});

describe.each(BACKENDS)("uploads to %s", (backend) => {
  test("a body that is announced too large, or large without a token, is refused before it comes", async () => {
    const { listener } = await startApi(backend);
    const tooLarge = rawRequest(listener.port, `POST /set/k?_token=${TOKEN}`, "Content-Length: 900000000");
    const anonymous = rawRequest(listener.port, "POST /_/health", "Content-Length: 1000000");
    await eventually(() => expect(tooLarge.text).toMatch(/^HTTP\/1.1 413 .*max-body-bytes/s));
    await eventually(() => expect(anonymous.text).toMatch(/^HTTP\/1.1 401 /));
  });

  test("nothing runs of a body that breaks off, or whose token is revoked on the way", async () => {
    const { listener, realm, journal, json } = await startApi(backend);
    const head = `POST /set/k?_token=${TOKEN}`;
    const [broken, slow] = [1, 2].map(() => rawRequest(listener.port, head, "Content-Length: 100000"));
    broken.socket.end("half");
    slow.socket.write("x");
    await eventually(() => expect(broken.isClosed).toBe(true));
    await json("/ping");
    realm.tokens = { token: "new", readonlyToken: "new-readonly" };
    slow.socket.write("x".repeat(99_999));
    await eventually(() => expect(slow.text).toMatch(/^HTTP\/1.1 401 /));
    expect(journal.frames).toEqual([]);
  });
});

test("nesting and the number of commands are bounded", async () => {
  const { ask } = await startApi("fetch");
  expect(await ask("/", "[".repeat(100_000))).toEqual([
    400,
    { error: "ERR failed to parse command: JSON is nested more than 64 levels deep" },
  ]);
  expect(await ask("/pipeline", `[${"[],".repeat(1_000_000)}[]]`)).toEqual([
    413,
    { error: "ERR the request has more than the limit of 1000000 commands" },
  ]);
});

test("strict mode holds each command and reply, not the body, to Upstash's 10 MB", async () => {
  const { ask, engine, call } = await startApi("fetch");
  const half = "x".repeat(5 * 1024 * 1024);
  const tooLarge = (bytes) => ({
    error: `ERR max request size exceeded. Limit: 10485760 bytes, Actual: ${bytes} bytes. See https://upstash.com/docs/redis/troubleshooting/max_request_size_exceeded for details`,
  });
  const append = ["APPEND", "k", half];
  const oversized = ["MSET", "a", half, "b", half];
  engine.settings.strict = true;
  expect(await ask("/", oversized)).toEqual([413, tooLarge(10_485_766)]);
  expect(await ask("/multi-exec", [["SET", "a", "1"], oversized])).toEqual([400, tooLarge(10_485_766)]);
  expect(await ask("/pipeline", [append, oversized, append])).toEqual([
    200,
    [{ result: half.length }, tooLarge(10_485_766), { result: 2 * half.length }],
  ]);
  expect(await ask("/get/k")).toEqual([200, tooLarge(10_485_773)]);
  expect(call("EXISTS", "a")).toBe(0);
});

describe.each(BACKENDS)("unfinished uploads over %s", (backend) => {
  const stall = (port) => {
    const client = rawRequest(port, "POST /set/k", `Authorization: Bearer ${TOKEN}`, "Content-Length: 9000");
    client.socket.write("x".repeat(3000));
    return client;
  };

  test.each([
    ["maxUploadBytes", 5000, "max-upload-bytes"],
    ["maxHttpConnections", 1, "max-http-connections"],
  ])("are bounded by %s, and one that is cut off makes room", async (setting, limit, name) => {
    const { engine, listener, call } = await startApi(backend);
    engine.settings[setting] = limit;
    const clients = [stall(listener.port), stall(listener.port)];
    await eventually(() =>
      expect(clients.map(({ text }) => text).join("")).toMatch(new RegExp(`^HTTP/1.1 503 .*${name}`, "s")),
    );
    expect(clients.filter(({ text }) => text === "")).toHaveLength(1);
    for (const { socket } of clients) socket.destroy();
    engine.settings.maxUploadBytes = 9000;
    await eventually(async () => {
      const client = stall(listener.port);
      client.socket.write("x".repeat(6000));
      await eventually(() => expect(client.text !== "" || client.isClosed).toBe(true));
      client.socket.destroy();
      expect(call("STRLEN", "k")).toBe(9000);
    });
  });
});

test("a connection subcommand that Upstash lacks is refused as it is there", async () => {
  const { json } = await startApi("fetch");
  expect((await json("/client/kill/id/1")).error).toMatch(/^ERR Command is not available: 'CLIENT KILL'/);
  expect((await json("/client/id")).error).toMatch(/^ERR Command "CLIENT" is not allowed in REST/);
});
