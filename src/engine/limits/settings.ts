import { constants } from "node:buffer";

const MEGABYTE = 1024 * 1024;

export const EVICTION_POLICIES = [
  "noeviction",
  "allkeys-lru",
  "allkeys-lfu",
  "allkeys-random",
  "volatile-lru",
  "volatile-lfu",
  "volatile-random",
  "volatile-ttl",
] as const;

export type EvictionPolicy = (typeof EVICTION_POLICIES)[number];

/** The longest string that V8 can make: 24 bytes short of Redis's 512 MB. */
export const MAX_STRING_BYTES = constants.MAX_STRING_LENGTH;

/** One database's settings and limits. CONFIG SET changes them; they are not stored. */
export class Settings {
  /** Whether to refuse what Upstash refuses. */
  strict = false;

  /** Whether search's `$ann` may rank by shared words, for want of a model. */
  embedsWords = false;

  /** The most that keys and values may take, by their own estimates; 0 for no limit. */
  maxMemoryBytes = 0;
  evictionPolicy: EvictionPolicy = "noeviction";
  /** Keys compared for each eviction. Sampling comes close to true LRU without a list to maintain. */
  evictionSamples = 16;

  /** The longest argument, and the longest string that a command may build. */
  maxBulkBytes = 512 * MEGABYTE;
  /** The most arguments in one command. */
  maxArguments = 8 * 1024 * 1024;
  /** The most bytes in one unfinished command, in the queue of a MULTI, or in the input that waits behind a blocked one. */
  maxQueryBytes = 1024 * MEGABYTE;
  /** The largest REST request body. */
  maxBodyBytes = 128 * MEGABYTE;
  /** The most items in a reply whose size the client chooses, such as SRANDMEMBER with a negative count. */
  maxReplyItems = 10_000_000;
  /** The most bytes in one encoded reply. */
  maxReplyBytes = 1024 * MEGABYTE;
  /** A larger list in a reply is spooled. The heap's size sets a bound too, so only tests change this. */
  maxReplyTreeBytes = 32 * MEGABYTE;
  /** The most unsent bytes for a RESP client, whose commands wait beyond it until it has read. */
  maxUnsentBytes = 64 * MEGABYTE;
  /** The most unsent bytes for a subscriber or monitor, which is cut off beyond it. */
  maxSubscriberBufferBytes = 32 * MEGABYTE;
  /** The same for all of them together. Beyond it, those furthest behind are cut off. */
  maxTotalSubscriberBufferBytes = 256 * MEGABYTE;
  /** The most memory for remembering which keys tracked clients have read. */
  maxTrackingBytes = 64 * MEGABYTE;
  /** The most RESP connections and event streams. */
  maxClients = 10_000;
  /** The most HTTP connections, or where the back end does not tell of them, the most unfinished uploads. */
  maxHttpConnections = 20_000;
  /** The most bytes in all REST bodies that are still arriving. */
  maxUploadBytes = 1024 * MEGABYTE;
  /** How long a RESP client may be silent before it is closed; 0 for no limit. */
  idleTimeoutSeconds = 0;
  /** How long a RESP connection is silent before TCP probes it; 0 for never. */
  keepAliveSeconds = 300;
  /** How often an event stream gets a comment, so that proxies do not take it for dead. */
  heartbeatMs = 15_000;

  scriptTimeLimitMs = 5000;
  scriptMemoryLimitBytes = 256 * MEGABYTE;
  /** The longest string that a script may build. */
  scriptStringLimitBytes = 128 * MEGABYTE;
  scriptCallDepthLimit = 4000;
  /** The most steps in one call of a pattern function. */
  scriptPatternStepLimit = 200_000_000;
  /** How many scripts that only EVAL brought are kept. Those from SCRIPT LOAD always are. */
  maxEvalScripts = 5000;

  /** Negative for none. */
  slowlogThresholdMicroseconds = 10_000;
  slowlogMaxEntries = 128;
  aclLogMaxEntries = 128;

  /** From when LATENCY counts a command as a spike; 0 for never. */
  latencyThresholdMs = 0;
  /** Whether INFO and LATENCY tell how commands' durations are spread, and at which percentiles. */
  reportsLatency = true;
  latencyPercentiles: readonly number[] = [50, 99, 99.9];
}

const BYTE_SIZE = /^(\d{1,19})(b|[kmg]b?)?$/i;

/** A size as Redis's configuration writes it: `1k` is 1000 bytes and `1kb` is 1024. */
export function parseByteSize(text: string): number | undefined {
  const match = BYTE_SIZE.exec(text);
  if (match === null) return undefined;
  const unit = match[2]?.toLowerCase() ?? "b";
  return Number(match[1]) * (unit.length === 2 ? 1024 : 1000) ** "bkmg".indexOf(unit[0]);
}
