// Starts the contenders, each on loopback and a free port. A server is
// `{ pids, httpPort?, respPort?, startMs, stop() }`, where `pids` includes any Redis behind it.
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { inRepository, need, onServerCore } from "./machine.js";
import { encode, exchange, LOOPBACK } from "./wire.js";

const TOKEN = "bench-token-for-loopback-only";
const START_LIMIT_MS = 60_000;
const HTTP_PING = `GET /ping HTTP/1.1\r\nHost: ${LOOPBACK}\r\nAuthorization: Bearer ${TOKEN}\r\n\r\n`;

export const AUTHORIZATION = { Authorization: `Bearer ${TOKEN}` };
export const urlOf = (server, path) => `http://${LOOPBACK}:${server.httpPort}${path}`;

async function freePorts(count) {
  const holders = Array.from({ length: count }, () => createServer().listen(0, LOOPBACK));
  await Promise.all(holders.map((holder) => once(holder, "listening")));
  const ports = holders.map((holder) => holder.address().port);
  await Promise.all(holders.map((holder) => once(holder.close(), "close")));
  return ports;
}

async function untilItAnswers(child, port, request, expected) {
  const deadline = performance.now() + START_LIMIT_MS;
  for (;;) {
    try {
      return await exchange(port, request, expected);
    } catch (error) {
      if (!child.isRunning() || performance.now() > deadline) {
        throw new Error(`A server did not start (${error.message}): ${child.output.stderr}`);
      }
    }
    await sleep(1);
  }
}

async function launch(lab, argv, { httpPort, respPort }, backend) {
  const started = performance.now();
  const child = lab.start(onServerCore(argv.map(String)));
  if (httpPort) await untilItAnswers(child, httpPort, HTTP_PING, "HTTP/1.1 200");
  if (respPort) await untilItAnswers(child, respPort, encode("PING"), "+PONG\r\n");
  return {
    startMs: performance.now() - started,
    pids: [child.pid, ...(backend?.pids ?? [])],
    httpPort,
    respPort: respPort ?? backend?.respPort,
    stop: child.stop,
  };
}

/** In memory, unless given a directory for its log. */
export async function startStashling(lab, { dir, load } = {}) {
  const [httpPort, respPort] = await freePorts(2);
  const storage = dir === undefined ? ["--memory"] : ["--dir", dir, "--fsync", "everysec"];
  const argv = [
    lab.options.node.path,
    ...lab.profileFlags(dir === undefined ? "memory" : "log on"),
    inRepository("bin/stashling.js"),
    ...["--host", LOOPBACK, "--port", httpPort, "--resp-port", respPort, "--token", TOKEN],
    ...storage,
    ...(load === undefined ? [] : ["--load", load]),
  ];
  return launch(lab, argv, { httpPort, respPort });
}

/** In memory, unless given a directory for a log of plain commands. It loads the dump.rdb of `rdbDir`. */
export async function startRedis(lab, { dir, rdbDir } = {}) {
  const [respPort] = await freePorts(1);
  const log = ["--appendonly", "yes", "--aof-use-rdb-preamble", "no", "--auto-aof-rewrite-percentage", 0];
  const argv = [
    need("redis-server"),
    ...["--bind", LOOPBACK, "--port", respPort, "--save", "", "--dir", dir ?? rdbDir ?? lab.tempDir()],
    ...(dir === undefined ? [] : log),
  ];
  return launch(lab, argv, { respPort });
}

export async function startWebdis(lab) {
  need("webdis");
  const redis = await startRedis(lab);
  const [httpPort] = await freePorts(1);
  const dir = lab.tempDir();
  const settings = {
    redis_host: LOOPBACK,
    redis_port: redis.respPort,
    http_host: LOOPBACK,
    http_port: httpPort,
    threads: 1,
    daemonize: false,
    verbosity: 0,
    logfile: join(dir, "webdis.log"),
  };
  writeFileSync(join(dir, "webdis.json"), JSON.stringify(settings));
  return launch(lab, ["webdis", join(dir, "webdis.json")], { httpPort }, redis);
}

export async function startProxy(lab) {
  const redis = await startRedis(lab);
  const [httpPort] = await freePorts(1);
  const argv = [lab.options.node.path, inRepository("bench/peers/proxy.js"), httpPort, redis.respPort, TOKEN];
  return launch(lab, argv, { httpPort }, redis);
}

/** On the Node that runs the benchmark, whatever `--node` says, since a newer one may have no uWebSockets.js. */
export async function startConstant(lab, uwsModule, body) {
  const [httpPort] = await freePorts(1);
  const argv = [process.execPath, inRepository("bench/peers/constant.js"), httpPort, uwsModule, body];
  return launch(lab, argv, { httpPort });
}

/** A connection for setting up and checking, never for timed work. */
export function clientOf(lab, server) {
  if (server.client === undefined) {
    server.client = new Redis({ host: LOOPBACK, port: server.respPort, retryStrategy: null });
    lab.defer(() => server.client.disconnect());
  }
  return server.client;
}

/** Sends the commands as one pipeline, and throws the first error among the replies. */
export async function callAll(client, commands) {
  const pipeline = client.pipeline();
  for (const [name, ...args] of commands) pipeline.call(name, args);
  return (await pipeline.exec()).map(([error, reply]) => {
    if (error) throw error;
    return reply;
  });
}
