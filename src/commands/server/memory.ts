/** MEMORY, and the section of INFO that tells of memory. What Redis counts as allocated is here the data's estimate. */

import { asBytes } from "../../base/bytes.js";
import { machineBytes, residentBytes } from "../../base/host.js";
import { clientBytes } from "../../engine/clients/description.js";
import { type Args, type Family, keyAt } from "../../engine/command.js";
import { entryBytes, KEY_OVERHEAD } from "../../engine/data/key-table.js";
import type { Engine } from "../../engine/engine.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { measureHeap } from "../../engine/limits/heap.js";
import { Double, type Reply, record, Verbatim } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readInteger } from "../shared/numbers.js";

/** MEMORY DOCTOR speaks of a limit from this share of it on. */
const NEARLY_FULL = 0.9;
const LARGE_CLIENT_BYTES = 16 * 1024 * 1024;

function sum<T>(items: Iterable<T>, count: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += count(item);
  return total;
}

function percent(part: number, whole: number): number {
  return whole === 0 ? 0 : (part / whole) * 100;
}

function measure(engine: Engine) {
  const used = engine.dataBytes;
  const keys = sum(engine.keyspaces, ({ table }) => table.size);
  const rss = residentBytes();
  return {
    used,
    keys,
    rss,
    peak: Math.max(engine.peakDataBytes, used),
    overhead: keys * KEY_OVERHEAD,
    dataset: used - keys * KEY_OVERHEAD,
    clients: sum(engine.sessions, clientBytes),
    libraries: sum(engine.libraries.values(), (source) => source.length),
    /** Against the heap and not the data, or an empty database would look badly fragmented. */
    heap: measureHeap(),
  };
}

function humanBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return power === 0 ? `${bytes}B` : `${(bytes / 1024 ** power).toFixed(2)}${"BKMGT"[power]}`;
}

function withHuman(sizes: Record<string, number>): Record<string, string | number> {
  const pairs = Object.entries(sizes).flatMap(([name, bytes]) => [
    [name, bytes],
    [`${name}_human`, humanBytes(bytes)],
  ]);
  return Object.fromEntries(pairs);
}

export function memoryInfo(engine: Engine): Record<string, string | number> {
  const { used, peak, rss, overhead, dataset, clients, libraries, heap } = measure(engine);
  const { settings, cachedScripts } = engine;
  return {
    ...withHuman({
      used_memory: used,
      used_memory_peak: peak,
      used_memory_rss: rss,
      used_memory_heap: heap.usedBytes,
      used_memory_lua: 0,
      used_memory_scripts: cachedScripts.bytes + libraries,
      total_system_memory: machineBytes(),
      maxmemory: settings.maxMemoryBytes,
    }),
    maxmemory_policy: settings.evictionPolicy,
    used_memory_peak_perc: `${percent(used, peak).toFixed(2)}%`,
    used_memory_overhead: overhead,
    used_memory_dataset: dataset,
    used_memory_dataset_perc: `${percent(dataset, used).toFixed(2)}%`,
    used_memory_scripts_eval: cachedScripts.bytes,
    used_memory_functions: libraries,
    number_of_cached_scripts: cachedScripts.count,
    number_of_libraries: engine.libraries.size,
    mem_fragmentation_ratio: (rss / heap.usedBytes || 0).toFixed(2),
    mem_fragmentation_bytes: rss - heap.usedBytes,
    mem_clients_normal: clients,
    mem_allocator: "v8",
  };
}

function stats({ engine }: Session): Reply {
  const { used, peak, rss, keys, overhead, dataset, clients, libraries, heap } = measure(engine);
  const keyspaces = engine.keyspaces
    .filter(({ table }) => table.size > 0)
    .sort((a, b) => a.index - b.index)
    .map(({ index, table }) => [
      `db.${index}`,
      record({ "overhead.hashtable.main": table.size * KEY_OVERHEAD, "overhead.hashtable.expires": 0 }),
    ]);
  return record({
    "peak.allocated": peak,
    "total.allocated": used,
    "startup.allocated": 0,
    "replication.backlog": 0,
    "clients.slaves": 0,
    "clients.normal": clients,
    "cluster.links": 0,
    "aof.buffer": 0,
    "lua.caches": engine.cachedScripts.bytes,
    "functions.caches": libraries,
    ...Object.fromEntries(keyspaces),
    "overhead.total": overhead,
    "keys.count": keys,
    "keys.bytes-per-key": keys === 0 ? 0 : Math.round(used / keys),
    "dataset.bytes": dataset,
    "dataset.percentage": new Double(percent(dataset, used)),
    "peak.percentage": new Double(percent(used, peak)),
    fragmentation: new Double(rss / heap.usedBytes || 0),
    "fragmentation.bytes": rss - heap.usedBytes,
  });
}

function doctor({ engine }: Session): Reply {
  const { used, rss, heap } = measure(engine);
  const { maxMemoryBytes, evictionPolicy } = engine.settings;
  const largeClients = [...engine.sessions].filter((client) => clientBytes(client) > LARGE_CLIENT_BYTES);
  const findings = [
    maxMemoryBytes > 0 &&
      used > maxMemoryBytes * NEARLY_FULL &&
      `The data is near maxmemory (${humanBytes(maxMemoryBytes)}), beyond which ${evictionPolicy === "noeviction" ? "writes are refused" : "keys are evicted"}.`,
    used > heap.limitBytes / 2 &&
      `The data takes over half of Node's heap (${humanBytes(heap.limitBytes)}). Raise it with --max-old-space-size before writes are refused.`,
    largeClients.length > 0 &&
      `Connections that hold over ${humanBytes(LARGE_CLIENT_BYTES)} each: ${largeClients.length}. See tot-mem in CLIENT LIST.`,
  ].filter(Boolean);
  const report = `The data takes about ${humanBytes(used)}, and the process ${humanBytes(rss)}.\n${findings.join("\n") || "Nothing needs attention."}\n`;
  return new Verbatim(asBytes(report));
}

/** Every value keeps a running estimate, so SAMPLES is checked but has nothing to choose. */
function usage({ keyspace }: Session, args: Args): Reply {
  for (const reader = new ArgumentReader(args, 3); reader.more; ) {
    if (!reader.accept("SAMPLES", 1) || readInteger(reader.next()) < 0) throw SYNTAX_ERROR;
  }
  const value = keyspace.peek(args[2]);
  return value === undefined ? null : entryBytes(args[2], value);
}

export const memory: Family = {
  group: "server",
  commands: [
    {
      name: "memory|usage",
      arity: -3,
      flags: ["readonly"],
      keys: [keyAt(2, "none")],
      syntax: "key [SAMPLES count]",
      summary: "Estimates the bytes that a key and its value take.",
      run: usage,
    },
    {
      name: "memory|stats",
      arity: 2,
      flags: [],
      syntax: "",
      summary: "Estimates the memory of the data, the clients and the scripts.",
      run: stats,
    },
    {
      name: "memory|doctor",
      arity: 2,
      flags: [],
      syntax: "",
      summary: "Says in words whether memory is running short.",
      run: doctor,
    },
  ],
};
