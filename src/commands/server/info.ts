/** INFO. It has Redis's names for the figures that exist here, and invents none. */

import { asBytes } from "../../base/bytes.js";
import { REDIS_VERSION, VERSION } from "../../base/version.js";
import type { Args, Family } from "../../engine/command.js";
import type { KeyTable } from "../../engine/data/key-table.js";
import type { Engine } from "../../engine/engine.js";
import { type Reply, Verbatim } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";

type Fields = Record<string, string | number>;

/** The mean time to live is taken from about this many keys, so that INFO does not walk them all. */
const TTL_SAMPLE_SIZE = 256;

const SECONDS_A_DAY = 86_400;

function humanBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return power === 0 ? `${bytes}B` : `${(bytes / 1024 ** power).toFixed(2)}${"BKMGT"[power]}`;
}

function withHuman(sizes: Record<string, number>): Fields {
  const pairs = Object.entries(sizes).flatMap(([name, bytes]) => [
    [name, bytes],
    [`${name}_human`, humanBytes(bytes)],
  ]);
  return Object.fromEntries(pairs);
}

/** Tools compare it to notice a restart. It is not drawn from the engine's generator, which a seed repeats. */
class RunId {
  readonly text = Array.from({ length: 40 }, () => Math.floor(Math.random() * 16).toString(16)).join("");
}

function server(engine: Engine): Fields {
  const uptime = Math.floor((engine.now - engine.startedAt) / 1000);
  return {
    redis_version: REDIS_VERSION,
    stashling_version: VERSION,
    redis_mode: "standalone",
    os: `${process.platform} ${process.arch}`,
    node_version: process.versions.node,
    process_id: process.pid,
    run_id: engine.service(RunId).text,
    tcp_port: engine.listeners?.respPort ?? 0,
    http_port: engine.listeners?.httpPort ?? 0,
    http_backend: engine.listeners?.httpBackend ?? "none",
    strict_mode: Number(engine.limits.strict),
    server_time_usec: engine.now * 1000,
    uptime_in_seconds: uptime,
    uptime_in_days: Math.floor(uptime / SECONDS_A_DAY),
  };
}

function clients({ sessions, settings, keyspaces }: Engine): Fields {
  const count = (matches: (session: Session) => boolean): number => [...sessions].filter(matches).length;
  return {
    connected_clients: sessions.size,
    maxclients: settings.maxClients,
    blocked_clients: count(({ isBlocked }) => isBlocked),
    tracking_clients: count(({ tracker }) => tracker !== undefined),
    pubsub_clients: count(({ subscriptions }) => subscriptions !== undefined),
    watching_clients: count(({ watcher }) => watcher !== undefined),
    total_watched_keys: keyspaces.reduce((total, { watchers }) => total + watchers.size, 0),
    total_blocking_keys: keyspaces.reduce((total, { waiters }) => total + waiters.size, 0),
  };
}

function memory({ dataBytes, peakDataBytes, settings }: Engine): Fields {
  const { rss, heapUsed } = process.memoryUsage();
  return {
    ...withHuman({
      used_memory: dataBytes,
      used_memory_peak: Math.max(peakDataBytes, dataBytes),
      used_memory_rss: rss,
      used_memory_heap: heapUsed,
      maxmemory: settings.maxMemoryBytes,
    }),
    maxmemory_policy: settings.evictionPolicy,
  };
}

function persistence({ journal, startedAt, changes, savedChanges }: Engine): Fields {
  const status = journal?.status;
  // One compaction serves as both of Redis's background jobs.
  const isCompacting = Number(status?.isCompacting ?? false);
  const outcome = status?.lastCompactionFailed ? "err" : "ok";
  return {
    loading: 0,
    rdb_changes_since_last_save: changes - savedChanges,
    rdb_bgsave_in_progress: isCompacting,
    rdb_last_save_time: Math.floor((status?.savedAt ?? startedAt) / 1000),
    rdb_last_bgsave_status: outcome,
    aof_enabled: Number(journal !== undefined),
    aof_rewrite_in_progress: isCompacting,
    aof_last_bgrewrite_status: outcome,
    aof_rewrites: status?.compactions ?? 0,
    ...(status && { aof_current_size: status.logBytes, aof_base_size: status.baseBytes }),
    aof_last_write_status: journal?.failure === undefined ? "ok" : "err",
    ...(status && { data_directory: status.directory }),
  };
}

function stats({ stats, pubsub }: Engine): Fields {
  return {
    total_connections_received: stats.connections,
    total_commands_processed: stats.commands,
    rejected_connections: stats.rejectedConnections,
    expired_keys: stats.expiredKeys,
    expired_subkeys: stats.expiredFields,
    evicted_keys: stats.evictedKeys,
    keyspace_hits: stats.hits,
    keyspace_misses: stats.misses,
    pubsub_channels: pubsub.subscribers.channel.size,
    pubsub_patterns: pubsub.subscribers.pattern.size,
    pubsubshard_channels: pubsub.subscribers.shard.size,
    total_error_replies: stats.errorReplies,
  };
}

function cpu(): Fields {
  const { system, user } = process.cpuUsage();
  return { used_cpu_sys: (system / 1e6).toFixed(6), used_cpu_user: (user / 1e6).toFixed(6) };
}

function commandStats({ commands, stats: { calls, rejections, failures } }: Engine): Fields {
  const fields: Fields = {};
  for (const { id, name } of commands.commands) {
    if (calls[id] + rejections[id] === 0) continue;
    fields[`cmdstat_${name}`] =
      `calls=${calls[id]},rejected_calls=${rejections[id]},failed_calls=${failures[id]}`;
  }
  return fields;
}

function errorStats({ stats }: Engine): Fields {
  return Object.fromEntries(
    [...stats.errorsByCode].map(([code, count]) => [`errorstat_${code}`, `count=${count}`]),
  );
}

function meanTtl({ deadlines }: KeyTable, now: number): number {
  if (deadlines === undefined || deadlines.size === 0) return 0;
  const step = Math.ceil(deadlines.size / TTL_SAMPLE_SIZE);
  let total = 0;
  for (let position = 0; position < deadlines.size; position += step) {
    total += Math.max(0, deadlines.get(deadlines.slotAt(position)) - now);
  }
  return Math.round(total / Math.ceil(deadlines.size / step));
}

function keyspace({ keyspaces, now }: Engine): Fields {
  const fields: Fields = {};
  for (const { index, table } of keyspaces.toSorted((a, b) => a.index - b.index)) {
    if (table.size === 0) continue;
    fields[`db${index}`] =
      `keys=${table.size},expires=${table.deadlines?.size ?? 0},avg_ttl=${meanTtl(table, now)}`;
  }
  return fields;
}

const SECTIONS: Record<string, (engine: Engine) => Fields> = {
  Server: server,
  Clients: clients,
  Memory: memory,
  Persistence: persistence,
  Stats: stats,
  Replication: () => ({ role: "master", connected_slaves: 0 }),
  CPU: cpu,
  Commandstats: commandStats,
  Errorstats: errorStats,
  Cluster: () => ({ cluster_enabled: 0 }),
  Keyspace: keyspace,
};

const SECTIONS_ON_UPSTASH = ["Server", "Clients", "Memory", "Stats", "Cluster", "Keyspace"];

/** Upstash answers any name with a heading, where Redis leaves out what it does not know. */
function unknownHeadings(asked: ReadonlySet<string>): string[] {
  const known = [
    "all",
    "everything",
    "default",
    ...Object.keys(SECTIONS).map((title) => title.toLowerCase()),
  ];
  return [...asked]
    .filter((name) => /^\w+$/.test(name) && !known.includes(name))
    .map((name) => `# ${name[0].toUpperCase()}${name.slice(1)}\r\n`);
}

function info({ engine, limits }: Session, args: Args): Reply {
  const asked = new Set(args.length === 1 ? ["default"] : args.slice(1).map((name) => name.toLowerCase()));
  const sections: string[] = [];
  for (const [title, fieldsOf] of Object.entries(SECTIONS)) {
    const isOffered = !limits.strict || SECTIONS_ON_UPSTASH.includes(title);
    const isImplied =
      asked.has("all") || asked.has("everything") || (asked.has("default") && title !== "Commandstats");
    if (!asked.has(title.toLowerCase()) && !(isImplied && isOffered)) continue;
    const lines = Object.entries(isOffered ? fieldsOf(engine) : {}).map(
      ([name, value]) => `${name}:${value}\r\n`,
    );
    sections.push(`# ${title}\r\n${lines.join("")}`);
  }
  if (limits.strict) sections.push(...unknownHeadings(asked));
  return new Verbatim(asBytes(sections.join("\r\n")));
}

export const information: Family = {
  group: "server",
  commands: [
    {
      name: "info",
      arity: -1,
      flags: ["dangerous"],
      syntax: "[section [section ...]]",
      summary: "Reports on the server, its clients, memory, log and keys.",
      run: info,
    },
  ],
};
