// What this machine offers: tools, cores, and the figures in /proc.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { cpus, release, totalmem, type } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

/** USER_HZ, which Linux fixes for everything in /proc. */
const TICKS_PER_SECOND = 100;

export class MissingTool extends Error {}

export const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export function isInstalled(tool) {
  return (process.env.PATH ?? "").split(delimiter).some((dir) => existsSync(join(dir, tool)));
}

export function need(tool) {
  if (!isInstalled(tool)) throw new MissingTool(`${tool} is not installed`);
  return tool;
}

function readProc(pid, name) {
  const path = `/proc/${pid}/${name}`;
  return existsSync(path) ? readFileSync(path, "latin1") : undefined;
}

function allowedCores() {
  const list = readProc("self", "status")?.match(/Cpus_allowed_list:\s*(\S+)/)?.[1];
  if (list === undefined || !isInstalled("taskset")) return [];
  return list.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
  });
}

const [SERVER_CORE, LOAD_CORE] = allowedCores();
const CAN_PIN = LOAD_CORE !== undefined;

/** Load generators are children of this process, and inherit its core. */
export function pinToLoadCore() {
  if (CAN_PIN) spawnSync("taskset", ["-acp", `${LOAD_CORE}`, `${process.pid}`]);
}

export const onServerCore = (argv) => (CAN_PIN ? ["taskset", "-c", `${SERVER_CORE}`, ...argv] : argv);

/** User and system time of all threads; NaN without /proc. */
export function cpuSeconds(pid) {
  const stat = readProc(pid, "stat");
  if (stat === undefined) return Number.NaN;
  const [user, system] = stat.slice(stat.lastIndexOf(")")).split(" ").slice(12, 14).map(Number);
  return (user + system) / TICKS_PER_SECOND;
}

export function residentMegabytes(pid) {
  return Number(outputOf("ps", "-o", "rss=", "-p", `${pid}`)) / 1024;
}

function outputOf(tool, ...args) {
  return spawnSync(tool, args, { encoding: "utf8" }).stdout?.trim() ?? "";
}

const nodeAt = (path) => ({ path, version: outputOf(path, "--version").slice(1) });

/** The first Node of at least this major version: the chosen one, or BENCH_NODE. */
export function findNode(major, chosen) {
  const candidates = process.env.BENCH_NODE ? [chosen, nodeAt(process.env.BENCH_NODE)] : [chosen];
  return candidates.find(({ version }) => Number.parseInt(version, 10) >= major);
}

/** npm keeps the package in its cache, so only the first run fetches it. */
function fetchNode(major) {
  const name = `node-${process.platform}-${process.arch}@${major}`;
  return outputOf("npm", "exec", "--yes", `--package=${name}`, "--", "node", "-p", "process.execPath");
}

/** The Node that runs Stashling, as `{ path, version }`, from a major version or a path. */
export function chooseNode(wanted = process.execPath) {
  const isMajor = /^\d+$/.test(wanted);
  const node = nodeAt((isMajor && fetchNode(wanted)) || wanted);
  if (node.version.startsWith(isMajor ? `${wanted}.` : "") && node.version !== "") return node;
  throw new Error(`--node needs a major version that npm can fetch, or the path of a Node, not '${wanted}'`);
}

function toolVersion(tool, ...command) {
  if (!isInstalled(tool)) return `no ${tool}`;
  return `${tool} ${outputOf(...command).match(/\d+\.\d+\.\d+/)?.[0] ?? "of unknown version"}`;
}

function packageVersion(name) {
  const path = inRepository(`node_modules/${name}/package.json`);
  return existsSync(path) ? `${name} ${createRequire(import.meta.url)(path).version}` : `no ${name}`;
}

export function describeMachine(node) {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  const pinning = CAN_PIN ? "servers on one core and load on another" : "NOT pinned to cores";
  const versions = [
    `Node ${node.version}`,
    ...(node.version === process.versions.node
      ? []
      : [`load and constant server on Node ${process.versions.node}`]),
    toolVersion("redis-server", "redis-server", "--version"),
    toolVersion("webdis", "dpkg-query", "--show", "webdis"),
    toolVersion("wrk", "wrk", "--version"),
    ...["autocannon", "ioredis", "ioredis-mock", "js-redis-server"].map(packageVersion),
    packageVersion("@trufflesuite/uws-js-unofficial"),
  ];
  const hardware = `${cpus().length} x ${cpus()[0]?.model}, ${memory}, ${type()} ${release()}`;
  return `${hardware}; ${pinning}.\n${versions.join(", ")}.`;
}
