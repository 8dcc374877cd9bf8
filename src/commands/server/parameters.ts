/** What CONFIG can read and set. */

import { type Engine, KEYSPACE_COUNT } from "../../engine/engine.js";
import { EVICTION_POLICIES, type Settings } from "../../engine/limits/settings.js";
import {
  BadValue,
  type Parameter,
  readChoice,
  readSize,
  readSwitch,
  readWhole,
  wordsOf,
} from "./parameter.js";
import { REMEMBERED } from "./remembered.js";

type NumericSetting = {
  [Name in keyof Settings]: Settings[Name] extends number ? Name : never;
}[keyof Settings];

const KILOBYTE = 1024;

const MAX_EVICTION_SAMPLES = 64;

/** The most that Linux takes. */
const MAX_KEEP_ALIVE_SECONDS = 32_767;

function setting(
  name: NumericSetting,
  read: typeof readWhole,
  min: number,
  max = Number.POSITIVE_INFINITY,
): Parameter {
  return {
    get: ({ settings }) => `${settings[name]}`,
    set({ settings }, value) {
      const number = read(value, Number.isFinite(max) ? Number.NEGATIVE_INFINITY : min);
      if (number < min || number > max)
        throw new BadValue(`argument must be between ${min} and ${max} inclusive`);
      settings[name] = number;
    },
  };
}

/** A fact about the server. Tools may set it to what it is already. */
function fixed(get: (engine: Engine) => string): Parameter {
  return {
    get,
    set(engine, value) {
      if (value.toLowerCase() !== get(engine)) throw new BadValue("can't set immutable config");
    },
  };
}

function followedBy({ get, set }: Parameter, apply: (engine: Engine) => void): Parameter {
  return {
    get,
    set(engine, value) {
      set(engine, value);
      apply(engine);
    },
  };
}

/** Redis takes 0 for no limit. There the script would go on past it, while other clients are refused. */
const LUA_TIME_LIMIT: Parameter = {
  get: ({ settings: { scriptTimeLimitMs } }) =>
    `${scriptTimeLimitMs === Number.MAX_SAFE_INTEGER ? 0 : scriptTimeLimitMs}`,
  set({ settings }, value) {
    settings.scriptTimeLimitMs = readWhole(value) || Number.MAX_SAFE_INTEGER;
  },
};

/** Each class of client has a hard limit, a soft limit and its seconds. Only subscribers' hard limit exists here. */
const OUTPUT_BUFFER_LIMIT: Parameter = {
  get: ({ settings: { maxSubscriberBufferBytes: bytes } }) =>
    `normal 0 0 0 slave 0 0 0 pubsub ${bytes === Number.MAX_SAFE_INTEGER ? 0 : bytes} 0 0`,
  set({ settings }, value) {
    const words = wordsOf(value);
    if (words.length % 4 !== 0)
      throw new BadValue("Wrong number of arguments in buffer limit configuration.");
    for (let at = 0; at < words.length; at += 4) {
      const kind = readChoice(words[at], ["normal", "slave", "replica", "pubsub"]);
      const [hardLimit] = words.slice(at + 1, at + 4).map((word) => readSize(word));
      if (kind === "pubsub") settings.maxSubscriberBufferBytes = hardLimit || Number.MAX_SAFE_INTEGER;
    }
  },
};

function readPercentile(word: string): number {
  if (/^\d+(\.\d+)?$/.test(word) && Number(word) <= 100) return Number(word);
  throw new BadValue("percentiles must be numbers from 0 to 100");
}

export const PARAMETERS: ReadonlyMap<string, Parameter> = new Map(
  Object.entries<Parameter>({
    "notify-keyspace-events": {
      get: ({ notifier }) => notifier.flags,
      set({ notifier }, value) {
        if (!notifier.select(value))
          throw new BadValue("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
      },
    },
    maxmemory: setting("maxMemoryBytes", readSize, 0),
    "maxmemory-policy": {
      get: ({ settings }) => settings.evictionPolicy,
      set(engine, value) {
        engine.setEvictionPolicy(readChoice(value, EVICTION_POLICIES));
      },
    },
    "maxmemory-samples": setting("evictionSamples", readWhole, 1, MAX_EVICTION_SAMPLES),
    maxclients: setting("maxClients", readWhole, 1),
    timeout: followedBy(setting("idleTimeoutSeconds", readWhole, 0, 2 ** 31 - 1), ({ idleClients }) =>
      idleClients.restart(),
    ),
    "tcp-keepalive": setting("keepAliveSeconds", readWhole, 0, MAX_KEEP_ALIVE_SECONDS),
    "client-output-buffer-limit": OUTPUT_BUFFER_LIMIT,
    "proto-max-bulk-len": setting("maxBulkBytes", readSize, KILOBYTE * KILOBYTE),
    "client-query-buffer-limit": setting("maxQueryBytes", readSize, KILOBYTE * KILOBYTE),
    "max-arguments": setting("maxArguments", readWhole, 16),
    "max-body-bytes": setting("maxBodyBytes", readSize, KILOBYTE),
    "max-upload-bytes": setting("maxUploadBytes", readSize, KILOBYTE),
    "max-http-connections": setting("maxHttpConnections", readWhole, 1),
    "max-reply-items": setting("maxReplyItems", readWhole, 1),
    "max-reply-bytes": setting("maxReplyBytes", readSize, KILOBYTE),
    "max-unsent-bytes": setting("maxUnsentBytes", readSize, KILOBYTE),
    "max-subscriber-buffer-bytes": setting("maxSubscriberBufferBytes", readSize, KILOBYTE),
    "max-total-subscriber-buffer-bytes": setting("maxTotalSubscriberBufferBytes", readSize, KILOBYTE),
    "max-tracking-bytes": setting("maxTrackingBytes", readSize, KILOBYTE),
    "script-time-limit": setting("scriptTimeLimitMs", readWhole, 1),
    "lua-time-limit": LUA_TIME_LIMIT,
    "busy-reply-threshold": LUA_TIME_LIMIT,
    "script-memory-limit": setting("scriptMemoryLimitBytes", readSize, KILOBYTE),
    "script-string-limit": setting("scriptStringLimitBytes", readSize, KILOBYTE),
    "script-call-depth-limit": setting("scriptCallDepthLimit", readWhole, 1),
    "script-pattern-step-limit": setting("scriptPatternStepLimit", readWhole, 1),
    "max-eval-scripts": setting("maxEvalScripts", readWhole, 1),
    "slowlog-log-slower-than": followedBy(
      setting("slowlogThresholdMicroseconds", readWhole, -1),
      ({ stats }) => stats.timings.stopSkipping(),
    ),
    "slowlog-max-len": setting("slowlogMaxEntries", readWhole, 0),
    "acllog-max-len": setting("aclLogMaxEntries", readWhole, 0),
    "latency-monitor-threshold": setting("latencyThresholdMs", readWhole, 0),
    "latency-tracking": {
      get: ({ settings }) => (settings.reportsLatency ? "yes" : "no"),
      set({ settings }, value) {
        settings.reportsLatency = readSwitch(value) === "yes";
      },
    },
    "latency-tracking-info-percentiles": {
      get: ({ settings }) => settings.latencyPercentiles.join(" "),
      set({ settings }, value) {
        settings.latencyPercentiles = wordsOf(value).map(readPercentile);
      },
    },

    appendonly: fixed(({ journal }) => (journal === undefined ? "no" : "yes")),
    appendfsync: fixed(({ journal }) => journal?.status.fsync ?? "no"),
    databases: fixed(() => `${KEYSPACE_COUNT}`),
    port: fixed(({ listeners }) => `${listeners?.respPort ?? 0}`),
    "min-replicas-to-write": fixed(() => "0"),
    "cluster-enabled": fixed(() => "no"),

    ...REMEMBERED,
  }),
);
