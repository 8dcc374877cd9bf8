import { expect, onTestFinished, test, vi } from "vitest";
import { HeapGuard } from "../../../src/engine/limits/heap-guard.js";
import { follow } from "../../http/support.js";
import { eventually } from "../../support/eventually.js";
import { client, serveDialect } from "./support.js";

const serve = (options = {}) => serveDialect("/_/kv/main", options);

test("bad input gets its code, and runs nothing", async () => {
  const { data, db } = await serve();
  const cases = [
    ["POST strings/set", "", "400 invalid_json"],
    ["POST strings/set", "[]", "400 invalid_json"],
    ["POST strings/set", '{"key":"k","value":1e999}', "400 invalid_json"],
    ["POST strings/set", '{"key":"k","value":1,"__proto__":1}', "400 invalid_json"],
    ["POST strings/set", { key: 1, value: 1 }, "400 invalid_json"],
    ["POST strings/set", { key: "k", value: 1, ttl_ms: 1.5 }, "400 invalid_json"],
    ["POST zsets/add", { key: "k", members: [{ member: "m", score: 1, more: 1 }] }, "400 invalid_json"],
    ["POST strings/set", { key: " ", value: 1 }, "400 invalid_request"],
    ["POST strings/set", { key: "k", value: null }, "400 invalid_request"],
    ["POST strings/set", { key: "k", value: 1, ttl_ms: -1 }, "400 invalid_request"],
    ["POST strings/set", { key: "k", value: 1, nx: true, xx: true }, "400 invalid_request"],
    ["POST lists/left/push", { key: "k", values: [] }, "400 invalid_request"],
    ["POST geo/search", { key: "k", from_lon: 1, radius: 1 }, "400 invalid_request"],
    ["DELETE hashes/delete/k", undefined, "400 invalid_request"],
    ["GET lists/range/k?start=one", undefined, "400 invalid_query"],
    ["GET zsets/count-by-score/k?min=1", undefined, "400 invalid_query"],
    ["GET strings/get/100%25", undefined, "400 invalid_path_value"],
    ["POST strings/command", { command: "LPUSH", args: ["k", 1] }, "400 unsupported_command"],
    ["POST hashes/command", { command: "DEL", args: ["k"] }, "400 unsupported_command"],
    ["POST keys/k/command", { command: "RENAME", args: ["j"] }, "400 unsupported_command"],
    [
      "POST pipeline",
      [
        ["SET", "k", 1],
        ["FLUSHALL", "SYNC"],
      ],
      "400 unsupported_command",
    ],
    ["POST pipeline", [["XREAD", "STREAMS", "k", 0]], "400 unsupported_command"],
    ["POST transaction", [["HSCAN", "k", 0]], "400 unsupported_command"],
    ["POST strings/command", { args: ["k"] }, "400 invalid_command"],
    ["POST strings/command", { command: "GET" }, "400 invalid_command"],
    ["POST keys/command", { command: "MSET", args: ["k"] }, "400 invalid_command"],
    ["POST keys/command", { command: "COPY", args: ["a", "b", "db", 1] }, "400 invalid_command"],
    ["GET json/k", undefined, "404 not_found"],
    ["GET pubsub/c/ws", undefined, "404 not_found"],
    ["POST lists/set", { key: "k", value: 1 }, "500 internal_error"],
  ];
  for (const [line, body, expected] of cases)
    expect(await data(line, body), JSON.stringify([line, body])).toBe(expected);
  expect(db.call("DBSIZE")).toBe(0);
});

test("a refusal names the input and the cause", async () => {
  const { ask } = await serve();
  const [, text] = await ask("POST zsets/add", {
    key: "k",
    members: [{ member: "m", score: 1 }, { score: 1 }],
  });
  expect(JSON.parse(text).error.message).toBe("members[1].member is required");
});

test("numbers, names and text stay exact", async () => {
  const { ask, data, db } = await serve();
  const values =
    '{"big":123456789012345678901234567890,"e":-1.50e3,"small":12e-5,"o":{"b":1.0,"__proto__":"\\n"}}';
  await ask("POST strings/set-many", `{"VALUES":${values}}`);
  expect(db.call("MGET", "big", "e", "small", "o")).toEqual([
    "123456789012345678901234567890",
    "-1500",
    "0.00012",
    '{"__proto__":"\\n","b":1}',
  ]);
  expect(await ask("POST strings/increment", '{"key":"n","amount":9007199254740993}')).toEqual([
    200,
    '{"ok":true,"data":{"result":9007199254740993}}',
  ]);
  await ask("POST hashes/set", '{"key":"h","value":{"__proto__":1,"2":2,"10":3}}');
  expect((await ask("GET hashes/get/h"))[1]).toContain('{"10":"3","2":"2","__proto__":"1"}');
  await ask("POST strings/set", { key: " a/voilà ", value: "C:\\new" });
  expect(await data("GET strings/get/a%252Fvoil%C3%A0")).toEqual({ result: "C:\\new" });
  await ask("POST json/j", '{"value":[9007199254740993]}');
  expect((await ask("GET json/j"))[1]).toBe('{"ok":true,"data":[9007199254740993]}');
  await ask("POST json/j", { value: null });
  expect((await ask("GET json/j"))[1]).toBe('{"ok":true}');
});

test("a pipeline goes on past a failure, and a transaction is undone by one", async () => {
  const { ask, data, db } = await serve();
  const commands = [
    ["SET", "k", "v"],
    ["INCR", "k"],
    ["INCR", "n"],
  ];
  const [status, text] = await ask("POST transaction", commands);
  expect([status, JSON.parse(text).error, db.call("DBSIZE")]).toEqual([400, "EXECABORTED", 0]);
  expect(await data("POST pipeline", commands)).toEqual([
    "OK",
    { error: "ERR value is not an integer or out of range" },
    1,
  ]);
});

test("the path names the token's database, and health needs none", async () => {
  const { server, data } = await serve();
  const named = await server.databases.create("shop");
  expect(await client(named, "/_/kv/main").data("GET info")).toBe("401 invalid_authorization");
  expect(await data("GET info", undefined, { authorization: "" })).toBe("401 missing_authorization");
  await client(named, "/_/kv/shop").data("POST strings/set", { key: "k", value: 1 });
  expect([named.db.call("GET", "k"), server.db.call("GET", "k")]).toEqual(["1", null]);
  expect(await (await fetch(`${server.url}/_/kv/healthz`)).json()).toEqual({
    ok: true,
    data: { status: "ok", service: "kv" },
  });
});

test("a stream read waits for an entry or its timeout", async () => {
  const { data, db } = await serve();
  const read = async () => {
    const answer = data("POST streams/read", { streams: [{ key: "x" }], block_ms: 100 });
    await eventually(() => expect(db.call("INFO", "clients")).toContain("blocked_clients:1\r"));
    return { answer };
  };
  const served = await read();
  db.call("XADD", "x", "1-1", "f", "v");
  expect(await served.answer).toEqual({ result: { "main:x": [["1-1", ["f", "v"]]] } });
  const timedOut = await read();
  db.clock.advance(100);
  expect(await timedOut.answer).toEqual({ result: null });
  expect(db.call("CLIENT", "LIST")).toBe("");
});

test("events carry JSON, and no message can start another", async () => {
  const { request, ask, db } = await serve();
  const stream = follow(await request("GET subscribe/c*?pattern=true"));
  await ask("POST publish/chat", { message: "hi" });
  db.call("PUBLISH", "chat", '{\n"a": 1}');
  db.call("PUBLISH", "chat", "x\n\ndata: y");
  const events = ['"hi"', '{"a":1}', '"x\\n\\ndata: y"'].map(
    (m) => `event: message\ndata: {"channel":"chat","message":${m}}\n\n`,
  );
  await eventually(() => expect(stream.text).toBe(`:\n\n${events.join("")}`));
});

test("a body and a reply have the database's limits", async () => {
  const { data, db } = await serve();
  db.call("SET", "big", "v".repeat(50_000));
  db.call("CONFIG", "SET", "max-body-bytes", 2000, "max-reply-bytes", 2000);
  expect(await data("POST strings/set", { key: "k", value: "v".repeat(3000) })).toBe("413 invalid_request");
  expect(await data("GET strings/get/big")).toBe("500 internal_error");
});

test("a body is refused if it would outgrow the limit on bodies, or the heap", async () => {
  const { ask, db } = await serve();
  const demand = vi.spyOn(HeapGuard.prototype, "hasRoom").mockReturnValue(false);
  onTestFinished(() => demand.mockRestore());
  const objects = Array(2000).fill({});
  expect((await ask("POST json/k", { value: objects }))[1]).toContain("OOM");
  expect((await ask("POST hashes/set", { key: "k", value: JSON.stringify({ objects }) }))[1]).toContain(
    "OOM",
  );
  db.call("CONFIG", "SET", "max-body-bytes", 2000);
  expect((await ask("POST json/k", `{"value":[${Array(10).fill("1e400")}]}`))[1]).toContain("max-body-bytes");
  expect(db.call("DBSIZE")).toBe(0);
});

test("stored JSON keeps its order and its numbers, and other text is refused", async () => {
  const { ask, data, db } = await serve();
  db.call("SET", "j", ' {"b": [1e999, 2.0, {}],\n"a": "\\u00e9\\n"} ');
  expect((await ask("GET json/j"))[1]).toBe('{"ok":true,"data":{"b":[1e999,2.0,{}],"a":"é\\n"}}');
  for (const text of ["", "[1,]", "[1] 2", '{"a" 1}', "[".repeat(200)]) {
    db.call("SET", "j", text);
    expect(await data("GET json/j"), text).toBe("500 internal_error");
  }
});

test("the OpenAPI document describes a transaction that is undone", async () => {
  const { server } = await serve();
  const { paths } = await (await fetch(`${server.url}/_/kv/openapi.json`)).json();
  expect(JSON.stringify(paths["/{plateId}/transaction"].post.responses[400])).toContain("EXECABORTED");
});
