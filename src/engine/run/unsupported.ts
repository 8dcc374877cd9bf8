/** Redis's commands that are left out on purpose. They answer with the reason, not as unknown names. */
import type { Args } from "../command.js";
import { ReplyError } from "../reply.js";

const REASONS: Record<string, string> = {
  "replicaof slaveof psync failover": "Stashling is one node, without replication",
  "restore-asking": "Stashling is no cluster",
  "module|load module|loadex module|unload":
    "Stashling loads no modules; JSON, arrays and vectors are built in",
  "ft.sugadd ft.sugget ft.sugdel ft.suglen": "Stashling has no suggestion lists; try a prefix query",
  "ft.spellcheck ft.dictadd ft.dictdel ft.dictdump":
    "Stashling has no spelling correction; try a fuzzy query",
  "ft.synupdate ft.syndump ft.synadd": "Stashling has no synonyms",
  "ft.explain ft.explaincli ft.profile ft.config _ft.debug": "it belongs to RediSearch's own internals",
  "ft.hybrid": "use FT.SEARCH with a filter and KNN",
  "ft.add ft.del ft.get ft.mget ft.drop": "it belongs to RediSearch 1; write keys, and use FT.DROPINDEX",
  migrate: "move data with `stashling copy`",
  "config|rewrite": "Stashling has no configuration file",
  "debug lolwut": "it belongs to Redis's own internals",
  "memory|malloc-stats memory|purge": "see INFO memory",
};

const CLUSTER_COMMANDS = ["cluster", "asking", "readonly", "readwrite"];

/** Word for word, because clients tell a single server from a cluster by this text. */
const NO_CLUSTER = new ReplyError("ERR This instance has cluster support disabled");

export function unsupported(args: Args): ReplyError | undefined {
  const words = args.slice(0, 2).map((word) => word.slice(0, 32).toLowerCase());
  if (CLUSTER_COMMANDS.includes(words[0])) return NO_CLUSTER;
  for (const [names, reason] of Object.entries(REASONS)) {
    const name = names
      .split(" ")
      .find((candidate) => candidate === words[0] || candidate === words.join("|"));
    if (name !== undefined)
      return new ReplyError(`ERR ${name.replace("|", " ").toUpperCase()} is not supported: ${reason}`);
  }
  return undefined;
}
