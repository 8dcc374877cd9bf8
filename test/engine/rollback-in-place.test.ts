import { expect, onTestFinished, test, vi } from "vitest";
import { Random } from "../../src/base/random.js";
import { RollingSnapshot } from "../../src/engine/data/rolling-snapshot.js";
import { Dict } from "../../src/values/tables/dict.js";
import { createTestEngine, digest, holdSnapshot } from "../support/engine.js";

const SCANS = { hash: "HSCAN", set: "SSCAN", zset: "ZSCAN" };

function scene(size: number) {
  const { engine, call, reply } = createTestEngine();
  const random = new Random(size);
  for (let n = 0; n < size; n++) {
    call("HSET", "hash", `m${n}`, n);
    if (n % 7 === 6) call("HEXPIRE", "hash", 100 + n, "FIELDS", 1, `m${n}`);
    call("SADD", "set", `m${n}`);
    call("ZADD", "zset", n % 50, `m${n}`);
  }
  const member = () => `m${random.below(size + 20)}`;
  const members = () => Array.from({ length: 1 + random.below(30) }, member);
  const changes = [
    () => ["HSET", "hash", member(), "new", member(), ""],
    () => ["HDEL", "hash", ...members()],
    () => ["HEXPIRE", "hash", random.below(3) * 1000, "FIELDS", 1, member()],
    () => ["SADD", "set", ...members()],
    () => ["SREM", "set", ...members()],
    () => ["SPOP", "set", random.below(20)],
    () => ["ZADD", "zset", random.below(50), member()],
    () => ["ZREM", "zset", ...members()],
    () => ["ZPOPMIN", "zset", random.below(40)],
  ];
  const change = () => reply(...changes[random.below(changes.length)]());
  return {
    engine,
    call,
    change,
    /** A scan's pages show where each entry lies. */
    state: () => [
      digest(engine),
      engine.dataBytes,
      engine.keyspaces[0].table.nextExpiry,
      Object.entries(SCANS).map(([key, scan]) => call(scan, key, 0, "COUNT", 10_000)),
    ],
    transact(commits: boolean, work = () => Array.from({ length: 25 }, change)) {
      // Each `call` would commit, which a transaction leaves to its end.
      const commit = vi.spyOn(engine.unit, "commit").mockImplementation(() => {});
      engine.unit.reversibly(work, () => commits);
      commit.mockRestore();
      engine.unit.commit();
    },
  };
}

test.each([5, 32, 40, 135, 1500])("a rollback returns each of %i members to its place", (size) => {
  const { state, transact, engine, call } = scene(size);
  for (let round = 0; round < 8; round++) {
    const before = state();
    transact(false);
    expect(state()).toEqual(before);
    const members = call("SMEMBERS", "set");
    expect(members.filter((member) => call("SISMEMBER", "set", member) === 0)).toEqual([]);
    if (round % 3 === 2) transact(true);
  }
  engine.close();
});

test("a collection that is changed, moved and changed again comes back whole", () => {
  const { state, transact, call } = scene(200);
  const before = state();
  transact(false, () => {
    call("HDEL", "hash", "m6");
    call("RENAME", "hash", "moved");
    call("HSET", "moved", "m1", "new");
    call("RENAME", "set", "hash");
    call("SREM", "hash", "m2");
    call("ZREMRANGEBYRANK", "zset", 0, -1);
    call("ZADD", "zset", 1, "other");
    call("FLUSHALL");
  });
  expect(state()).toEqual(before);
});

test("a transaction copies no table, and leaves none noting its changes", () => {
  const { transact, engine } = scene(1500);
  const copying = vi.spyOn(Dict.prototype, "copyFrom");
  onTestFinished(() => copying.mockRestore());
  for (const commits of [false, true]) {
    transact(commits);
    expect(engine.keyspaces[0].peek("hash").form.undoSteps).toBeUndefined();
  }
  expect(copying).not.toHaveBeenCalled();
});

test("a snapshot and a compaction keep their view across transactions", () => {
  const { transact, engine } = scene(1500);
  const rows = (chunks) => [...chunks].flat().sort().join();
  const values = Object.keys(SCANS).map((key) => engine.keyspaces[0].peek(key));
  const before = values.map((value) => rows(value.dump()));
  const rolling = new RollingSnapshot(engine);
  for (const commits of [false, true, false]) transact(commits);
  expect([...rolling.entries()].map(({ value }) => rows(rolling.dump(value)))).toEqual(before);
  rolling.release();
  const expectIntact = holdSnapshot(engine);
  for (const commits of [false, true]) transact(commits);
  expectIntact();
});
