import { describe, expect, test, vi } from "vitest";
import { Random } from "../../../src/base/random.js";
import { execute } from "../../../src/engine/run/dispatch.js";
import { Session } from "../../../src/engine/session.js";
import { startApi, TRANSPORTS } from "../../http/support.js";
import { digest, expectReplayToMatch } from "../../support/engine.js";

const WRITES = [
  "APPEND text more",
  "HSET hash field new",
  "DEL doomed",
  "EXPIRE text 10",
  "SADD fresh member",
  "RPUSH jobs job",
  "PUBLISH chat hello",
].map((command) => command.split(" "));

/** Some data, a subscriber to everything, and a client that waits for `jobs`. */
async function startScene(transport: string) {
  const api = await startApi(transport);
  api.call("MSET", "text", "abc", "doomed", "1");
  api.call("HSET", "hash", "field", "old");
  api.call("CONFIG", "SET", "notify-keyspace-events", "KEA");
  const link = { push: vi.fn(), resume: vi.fn(), close() {} };
  for (const command of ["PSUBSCRIBE *", "BLPOP jobs 0"]) {
    const session = new Session(api.engine, "resp");
    session.connect(link);
    execute(session, command.split(" "));
  }
  return { ...api, link };
}

describe.each(TRANSPORTS)("/transaction over %s", (transport) => {
  test("commits like /multi-exec", async () => {
    const { ask, link, engine, journal } = await startScene(transport);
    expect(await ask("/transaction", WRITES)).toEqual([
      200,
      [7, 0, 1, 1, 1, 1, 1].map((result) => ({ result })),
    ]);
    expect(link.resume).toHaveBeenCalledExactlyOnceWith(["jobs", "job"]);
    expect(link.push).toHaveBeenCalledWith(
      expect.objectContaining({ items: ["pmessage", "*", "chat", "hello"] }),
    );
    expectReplayToMatch(engine, journal);
  });

  test("after a failure nothing is changed, logged, published or woken", async () => {
    const { ask, link, engine, journal } = await startScene(transport);
    const before = [digest(engine), journal.effects];
    for (const [last, cause] of [
      [["incr", "text"], " (INCR) failed: ERR value is not an integer or out of range"],
      [["GET"], " (GET) failed: ERR wrong number of arguments for 'get' command"],
      [["GET", null], " failed: ERR null args are not supported"],
      [["CONFIG", "RESETSTAT"], " (CONFIG) failed: ERR this command cannot be rolled back"],
    ]) {
      expect(await ask("/transaction", [...WRITES, last])).toEqual([
        400,
        { error: `ERR transaction rolled back because command 8${cause}` },
      ]);
    }
    expect((await ask("/transaction", [["FLUSHALL"], ["INCRBY", "n", "x"]]))[0]).toBe(400);
    expect([digest(engine), journal.effects]).toEqual(before);
    expect([link.push.mock.calls, link.resume.mock.calls]).toEqual([[], []]);
  });
});

test("a scan under way meets the keys that a failed transaction had removed", async () => {
  const { ask, call, engine } = await startApi(TRANSPORTS[0]);
  const random = new Random(3);
  const keys = Array.from({ length: 300 }, (_, number) => `k${number}`);
  for (const [number, key] of keys.entries()) {
    call("HSET", key, "field", number);
    if (number % 3 === 0) call("EXPIRE", key, 100 + number);
    if (number % 5 === 0) call("HEXPIRE", key, 50 + number, "FIELDS", 1, "field");
  }
  const before = [digest(engine), engine.dataBytes];
  const pick = () => keys[random.below(keys.length)];
  const met: string[] = [];
  let cursor = "0";
  do {
    const [next, page] = call("SCAN", cursor);
    met.push(...page);
    cursor = next;
    const writes = [
      ["DEL", pick(), pick()],
      ["SET", "new", "v"],
      ["HDEL", pick(), "field"],
      ["RENAME", pick(), pick()],
      ["INCRBY", "n", "x"],
    ];
    expect((await ask("/transaction", writes))[0]).toBe(400);
  } while (cursor !== "0");
  expect(met.sort()).toEqual(keys.sort());
  expect([digest(engine), engine.dataBytes]).toEqual(before);
});
