/** What every network back end owes a client, byte by byte. CI runs this folder on Node 24 too. */
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createCertificate, hasOpenssl } from "../support/certificate.js";
import { eventually } from "../support/eventually.js";
import { BACKENDS, startApi } from "./support.js";
import { CHUNKED, dial, fromChunks, inChunks, request } from "./wire.js";

const SCHEMES = hasOpenssl ? ["http", "https"] : ["http"];
const WAYS = BACKENDS.flatMap((backend) => SCHEMES.map((scheme) => [backend, scheme]));

describe.each(WAYS)("%s over %s", (backend, scheme) => {
  async function start() {
    const tls = scheme === "https" ? createCertificate() : undefined;
    const api = await startApi(backend, { tls });
    return { ...api, connect: () => dial(api.listener.port, tls && readFileSync(tls.certFile)) };
  }

  test("pipelined requests run in the order sent, with a body or without", async () => {
    const { connect, call } = await start();
    const client = connect();
    const forms = [
      (n) => request("POST /rpush/l", [], `${n}`),
      (n) => request(`GET /rpush/l/${n}`),
      (n) => request("POST /rpush/l", [CHUNKED]) + inChunks(`${n}`),
    ];
    const order = [0, 1, 0, 1, 1, 2, 1, 0, 1, 2, 0, 1];
    client.send(...order.map((form, n) => forms[form](n)));
    await eventually(() => expect(client.statuses).toEqual(order.map(() => 200)));
    expect(call("LRANGE", "l", "0", "-1")).toEqual(order.map((_, n) => `${n}`));
  });

  test("a length in doubt is refused, the connection closes, and no byte of the body runs", async () => {
    const { connect, journal } = await start();
    const hidden = request("GET /set/hidden/1");
    const length = `Content-Length: ${hidden.length}`;
    for (const headers of [
      ["Content-Length: 0", length],
      [length, "Content-Length: 0"],
      [length, length],
      ["Content-Length:", length],
      ["Content-Length:"],
      ["Content-Length: +0"],
      ["Content-Length: 0x0"],
      ["Content-Length: 0, 0"],
      ["Content-Length: -1"],
      ["Transfer-Encoding: identity"],
    ]) {
      const client = connect();
      client.send(request("POST /set/k", headers), hidden);
      await client.closed;
      expect(client.statuses, `${headers}`).toEqual([400]);
      const [head, body] = client.text.split("\r\n\r\n");
      expect(head).toContain(`Content-Length: ${body.length}\r\n`);
      expect(JSON.parse(body).error).toMatch(
        /^ERR malformed HTTP request: .*(Content-Length|Transfer-Encoding)/,
      );
    }
    const both = connect();
    both.send(request("POST /set/k", ["Content-Length: 5", CHUNKED]), inChunks(), hidden);
    await both.closed;
    expect(both.statuses).not.toContain(200);
    expect(journal.effects).toEqual([]);
  });

  test("a URL may hold UTF-8 as curl sends it, whatever came before on the connection", async () => {
    const client = (await start()).connect();
    const cafe = "caf\xc3\xa9";
    client.send(
      request(`GET /echo?${cafe}`),
      request(`POST /set/${cafe}`, [CHUNKED]) + inChunks(`\r\n\r\n${cafe}`),
      request(`POST /append/${cafe}`, [], cafe),
      request(`GET /get/${cafe}`),
    );
    await eventually(() =>
      expect(client.text.match(/\{.*?\}/g)).toEqual(
        [cafe, "OK", 14, `\r\n\r\n${cafe}${cafe}`].map((result) => JSON.stringify({ result })),
      ),
    );
  });

  test("a byte that is no UTF-8 in a URL is never stored as another", async () => {
    const { connect, journal } = await start();
    const client = connect();
    client.send(request("GET /set/k/caf\xe9"));
    await eventually(() => expect(client.statuses).toEqual([backend === "uws" ? 400 : 200]));
    expect(journal.effects).toEqual(backend === "uws" ? [] : ["set k caf\xe9"]);
  });

  test("Connection: close, 100-continue and an offer to upgrade are honoured or passed over", async () => {
    const client = (await start()).connect();
    client.send(request("GET /ping", ["Connection: Upgrade", "Upgrade: h2c"]));
    await eventually(() => expect(client.statuses).toEqual([200]));
    client.send(request("POST /echo", ["Expect: 100-continue", "Content-Length: 2"]));
    await eventually(() => expect(client.statuses).toEqual([200, 100]));
    client.send("hi", request("GET /ping", ["Connection: close"]));
    await client.closed;
    expect(client.statuses).toEqual([200, 100, 200, 200]);
  });

  test("a subscriber that pauses gets every message whole", async () => {
    const { connect, call } = await start();
    const client = connect();
    client.send(request("GET /subscribe/c"));
    await eventually(() => expect(client.text).toContain("subscribe,c,1"));
    client.socket.pause();
    const messages = Array.from({ length: 412 }, (_, n) => `${n}`.padEnd(17_000, "x"));
    for (const message of [...messages, "last"]) {
      call("PUBLISH", "c", message);
      await new Promise(setImmediate);
    }
    client.socket.resume();
    await eventually(() => expect(client.tail.includes("last")).toBe(true));
    const events = fromChunks(client.text.slice(client.text.indexOf("\r\n\r\n") + 4));
    const received = Array.from(events.matchAll(/^data: message,c,(\d.*)$/gm), ([, message]) => message);
    expect(received.length).toBe(messages.length);
    const summary = (message) => message.replace(/x+/g, (run) => `x${run.length}`);
    expect(received.map(summary)).toEqual(messages.map(summary));
  });

  test("a reply that is larger than the socket takes reaches a client that pauses", async () => {
    const { connect, call } = await start();
    const value = Array.from({ length: 8000 }, (_, n) => `${n}`.padEnd(1000, "x")).join("");
    call("SET", "k", value);
    const client = connect();
    for (const round of [1, 2]) {
      client.text = "";
      client.socket.pause();
      client.send(request("POST /pipeline", [], '[["INCR","n"],["GET","k"]]'));
      await eventually(() => expect(call("GET", "n")).toBe(`${round}`));
      const body = JSON.stringify([{ result: round }, { result: value }]);
      client.socket.resume();
      await eventually(() =>
        expect(client.text.length > body.length && client.tail.endsWith("]")).toBe(true),
      );
      expect(client.text.split("\r\n\r\n")[1] === body).toBe(true);
    }
  });

  test("a client that sends and does not read stops being served, and gets no damaged reply", async () => {
    const { connect, call } = await start();
    call("SET", "k", "x".repeat(17_000));
    const [client, other] = [connect(), connect()];
    const sent = 1000;
    client.socket.pause();
    client.send(request("POST /pipeline", [], '[["INCR","n"],["GET","k"]]').repeat(sent));
    await eventually(() => expect(call("EXISTS", "n")).toBe(1));
    for (let turns = 1; turns <= 5; turns++) {
      other.send(request("GET /ping"));
      await eventually(() => expect(other.statuses).toHaveLength(turns));
    }
    expect(Number(call("GET", "n"))).toBeLessThan(sent);

    client.socket.resume();
    // uWebSockets.js cannot stop reading, so it closes the connection.
    if (backend === "uws") await client.closed;
    else
      await eventually(() =>
        expect(client.tail.includes(`${sent}}`) && client.tail.endsWith("]")).toBe(true),
      );
    const bodies = client.text
      .split(/HTTP\/1\.1 200 OK\r\n.*?\r\n\r\n/s)
      .slice(1, backend === "uws" ? -1 : undefined);
    const isDamaged = (body, n) => body !== `[{"result":${n + 1}},{"result":"${call("GET", "k")}"}]`;
    expect(bodies.findIndex(isDamaged)).toBe(-1);
  });
});
