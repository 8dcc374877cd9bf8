import { connect } from "node:net";
import { onTestFinished } from "vitest";
import { Realms } from "../../src/access/realms.js";
import { fetchFrom } from "../../src/http/backends/fetch.js";
import { routerInProcess } from "../../src/http/backends/in-process.js";
import { findUws } from "../../src/http/backends/uws-loader.js";
import { type HttpOptions, listenHttp } from "../../src/http/listener.js";
import { databaseServices } from "../../src/library/services.js";
import { createTestEngine, RecordingJournal } from "../support/engine.js";

export const TOKEN = "full-token";
export const READONLY_TOKEN = "readonly-token";
export const BASE64 = { "Upstash-Encoding": "base64" };
export const RESP2 = { "Upstash-Response-Format": "resp2" };

/** uWebSockets.js has no build for some versions of Node. */
export const BACKENDS = findUws().uws ? ["uws", "node"] : ["node"];
export const TRANSPORTS = [...BACKENDS, "fetch"];

export function createRealm() {
  const db = createTestEngine();
  onTestFinished(() => db.engine.close());
  const realm = { name: "main", engine: db.engine, tokens: { token: TOKEN, readonlyToken: READONLY_TOKEN } };
  return { ...db, realm, realms: new Realms(realm) };
}

/** A fresh database behind a transport, for the length of the running test. */
export async function startApi(transport: string, options: Partial<HttpOptions> = {}) {
  const db = createRealm();
  const listener =
    transport === "fetch"
      ? undefined
      : await listenHttp({
          realms: db.realms,
          services: databaseServices(db.realms),
          host: "127.0.0.1",
          port: 0,
          backend: transport,
          ...options,
        });
  onTestFinished(() => listener?.close());
  const url = `http://127.0.0.1:${listener?.port ?? 1}`;

  const router = routerInProcess(db.realm, databaseServices);
  const request = (path: string, init: RequestInit = {}) => {
    const full = { duplex: "half", ...init };
    return listener ? fetch(url + path, full) : fetchFrom(router, new Request(url + path, full));
  };
  /** With the full token. An array is sent as JSON, and any body by POST. */
  const send = (path: string, body?: unknown, headers = {}, init: RequestInit = {}) =>
    request(path, {
      method: body === undefined ? "GET" : "POST",
      body: Array.isArray(body) ? JSON.stringify(body) : body,
      headers: { Authorization: `Bearer ${TOKEN}`, ...headers },
      ...init,
    });
  /** The status and the parsed body. */
  const ask = async (...args: Parameters<typeof send>) => {
    const response = await send(...args);
    return [response.status, await response.json()];
  };
  const json = async (...args: Parameters<typeof send>) => (await ask(...args))[1];
  const text = async (...args: Parameters<typeof send>) => (await send(...args)).text();
  return { ...db, listener, url, request, send, ask, json, text };
}

/** Collects an event stream as it comes. */
export function follow(response: Response) {
  const stream = { text: "", outcome: "open" };
  (async () => {
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) stream.text += chunk;
  })().then(
    () => Object.assign(stream, { outcome: "ended" }),
    () => Object.assign(stream, { outcome: "broken" }),
  );
  return stream;
}

/** A journal whose frames stay pending until the test says how the flush went. */
export class HeldJournal extends RecordingJournal {
  waiting: (() => void)[] = [];

  override record(keyspace, effect) {
    super.record(keyspace, effect);
    this.pending = true;
  }

  override afterFlush(callback: () => void) {
    this.waiting.push(callback);
  }

  finish(failure = undefined) {
    this.pending = false;
    this.failure = failure;
    for (const callback of this.waiting.splice(0)) callback();
  }
}

/** A bare connection to our own listener, for what `fetch` will not send. */
export function rawRequest(port: number, head: string, ...headers: string[]) {
  const socket = connect(port, "127.0.0.1");
  onTestFinished(() => void socket.destroy());
  const client = { socket, text: "", isClosed: false };
  socket.setEncoding("latin1").on("error", () => socket.destroy());
  socket.on("data", (chunk) => Object.assign(client, { text: client.text + chunk }));
  socket.on("close", () => Object.assign(client, { isClosed: true }));
  socket.write([`${head} HTTP/1.1`, "Host: localhost", ...headers, "", ""].join("\r\n"));
  return client;
}
