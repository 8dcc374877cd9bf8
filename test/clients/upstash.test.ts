import { Realtime } from "@upstash/realtime";
import { Redis as Latest } from "@upstash/redis";
import IORedis from "ioredis";
import { Redis as WithBase64 } from "upstash-redis-1.39";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { BACKENDS } from "../http/support.js";
import { serve } from "../resp/support.js";
import { eventually } from "../support/eventually.js";

const SETUPS = [
  ["latest", Latest],
  ["1.39", WithBase64],
].flatMap(([version, Redis]) => [...BACKENDS, "the requester"].map((way) => ({ version, way, Redis })));

describe.each(SETUPS)("@upstash/redis $version on $way", ({ way, Redis }) => {
  async function connect() {
    const isHttp = BACKENDS.includes(way);
    const { server, db } = await serve(isHttp ? { http: way } : {});
    return {
      server,
      db,
      redis: new Redis(isHttp ? { url: server.url, token: server.token } : db.requester()),
    };
  }

  test("values come back as they went in", async () => {
    const { redis } = await connect();
    const values = [
      "OK",
      "T0s=",
      "",
      "é😀\0\n\\",
      1.5,
      true,
      { a: [null, "“x”"] },
      "9007199254740993",
      "x".repeat(300_000),
    ];
    const keys = values.map((_, index) => `kéy/${index}`);
    await Promise.all(keys.map((key, index) => redis.set(key, values[index])));
    await redis.rpush("list", ...values);
    expect(await Promise.all(keys.map((key) => redis.get(key)))).toEqual(values);
    expect(await redis.mget(...keys)).toEqual(values);
    expect(await redis.lrange("list", 0, -1)).toEqual(values);
  });

  test("pipelines and transactions", async () => {
    const { redis } = await connect();
    expect(await redis.multi().set("k", "OK").incr("n").mget("k", "n").exec()).toEqual(["OK", 1, ["OK", 1]]);
    expect(await redis.pipeline().incr("k").incr("n").exec({ keepErrors: true })).toMatchObject([
      { error: "ERR value is not an integer or out of range" },
      { result: 2 },
    ]);
    const increments = await Promise.all(Array.from({ length: 1500 }, () => redis.incr("many")));
    expect(new Set(increments).size).toBe(1500);
  });

  test("errors are the SDK's own, with the command", async () => {
    const { redis } = await connect();
    await redis.set("k", "text");
    await expect(redis.lrange("k", 0, 1)).rejects.toMatchObject({
      name: "UpstashError",
      message:
        'WRONGTYPE Operation against a key holding the wrong kind of value, command was: ["lrange","k",0,1]',
    });
    await expect(redis.multi().del("k").mget().exec()).rejects.toMatchObject({
      name: "UpstashError",
      message: `ERR wrong number of arguments for 'mget' command, command was: [["del","k"],["mget"]]`,
    });
    expect(await redis.get("k")).toBe("text");
  });

  test("subscribe, psubscribe, @upstash/realtime and ioredis receive one publish", async () => {
    const { redis, server, db } = await connect();
    const [onMessage, onPattern, onRealtime, onResp] = [vi.fn(), vi.fn(), vi.fn(), vi.fn()];
    const subscribers = [redis.subscribe("room"), redis.psubscribe("ro*")];
    subscribers[0].on("message", onMessage);
    subscribers[1].on("pmessage", onPattern);
    const room = new Realtime({ redis, schema: { said: z.string() } }).channel("room");
    // Realtime never clears the interval of its pings.
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
    onTestFinished(() => void vi.useRealTimers());
    const leave = await room.subscribe({ events: ["said"], onData: onRealtime });
    const overResp = new IORedis(server.redisUrl).on("message", onResp);
    onTestFinished(() => overResp.disconnect());
    await overResp.subscribe("room");
    await eventually(() =>
      expect([db.call("PUBSUB", "NUMSUB", "room")[1], db.call("PUBSUB", "NUMPAT")]).toEqual([3, 1]),
    );

    await room.emit("said", "hé, you\n");
    const message = expect.objectContaining({ event: "said", data: "hé, you\n" });
    await eventually(() => {
      expect(onMessage.mock.calls).toEqual([[{ channel: "room", message }]]);
      expect(onPattern.mock.calls).toEqual([[{ pattern: "ro*", channel: "room", message }]]);
      expect(onRealtime.mock.calls).toEqual([[message]]);
      expect(onResp.mock.calls.map(([, text]) => JSON.parse(text))).toEqual([message]);
    });
    expect(await room.history()).toEqual([message]);

    await Promise.all([leave(), ...subscribers.map((subscriber) => subscriber.unsubscribe())]);
    await eventually(() => expect(db.call("PUBLISH", "room", "{}")).toBe(1));
  });
});

test("the SDK reports a wrong token, and a write with the read-only one", async () => {
  const { server } = await serve();
  await expect(new Latest({ url: server.url, token: "wrong" }).get("k")).rejects.toThrow("WRONGPASS");
  const reader = new Latest({ url: server.url, token: server.readonlyToken });
  await expect(reader.set("k", "v")).rejects.toThrow("NOPERM");
  expect(await reader.get("k")).toBeNull();
});
