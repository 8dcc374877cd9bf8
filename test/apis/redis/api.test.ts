import { describe, expect, test, vi } from "vitest";
import { ReplyError } from "../../../src/engine/reply.js";
import {
  BASE64,
  follow,
  HeldJournal,
  READONLY_TOKEN,
  RESP2,
  startApi,
  TOKEN,
  TRANSPORTS,
} from "../../http/support.js";
import { eventually } from "../../support/eventually.js";

const OK = { result: "OK" };
const NOT_AN_INTEGER = "ERR value is not an integer or out of range";
const base64 = (text: string) => Buffer.from(text).toString("base64");
const error = (pattern: RegExp) => ({ error: expect.stringMatching(pattern) });
const rows = (...commands: string[]) => commands.map((command) => command.split(" "));

describe.each(TRANSPORTS)("REST over %s", (transport) => {
  test("takes a command in the path", async () => {
    const { ask, json, call } = await startApi(transport);
    expect(await ask("/set/foo/bar/EX/100")).toEqual([200, OK]);
    expect(await json("/TtL/foo")).toEqual({ result: 100 });
    expect(await json("/get/missing")).toEqual({ result: null });
    await json("/rpush/list/a%2Fb/1+1//%00%ff/caf%C3%A9/%2525/");
    expect(call("LRANGE", "list", 0, -1)).toEqual(["a/b", "1+1", "", "\x00\xff", "caf\xc3\xa9", "%25"]);
    expect(await json("//get/foo")).toEqual({ result: "bar" });
    expect(await ask("/get/100%")).toEqual([400, error(/two hex digits/)]);
  });

  test("orders arguments as path, body, query", async () => {
    const { json, call } = await startApi(transport);
    expect(await json(`/set/foo?EX=100&_token=${TOKEN}&NX`, "value")).toEqual(OK);
    expect([call("GET", "foo"), call("TTL", "foo")]).toEqual(["value", 100]);
    await json("/rpush/list/a?c=d+e&2=&1=x%3Dy=z", "b");
    await json("/rpush/list/last", "", {}, { method: "PUT" });
    expect(call("LRANGE", "list", 0, -1)).toEqual(["a", "b", "c", "d e", "2", "", "1", "x=y=z", "last"]);
  });

  test("never alters a raw body", async () => {
    const { json, call } = await startApi(transport);
    const everyByte = Buffer.from(Array.from({ length: 700_000 }, (_, index) => index % 256));
    for (const body of [everyByte, Buffer.from('\ufeff["a"]\r\n'), Buffer.from("\ufeffhi", "utf16le")]) {
      await json("/set/k", body);
      expect(call("GET", "k") === body.toString("latin1")).toBe(true);
      expect((await json("/get/k", undefined, BASE64)).result === body.toString("base64")).toBe(true);
    }
  });

  test("takes a command as JSON, whole or in chunks", async () => {
    const { json, text, call } = await startApi(transport);
    await json("/", '["RPUSH","l",1.0,-0,1e3,9007199254740993,true,false,"é\\u00e9\\n"]');
    expect(call("LRANGE", "l", 0, -1).join()).toBe(
      "1.0,-0,1e3,9007199254740993,true,false,\xc3\xa9\xc3\xa9\n",
    );
    expect(await text("/", '["INCRBY","n",9223372036854775807]')).toBe('{"result":9223372036854775807}');
    const pieces = [...Buffer.from('["ECHO","é😀"]')].map((byte) => Uint8Array.of(byte));
    expect(await json("/", ReadableStream.from(pieces))).toEqual({ result: "é😀" });
  });

  test("refuses bad commands in Upstash's words", async () => {
    const { ask } = await startApi(transport);
    const notInRest = (name) =>
      `ERR Command "${name}" is not allowed in REST or it has a special context path`;
    for (const [path, body, text] of [
      ["/", "", "EOF"],
      ["/", "{}", "expected JSON array"],
      ["/", "[]", "ERR empty command"],
      ["/", '["GET",null]', "ERR null args are not supported"],
      ["/", '["GET",[1]]', 'ERR unsupported arg type: "[": json.Delim'],
      ["/", '["GET",{"a":[]}]', 'ERR unsupported arg type: "{": json.Delim'],
      ["/", '["GET",', "ERR failed to parse command: expected a value but found the end at byte 7"],
      ["/", ["GET"], "ERR wrong number of arguments for 'get' command"],
      [
        "/",
        ["nope", "x"],
        "ERR Command is not available: 'NOPE'. See https://upstash.com/docs/redis/overall/rediscompatibility for details",
      ],
      ["/multi", "", notInRest("MULTI")],
      ["/select/1", "", notInRest("SELECT")],
      ["/blpop/list/0", "", notInRest("BLPOP")],
      ["/", ["SUBSCRIBE", "chat"], notInRest("SUBSCRIBE")],
      ["/subscribe", "", "ERR wrong number of arguments for 'subscribe' command"],
      ["/pipeline", "[]", "ERR empty pipeline request"],
      [
        "/pipeline",
        ["PING"],
        "ERR failed to parse pipeline request: expected a command as an array but found '\"' at byte 1",
      ],
    ]) {
      expect(await ask(path, body)).toEqual([400, { error: text }]);
    }
  });

  test("knows its methods", async () => {
    const { send } = await startApi(transport);
    const head = await send("/ping", undefined, {}, { method: "HEAD" });
    expect([head.status, head.headers.get("content-type"), await head.text()]).toEqual([
      200,
      "application/json",
      "",
    ]);
    const refused = await send("/ping", undefined, {}, { method: "DELETE" });
    expect([refused.status, await refused.text()]).toEqual([405, ""]);
  });

  test("encodes base64 by type, not content", async () => {
    const { json } = await startApi(transport);
    const body = rows("SET k OK", "GET k", "MGET k missing", "PING", "STRLEN k", "INCR k");
    expect(await json("/pipeline", body, BASE64)).toEqual([
      OK,
      { result: base64("OK") },
      { result: [base64("OK"), null] },
      { result: base64("PONG") },
      { result: 2 },
      { error: NOT_AN_INTEGER },
    ]);
  });

  test("answers in RESP2 when asked", async () => {
    const { send, ask, text } = await startApi(transport);
    const response = await send("/set/k/v", undefined, RESP2);
    expect([response.headers.get("content-type"), await response.text()]).toEqual([
      "application/octet-stream",
      "+OK\r\n",
    ]);
    expect(await text("/pipeline", rows("GET k", "GET no", "DEL no"), RESP2)).toBe(
      "$1\r\nv\r\n$-1\r\n:0\r\n",
    );
    const failed = await send("/incr/k", undefined, RESP2);
    expect([failed.status, await failed.text()]).toEqual([400, `-${NOT_AN_INTEGER}\r\n`]);
    expect(await ask("/multi-exec", rows("GET k"), RESP2)).toEqual([200, [{ result: "v" }]]);
    expect(await ask("/ping", undefined, { ...RESP2, ...BASE64 })).toEqual([400, error(/base64/)]);
    expect(await ask("/ping", undefined, { "Upstash-Response-Format": "xml" })).toEqual([
      400,
      error(/json or resp2/),
    ]);
  });

  test("a pipeline goes on after a bad item, but runs nothing of a bad body", async () => {
    const { ask, call } = await startApi(transport);
    expect(await ask("/pipeline", [["INCR", "n"], [], ["GET", null], ["NOPE"], ["INCR", "n"]])).toEqual([
      200,
      [
        { result: 1 },
        { error: "ERR empty pipeline command" },
        error(/null args/),
        error(/not available/),
        { result: 2 },
      ],
    ]);
    expect(await ask("/pipeline", '[["INCR","n"],["INCR"')).toEqual([400, error(/failed to parse pipeline/)]);
    expect(call("GET", "n")).toBe("2");
  });

  test("/multi-exec is one frame, and runs nothing unless all is admitted", async () => {
    const { ask, call, journal } = await startApi(transport);
    expect(await ask("/multi-exec", rows("SET a x", "INCR a", "SET b y"))).toEqual([
      200,
      [OK, { error: NOT_AN_INTEGER }, OK],
    ]);
    for (const bad of [["NOPE"], ["GET"], ["GET", null], [], ["EXEC"]]) {
      expect(await ask("/multi-exec", [["DEL", "a"], bad])).toEqual([400, error(/^ERR /)]);
    }
    expect([call("GET", "a"), journal.frames.length]).toEqual(["x", 1]);
  });

  test("checks tokens", async () => {
    const { request, ask, call } = await startApi(transport);
    const status = async (path, Authorization) =>
      (await request(path, { headers: Authorization ? { Authorization } : {} })).status;
    expect(await status("/ping", undefined)).toBe(transport === "fetch" ? 200 : 401);
    expect(await status("/ping", TOKEN)).toBe(200);
    expect(await status("/ping", `bearer ${TOKEN}`)).toBe(200);
    expect(await status("/ping", "Bearer")).toBe(401);
    expect(await status(`/ping?_token=${TOKEN}`, "Bearer wrong")).toBe(200);
    expect(await status("/ping?_token=wrong", `Bearer ${TOKEN}`)).toBe(401);
    expect(await status("/subscribe/chat", "Bearer wrong")).toBe(401);
    expect(await ask("/set/k/v?_token=wrong")).toEqual([
      401,
      error(/^WRONGPASS invalid or missing auth token\. See /),
    ]);
    expect(call("EXISTS", "k")).toBe(0);
  });

  test("the read-only token only reads", async () => {
    const { ask, journal } = await startApi(transport);
    const query = `?_token=${READONLY_TOKEN}`;
    const refused = {
      error: "NOPERM this user has no permissions to run the 'set' command or its subcommand",
    };
    expect(await ask(`/set/k/v${query}`)).toEqual([400, refused]);
    expect(await ask(`/pipeline${query}`, rows("SET k v", "GET k"))).toEqual([
      200,
      [refused, { result: null }],
    ]);
    expect(await ask(`/multi-exec${query}`, rows("SET k v"))).toEqual([400, refused]);
    expect(await ask(`/transaction${query}`, rows("SET k v"))).toEqual([400, error(/NOPERM/)]);
    expect(await ask(`/monitor${query}`)).toEqual([400, error(/^NOPERM/)]);
    expect(journal.frames).toEqual([]);
  });

  test("a token picks its database", async ({ skip }) => {
    skip(transport === "fetch", "fetch belongs to one database");
    const [main, other] = [await startApi(transport), await startApi("fetch")];
    other.realm.tokens = { token: "other", readonlyToken: "other-readonly" };
    main.realms.named.set("other", other.realm);
    await main.json("/set/k/v?_token=other");
    expect([main.call("GET", "k"), other.call("GET", "k")]).toEqual([null, "v"]);
  });

  test("the sync token differs after every write", async () => {
    const { send } = await startApi(transport);
    const responses = await Promise.all([
      send("/set/k/v", undefined, { "Upstash-Sync-Token": "invented" }),
      send("/set/k/v"),
      send("/pipeline", rows("SET k v")),
      send("/multi-exec", rows("SET k v")),
    ]);
    const tokens = responses.map((response) => response.headers.get("upstash-sync-token"));
    expect(new Set(tokens.filter(Boolean)).size).toBe(4);
  });

  test("lets browsers in", async () => {
    const { request, send } = await startApi(transport);
    const Origin = "https://app.example";
    const preflight = await request("/pipeline", {
      method: "OPTIONS",
      headers: { Origin, "Access-Control-Request-Headers": "authorization,upstash-encoding" },
    });
    expect(preflight.status).toBe(200);
    expect(preflight.headers.get("access-control-allow-headers")).toBe("authorization,upstash-encoding");
    const others = ["/ping", "/ping?_token=wrong", "/subscribe/chat"].map((path) =>
      send(path, undefined, { Origin }),
    );
    for (const response of [preflight, ...(await Promise.all(others))]) {
      expect(Object.fromEntries(response.headers)).toMatchObject({
        "access-control-allow-origin": Origin,
        "access-control-allow-credentials": "true",
        "access-control-expose-headers": "Upstash-Sync-Token",
      });
    }
  });

  test("/_/health needs no token, and /_/ holds no commands", async () => {
    const { request, ask } = await startApi(transport);
    expect(await (await request("/_/health")).json()).toEqual({ status: "ok" });
    expect(await ask("/_/get/k")).toEqual([404, error(/no such path/)]);
  });

  test("no response or event leaves before the log is flushed", async () => {
    const { engine, send, json, call } = await startApi(transport);
    const stream = follow(await send("/subscribe/chat"));
    const journal = new HeldJournal();
    engine.journal = journal;
    const answered = vi.fn();
    call("SET", "k", "v");
    const answers = [json("/get/k"), json("/pipeline", rows("INCR n", "PUBLISH chat hi"))];
    for (const answer of answers) answer.then(answered);
    await eventually(() => expect(journal.waiting).toHaveLength(3));
    await send("/_/health?_token=none");
    expect(answered).not.toHaveBeenCalled();
    expect(stream.text).not.toContain("hi");
    journal.finish();
    expect(await Promise.all(answers)).toEqual([{ result: "v" }, [{ result: 1 }, { result: 1 }]]);
    await eventually(() => expect(stream.text).toContain("data: message,chat,hi\n\n"));
  });

  test("a write that the log could not take is not acknowledged", async () => {
    const { engine, ask, text, json } = await startApi(transport);
    const journal = new HeldJournal();
    engine.journal = journal;
    const answers = [
      ask("/set/a/1"),
      ask("/pipeline", rows("SET b 1", "ECHO hi", "DEL missing", "INCR n")),
      ask("/multi-exec", rows("ECHO hi", "SET c 1")),
      ask("/transaction", rows("SET d 1")),
      text("/pipeline", rows("SET e 1", "PING"), RESP2),
    ];
    await eventually(() => expect(journal.waiting).toHaveLength(5));
    journal.finish(new ReplyError("MISCONF disk full"));
    const failed = { error: "MISCONF disk full" };
    expect(await Promise.all(answers)).toEqual([
      [400, failed],
      [200, [failed, { result: "hi" }, { result: 0 }, failed]],
      [400, failed],
      [400, failed],
      "-MISCONF disk full\r\n+PONG\r\n",
    ]);
    expect(await json("/_/health")).toEqual({ status: "degraded" });
  });

  test("a bug is reported and answered with 500, and the server goes on", async ({ onTestFinished }) => {
    const { engine, ask } = await startApi(transport);
    const report = vi.spyOn(console, "error").mockImplementation(() => {});
    onTestFinished(() => report.mockRestore());
    const bug = new Error("broken invariant");
    vi.spyOn(engine.journal, "record").mockImplementationOnce(() => {
      throw bug;
    });
    expect(await ask("/pipeline", rows("PING", "SET k v"))).toEqual([500, error(/internal error/)]);
    expect(report).toHaveBeenCalledWith(expect.any(String), bug);
    expect(await ask("/ping")).toEqual([200, { result: "PONG" }]);
  });
});
