import { describe, expect, test } from "vitest";
import { READ_ONLY_USER } from "../../src/access/read-only-user.js";
import { Random } from "../../src/base/random.js";
import { ReplyError } from "../../src/engine/reply.js";
import { execute } from "../../src/engine/run/dispatch.js";
import { Session } from "../../src/engine/session.js";
import { createTestEngine, digest, expectReplayToMatch } from "../support/engine.js";
import { hasOracle } from "../support/oracle.js";
import { useOracleClient } from "../support/oracle-client.js";
import { toPlain } from "../support/replies.js";

const STALE_HEADER_END = `${"\0".repeat(10)}\x80`;

test.each([
  ["a read-only user", "rest", READ_ONLY_USER],
  ["a script", "script", undefined],
])("PFCOUNT by %s changes and logs nothing", (_, origin, user) => {
  const { call, engine, journal } = createTestEngine();
  call("PFADD", "h", "a", "b");
  const before = digest(engine);
  const session = new Session(engine, origin);
  session.user = user;
  expect(execute(session, ["PFCOUNT", "h"])).toBe(2);
  expect(digest(engine)).toEqual(before);
  expect(journal.effects).toEqual(["PFADD h a b"]);
});

test("a kept count is logged once", () => {
  const { call, engine, journal } = createTestEngine();
  call("PFADD", "h", "a", "b");
  expect([call("PFCOUNT", "h"), call("PFCOUNT", "h")]).toEqual([2, 2]);
  expect(journal.effects).toHaveLength(2);
  expectReplayToMatch(engine, journal);
});

test("damaged values give a reply or Redis's error, and the log still replays", () => {
  const { call, reply, engine, journal } = createTestEngine();
  const random = new Random(5);
  const errors = new Set();
  for (let round = 0; round < 300; round++) {
    const runs = Array.from({ length: random.below(8) }, () => String.fromCharCode(random.below(256)));
    const key = `h${round}`;
    call("SET", key, `HYLL\x01${STALE_HEADER_END}${runs.join("")}`);
    const commands = [
      ["PFADD", key, 1, 2, 3],
      ["PFCOUNT", key],
      ["PFMERGE", key],
      ["PFDEBUG", "TODENSE", key],
    ];
    for (const answer of commands.map((command) => reply(...command))) {
      if (answer instanceof ReplyError) errors.add(answer.text);
    }
  }
  expect([...errors]).toEqual(["INVALIDOBJ Corrupted HLL object detected"]);
  expectReplayToMatch(engine, journal);
});

describe.runIf(hasOracle("Comparing large HyperLogLogs"))("beside Redis", () => {
  const { call } = createTestEngine();
  const redis = useOracleClient();
  const both = async (...args) => expect(call(...args)).toEqual(toPlain(await redis.call(...args)));

  test("bytes and counts agree from sparse to far into dense", async () => {
    for (let batch = 0, added = 0; batch < 90; batch++) {
      await both("PFADD", "h", ...Array.from({ length: batch < 50 ? 50 : 2000 }, () => `user:${added++}`));
      await both("PFCOUNT", "h");
      await both("GET", "h");
    }
  });

  test("counts agree for registers that no real input reaches", async () => {
    for (const value of [0, 1, 20, 38, 50, 51, 63]) {
      const four = value * 0x41041;
      const registers = String.fromCharCode(four & 0xff, (four >> 8) & 0xff, four >> 16).repeat(4096);
      await both("SET", "forged", `HYLL\0${STALE_HEADER_END}${registers}`);
      await both("PFCOUNT", "forged");
      await both("SETRANGE", "forged", 15, `\x80${"\xf3\x3c\xcf".repeat(100)}${"\0".repeat(30)}`);
      await both("PFCOUNT", "forged");
    }
  });
});
