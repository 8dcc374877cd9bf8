import { spawnSync } from "node:child_process";
import { HTTP_CONNECTIONS, loadWithAutocannon, loadWithWrk, observe } from "../lib/load.js";
import { inRepository, isInstalled } from "../lib/machine.js";
import { atLeast, compareRates } from "../lib/report.js";
import {
  AUTHORIZATION,
  clientOf,
  startConstant,
  startProxy,
  startStashling,
  startWebdis,
} from "../lib/servers.js";
import { interleave } from "../lib/statistics.js";

const VALUE = "a value of thirty-two characters";

const GET = { method: "GET", path: "/get/k", headers: AUTHORIZATION, reply: `{"result":"${VALUE}"}` };

const PIPELINE = {
  method: "POST",
  path: "/pipeline",
  headers: { ...AUTHORIZATION, "Content-Type": "application/json", "Upstash-Encoding": "base64" },
  body: `[["SET","k","${VALUE}"],["GET","k"],["DEL","k"]]`,
  reply: `[{"result":"OK"},{"result":"${btoa(VALUE)}"},{"result":1}]`,
};

/** The build of uWebSockets.js that loads on a Node, if any. */
function findUws(node) {
  const run = (...args) => spawnSync(node, args, { cwd: inRepository(""), encoding: "utf8" });
  const abi = run("-p", "process.versions.modules").stdout.trim();
  const binary = `@trufflesuite/uws-js-unofficial/binaries/uws_${process.platform}_${process.arch}_${abi}.node`;
  return ["uWebSockets.js", binary].find((name) => run("-e", `require("${name}")`).status === 0);
}

/** The back end that users of the chosen Node get, with its targets. */
function usualBackend({ options }) {
  return findUws(options.node.path)
    ? { http: "uws", overWebdis: 2.2, ofConstant: 0.8 }
    : { http: "node", overWebdis: 1.6, ofConstant: 0.7 };
}

/** autocannon warms each server up and checks every body; wrk, where installed, does the timed rounds. */
async function race(lab, servers, requestFor) {
  const { rounds, quick, autocannon } = lab.options;
  const generator = isInstalled("wrk") && !autocannon ? loadWithWrk : loadWithAutocannon;
  const seconds = quick ? 1 : 2;
  const loadWith = (load) => (server) =>
    observe(lab, server, "GET", () => load(lab, server, requestFor(server), seconds));
  await interleave(1, servers, loadWith(loadWithAutocannon));
  return interleave(rounds, servers, loadWith(generator));
}

function line(work, against, target, ours, peer) {
  return { work, against, target: atLeast(target), ...compareRates(ours, peer) };
}

async function get(lab) {
  const { http, overWebdis } = usualBackend(lab);
  const servers = {
    ours: await startStashling(lab, { http }),
    webdis: isInstalled("webdis") && isInstalled("redis-server") ? await startWebdis(lab) : undefined,
  };
  for (const server of Object.values(servers)) if (server) await clientOf(lab, server).set("k", VALUE);
  const requestFor = (server) => (server === servers.webdis ? { ...GET, reply: `{"get":"${VALUE}"}` } : GET);
  const { ours, webdis } = await race(lab, servers, requestFor);
  const work = `REST GET /get/k, ${HTTP_CONNECTIONS} connections, --http ${http}`;
  return [line(work, "webdis with Redis", overWebdis, ours, webdis)];
}

async function pipeline(lab) {
  const { http, ofConstant } = usualBackend(lab);
  const uws = findUws(process.execPath);
  const servers = {
    constant: uws && (await startConstant(lab, uws, PIPELINE.reply)),
    ours: await startStashling(lab, { http }),
    logged: await startStashling(lab, { http, dir: lab.tempDir() }),
    proxy: isInstalled("redis-server") ? await startProxy(lab) : undefined,
  };
  const { constant, ours, logged, proxy } = await race(lab, servers, () => PIPELINE);
  const work = `REST /pipeline of SET, GET, DEL, --http ${http}`;
  return [
    line(work, "uWebSockets.js, a constant", ofConstant, ours, constant),
    line(work, "ioredis proxy on Redis", 5, ours, proxy),
    line(`${work}, log on`, "our memory mode", 0.8, logged, ours),
  ];
}

export const REST = [
  { name: "rest-get", group: "rest", run: get },
  { name: "rest-pipeline", group: "rest", run: pipeline },
];
