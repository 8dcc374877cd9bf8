/** What CONFIG can read and set. */

import type { Bytes } from "../../base/bytes.js";
import { type Engine, KEYSPACE_COUNT } from "../../engine/engine.js";
import { EVICTION_POLICIES, parseByteSize, type Settings } from "../../engine/limits/settings.js";
import { parseInt64 } from "../shared/numbers.js";

/** Thrown by `set`, with the reason. */
export class BadValue extends Error {}

export interface Parameter {
  get(engine: Engine): string;
  set(engine: Engine, value: Bytes): void;
}

type NumericSetting = {
  [Name in keyof Settings]: Settings[Name] extends number ? Name : never;
}[keyof Settings];

const KILOBYTE = 1024;

function readWhole(value: Bytes, min: number): number {
  const number = parseInt64(value);
  if (number === undefined) throw new BadValue("argument couldn't be parsed into an integer");
  return atLeast(Number(number), min);
}

function readSize(value: Bytes, min: number): number {
  const bytes = parseByteSize(value);
  if (bytes === undefined) throw new BadValue("argument must be a memory value");
  return atLeast(bytes, min);
}

function readSwitch(value: Bytes): string {
  const word = value.toLowerCase();
  if (word !== "yes" && word !== "no") throw new BadValue("argument must be 'yes' or 'no'");
  return word;
}

function atLeast(number: number, min: number): number {
  if (number < min) throw new BadValue(`argument must be between ${min} and 9223372036854775807 inclusive`);
  return number;
}

function setting(name: NumericSetting, read: typeof readWhole, min: number): Parameter {
  return {
    get: ({ settings }) => `${settings[name]}`,
    set({ settings }, value) {
      settings[name] = read(value, min);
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

class RememberedSettings {
  readonly values = new Map<Parameter, number | string>();
}

/** A setting that only tunes Redis's insides: checked and remembered, because tools set them, but without effect. */
function remembered(
  initial: number | string,
  read: (value: Bytes, min: number) => number | string = readSize,
  min = 0,
): Parameter {
  const parameter: Parameter = {
    get: (engine) => `${engine.service(RememberedSettings).values.get(parameter) ?? initial}`,
    set(engine, value) {
      engine.service(RememberedSettings).values.set(parameter, read(value, min));
    },
  };
  return parameter;
}

/** Redis kept the older name beside the newer. */
function withZiplistAlias(name: string, parameter: Parameter): Record<string, Parameter> {
  return { [name]: parameter, [name.replace("listpack", "ziplist")]: parameter };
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
        const policy = EVICTION_POLICIES.find((name) => name === value.toLowerCase());
        if (policy === undefined) {
          throw new BadValue(`argument(s) must be one of the following: ${EVICTION_POLICIES.join(", ")}`);
        }
        engine.setEvictionPolicy(policy);
      },
    },
    maxclients: setting("maxClients", readWhole, 1),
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
    "max-tracking-bytes": setting("maxTrackingBytes", readSize, KILOBYTE),
    "script-time-limit": setting("scriptTimeLimitMs", readWhole, 1),
    "script-memory-limit": setting("scriptMemoryLimitBytes", readSize, KILOBYTE),
    "script-string-limit": setting("scriptStringLimitBytes", readSize, KILOBYTE),
    "script-call-depth-limit": setting("scriptCallDepthLimit", readWhole, 1),
    "script-pattern-step-limit": setting("scriptPatternStepLimit", readWhole, 1),
    "max-eval-scripts": setting("maxEvalScripts", readWhole, 1),
    "slowlog-log-slower-than": setting("slowlogThresholdMicroseconds", readWhole, -1),
    "slowlog-max-len": setting("slowlogMaxEntries", readWhole, 0),

    appendonly: fixed(({ journal }) => (journal === undefined ? "no" : "yes")),
    appendfsync: fixed(({ journal }) => journal?.status.fsync ?? "no"),
    save: fixed(() => ""),
    databases: fixed(() => `${KEYSPACE_COUNT}`),
    port: fixed(({ listeners }) => `${listeners?.respPort ?? 0}`),
    timeout: fixed(() => "0"),
    "cluster-enabled": fixed(() => "no"),

    ...withZiplistAlias("hash-max-listpack-entries", remembered(512, readWhole)),
    ...withZiplistAlias("hash-max-listpack-value", remembered(64)),
    ...withZiplistAlias("zset-max-listpack-entries", remembered(128, readWhole)),
    ...withZiplistAlias("zset-max-listpack-value", remembered(64)),
    ...withZiplistAlias("list-max-listpack-size", remembered(-2, readWhole, -(2 ** 31))),
    "list-compress-depth": remembered(0, readWhole),
    "set-max-intset-entries": remembered(512, readWhole),
    "set-max-listpack-entries": remembered(128, readWhole),
    "set-max-listpack-value": remembered(64),
    "stream-node-max-bytes": remembered(4096),
    "stream-node-max-entries": remembered(100, readWhole),
    "hll-sparse-max-bytes": remembered(3000),
    hz: remembered(10, readWhole),
    "dynamic-hz": remembered("yes", readSwitch),
    activerehashing: remembered("yes", readSwitch),
    activedefrag: remembered("no", readSwitch),
    "lazyfree-lazy-eviction": remembered("no", readSwitch),
    "lazyfree-lazy-expire": remembered("no", readSwitch),
    "lazyfree-lazy-server-del": remembered("no", readSwitch),
    "lazyfree-lazy-user-del": remembered("no", readSwitch),
    "lazyfree-lazy-user-flush": remembered("no", readSwitch),
  }),
);
