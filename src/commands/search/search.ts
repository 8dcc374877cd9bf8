import type { CommandSpec, Family } from "../../engine/command.js";
import { ReplyError } from "../../engine/reply.js";

const NAMES = [
  "aggregate",
  "aliasadd",
  "aliasdel",
  "count",
  "create",
  "describe",
  "drop",
  "listaliases",
  "listindexes",
  "query",
  "reindex",
  "waitindexing",
];

function unsupported(name: string): CommandSpec {
  return {
    name,
    arity: -1,
    flags: [],
    syntax: "[argument ...]",
    summary: "Not supported: always answers with an error.",
    run: () =>
      new ReplyError(`ERR ${name.toUpperCase()} is not supported: Stashling has no full-text search`),
  };
}

/** Upstash has these, so "unknown command" would send users looking for a typing mistake. */
export const search: Family = {
  group: "search",
  commands: NAMES.map((name) => unsupported(`search.${name}`)),
};
