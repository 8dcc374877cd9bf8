import { createServer } from "node:http";
import { Redis } from "@upstash/redis";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { startServer } from "../../src/index.js";
import { testDatabase } from "../testing/support.js";

afterEach(() => void vi.unstubAllEnvs());

function intercepting(options = {}) {
  const db = testDatabase(options);
  db.intercept();
  return db;
}

/** A server on loopback that says where it was asked. */
async function elsewhere() {
  const server = createServer((request, response) => response.end(`network ${request.url}`));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const textAt = async (url) => (await fetch(url)).text();

test("shows what the SDK does over HTTP: its pipelining, its errors and its options", async () => {
  const observe = async (make) => {
    const redis = make({});
    await redis.set("k", "old");
    return [
      await Promise.all([redis.get("z"), redis.set("k", "new"), redis.get("k")]),
      await redis.incr("k").catch(String),
      await make({ enableAutoPipelining: false }).incr("k").catch(String),
      await make({ automaticDeserialization: false }).echo("[1]"),
    ];
  };
  await using server = await startServer();
  const overHttp = await observe(
    (options) => new Redis({ url: server.url, token: server.token, ...options }),
  );
  const db = intercepting();
  expect(await observe((options) => Redis.fromEnv(options))).toEqual(overHttp);
  expect(overHttp[0]).toEqual([null, "OK", "old"]);
  expect(db.call("GET", "k")).toBe("new");
});

test("leaves other URLs to the network", async () => {
  const url = await elsewhere();
  intercepting();
  expect([
    await textAt(`${url}/a`),
    await textAt(new URL(`${url}/b`)),
    await textAt(new Request(url)),
  ]).toEqual(["network /a", "network /b", "network /"]);
});

test("catches a client that was made from the variables as they were before", async () => {
  const url = await elsewhere();
  vi.stubEnv("UPSTASH_REDIS_REST_URL", `${url}/redis/`);
  vi.stubEnv("UPSTASH_REDIS_REST_TOKEN", "production");
  const redis = Redis.fromEnv();
  intercepting();
  const newest = intercepting();
  await redis.set("k", "v");
  expect(newest.call("GET", "k")).toBe("v");
  expect(await textAt(`${url}/redistribute`)).toBe("network /redistribute");
});

test("gives one client to the newest database, and undoes all in whatever order they end", async () => {
  vi.stubEnv("KV_REST_API_TOKEN", "mine");
  const before = { fetch, variables: { ...process.env } };
  const [first, second, third] = [intercepting(), intercepting(), testDatabase()];
  const stop = third.intercept();
  const redis = Redis.fromEnv();
  await second.close();
  await redis.set("k", "third");
  stop();
  await redis.set("k", "first");
  expect([first.call("GET", "k"), third.call("GET", "k")]).toEqual(["first", "third"]);
  await first.close();
  expect({ fetch, variables: { ...process.env } }).toEqual(before);
  expect(() => first.intercept()).toThrow("closed");
});

test("the newest database answers though a restored mock has put back an earlier fetch", async () => {
  const first = testDatabase();
  const stopFirst = first.intercept();
  const earlier = fetch;
  const newest = testDatabase();
  const stopNewest = newest.intercept();
  globalThis.fetch = earlier;
  await Redis.fromEnv().set("k", "v");
  stopNewest();
  stopFirst();
  expect([first.call("GET", "k"), newest.call("GET", "k")]).toEqual([null, "v"]);
});

test("checks tokens as a server does", async () => {
  intercepting();
  const { KV_REST_API_URL: url, KV_REST_API_TOKEN, KV_REST_API_READ_ONLY_TOKEN } = process.env;
  const post = async (token) => {
    const headers = token && { authorization: `Bearer ${token}` };
    return (await fetch(new Request(url, { method: "POST", headers, body: '["INCR","n"]' }))).json();
  };
  expect(await post(KV_REST_API_TOKEN)).toEqual({ result: 1 });
  expect((await post(KV_REST_API_READ_ONLY_TOKEN)).error).toMatch(/^NOPERM/);
  expect((await post("wrong")).error).toMatch(/^WRONGPASS/);
  expect((await post(undefined)).error).toMatch(/^WRONGPASS/);
});

test("carries subscriptions and faults", async () => {
  const db = intercepting();
  const redis = Redis.fromEnv({ retry: { retries: 1, backoff: () => 0 } });
  const subscriber = redis.subscribe("news");
  await new Promise((resolve) => subscriber.on("subscribe", resolve));
  const message = new Promise((resolve) => subscriber.on("message", resolve));
  db.call("PUBLISH", "news", "hello");
  expect(await message).toMatchObject({ message: "hello" });
  await subscriber.unsubscribe();
  expect(db.call("PUBLISH", "news", "anyone?")).toBe(0);

  db.faults.add({ command: "INCR", drop: "after", times: 1 });
  expect(await redis.incr("visits")).toBe(2);
});
