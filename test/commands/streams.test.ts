import { describe, expect, test } from "vitest";
import { asBytes } from "../../src/base/bytes.js";
import { Random } from "../../src/base/random.js";
import type { Engine } from "../../src/engine/engine.js";
import { ReplyError } from "../../src/engine/reply.js";
import { execute } from "../../src/engine/run/dispatch.js";
import { Replay } from "../../src/engine/run/replay.js";
import { Session } from "../../src/engine/session.js";
import { BadChunk, type Chunk } from "../../src/values/container.js";
import { Stream } from "../../src/values/stream/stream.js";
import {
  createTestEngine,
  expectMemoryToReturn,
  expectReplayToMatch,
  expectValuesToSurviveDump,
  holdSnapshot,
} from "../support/engine.js";
import { connectAndSend } from "../support/linked-client.js";

const words = (line: string) => line.split(" ").map(asBytes);

function withEntries(count: number) {
  const db = createTestEngine();
  for (let n = 1; n <= count; n++) db.call("XADD", "s", n, "n", n);
  return db;
}

function blocked(engine: Engine, line: string) {
  const client = connectAndSend(engine, line);
  expect(client.session.waiter).toBeDefined();
  return client;
}

test("a busy group agrees with a model, across many pages and chunks", () => {
  const { call, clock, engine, journal } = withEntries(0);
  const random = new Random(7);
  const entries = new Set<number>();
  const pending = new Map<number, { consumer: string; time: number; count: number }>();
  let [lastAdded, lastDelivered] = [0, 0];
  const someIds = (count: number) => Array.from({ length: count }, () => 1 + random.below(lastAdded));
  call("XGROUP", "CREATE", "s", "g", 0, "MKSTREAM");
  for (let round = 0; round < 12; round++) {
    const checkSnapshot = round === 6 ? holdSnapshot(engine) : undefined;
    clock.advance(10);
    const [time, consumer, claimer] = [clock.now(), `c${random.below(3)}`, `c${random.below(4)}`];
    for (let n = 0; n < 500; n++) entries.add(Number.parseInt(call("XADD", "s", ++lastAdded, "f", "v"), 10));

    call("XREADGROUP", "GROUP", "g", consumer, "COUNT", 450, "STREAMS", "s", ">");
    for (const id of [...entries].filter((n) => n > lastDelivered).slice(0, 450)) {
      pending.set(id, { consumer, time, count: 1 });
      lastDelivered = id;
    }
    const [deleted, acknowledged, claimed] = [someIds(80), someIds(120), someIds(300)];
    expect(call("XDEL", "s", ...deleted)).toBe(deleted.filter((id) => entries.delete(id)).length);
    expect(call("XACK", "s", "g", ...acknowledged)).toBe(
      acknowledged.filter((id) => pending.delete(id)).length,
    );
    call("XCLAIM", "s", "g", claimer, 15, ...claimed);
    for (const id of claimed) {
      const old = pending.get(id);
      if (!entries.has(id)) pending.delete(id);
      else if (old && time - old.time >= 15)
        pending.set(id, { consumer: claimer, time, count: old.count + 1 });
    }
    const minId = round * 90;
    expect(call("XTRIM", "s", "MINID", minId)).toBe(
      [...entries].filter((id) => id < minId && entries.delete(id)).length,
    );
    checkSnapshot?.();
  }
  expect(call("XRANGE", "s", "-", "+").map(([id]) => id)).toEqual([...entries].map((id) => `${id}-0`));
  const rows = [...pending].map(([id, { consumer, time, count }]) => [
    `${id}-0`,
    consumer,
    clock.now() - time,
    count,
  ]);
  expect(rows.length).toBeGreaterThan(3000);
  expect(call("XPENDING", "s", "g", "-", "+", 1e6)).toEqual(rows);
  expect(call("XPENDING", "s", "g", "-", "+", 1e6, "c1")).toEqual(rows.filter((row) => row[1] === "c1"));
  expectReplayToMatch(engine, journal);
  expectValuesToSurviveDump(engine);

  call("XGROUP", "DELCONSUMER", "s", "g", "c1");
  call("XGROUP", "DESTROY", "s", "g");
  call("XTRIM", "s", "MAXLEN", 0);
  expect((engine.keyspace(0).peek(asBytes("s")) as Stream).bytes).toBe(new Stream().bytes);
  expectMemoryToReturn(engine);
});

test("generated IDs follow the clock, and are logged as they came out", () => {
  const { call, clock, journal } = createTestEngine();
  const now = clock.now();
  const ids = [call("XADD", "s", "*", "a", "b"), call("XADD", "s", "*", "a", "b")];
  clock.advance(5);
  ids.push(call("XADD", "s", "NOMKSTREAM", "*", "a", "b"));
  expect(ids).toEqual([`${now}-0`, `${now}-1`, `${now + 5}-0`]);
  expect(journal.effects).toEqual(ids.map((id) => `XADD s ${id} a b`));
});

test.each([
  [1000, "MAXLEN ~ 30", 30],
  [130, "MAXLEN ~ 5", 5],
  [120, "MAXLEN ~ 30", 120],
  [1000, "MINID ~ 100", 1000],
  [1000, "MINID ~ 601", 400],
  [1000, "MINID ~ 601 LIMIT 300", 700],
  [10_200, "MAXLEN ~ 0", 200],
  [10_200, "MAXLEN ~ 0 LIMIT 0", 0],
])("of %i entries, %s leaves %i, and logs that", (count, options, left) => {
  const { call, journal } = withEntries(count);
  expect(call("XTRIM", "s", ...words(options))).toBe(count - left);
  expect(journal.effects.slice(count)).toEqual(left === count ? [] : [`XTRIM s MAXLEN ${left}`]);
});

test("XAUTOCLAIM looks at ten entries for each that it may claim", () => {
  const { call } = withEntries(50);
  call("XGROUP", "CREATE", "s", "g", 0);
  call("XREADGROUP", "GROUP", "g", "a", "STREAMS", "s", ">");
  expect(call("XAUTOCLAIM", "s", "g", "b", 1000, 0, "COUNT", 2)).toEqual(["21-0", [], []]);
});

test("a consumer is idle since it last asked, and inactive since it last got something", () => {
  const { call, clock, engine, journal } = withEntries(1);
  const start = clock.now();
  call("XGROUP", "CREATE", "s", "g", 0);
  call("XREADGROUP", "GROUP", "g", "claims", "STREAMS", "s", ">");
  for (const name of ["polls", "rereads", "sleeps", "tries"])
    call("XGROUP", "CREATECONSUMER", "s", "g", name);
  clock.advance(400);
  call("XREADGROUP", "GROUP", "g", "polls", "STREAMS", "s", ">");
  call("XREADGROUP", "GROUP", "g", "rereads", "STREAMS", "s", 0);
  call("XAUTOCLAIM", "s", "g", "tries", 500, 0);
  call("XCLAIM", "s", "g", "claims", 0, 1, "IDLE", 30);
  clock.advance(5);
  call("XCLAIM", "s", "g", "claims", 9999, 1);
  expect(call("XINFO", "CONSUMERS", "s", "g").map((consumer) => consumer.join(" "))).toEqual([
    "name claims pending 1 idle 0 inactive 5",
    "name polls pending 0 idle 5 inactive -1",
    "name rereads pending 0 idle 5 inactive -1",
    "name sleeps pending 0 idle 405 inactive -1",
    "name tries pending 0 idle 5 inactive -1",
  ]);
  expect(journal.effects.filter((effect) => effect.includes("GROUP g polls"))).toEqual([]);
  const [group] = call("XINFO", "STREAM", "s", "FULL").at(-1);
  expect(group[11]).toEqual([["1-0", "claims", start + 370, 2]]);
  expect(group[13][0]).toEqual([
    "name",
    "claims",
    "seen-time",
    start + 405,
    "active-time",
    start + 400,
    "pel-count",
    1,
    "pending",
    [["1-0", start + 370, 2]],
  ]);
  expectReplayToMatch(engine, journal);
});

test("each change sends its keyspace event", () => {
  const { call, engine } = createTestEngine();
  engine.notifier.select("Kt");
  const listener = connectAndSend(engine, "SUBSCRIBE __keyspace@0__:s");
  for (const line of [
    "XGROUP CREATE s g 0 MKSTREAM",
    "XADD s 1 a b",
    "XADD s MAXLEN 1 2 a b",
    "XREADGROUP GROUP g c STREAMS s >",
    "XCLAIM s g d 0 2",
    "XACKDEL s g IDS 1 2",
    "XDEL s 2",
    "XSETID s 5",
    "XGROUP SETID s g 0",
    "XGROUP DELCONSUMER s g c",
    "XGROUP DESTROY s g",
  ]) {
    call(...words(line));
  }
  expect(listener.received.map((message) => message[2]).join(" ")).toBe(
    "xgroup-create xadd xadd xtrim xgroup-createconsumer xgroup-createconsumer xdel xsetid xgroup-setid xgroup-delconsumer xgroup-destroy",
  );
});

describe("strict mode", () => {
  test("ends a range without COUNT at 1000 entries", () => {
    const { call, engine } = withEntries(1001);
    expect(call("XRANGE", "s", "-", "+")).toHaveLength(1001);
    engine.settings.strict = true;
    expect(call("XRANGE", "s", "-", "+")).toHaveLength(1000);
    expect(call("XRANGE", "s", "-", "+", "COUNT", 2000)).toHaveLength(1001);
  });

  test("caps a consumer's pending list, but not while the log is replayed", () => {
    const { call, engine } = withEntries(1100);
    engine.settings.strict = true;
    call("XGROUP", "CREATE", "s", "g", 0);
    const read = (count: number) => words(`XREADGROUP GROUP g c COUNT ${count} STREAMS s >`);
    call(...read(990));
    expect(() => call(...read(11))).toThrow(
      "ERR XReadGroup is cancelled. Pending Entries List limit per consumer is about to be reached. Limit: 1000, Current PEL size: 990, Requested Read: 11, Key: s, Group: g, Consumer: c.",
    );
    expect(call(...read(10))[0][1]).toHaveLength(10);
    expect(new Replay(engine).apply(engine.now, 0, read(50))).toBeUndefined();
    expect(call("XPENDING", "s", "g")[0]).toBe(1050);
  });
});

describe("blocking", () => {
  const entry = (id: string) => [["s", [[id, ["a", "b"]]]]];

  test("every XREAD gets the entry, and `$` keeps the meaning that it had", () => {
    const { call, engine } = withEntries(1);
    const readers = ["s $", "other s + 1"].map((from) => blocked(engine, `XREAD BLOCK 0 STREAMS ${from}`));
    const later = blocked(engine, "XREAD BLOCK 0 STREAMS s 2");
    call("SET", "other", "text");
    call("DEL", "s");
    call("XADD", "s", 1, "a", "b");
    call("XADD", "s", 2, "a", "b");
    for (const { received } of readers) expect(received).toEqual([entry("2-0")]);
    expect(later.received).toEqual([]);
  });

  test("a group's consumers are served in order of arrival, and one that left takes nothing", () => {
    const { call, clock, engine, journal } = createTestEngine();
    call("XGROUP", "CREATE", "s", "g", "$", "MKSTREAM");
    const clients = ["gone", "b", "a", "late"].map((name) =>
      blocked(engine, `XREADGROUP GROUP g ${name} BLOCK 100 STREAMS s >`),
    );
    clients[0].session.disconnect();
    for (const id of [1, 2]) {
      clock.advance(40);
      call("XADD", "s", id, "a", "b");
    }
    clock.advance(20);
    expect(clients.map(({ received }) => received)).toEqual([[], [entry("1-0")], [entry("2-0")], [null]]);
    expect(call("XPENDING", "s", "g", "-", "+", 9)).toEqual([
      ["1-0", "b", 60, 1],
      ["2-0", "a", 20, 1],
    ]);
    expectReplayToMatch(engine, journal);
  });

  test.each(["DEL s", "FLUSHALL", "PEXPIRE s 5", "RENAME s t"])("%s fails a group's reader", (line) => {
    const { call, clock, engine } = createTestEngine();
    call("XGROUP", "CREATE", "s", "g", "$", "MKSTREAM");
    const { received } = blocked(engine, "XREADGROUP GROUP g c BLOCK 0 STREAMS s >");
    call(...words(line));
    clock.advance(1000);
    expect(received).toEqual(["UNBLOCKED the stream key no longer exists"]);
  });

  test("REST refuses the BLOCK option, and not a name that resembles it", () => {
    const { call, engine } = createTestEngine();
    call("XGROUP", "CREATE", "block", "block", "$", "MKSTREAM");
    const fails = (line: string) => execute(new Session(engine, "rest"), words(line)) instanceof ReplyError;
    expect(fails("XREAD COUNT 1 BLOCK 1 STREAMS block 0")).toBe(true);
    expect(fails("XREADGROUP GROUP block block STREAMS block >")).toBe(false);
  });
});

const HEADER = [0, 5, 0, 0, 0, 1];
const GROUP = [2, "g", 0, 0, null];

test.each([
  ["no header", GROUP],
  ["a second header", [...HEADER, ...HEADER]],
  ["a negative ID", [0, -1, 0, 0, 0, 1]],
  ["an entry above the last ID", [...HEADER, 1, 6, 0, 2, "a", "b"]],
  ["a repeated entry", [...HEADER, 1, 1, 0, 2, "a", "b", 1, 1, 0, 2, "a", "b"]],
  ["half a field", [...HEADER, 1, 1, 0, 1, "a"]],
  ["more fields than atoms", [...HEADER, 1, 1, 0, 2 ** 40, "a"]],
  ["a repeated group", [...HEADER, ...GROUP, ...GROUP]],
  ["a delivery without a consumer", [...HEADER, ...GROUP, 4, 1, 0, 0, 1]],
  ["a delivery to two consumers", [...HEADER, ...GROUP, 3, "a", 0, 4, 1, 0, 0, 1, 3, "b", 0, 4, 1, 0, 0, 1]],
])("loading refuses %s", (_, chunk) => {
  expect(() => new Stream().load(chunk as Chunk)).toThrow(BadChunk);
});

test("entries on both sides of the packing limits read back whole, by every route", () => {
  const { call, engine, journal } = createTestEngine();
  const numbered = (count: number) => Array.from({ length: count }, (_, n) => `${n}`);
  const entries = [["", ""], ["a", "x".repeat(255)], ["x".repeat(256), "b"], numbered(1024), numbered(1026)];
  const expected = entries.map((fields, n) => [call("XADD", "s", n + 1, ...fields), fields]);
  call("XGROUP", "CREATE", "s", "g", 0);
  expect(call("XRANGE", "s", "-", "+")).toEqual(expected);
  for (const from of [">", 0])
    expect(call("XREADGROUP", "GROUP", "g", "c", "STREAMS", "s", from)).toEqual([["s", expected]]);
  expect(call("XCLAIM", "s", "g", "d", 0, 1, 2, 3, 4, 5)).toEqual(expected);
  expectValuesToSurviveDump(engine);
  expectReplayToMatch(engine, journal);
});
