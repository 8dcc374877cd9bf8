import { setTimeout as sleep } from "node:timers/promises";
import { isInstalled, residentMegabytes } from "../lib/machine.js";
import { atMost, figure } from "../lib/report.js";
import { startRedis, startStashling } from "../lib/servers.js";
import { interleave } from "../lib/statistics.js";
import { encode, exchange, numbered, sendNumbered } from "../lib/wire.js";

const SETTLE_MS = 1000;
const MEMBERS = 5;

/** `wordsFor` gives what adds one member of eight bytes. */
function collections(plural, command, wordsFor) {
  const members = (n) =>
    Array.from({ length: MEMBERS }, (_, at) => wordsFor(`${n + at}`.padStart(8, "m"), at));
  return {
    what: `${plural} of five`,
    share: 0.4,
    target: 1.5,
    commandFor: (n) => [command, numbered("key", n), ...members(n).flat()],
    reply: `:${MEMBERS}\r\n`,
  };
}

const SHAPES = {
  hashes: collections("hashes", "HSET", (member, at) => [`field:${at}`, member]),
  zsets: collections("sorted sets", "ZADD", (member, at) => [`${at}`, member]),
  lists: collections("lists", "RPUSH", (member) => [member]),
  sets: collections("sets", "SADD", (member) => [member]),
  strings: {
    what: "strings of 64 bytes",
    share: 1,
    target: 1.1,
    commandFor: (n) => ["SET", numbered("key", n), `${n}`.padStart(64, "v")],
    reply: "+OK\r\n",
  },
};

async function growth(lab, { what, share, target, commandFor, reply }) {
  const count = lab.options.size * share;
  const starters = { ours: startStashling, redis: isInstalled("redis-server") ? startRedis : undefined };
  const { ours, redis } = await interleave(1, starters, async (start) => {
    const { pids, respPort, stop } = await start(lab);
    const empty = residentMegabytes(pids[0]);
    await sendNumbered(respPort, count, commandFor, reply);
    await exchange(respPort, encode("DBSIZE"), `:${count}\r\n`);
    await sleep(SETTLE_MS);
    const megabytes = residentMegabytes(pids[0]) - empty;
    await stop();
    return { megabytes };
  });
  const line = { work: `Growth of resident memory, ${figure(count)} ${what}`, against: "Redis", unit: "MB" };
  return [{ ...line, ours: ours.megabytes, peer: redis?.megabytes, target: atMost(target) }];
}

export const SMALL_KEYS = Object.entries(SHAPES).map(([name, shape]) => ({
  name: `memory-${name}`,
  group: "small-keys",
  run: (lab) => growth(lab, shape),
}));
