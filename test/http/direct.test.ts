/** What the `node` back end does beyond the contract, both in our own reader and once `node:http` has taken over. */
import { execFile, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { promisify } from "node:util";
import { Worker } from "node:worker_threads";
import { Redis } from "@upstash/redis";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as timers from "../../src/base/timers.js";
import { Connections } from "../../src/http/backends/direct/connections.js";
import { jsonResponse } from "../../src/http/service.js";
import { startServer } from "../../src/index.js";
import { eventually } from "../support/eventually.js";
import { ROOT } from "../support/folders.js";
import { HeldJournal, startApi, TOKEN } from "./support.js";
import { CHUNKED, dial, inChunks, request } from "./wire.js";

function spyOn(object, name) {
  const spy = vi.spyOn(object, name);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

describe("real clients take the fast way", () => {
  const PYTHON = "/usr/bin/python3";
  const HTTPX = `import httpx, sys
with httpx.Client(base_url=sys.argv[1], headers={"Authorization": "Bearer ${TOKEN}"}, trust_env=False) as client:
    client.post("/", json=["SET", "k", "1"])
    client.get("/incr/k")`;
  const works = (...argv) => spawnSync(argv[0], argv.slice(1)).status === 0;
  const run = promisify(execFile);

  async function expectFastWay(use: (url: string) => Promise<unknown>) {
    const handOver = spyOn(Connections.prototype, "handOver");
    const { url, call, listener } = await startApi("node");
    await use(url);
    expect(call("GET", "k")).toBe("2");
    expect(handOver).not.toHaveBeenCalled();
    dial(listener.port).send(request("GET /ping", ["Expect: 100-continue"]));
    await eventually(() => expect(handOver).toHaveBeenCalledOnce());
  }

  test("@upstash/redis, on undici", () =>
    expectFastWay(async (url) => {
      const redis = new Redis({ url, token: TOKEN });
      await redis.mset({ k: 1, large: "x".repeat(300_000) });
      await redis.multi().incr("k").exec();
    }));

  test.runIf(works("curl", "--version"))("curl", () =>
    expectFastWay(async (url) => {
      const curl = (...args) =>
        run("curl", ["--noproxy", "*", "-fH", `Authorization: Bearer ${TOKEN}`, ...args]);
      await curl("-d", "1", `${url}/set/k`);
      expect((await curl(`${url}/incr/k`, `${url}/echo?café`)).stdout).toBe('{"result":2}{"result":"café"}');
    }),
  );

  test.runIf(works(PYTHON, "-c", "import importlib.util as u; assert u.find_spec('httpx')"))("httpx", () =>
    expectFastWay((url) => run(PYTHON, ["-c", HTTPX, url])),
  );
});

describe.each([
  ["our reader", []],
  ["node:http", ["Twice: 1", "Twice: 2"]],
])("in %s", (_, headers) => {
  const ask = (line, more = [], body = undefined) => request(line, [...headers, ...more], body);

  /** With the listener's timer in the test's hands. */
  async function startWithClock() {
    const { setInterval } = timers;
    let tick: () => void;
    spyOn(timers, "setInterval").mockImplementation((action, ms) => {
      if (ms !== 1000) return setInterval(action, ms);
      tick = action;
      return setInterval(() => {}, ms);
    });
    const api = await startApi("node");
    /** A round trip on another connection shows that the server has read what was sent before. */
    const settle = async () => {
      const other = dial(api.listener.port);
      other.send(request("OPTIONS /", ["Connection: close"]));
      await other.closed;
    };
    const pass = async (seconds) => {
      await settle();
      for (let second = 0; second < seconds; second++) tick();
      await settle();
    };
    return { ...api, pass, client: dial(api.listener.port) };
  }

  test("a request waits for the one before it, however long that is held", async () => {
    await using server = await startServer({ http: "node", token: TOKEN, resp: false });
    server.db.faults.add({ command: "RPUSH", delay: 3_600_000, times: 1 });
    const client = dial(Number(new URL(server.url).port));
    client.send(
      ask("POST /rpush/l", [], "a"),
      ask("GET /rpush/l/b"),
      ask("POST /rpush/l", [CHUNKED]),
      inChunks("c"),
    );
    await eventually(() => expect(server.db.faults.waiting()).toBe(1));
    expect(server.db.call("EXISTS", "l")).toBe(0);
    server.db.faults.clear();
    await eventually(() => expect(client.statuses).toEqual([200, 200, 200]));
    expect(server.db.call("LRANGE", "l", 0, -1)).toEqual(["a", "b", "c"]);
  });

  test("a client that has finished sending gets the answers that wait for the log", async () => {
    const { client, engine, pass } = await startWithClock();
    const journal = new HeldJournal();
    engine.journal = journal;
    client.socket.end(ask("GET /incr/n") + ask("GET /incr/n"));
    for (const _ of [1, 2]) {
      await eventually(() => expect(journal.waiting).toHaveLength(1));
      await pass(1);
      journal.finish();
    }
    await client.closed;
    expect(client.statuses).toEqual([200, 200]);
  });

  test("a connection closes after 75 s without a request", async () => {
    const { client, pass } = await startWithClock();
    for (const answers of [1, 2]) {
      client.send(ask("GET /ping"));
      await eventually(() => expect(client.statuses).toHaveLength(answers));
      await pass(74);
    }
    expect(client.isClosed).toBe(false);
    await pass(1);
    await client.closed;
    expect(client.statuses).toEqual([200, 200]);
  });

  test.each([
    ["head", 60, ask("GET /ping", ["Slow: x"]).trimEnd()],
    ["body", 300, ask("POST /set/k", ["Content-Length: 9"])],
  ])("a %s that trickles in gets 408 after %i s", async (_part, seconds, start) => {
    const { client, pass, journal } = await startWithClock();
    await client.send(start);
    await pass(seconds - 1);
    await client.send("x");
    await pass(0);
    expect(client.text).toBe("");
    await pass(1);
    await client.closed;
    expect([client.statuses, journal.effects]).toEqual([[408], []]);
  });

  test("a stream has no time limit, and a client that never takes its reply has one", async () => {
    const { client, listener, pass, call, engine } = await startWithClock();
    const subscriber = dial(listener.port);
    subscriber.send(ask("GET /subscribe/c"));
    await eventually(() => expect(engine.sessions.size).toBe(1));
    call("SETRANGE", "k", "2000000", "x");
    client.socket.pause();
    await client.send(ask("GET /get/k"));
    await pass(2000);
    client.socket.resume();
    await client.closed;
    expect(client.tail.endsWith("}")).toBe(false);
    expect(call("PUBLISH", "c", "hi")).toBe(1);
  });

  test("input stops being read while a request waits", async () => {
    const opened = spyOn(Connections.prototype, "open");
    const { client, engine, pass } = await startWithClock();
    engine.journal = new HeldJournal();
    client.send(ask("GET /incr/n").repeat(10_000));
    await eventually(() => expect(opened.mock.results[0].value.isPaused()).toBe(true));
    await pass(0);
    expect(opened.mock.results[0].value.bytesRead).toBeLessThan(200_000);
  });

  test("a response header cannot start another", async () => {
    spyOn(console, "error").mockImplementation(() => {});
    const serve = () => ({ ...jsonResponse(200, 1), headers: ["A", "b\r\nInjected: 1"] });
    const client = dial((await startApi("node", { services: [{ paths: [""], serve }] })).listener.port);
    client.send(ask("GET /"));
    await eventually(() => expect(client.statuses).toEqual([500]));
    expect(client.text).not.toContain("Injected");
  });
});

test("HTTP/1.0, any name of a header, and long URLs are served, up to a limit", async () => {
  const { listener } = await startApi("node");
  for (const [sent, status] of [
    [`GET /ping?_token=${TOKEN} HTTP/1.0\r\n\r\n`, 200],
    [request("GET /ping", ["x_a.b: 1", "Connection: close"]), 200],
    [request(`GET /set/k/${"x".repeat(500_000)}`, ["Connection: close"]), 200],
    [request(`GET /set/k/${"x".repeat(530_000)}`), 431],
  ]) {
    const client = dial(listener.port);
    client.send(sent);
    await client.closed;
    expect(client.statuses).toEqual([status]);
  }
});

test("a worker thread serves both ways, and may be ended with connections open", async () => {
  const code = `require(${JSON.stringify(join(ROOT, "dist/index.cjs"))})
    .startServer({ token: "${TOKEN}" })
    .then(({ url }) => require("node:worker_threads").parentPort.postMessage(url))`;
  const worker = new Worker(code, { eval: true });
  onTestFinished(() => worker.terminate());
  const client = dial(Number(new URL((await once(worker, "message"))[0]).port));
  client.send(request("GET /ping"), request("POST /echo", [CHUNKED]), inChunks("hi"));
  await eventually(() => expect(client.statuses).toEqual([200, 200]));
  await worker.terminate();
  await client.closed;
});
