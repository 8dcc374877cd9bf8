import { join } from "node:path";
import { atMost, figure } from "../lib/report.js";
import { clientOf, startRedis, startStashling } from "../lib/servers.js";
import { interleave } from "../lib/statistics.js";
import { encode, exchange, fillKeys } from "../lib/wire.js";

/** Half are strings, some with TTLs, and the rest are collections of five. */
const FILL_MIXED = `for n = 1, tonumber(ARGV[1]) do
  local key, kind = 'key:' .. n, n % 10
  if kind < 2 then redis.call('SET', key, redis.sha1hex(key), 'EX', 86400)
  elseif kind < 5 then redis.call('SET', key, redis.sha1hex(key))
  elseif kind < 7 then redis.call('HSET', key, 'name', 'user' .. n, 'email', n .. '@example.com', 'age', n % 90, 'plan', 'free', 'visits', n)
  elseif kind == 7 then redis.call('RPUSH', key, 'a' .. n, 'b', 'c', n, 'e')
  elseif kind == 8 then redis.call('SADD', key, 'a' .. n, 'b', 'c', 'd', 'e')
  else redis.call('ZADD', key, 1, 'a' .. n, 2.5, 'b', 3, 'c', n, 'd', 5, 'e') end
end`;

/** From the start of the process to its first reply, on a file that Redis wrote. */
function loading(what, fill) {
  return async (lab) => {
    const { size, rounds } = lab.options;
    const rdbDir = lab.tempDir();
    const writer = await startRedis(lab, { rdbDir });
    await fill(lab, writer, size);
    await clientOf(lab, writer).save();
    await lab.stopAll();
    const starts = {
      ours: () => startStashling(lab, { load: join(rdbDir, "dump.rdb") }),
      redis: () => startRedis(lab, { rdbDir }),
    };
    const { ours, redis } = await interleave(rounds, starts, async (start) => {
      const server = await start();
      await exchange(server.respPort, encode("DBSIZE"), `:${size}\r\n`);
      await server.stop();
      return { ms: server.startMs };
    });
    const line = { work: `Loading an RDB of ${figure(size)} ${what}`, against: "Redis", target: atMost(2) };
    return [{ ...line, unit: "ms", ours: ours.ms, peer: redis.ms }];
  };
}

const fillStrings = (_lab, { respPort }, size) => fillKeys(respPort, size, (n) => `${n}`.padStart(64, "v"));
const fillMixed = (lab, server, size) => clientOf(lab, server).eval(FILL_MIXED, 0, size);

export const RDB = [
  { name: "rdb-strings", group: "rdb", run: loading("strings", fillStrings) },
  { name: "rdb-mixed", group: "rdb", run: loading("keys of five types", fillMixed) },
];
