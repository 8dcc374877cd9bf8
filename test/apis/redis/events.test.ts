import { describe, expect, test, vi } from "vitest";
import { formatEvents } from "../../../src/apis/redis/event-format.js";
import { Random } from "../../../src/base/random.js";
import * as timers from "../../../src/base/timers.js";
import { Push } from "../../../src/engine/reply.js";
import {
  BACKENDS,
  BASE64,
  follow,
  READONLY_TOKEN,
  rawRequest,
  startApi,
  TOKEN,
  TRANSPORTS,
} from "../../http/support.js";
import { eventually } from "../../support/eventually.js";

/** As the HTML standard reads a stream. Any field but `data` shows as a forgery. */
function standardEvents(text: string) {
  const events: string[] = [];
  let data: string[] = [];
  for (const line of text.split(/\r\n|\r|\n/).slice(0, -1)) {
    if (line.startsWith("data:")) data.push(line.replace(/^data: ?/, ""));
    else if (line === "" && data.length > 0) {
      events.push(data.join("\n"));
      data = [];
    } else if (line !== "" && !line.startsWith(":")) events.push(`forged field ${line}`);
  }
  return events;
}

/** As `@upstash/redis` reads one. */
function sdkEvents(text: string) {
  return text.split("\n").flatMap((line) => (line.startsWith("data: ") ? [line.slice(6)] : []));
}

test("no name or payload forges an event", () => {
  const random = new Random(7);
  const pieces = ["\n", "\r", "\r\n", ",", " ", ":", "data: ", "data:", "event: x", "message,a,b", "é"];
  const hostile = () =>
    Array.from({ length: random.below(7) }, () => pieces[random.below(pieces.length)]).join("");
  for (let round = 0; round < 3000; round++) {
    const [pattern, channel, payload] = [hostile(), hostile(), hostile()];
    const text = formatEvents(new Push(["pmessage", pattern, channel, payload]));
    const [event, ...forged] = standardEvents(text);
    expect(forged).toEqual([]);
    const [kind, shownPattern, shownChannel, ...rest] = event.split(",");
    expect([
      kind,
      decodeURIComponent(shownPattern),
      decodeURIComponent(shownChannel),
      rest.join(","),
    ]).toEqual(["pmessage", pattern, channel, payload.replace(/\r\n?/g, "\n")]);
    expect(sdkEvents(text)).toEqual([event.split("\n")[0]]);
  }
});

describe.each(TRANSPORTS)("event streams over %s", (transport) => {
  test("/subscribe confirms each channel and passes payloads on as they are", async () => {
    const { send, json } = await startApi(transport);
    const response = await send("/subscribe/chat/a%2Fb", "[]", { Accept: "text/event-stream", ...BASE64 });
    expect([response.status, response.headers.get("content-type")]).toEqual([200, "text/event-stream"]);
    const stream = follow(response);
    expect(await json("/", ["PUBLISH", "a/b", '{"é":1,"b":2}'])).toEqual({ result: 1 });
    await eventually(() =>
      expect(stream.text).toBe(
        'data: subscribe,chat,1\n\ndata: subscribe,a/b,2\n\ndata: message,a/b,{"é":1,"b":2}\n\n',
      ),
    );
  });

  test("/psubscribe serves a browser: GET, with the read-only token in the URL", async () => {
    const { request, call } = await startApi(transport);
    const stream = follow(await request(`/psubscribe/user:*?_token=${READONLY_TOKEN}`));
    call("PUBLISH", "user:1,2", "two\n lines");
    await eventually(() =>
      expect(standardEvents(stream.text)).toEqual([
        "psubscribe,user:*,1",
        "pmessage,user:*,user:1%2C2,two\n lines",
      ]),
    );
  });

  test("/monitor shows commands", async () => {
    const { send, json } = await startApi(transport);
    const stream = follow(await send("/monitor", "[]"));
    await json("/", ["SET", "k", "a\nb"]);
    await eventually(() =>
      expect(sdkEvents(stream.text)).toEqual([
        '"OK"',
        expect.stringMatching(/^\d+\.\d{6} \[0 0\.0\.0\.0:0\] "SET" "k" "a\\nb"$/),
      ]),
    );
  });

  test("an aborted or cancelled stream leaves nothing behind, and HEAD opens none", async () => {
    const { send, engine, call } = await startApi(transport);
    const controller = new AbortController();
    const aborted = follow(await send("/subscribe/a", "[]", {}, { signal: controller.signal }));
    const cancelled = await send("/monitor");
    await send("/subscribe/b", undefined, {}, { method: "HEAD" });
    expect(engine.sessions.size).toBe(2);
    controller.abort();
    await cancelled.body.cancel();
    await eventually(() => expect([engine.sessions.size, aborted.outcome]).toEqual([0, "broken"]));
    expect([call("PUBSUB", "CHANNELS"), engine.monitors.size]).toEqual([[], 0]);
  });

  test("a killed session's stream ends after its last message", async () => {
    const { send, engine, call } = await startApi(transport);
    const stream = follow(await send("/subscribe/chat"));
    call("PUBLISH", "chat", "bye");
    engine.close();
    await eventually(() => expect(stream.outcome).toBe("ended"));
    expect(sdkEvents(stream.text).at(-1)).toBe("message,chat,bye");
  });

  test("heartbeats come while a stream is open, and no timer outlives it", async ({ onTestFinished }) => {
    const { send, engine } = await startApi(transport);
    const [started, cleared] = [vi.spyOn(timers, "setInterval"), vi.spyOn(timers, "clearInterval")];
    onTestFinished(() => void vi.restoreAllMocks());
    engine.settings.heartbeatMs = 5;
    const stream = follow(await send("/subscribe/chat"));
    await eventually(() => expect(stream.text).toMatch(/^data: subscribe,chat,1\n\n(:\n\n){2}/));
    const heartbeat = started.mock.results[started.mock.calls.findIndex(([, ms]) => ms === 5)].value;
    const isCleared = () => cleared.mock.calls.some(([timer]) => timer === heartbeat);
    expect(isCleared()).toBe(false);
    engine.close();
    await eventually(() => expect(stream.outcome).toBe("ended"));
    expect(isCleared()).toBe(true);
  });

  test("streams beyond the client limit are refused, and commands are not", async () => {
    const { send, ask, engine } = await startApi(transport);
    engine.settings.maxClients = 1;
    follow(await send("/subscribe/a"));
    expect(await ask("/subscribe/b")).toEqual([503, { error: "ERR max number of clients reached" }]);
    expect(await ask("/ping")).toEqual([200, { result: "PONG" }]);
  });

  test("a subscriber that falls behind catches up, in order", async () => {
    const { send, call } = await startApi(transport);
    const response = await send("/subscribe/chat");
    const filler = "x".repeat(100_000);
    for (let number = 0; number < 120; number++) {
      call("PUBLISH", "chat", `${number} ${filler}`);
      await new Promise(setImmediate);
    }
    call("PUBLISH", "chat", "end");
    const stream = follow(response);
    await eventually(() => expect(stream.text.length).toBeGreaterThan(12_000_000));
    await eventually(() => expect(stream.text.slice(-1000)).toContain("chat,end\n\n"));
    const messages = sdkEvents(stream.text).slice(1, -1);
    expect(messages.map((message) => message.replace(filler, ""))).toEqual(
      Array.from({ length: 120 }, (_, number) => `message,chat,${number} `),
    );
  });

  test("a stalled subscriber is cut off, and the others miss nothing", async () => {
    const { send, call, engine } = await startApi(transport);
    engine.settings.maxSubscriberBufferBytes = 1024 * 1024;
    const stalled = await send("/subscribe/chat");
    const reader = (await send("/subscribe/chat")).body.getReader();
    await reader.read();
    const message = "x".repeat(256 * 1024);
    for (let sent = 0; engine.sessions.size === 2 && sent < 400; sent++) {
      call("PUBLISH", "chat", message);
      for (let bytes = 0; bytes < message.length; ) bytes += (await reader.read()).value.length;
    }
    expect(call("PUBLISH", "chat", "still there")).toBe(1);
    await expect(stalled.arrayBuffer()).rejects.toThrow();
  });
});

test.each(BACKENDS)("1,000 subscribers on %s each get every message in order", async (backend) => {
  const { listener, engine, json } = await startApi(backend);
  const clients = [];
  while (clients.length < 1000) {
    for (let count = 0; count < 100; count++)
      clients.push(rawRequest(listener.port, `GET /subscribe/news?_token=${TOKEN}`));
    await eventually(() => expect(engine.sessions.size).toBe(clients.length));
  }
  const messages = Array.from({ length: 50 }, (_, number) => `${number}`);
  for (let start = 0; start < messages.length; start += 10) {
    await json(
      "/pipeline",
      messages.slice(start, start + 10).map((message) => ["PUBLISH", "news", message]),
    );
  }
  await eventually(() => expect(clients.every(({ text }) => text.includes("news,49\n"))).toBe(true));
  const expected = ["subscribe,news,1", ...messages.map((message) => `message,news,${message}`)];
  expect(new Set(clients.map(({ text }) => sdkEvents(text).join()))).toEqual(new Set([expected.join()]));
  for (const { socket } of clients) socket.destroy();
  await eventually(() => expect(engine.sessions.size).toBe(0));
});
