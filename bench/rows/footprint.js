import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { isInstalled, onServerCore, residentMegabytes } from "../lib/machine.js";
import { atMost, atMostMsMore, figure } from "../lib/report.js";
import { startRedis, startStashling } from "../lib/servers.js";
import { interleave, millisecondsOf } from "../lib/statistics.js";
import { bulk, encode, exchange, fillKeys, numbered } from "../lib/wire.js";

const SETTLE_MS = 1000;
/** A start is short and varies much, so it gets more samples. */
const STARTS_PER_ROUND = 3;

const valueFor = (n) => `${n}`.padStart(64, "v");

function checkKeys({ respPort }, count) {
  const request = encode("DBSIZE") + encode("GET", numbered("key", count - 1));
  return exchange(respPort, request, `:${count}\r\n${bulk(valueFor(count - 1))}`);
}

const starters = () => ({
  ours: startStashling,
  redis: isInstalled("redis-server") ? startRedis : undefined,
});

async function memory(lab) {
  const { size } = lab.options;
  const { ours, redis } = await interleave(1, starters(), async (start) => {
    const server = await start(lab);
    const empty = residentMegabytes(server.pids[0]);
    await fillKeys(server.respPort, size, valueFor);
    await checkKeys(server, size);
    await sleep(SETTLE_MS);
    const full = residentMegabytes(server.pids[0]);
    await server.stop();
    return { empty, full };
  });
  const work = `Resident memory, ${figure(size)} keys of 64 bytes`;
  const note = `empty: ${figure(ours.empty)} / ${figure(redis?.empty)} MB`;
  return [
    { work, against: "Redis", unit: "MB", ours: ours.full, peer: redis?.full, target: atMost(2), note },
  ];
}

async function reopen(lab) {
  const { size, rounds } = lab.options;
  const reopeners = {};
  for (const [name, start] of Object.entries(starters())) {
    if (start === undefined) continue;
    const dir = lab.tempDir();
    const server = await start(lab, { dir });
    await fillKeys(server.respPort, size, valueFor);
    assert.equal(await server.stop(), 0);
    reopeners[name] = () => start(lab, { dir });
  }
  // Filling the log is not what this row is about.
  lab.profiles.length = 0;
  const { ours, redis } = await interleave(rounds, reopeners, async (start) => {
    const server = await start();
    await checkKeys(server, size);
    await server.stop();
    return { ms: server.startMs };
  });
  const line = { work: `Reopening ${figure(size)} keys`, against: "Redis, command log", target: atMost(2) };
  return [{ ...line, unit: "ms", ours: ours.ms, peer: redis?.ms }];
}

async function startUp(lab) {
  const starts = {
    async ours() {
      const server = await startStashling(lab);
      await server.stop();
      return server.startMs;
    },
    node: () => millisecondsOf(() => lab.run(onServerCore([lab.options.node.path, "-e", "0"]))),
  };
  const measure = async (start) => ({ ms: await start() });
  await interleave(1, starts, measure);
  const { ours, node } = await interleave(lab.options.rounds * STARTS_PER_ROUND, starts, measure);
  const line = { work: "CLI start to first reply", against: "node -e 0", target: atMostMsMore(60) };
  return [
    { ...line, unit: "ms", ours: ours.ms, peer: node.ms, note: `${figure(ours.ms - node.ms)} ms more` },
  ];
}

export const FOOTPRINT = [
  { name: "memory", group: "footprint", run: memory },
  { name: "reopen", group: "footprint", run: reopen },
  { name: "start-up", group: "footprint", run: startUp },
];
