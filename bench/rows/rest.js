import { spawnSync } from "node:child_process";
import { loadWithAutocannon, loadWithWrk, observe } from "../lib/load.js";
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

/** The targets of the back end that users of the chosen Node get. */
function targetsFor({ options }) {
  return findUws(options.node.path)
    ? { overWebdis: 2.2, ofConstant: 0.8 }
    : { overWebdis: 1.6, ofConstant: 0.7 };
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
  const { overWebdis } = targetsFor(lab);
  const servers = {
    ours: await startStashling(lab, { dir: lab.tempDir() }),
    webdis: isInstalled("webdis") && isInstalled("redis-server") ? await startWebdis(lab) : undefined,
  };
  for (const server of Object.values(servers)) if (server) await clientOf(lab, server).set("k", VALUE);
  const requestFor = (server) => (server === servers.webdis ? { ...GET, reply: `{"get":"${VALUE}"}` } : GET);
  const { ours, webdis } = await race(lab, servers, requestFor);
  return [line("REST GET", "webdis with Redis", overWebdis, ours, webdis)];
}

async function pipeline(lab) {
  const { ofConstant } = targetsFor(lab);
  const uws = findUws(process.execPath);
  const servers = {
    constant: uws && (await startConstant(lab, uws, PIPELINE.reply)),
    ours: await startStashling(lab),
    logged: await startStashling(lab, { dir: lab.tempDir() }),
    proxy: isInstalled("redis-server") ? await startProxy(lab) : undefined,
  };
  const { constant, ours, logged, proxy } = await race(lab, servers, () => PIPELINE);
  const work = "REST /pipeline of 3";
  return [
    line(work, "ioredis proxy on Redis", 5, logged, proxy),
    line(work, "our memory mode", 0.8, logged, ours),
    line(`${work}, in memory`, "ioredis proxy on Redis", 5, ours, proxy),
    line(`${work}, in memory`, "uWebSockets.js, a constant", ofConstant, ours, constant),
  ];
}

export const REST = [
  { name: "rest-get", group: "rest", run: get },
  { name: "rest-pipeline", group: "rest", run: pipeline },
];
