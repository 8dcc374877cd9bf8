import assert from "node:assert/strict";
import { loadWithRedisBenchmark, observe } from "../lib/load.js";
import { isInstalled, need } from "../lib/machine.js";
import { atLeast, compareRates } from "../lib/report.js";
import { callAll, clientOf, startRedis, startStashling } from "../lib/servers.js";
import { SLIDING_WINDOW, SLIDING_WINDOW_SHA } from "../lib/sliding-window.js";
import { interleave, sum } from "../lib/statistics.js";
import { fillKeys, numbered } from "../lib/wire.js";

const RANGE = 100_000;
const DEPTH = 16;
const VALUE = "xxx";
/** redis-benchmark puts a random number below RANGE in its place. */
const RANDOM = "__rand_int__";
const SPREAD_KEY = `key:${RANDOM}`;
const ALL_KEYS = Array.from({ length: RANGE }, (_, n) => numbered("key", n));

/** Adds up what `reader` answers for every key that the pattern `key` stands for. */
async function total(client, reader, key) {
  if (key !== SPREAD_KEY) return Number(await client.call(reader, key));
  if (reader === "GET") return sum(await client.mget(ALL_KEYS));
  const commands = ALL_KEYS.map((each) => [reader, each]);
  return sum(await callAll(client, commands));
}

function assertNear(actual, expected) {
  assert.ok(Math.abs(actual / expected - 1) < 0.05, `Found ${actual} items, not about ${expected}`);
}

const distinctAmong = (draws, range) => range * -Math.expm1(-draws / range);

/** A workload in which every call adds one to the total. */
const adding = (reader, command, key = command[1]) => ({
  command,
  check: async (client, { calls }) => assert.equal(await total(client, reader, key), calls),
});

/** A workload in which a call adds a random member, which may be there already. */
const merging = (reader, command) => ({
  command,
  async check(client, { calls }) {
    const range = command[1] === SPREAD_KEY ? RANGE ** 2 : RANGE;
    assertNear(await total(client, reader, command[1]), distinctAmong(calls, range));
  },
});

const STRINGS = {
  set: {
    command: ["SET", SPREAD_KEY, VALUE],
    check: async (client, { calls }) => assertNear(await client.dbsize(), distinctAmong(calls, RANGE)),
  },
  get: {
    isLogged: true,
    command: ["GET", SPREAD_KEY],
    prepare: (_lab, server) => fillKeys(server.respPort, RANGE, () => VALUE),
    async check(client, { misses }) {
      assert.equal(misses, 0);
      assert.equal(await client.get(ALL_KEYS[0]), VALUE);
    },
  },
};

const collections = (key) => ({
  lpush: adding("LLEN", ["LPUSH", key, VALUE]),
  sadd: merging("SCARD", ["SADD", key, `member:${RANDOM}`]),
  hset: merging("HLEN", ["HSET", key, `field:${RANDOM}`, VALUE]),
  zadd: merging("ZCARD", ["ZADD", key, RANDOM, `member:${RANDOM}`]),
  xadd: adding("XLEN", ["XADD", key, "*", "field", VALUE]),
});

const LPOP = {
  command: ["LPOP", "key"],
  // With some to spare, because redis-benchmark finishes the pipelines that it has begun.
  async prepare(lab, server, count) {
    const push = ["LPUSH", "key", Array(1000).fill(VALUE)].flat();
    const lengths = await callAll(clientOf(lab, server), Array(Math.ceil(count / 1000) + 2).fill(push));
    return lengths.at(-1);
  },
  check: async (client, { calls }, pushed) => assert.equal(await client.llen("key"), pushed - calls),
};

const LIMITER_ARGUMENTS = [SPREAD_KEY, `earlier:${RANDOM}`, 1_000_000, 1_734_199_275_550, 600_000, 1];
const LIMITER = {
  ...adding("GET", ["EVALSHA", SLIDING_WINDOW_SHA, 2, ...LIMITER_ARGUMENTS], SPREAD_KEY),
  prepare: (lab, server) => clientOf(lab, server).script("LOAD", SLIDING_WINDOW),
};

async function race(lab, { command, prepare, check, range = RANGE, isLogged }, depth) {
  need("redis-benchmark");
  const { rounds, quick } = lab.options;
  const storage = () => (isLogged ? { dir: lab.tempDir() } : {});
  const servers = {
    ours: await startStashling(lab, storage()),
    redis: isInstalled("redis-server") ? await startRedis(lab, storage()) : undefined,
  };
  const roundOf = (count) => async (server) => {
    const client = clientOf(lab, server);
    await client.flushall();
    const prepared = await prepare?.(lab, server, count);
    const load = () => loadWithRedisBenchmark(lab, server, { command, depth, range }, count);
    const result = await observe(lab, server, command[0], load);
    await check(client, result, prepared);
    return result;
  };
  const warm = await interleave(1, servers, roundOf((quick ? 5000 : 25_000) * depth));
  // Both get the same number of requests, so that they build the same data: a second's worth for the slower.
  const slowest = Math.min(...Object.values(warm).map(({ rate }) => rate));
  const count = Math.ceil((slowest * (quick ? 0.3 : 1)) / depth) * depth;
  const { ours, redis } = await interleave(rounds, servers, roundOf(count));
  return compareRates(ours, redis);
}

function benchmark(name, workload, { group = "resp", depth = DEPTH, target = 0.6, title } = {}) {
  const manner = depth === 1 ? "no pipelining" : `pipelines of ${depth}`;
  const work = `${title ?? `RESP ${workload.command[0]}`}, ${manner}`;
  const line = { work, against: "Redis", target: atLeast(target) };
  return { name, group, run: async (lab) => [{ ...line, ...(await race(lab, workload, depth)) }] };
}

const { lpush, ...otherCollections } = collections("key");
const PIPELINED = {
  ...STRINGS,
  incr: adding("GET", ["INCR", SPREAD_KEY]),
  lpush,
  lpop: LPOP,
  ...otherCollections,
};

const TARGETS = { set: 0.9, get: 0.9, zadd: 0.9, xadd: 0.8 };

/** The most members that a packed collection has. */
const PACKED_MEMBERS = 32;

/** That many keys fill up with that many members, which are then changed over and over. */
const fullBlocks = (reader, command) => ({
  command,
  range: PACKED_MEMBERS,
  async check(client) {
    assert.equal(await client.call(reader, ALL_KEYS[0]), PACKED_MEMBERS);
    assert.equal(await client.object("ENCODING", ALL_KEYS[0]), "listpack");
  },
});

const FULL_BLOCKS = {
  hset: fullBlocks("HLEN", ["HSET", SPREAD_KEY, `field:${RANDOM}`, VALUE]),
  zadd: fullBlocks("ZCARD", ["ZADD", SPREAD_KEY, RANDOM, `member:${RANDOM}`]),
};

export const RESP = [
  ...Object.entries(STRINGS).map(([name, workload]) =>
    benchmark(`${name}-unpipelined`, workload, { depth: 1, target: 0.85 }),
  ),
  ...Object.entries(PIPELINED).map(([name, workload]) =>
    benchmark(name, workload, { target: TARGETS[name] }),
  ),
  benchmark("set-logged", { ...STRINGS.set, isLogged: true }, { title: "RESP SET, both logging" }),
  benchmark("evalsha", LIMITER, { target: 1.2, title: "Sliding-window EVALSHA" }),
  ...Object.entries(collections(SPREAD_KEY)).map(([name, workload]) =>
    benchmark(`${name}-spread`, workload, {
      group: "spread",
      target: 0.8,
      title: `RESP ${name.toUpperCase()}, 100k keys`,
    }),
  ),
  ...Object.entries(FULL_BLOCKS).map(([name, workload]) =>
    benchmark(`${name}-full`, workload, {
      group: "spread",
      target: 0.8,
      title: `RESP ${name.toUpperCase()}, keys of ${PACKED_MEMBERS} members`,
    }),
  ),
];
