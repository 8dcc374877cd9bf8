/** Settings for things that do not exist here. Set-up scripts change them, so they are checked and remembered. */
import {
  BadValue,
  type Parameter,
  readChoice,
  readSize,
  readSwitch,
  readWhole,
  wordsOf,
} from "./parameter.js";

class RememberedSettings {
  readonly values = new Map<Parameter, number | string>();
}

function remembered(initial: number | string, read: (value: string) => number | string): Parameter {
  const parameter: Parameter = {
    get: (engine) => `${engine.service(RememberedSettings).values.get(parameter) ?? initial}`,
    set(engine, value) {
      engine.service(RememberedSettings).values.set(parameter, read(value));
    },
  };
  return parameter;
}

function each(read: (value: string) => number | string, initials: Record<string, number | string>) {
  return Object.entries(initials).map(([name, initial]) => [name, remembered(initial, read)] as const);
}

/** Pairs of seconds and changes. */
function readSavePoints(value: string): string {
  const words = wordsOf(value);
  if (words.length % 2 !== 0 || !words.every((word) => /^\d+$/.test(word)))
    throw new BadValue("Invalid save parameters");
  return words.join(" ");
}

const NAMED = [
  ...each(readWhole, {
    "hash-max-listpack-entries": 512,
    "zset-max-listpack-entries": 128,
    "set-max-listpack-entries": 128,
    "set-max-intset-entries": 512,
    "list-compress-depth": 0,
    "stream-node-max-entries": 100,
    hz: 10,
    "active-expire-effort": 1,
    "maxmemory-eviction-tenacity": 10,
    "lfu-log-factor": 10,
    "lfu-decay-time": 1,
    "tracking-table-max-keys": 1_000_000,
    "auto-aof-rewrite-percentage": 100,
    "repl-timeout": 60,
    "replica-priority": 100,
  }),
  ...each(readSize, {
    "hash-max-listpack-value": 64,
    "zset-max-listpack-value": 64,
    "set-max-listpack-value": 64,
    "stream-node-max-bytes": 4096,
    "hll-sparse-max-bytes": 3000,
    "auto-aof-rewrite-min-size": 16 * 1024 * 1024,
    "repl-backlog-size": 1024 * 1024,
  }),
  ...each(readSwitch, {
    "stop-writes-on-bgsave-error": "yes",
    rdbcompression: "yes",
    "rdb-save-incremental-fsync": "yes",
    "aof-use-rdb-preamble": "yes",
    "aof-rewrite-incremental-fsync": "yes",
    "no-appendfsync-on-rewrite": "no",
    "protected-mode": "yes",
    "replica-read-only": "yes",
    "repl-diskless-sync": "yes",
    "dynamic-hz": "yes",
    activerehashing: "yes",
    activedefrag: "no",
    "lazyfree-lazy-eviction": "no",
    "lazyfree-lazy-expire": "no",
    "lazyfree-lazy-server-del": "no",
    "lazyfree-lazy-user-del": "no",
    "lazyfree-lazy-user-flush": "no",
  }),
  ...each((value) => readWhole(value, -(2 ** 31)), { "list-max-listpack-size": -2 }),
  ...each((value) => (/^\d+%$/.test(value) ? value : readSize(value)), { "maxmemory-clients": 0 }),
  ...each((value) => readChoice(value, ["debug", "verbose", "notice", "warning", "nothing"]), {
    loglevel: "notice",
  }),
  ...each(readSavePoints, { save: "" }),
];

/** Redis kept the older name beside the newer. */
const OLDER_NAMES = NAMED.filter(([name]) => /^(hash|zset|list)-max-listpack/.test(name)).map(
  ([name, parameter]) => [name.replace("listpack", "ziplist"), parameter] as const,
);

export const REMEMBERED: Record<string, Parameter> = Object.fromEntries([...NAMED, ...OLDER_NAMES]);
