/** A request that waits for data must not be given any once its client has left. */
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { dialectServices } from "../../src/apis/dialects/service.js";
import { fetchFrom } from "../../src/http/backends/fetch.js";
import { createNodeServer } from "../../src/http/backends/node-http.js";
import { listenHttp } from "../../src/http/listener.js";
import { Router } from "../../src/http/router.js";
import { eventually } from "../support/eventually.js";
import { BACKENDS, createRealm, TOKEN } from "./support.js";
import { CHUNKED, dial, inChunks, request } from "./wire.js";

const PATH = "/_/kv/main/streams/groups/read";
const BODY = JSON.stringify({ group: "g", consumer: "c", streams: [{ key: "s" }], block_ms: 60_000 });
const REQUESTS = {
  plain: request(`POST ${PATH}`, [], BODY),
  chunked: request(`POST ${PATH}`, [CHUNKED]) + inChunks(BODY),
};

function start() {
  const { call, engine, realms } = createRealm();
  const services = dialectServices(["smallplate"]);
  const router = new Router(realms, services);
  call("XGROUP", "CREATE", "s", "g", "$", "MKSTREAM");

  async function listen(backend: string) {
    if (backend !== "node:http") {
      const listener = await listenHttp({ realms, services, backend, host: "127.0.0.1", port: 0 });
      onTestFinished(() => listener.close());
      return listener.port;
    }
    const server = createNodeServer(router);
    onTestFinished(() => void server.close());
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    return (server.address() as AddressInfo).port;
  }
  const blocked = (count: number) =>
    eventually(() => expect([...engine.sessions].filter(({ waiter }) => waiter)).toHaveLength(count));
  function takenOfNewEntry() {
    call("XADD", "s", "*", "f", "v");
    return call("XPENDING", "s", "g")[0];
  }
  return { router, listen, blocked, takenOfNewEntry };
}

const WAYS = [...BACKENDS, "node:http"].flatMap((backend) => [
  [backend, "plain"],
  [backend, "chunked"],
]);

test.each(WAYS)("%s ends the wait of a %s request whose client leaves", async (backend, form) => {
  const { listen, blocked, takenOfNewEntry } = start();
  const client = dial(await listen(backend));
  client.send(REQUESTS[form]);
  await blocked(1);
  expect(takenOfNewEntry()).toBe(1);
  await eventually(() => expect(client.statuses).toEqual([200]));
  client.send(REQUESTS[form]);
  await blocked(1);
  client.socket.end();
  await client.closed;
  await blocked(0);
  expect(takenOfNewEntry()).toBe(1);
  // Without an answer, the connection would have been left to its time limit.
  if (backend === "node") expect(client.statuses).toEqual([200, 503]);
});

test.each(["plain", "chunked"])("a %s request that comes with its end does not wait", async (form) => {
  const { listen, takenOfNewEntry } = start();
  const client = dial(await listen("node"));
  client.socket.end(REQUESTS[form]);
  await client.closed;
  expect(client.statuses).toEqual([503]);
  expect(takenOfNewEntry()).toBe(0);
});

test("an aborted fetch ends its wait", async () => {
  const { router, blocked, takenOfNewEntry } = start();
  const controller = new AbortController();
  const headers = { Authorization: `Bearer ${TOKEN}` };
  const response = fetchFrom(router, PATH, {
    method: "POST",
    body: BODY,
    headers,
    signal: controller.signal,
  });
  await blocked(1);
  controller.abort();
  expect(takenOfNewEntry()).toBe(0);
  await expect(response).rejects.toThrow("aborted");
});
