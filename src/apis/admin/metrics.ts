/** `/_/metrics`, in Prometheus's text format. Reading it runs no command, so it moves no counter. */

import type { Grant, Realm, Realms } from "../../access/realms.js";
import { asBytes } from "../../base/bytes.js";
import { cpuMicroseconds, residentBytes } from "../../base/host.js";
import { VERSION } from "../../base/version.js";
import type { KeyTable } from "../../engine/data/key-table.js";
import type { Engine } from "../../engine/engine.js";
import { HttpError, unauthorized } from "../../http/http.js";
import type { Service } from "../../http/service.js";

const PATH = "/_/metrics";

type Labels = Record<string, string>;
type Sample = [labels: Labels, value: number];
type Metric = [name: string, help: string, read: (engine: Engine) => number | Sample[]];

function byKeyspace({ keyspaces }: Engine, count: (table: KeyTable) => number): Sample[] {
  return keyspaces
    .toSorted((a, b) => a.index - b.index)
    .map(({ index, table }) => [{ keyspace: `${index}` }, count(table)]);
}

function byCommand({ commands }: Engine, counts: Float64Array): Sample[] {
  return commands.commands
    .filter(({ id }) => counts[id] > 0)
    .map(({ id, name }) => [{ command: name }, counts[id]]);
}

function errorsByCode({ stats }: Engine): Sample[] {
  return Array.from(stats.errorsByCode, ([code, count]) => [{ code }, count]);
}

function blockedClients({ sessions }: Engine): number {
  return [...sessions].filter(({ isBlocked }) => isBlocked).length;
}

/** A name that ends in `_total` is a counter, and any other a gauge. */
const METRICS: Metric[] = [
  ["commands_total", "Commands run.", (e) => e.stats.commands],
  ["command_calls_total", "Runs of each command.", (e) => byCommand(e, e.stats.calls)],
  ["command_failures_total", "Runs that ended in an error.", (e) => byCommand(e, e.stats.failures)],
  ["command_rejections_total", "Commands refused unrun.", (e) => byCommand(e, e.stats.rejections)],
  ["errors_total", "Error replies, by their first word.", errorsByCode],
  ["keys", "Keys held.", (e) => byKeyspace(e, (table) => table.size)],
  ["expiring_keys", "Keys with a time to live.", (e) => byKeyspace(e, (t) => t.deadlines?.size ?? 0)],
  ["keyspace_hits_total", "Reads that found their key.", (e) => e.stats.hits],
  ["keyspace_misses_total", "Reads that did not find their key.", (e) => e.stats.misses],
  ["expired_keys_total", "Keys removed at their deadline.", (e) => e.stats.expiredKeys],
  ["expired_fields_total", "Hash fields removed at their deadline.", (e) => e.stats.expiredFields],
  ["evicted_keys_total", "Keys removed to make room.", (e) => e.stats.evictedKeys],
  ["memory_used_bytes", "Estimated size of the data.", (e) => e.dataBytes],
  ["memory_max_bytes", "The maxmemory setting; 0 is no limit.", (e) => e.settings.maxMemoryBytes],
  ["clients", "Open RESP connections and event streams.", (e) => e.sessions.size],
  ["blocked_clients", "Clients that wait in a blocking command.", blockedClients],
  ["connections_total", "Connections accepted.", (e) => e.stats.connections],
  ["rejected_connections_total", "Connections refused by maxclients.", (e) => e.stats.rejectedConnections],
  ["pubsub_channels", "Channels with a subscriber.", (e) => e.pubsub.subscribers.channel.size],
  ["pubsub_patterns", "Patterns with a subscriber.", (e) => e.pubsub.subscribers.pattern.size],
  ["log_bytes", "Size of the append-only log.", (e) => e.journal?.status.logBytes ?? []],
  ["log_compactions_total", "Compactions finished.", (e) => e.journal?.status.compactions ?? []],
  ["log_failing", "1 while the disk refuses writes.", (e) => (e.journal ? Number(!!e.journal.failure) : [])],
];

function formatLabels(labels: Labels): string {
  const pairs = Object.entries(labels).map(
    ([name, value]) => `${name}="${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`,
  );
  return pairs.length === 0 ? "" : `{${pairs.join(",")}}`;
}

function formatMetric(name: string, help: string, samples: Sample[]): string {
  if (samples.length === 0) return "";
  const type = name.endsWith("_total") ? "counter" : "gauge";
  const lines = samples.map(([labels, value]) => `${name}${formatLabels(labels)} ${value}\n`);
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join("")}`;
}

function report(realms: Realm[]): string {
  const ofDatabases = METRICS.map(([name, help, read]) => {
    const samples = realms.flatMap(({ name: database, engine }) => {
      const found = read(engine);
      const own: Sample[] = typeof found === "number" ? [[{}, found]] : found;
      return own.map(([labels, value]): Sample => [{ database, ...labels }, value]);
    });
    return formatMetric(`stashling_${name}`, help, samples);
  });
  const { user, system } = cpuMicroseconds();
  return [
    formatMetric("stashling_build_info", "The server's version.", [[{ version: VERSION }, 1]]),
    ...ofDatabases,
    formatMetric("process_resident_memory_bytes", "Memory of the process.", [[{}, residentBytes()]]),
    formatMetric("process_cpu_seconds_total", "User and system time.", [[{}, (user + system) / 1e6]]),
    formatMetric("process_start_time_seconds", "When the process began.", [
      [{}, performance.timeOrigin / 1e3],
    ]),
  ].join("");
}

/** The metrics tell what INFO tells, so they need the same permission. */
function mayRead({ realm, user }: Grant): boolean {
  const args = [asBytes("info")];
  const info = realm.engine.commands.find(args);
  return user === undefined || (info !== undefined && user.permits(info, args));
}

export function metricsService(realms: Realms): Service {
  const serve: Service["serve"] = ({ method, path, grant }) => {
    if (method !== "GET" || path !== PATH) return undefined;
    if (grant === undefined) throw unauthorized();
    if (!mayRead(grant)) throw new HttpError(403, "NOPERM the metrics need the permission to run INFO");
    const seesAll = grant.realm === realms.main && grant.user === undefined;
    return {
      status: 200,
      headers: ["Content-Type", "text/plain; version=0.0.4; charset=utf-8", "Cache-Control", "no-store"],
      body: report([grant.realm, ...(seesAll ? realms.named.values() : [])]),
    };
  };
  return { paths: [PATH], serve };
}
