/** Tools that read what the server says of itself. Debian has both; CI may not skip them. */
import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { serve } from "../resp/support.js";
import { freePort, hasOracle, startOracle } from "../support/oracle.js";
import { toPlain } from "../support/replies.js";

const PYTHON = "/usr/bin/python3";
const EXPORTER = "prometheus-redis-exporter";

const works = (program, ...args) => process.env.CI === "true" || spawnSync(program, args).status === 0;

const REDIS_PY_PROGRAM = `
import json, sys, redis
r = redis.Redis(port=int(sys.argv[1]), decode_responses=True)
r.set("k", "v")
try: r.auth("wrong", "nobody")
except redis.RedisError: pass
print(json.dumps([
    r.client_info()["cmd"], len(r.client_list()), r.acl_log()[0]["client-info"]["qbuf-free"], r.info()["arch_bits"],
    r.info("commandstats")["cmdstat_set"]["calls"], r.memory_stats()["keys.count"], r.client_no_evict("on"), r.shutdown(),
]))`;

test.runIf(works(PYTHON, "-c", "import redis"))("redis-py reads the server's reports", async () => {
  const { port } = await serve();
  const { stdout } = await promisify(execFile)(PYTHON, ["-c", REDIS_PY_PROGRAM, `${port}`]);
  expect(JSON.parse(stdout)).toEqual(["client|info", 1, 0, 64, 1, 1, "OK", null]);
});

test.runIf(works(EXPORTER, "--version"))("Prometheus's exporter scrapes without an error", async () => {
  const { db, port } = await serve();
  db.call("SET", "k", "v", "EX", 100);
  const address = `127.0.0.1:${await freePort()}`;
  const flags = [`--redis.addr=127.0.0.1:${port}`, `--web.listen-address=${address}`, "--export-client-list"];
  const exporter = spawn(EXPORTER, [...flags, "--include-system-metrics", "--include-config-metrics"]);
  const ended = once(exporter, "close");
  onTestFinished(() => exporter.kill());
  let log = "";
  exporter.stderr.on("data", (chunk) => {
    log += chunk;
  });
  const scrape = async () => (await fetch(`http://${address}/metrics`)).text();
  await expect.poll(scrape, { timeout: 20_000 }).toContain("\nredis_up 1\n");
  const metrics = await scrape();
  for (const line of [
    /^redis_exporter_last_scrape_error{err=""} 0$/m,
    /^redis_instance_info{.*redis_version="7\.4\.0"/m,
    /^redis_db_keys_expiring{db="db0"} 1$/m,
    /^redis_commands_total{cmd="set"} 1$/m,
    /^redis_commands_duration_seconds_total{cmd="set"} /m,
    /^redis_latency_percentiles_usec_count{cmd="set"} 1$/m,
    /^redis_net_input_bytes_total [1-9]/m,
    /^redis_memory_used_bytes [1-9]/m,
    /^redis_connected_clients_details{/m,
  ]) {
    expect(metrics).toMatch(line);
  }
  exporter.kill();
  await ended;
  expect(log).not.toMatch(/level=(error|warn)/);
});

test.runIf(hasOracle("Comparing CLIENT INFO"))("CLIENT INFO has Redis's fields, in its order", async () => {
  const [{ client }, oracle] = await Promise.all([serve(), startOracle()]);
  onTestFinished(() => oracle.close());
  const redis = await oracle.connect();
  const names = (line) => line.match(/[\w-]+(?==)/g);
  const later = ["watch", "lib-name", "lib-ver"];
  const ours = names(await (await client()).call("CLIENT", "INFO")).filter((name) => !later.includes(name));
  expect(ours).toEqual(names(toPlain(await redis.call("CLIENT", "INFO"))));
  redis.close();
});
