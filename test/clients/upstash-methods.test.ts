import { Redis } from "@upstash/redis";
import { describe, expect, test } from "vitest";
import { serve } from "../resp/support.js";
import { CASES, LIBRARY, NOW, SCRIPT, SEED } from "./upstash-cases.js";
import { OPTION_CASES } from "./upstash-options.js";

/** These send no command themselves, or belong to search, which has a file of its own. */
const NO_COMMANDS = "constructor use addTelemetry pipeline autoPipeline multi search".split(" ");

/** These do not fit a table. The last test here has them, and `upstash.test.ts` has the subscriptions. */
const TESTED_APART = "bitfield exec createScript vector.createIndex vector.index subscribe psubscribe".split(
  " ",
);

const overHttp = (options) => (server) => new Redis({ url: server.url, token: server.token, ...options });
const CLIENTS = {
  HTTP: overHttp({ enableAutoPipelining: false }),
  "HTTP with base64": overHttp({ enableAutoPipelining: false, responseEncoding: "base64" }),
  "the requester": (server) => new Redis(server.db.requester()),
};

function methodsOf(redis: Redis) {
  const names = new Set<string>();
  for (let level = redis; level !== Object.prototype; level = Object.getPrototypeOf(level)) {
    for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (NO_COMMANDS.includes(name)) continue;
      if (typeof redis[name] === "function") names.add(name);
      else if (get) for (const member of Object.keys(redis[name] ?? {})) names.add(`${name}.${member}`);
    }
  }
  return [...names];
}

function invoke(target, method: string, args: unknown[]) {
  const [name, member] = method.split(".");
  return member ? target[name][member](...args) : target[name](...args);
}

test("every command method of the SDK has a case", () => {
  const methods = methodsOf(new Redis({ request: () => Promise.resolve({}) }));
  expect([...Object.keys(CASES), ...TESTED_APART].sort()).toEqual(methods.sort());
});

describe.each(Object.entries(CLIENTS))("through %s", (_name, connect) => {
  test.each([
    ["alone", invoke],
    [
      "in a pipeline",
      async (redis, method, args) => (await invoke(redis.pipeline(), method, args).exec())[0],
    ],
    [
      "in a transaction",
      async (redis, method, args) => (await invoke(redis.multi(), method, args).exec())[0],
    ],
  ])("every method and option gives its result %s", async (_way, run) => {
    const { server, db } = await serve({ clock: "manual" });
    db.clock.advance(NOW * 1000 - db.clock.now());
    for (const command of SEED) db.call(...command);
    db.call("FUNCTION", "LOAD", LIBRARY);
    const seeded = db.snapshot();
    const redis = connect(server);
    const cases = Object.entries(CASES).map(([method, call]) => [method, ...call]);
    for (const [method, args, expected] of [...cases, ...OPTION_CASES]) {
      db.restore(seeded);
      db.call("SCRIPT", "LOAD", SCRIPT);
      const result = await run(redis, method, args).catch((error) => error);
      const call = `${method} ${JSON.stringify(args)}`;
      if (expected instanceof Error) expect.soft(result.message, call).toContain(expected.message);
      else expect.soft(result, call).toEqual(expected);
    }
  });

  test("the methods that build on others work", async () => {
    const redis = connect((await serve()).server);
    expect(await redis.exec(["SET", "s", "hello"])).toBe("OK");
    const fields = (target) =>
      target.bitfield("bits").set("u8", 0, 255).overflow("SAT").incrby("u8", 0, 9).exec();
    expect(await fields(redis)).toEqual([0, 255]);
    expect(await fields(redis.pipeline()).exec()).toEqual([[255, 255]]);
    for (const readonly of [false, true]) {
      await redis.scriptFlush();
      expect(await redis.createScript(SCRIPT, { readonly }).exec(["s"], ["x"])).toEqual(["s", "x", "hello"]);
    }
    const index = await redis.vector.createIndex({ name: "v", dimension: 2, metric: "COSINE" });
    await index.add("up", [0, 1]);
    expect(await redis.vector.index("v").query({ vector: [0, 2], topK: 1 })).toEqual([
      { id: "up", score: 1 },
    ]);
  });
});
