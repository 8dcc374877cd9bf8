/** INFO, under Redis's names. A figure is measured, or else listed with `zeros` because the thing does not exist. */

import { asBytes } from "../../base/bytes.js";
import { cpuMicroseconds, hostIdentity } from "../../base/host.js";
import { REDIS_VERSION, VERSION } from "../../base/version.js";
import type { Args, Family } from "../../engine/command.js";
import type { KeyTable } from "../../engine/data/key-table.js";
import type { Engine } from "../../engine/engine.js";
import { type Reply, Verbatim } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { keysOf } from "../../values/tables/dict.js";
import { RecordIndex } from "../../values/vector/record-index.js";
import { MODULES } from "../ft/modules.js";
import { keyspacesWithAliases, keyspacesWithFtIndexes } from "../search/annex.js";
import { commandStats, latencyStats } from "./latency.js";
import { memoryInfo } from "./memory.js";

/** A list is several lines of one name. */
type Fields = Record<string, string | number | readonly string[]>;

/** The mean time to live is taken from about this many keys, so that INFO does not walk them all. */
const TTL_SAMPLE_SIZE = 256;

const SECONDS_A_DAY = 86_400;

/** Figures that monitors expect, about things that do not exist here. */
function zeros(names: string): Fields {
  return Object.fromEntries(names.split(" ").map((name) => [name, 0]));
}

/** Tools compare it to notice a restart. It is not drawn from the engine's generator, which a seed repeats. */
class RunId {
  readonly text = Array.from({ length: 40 }, () => Math.floor(Math.random() * 16).toString(16)).join("");
}

function server(engine: Engine): Fields {
  const { platform, arch, nodeVersion, processId } = hostIdentity();
  const uptime = Math.floor((engine.now - engine.startedAt) / 1000);
  return {
    redis_version: REDIS_VERSION,
    stashling_version: VERSION,
    redis_mode: "standalone",
    os: `${platform} ${arch}`,
    arch_bits: /64|s390x/.test(arch) ? 64 : 32,
    multiplexing_api: "libuv",
    node_version: nodeVersion,
    process_id: processId,
    run_id: engine.service(RunId).text,
    tcp_port: engine.listeners?.respPort ?? 0,
    http_port: engine.listeners?.httpPort ?? 0,
    http_backend: engine.listeners?.httpBackend ?? "none",
    strict_mode: Number(engine.limits.strict),
    server_time_usec: engine.now * 1000,
    uptime_in_seconds: uptime,
    uptime_in_days: Math.floor(uptime / SECONDS_A_DAY),
    config_file: "",
    ...zeros("redis_git_sha1 redis_git_dirty redis_build_id hz configured_hz lru_clock io_threads_active"),
  };
}

function clients({ sessions, settings, keyspaces }: Engine): Fields {
  const count = (matches: (session: Session) => boolean): number => [...sessions].filter(matches).length;
  const largest = (name: "inputBytes" | "outputBytes"): number =>
    [...sessions].reduce((most, { link }) => Math.max(most, link?.[name] ?? 0), 0);
  return {
    connected_clients: sessions.size,
    maxclients: settings.maxClients,
    client_recent_max_input_buffer: largest("inputBytes"),
    client_recent_max_output_buffer: largest("outputBytes"),
    clients_in_timeout_table: count(({ waiter }) => waiter?.timer !== undefined),
    blocked_clients: count(({ isBlocked }) => isBlocked),
    tracking_clients: count(({ tracker }) => tracker !== undefined),
    pubsub_clients: count(({ subscriptions }) => subscriptions !== undefined),
    watching_clients: count(({ watcher }) => watcher !== undefined),
    total_watched_keys: keyspaces.reduce((total, { watchers }) => total + watchers.size, 0),
    total_blocking_keys: keyspaces.reduce((total, { waiters }) => total + waiters.size, 0),
    ...zeros("cluster_connections"),
  };
}

function persistence({ journal, startedAt, changes, savedChanges }: Engine): Fields {
  const status = journal?.status;
  // One compaction serves as both of Redis's background jobs.
  const isCompacting = Number(status?.isCompacting ?? false);
  const outcome = status?.lastCompactionFailed ? "err" : "ok";
  const [lastSeconds, runningSeconds] = [status?.lastCompactionMs, status?.runningCompactionMs].map((time) =>
    time === undefined ? -1 : Math.round(time / 1000),
  );
  return {
    ...zeros(
      "loading async_loading rdb_last_cow_size aof_last_cow_size aof_rewrite_scheduled aof_delayed_fsync",
    ),
    rdb_changes_since_last_save: changes - savedChanges,
    rdb_bgsave_in_progress: isCompacting,
    rdb_last_save_time: Math.floor((status?.savedAt ?? startedAt) / 1000),
    rdb_last_bgsave_status: outcome,
    rdb_last_bgsave_time_sec: lastSeconds,
    rdb_current_bgsave_time_sec: runningSeconds,
    rdb_saves: status?.compactions ?? 0,
    aof_enabled: Number(journal !== undefined),
    aof_rewrite_in_progress: isCompacting,
    aof_last_bgrewrite_status: outcome,
    aof_last_rewrite_time_sec: lastSeconds,
    aof_current_rewrite_time_sec: runningSeconds,
    aof_rewrites: status?.compactions ?? 0,
    ...(status && { aof_current_size: status.logBytes, aof_base_size: status.baseBytes }),
    aof_last_write_status: journal?.failure === undefined ? "ok" : "err",
    ...(status && { data_directory: status.directory }),
  };
}

function stats({ stats, pubsub, tracking, now }: Engine): Fields {
  const { rates, denials } = stats;
  const tracked = tracking.census;
  return {
    total_connections_received: stats.connections,
    total_commands_processed: stats.commands,
    instantaneous_ops_per_sec: Math.round(rates.perSecond("commands", now)),
    total_net_input_bytes: stats.inputBytes,
    total_net_output_bytes: stats.outputBytes,
    instantaneous_input_kbps: (rates.perSecond("inputBytes", now) / 1024).toFixed(2),
    instantaneous_output_kbps: (rates.perSecond("outputBytes", now) / 1024).toFixed(2),
    total_reads_processed: stats.reads,
    total_writes_processed: stats.writes,
    rejected_connections: stats.rejectedConnections,
    expired_keys: stats.expiredKeys,
    expired_subkeys: stats.expiredFields,
    evicted_keys: stats.evictedKeys,
    evicted_scripts: stats.evictedScripts,
    keyspace_hits: stats.hits,
    keyspace_misses: stats.misses,
    pubsub_channels: pubsub.subscribers.channel.size,
    pubsub_patterns: pubsub.subscribers.pattern.size,
    pubsubshard_channels: pubsub.subscribers.shard.size,
    tracking_total_keys: tracked.keys,
    tracking_total_items: tracked.items,
    tracking_total_prefixes: tracked.prefixes,
    total_error_replies: stats.errorReplies,
    client_query_buffer_limit_disconnections: stats.inputLimitDisconnections,
    client_output_buffer_limit_disconnections: stats.outputLimitDisconnections,
    acl_access_denied_auth: denials.auth,
    acl_access_denied_cmd: denials.command,
    acl_access_denied_key: denials.key,
    acl_access_denied_channel: denials.channel,
    ...zeros("evicted_clients sync_full sync_partial_ok sync_partial_err latest_fork_usec total_forks"),
    ...zeros("total_net_repl_input_bytes total_net_repl_output_bytes migrate_cached_sockets"),
    ...zeros("active_defrag_hits active_defrag_misses"),
  };
}

function replication(engine: Engine): Fields {
  return {
    role: "master",
    master_replid: engine.service(RunId).text,
    ...zeros(
      "connected_slaves master_repl_offset repl_backlog_active repl_backlog_size repl_backlog_histlen",
    ),
  };
}

function cpu(): Fields {
  const { system, user } = cpuMicroseconds();
  return {
    used_cpu_sys: (system / 1e6).toFixed(6),
    used_cpu_user: (user / 1e6).toFixed(6),
    ...zeros("used_cpu_sys_children used_cpu_user_children"),
  };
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

/** Shown only if there are any. They take memory but are no keys, and `copy` asks so that it can say so. */
function vectorIndexes({ allKeyspaces }: Engine): Fields {
  const names = allKeyspaces
    .flatMap(({ isPrivate, table }) =>
      isPrivate ? keysOf(table).filter((_key, slot) => table.valueAt(slot) instanceof RecordIndex) : [],
    )
    .map((key) => key.slice(key.indexOf(":") + 1));
  return names.length === 0 ? {} : { vector_indexes: names.length, vector_index_names: names.join(" ") };
}

/** Likewise. The Keyspace section leaves out a keyspace that has nothing else, where `copy` would not look. */
function searchKeyspaces(engine: Engine): Fields {
  const listed = (name: string, keyspaces: number[]): Fields =>
    keyspaces.length === 0 ? {} : { [name]: keyspaces.join(" ") };
  return {
    ...listed("search_alias_keyspaces", keyspacesWithAliases(engine)),
    ...listed("ft_index_keyspaces", keyspacesWithFtIndexes(engine)),
  };
}

const SECTIONS: Record<string, (engine: Engine) => Fields> = {
  Server: server,
  Clients: clients,
  Memory: (engine) => ({
    ...memoryInfo(engine),
    ...vectorIndexes(engine),
    ...searchKeyspaces(engine),
    ...zeros("used_memory_startup mem_not_counted_for_evict mem_replication_backlog mem_clients_slaves"),
    ...zeros("active_defrag_running lazyfree_pending_objects lazyfreed_objects"),
  }),
  Persistence: persistence,
  Stats: stats,
  Replication: replication,
  CPU: cpu,
  Modules: () => ({ module: MODULES.map(({ name, version }) => `name=${name},ver=${version}`) }),
  Commandstats: commandStats,
  Errorstats: errorStats,
  Latencystats: latencyStats,
  Cluster: () => ({ cluster_enabled: 0 }),
  Keyspace: keyspace,
};

const SECTIONS_ON_REQUEST = ["Commandstats", "Latencystats"];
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
      asked.has("all") ||
      asked.has("everything") ||
      (asked.has("default") && !SECTIONS_ON_REQUEST.includes(title));
    if (!asked.has(title.toLowerCase()) && !(isImplied && isOffered)) continue;
    const lines = Object.entries(isOffered ? fieldsOf(engine) : {}).flatMap(([name, values]) =>
      [values].flat().map((value) => `${name}:${value}\r\n`),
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
