import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get } from "node:https";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { describe, expect, test, vi } from "vitest";
import { unauthorized } from "../../src/http/http.js";
import { jsonResponse } from "../../src/http/service.js";
import { startServer } from "../../src/index.js";
import { createCertificate, hasOpenssl } from "../support/certificate.js";
import { eventually } from "../support/eventually.js";
import { BACKENDS, follow, HeldJournal, READONLY_TOKEN, rawRequest, startApi, TOKEN } from "./support.js";

test("uWebSockets.js is the default where it loads", async () => {
  const { listener } = await startApi("node", { backend: undefined });
  expect(listener.backend).toBe(BACKENDS[0]);
});

describe.each(BACKENDS)("the %s listener", (backend) => {
  test("does not share a port", async () => {
    for (const holder of BACKENDS) {
      const { listener } = await startApi(holder);
      await expect(startApi(backend, { port: listener.port })).rejects.toMatchObject({ code: "EADDRINUSE" });
    }
  });

  test("close ends streams, idle connections and uploads, and frees the port", async () => {
    const { listener, send, engine } = await startApi(backend);
    const idle = rawRequest(listener.port, "GET /_/health");
    const upload = rawRequest(listener.port, `POST /set/k?_token=${TOKEN}`, "Content-Length: 10");
    const stream = follow(await send("/subscribe/chat"));
    await eventually(() => expect(idle.text).toContain("ok"));
    await listener.close();
    expect(engine.sessions.size).toBe(0);
    await eventually(() =>
      expect([idle.isClosed, upload.isClosed, stream.outcome]).toEqual([true, true, "broken"]),
    );
    expect((await startApi(backend, { port: listener.port })).listener.port).toBe(listener.port);
  });

  test("a client may leave while its response or stream waits for the log", async () => {
    const { listener, engine, json } = await startApi(backend);
    const journal = new HeldJournal();
    engine.journal = journal;
    const clients = [];
    for (const path of ["/set/k/v", "/subscribe/chat"]) {
      clients.push(rawRequest(listener.port, `GET ${path}?_token=${TOKEN}`));
      await eventually(() => expect(journal.waiting).toHaveLength(clients.length));
    }
    for (const { socket } of clients) socket.end();
    await eventually(() => expect(clients.every(({ isClosed }) => isClosed)).toBe(true));
    journal.finish();
    expect(await json("/publish/chat/hi")).toEqual({ result: 0 });
    expect(engine.sessions.size).toBe(0);
  });

  test("a connection goes on after HEAD and after a refused body", async () => {
    const { listener } = await startApi(backend);
    const client = rawRequest(listener.port, `HEAD /echo/hidden?_token=${TOKEN}`);
    const next = (head, rest) => client.socket.write(`${head} HTTP/1.1\r\nHost: localhost\r\n${rest}`);
    next("POST /set/k", `Content-Length: 200000\r\n\r\n${"x".repeat(200_000)}`);
    next(`GET /echo/%C3%A9?_token=${TOKEN}`, "\r\n");
    await eventually(() => expect(client.text).toContain('{"result":"\xc3\xa9"}'));
    expect(client.text.match(/HTTP\/1.1 \d+/g)).toEqual(["HTTP/1.1 200", "HTTP/1.1 401", "HTTP/1.1 200"]);
    expect(client.text).not.toContain("hidden");
  });

  test("services under /_/ see the request and its grant", async ({ onTestFinished }) => {
    const report = vi.spyOn(console, "error").mockImplementation(() => {});
    onTestFinished(() => report.mockRestore());
    const echo = async ({ method, path, query, body, grant }) => {
      if (grant === undefined) throw unauthorized();
      const seen = [
        method,
        path,
        new URLSearchParams(query).get("q"),
        `${body}`,
        grant.user?.name ?? "owner",
      ];
      await new Promise(setImmediate);
      return jsonResponse(201, seen);
    };
    const services = [
      { paths: ["/_/bug"], serve: () => Promise.reject(new Error("bug")) },
      { paths: ["/_"], serve: echo },
    ];
    const { ask } = await startApi(backend, { services });
    expect(await ask("/_/a/b?q=%C3%A9", "hi", {}, { method: "DELETE" })).toEqual([
      201,
      ["DELETE", "/_/a/b", "é", "hi", "owner"],
    ]);
    expect(await ask(`/_/?_token=${READONLY_TOKEN}`)).toEqual([201, ["GET", "/_/", null, "", "default_ro"]]);
    expect((await ask("/_/a?_token=wrong"))[0]).toBe(401);
    expect((await ask("/_/bug"))[0]).toBe(500);
    expect(report).toHaveBeenCalledOnce();
  });

  test.skipIf(!hasOpenssl)("serves HTTPS", async () => {
    const tls = createCertificate();
    const { listener, call, request } = await startApi(backend, { tls });
    const open = async (path) => {
      const url = `https://127.0.0.1:${listener.port}${path}?_token=${TOKEN}`;
      return (await once(get(url, { ca: readFileSync(tls.certFile), agent: false }), "response"))[0];
    };
    const value = "x".repeat(1_000_000);
    call("SET", "k", value);
    expect((await text(await open("/get/k"))) === `{"result":"${value}"}`).toBe(true);
    const stream = await open("/subscribe/chat");
    expect(`${(await once(stream, "data"))[0]}`).toBe("data: subscribe,chat,1\n\n");
    stream.destroy();
    await expect(request("/_/health")).rejects.toThrow();

    const silent = connect(listener.port, "127.0.0.1").on("error", () => silent.destroy());
    await once(silent, "connect");
    await Promise.all([listener.close(), new Promise((resolve) => silent.resume().on("close", resolve))]);
  });

  test.skipIf(!hasOpenssl)("names the files of a certificate that does not match its key", async () => {
    const [tlsCert, tlsKey] = [createCertificate().certFile, createCertificate().keyFile];
    await expect(startServer({ http: backend, tlsCert, tlsKey })).rejects.toThrow(
      `${tlsCert} and its key in ${tlsKey}`,
    );
  });
});
