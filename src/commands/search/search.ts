/** Declares Upstash's SEARCH.* commands. The folders beside this file are read only when one of them first runs. */
import { type CommandSpec, type Family, keyAt, READS_KEY, WRITES_KEY } from "../../engine/command.js";
import { answeringRefusals } from "../shared/refusals.js";
import { Indexes } from "./indexes/indexes.js";
import { aggregate } from "./upstash/aggregations/aggregate.js";
import * as lifecycle from "./upstash/lifecycle.js";
import { count, query } from "./upstash/query.js";

const COMMANDS: CommandSpec[] = [
  {
    name: "search.create",
    arity: -2,
    flags: ["write", "denyoom"],
    keys: WRITES_KEY,
    syntax:
      "index ON HASH | JSON | STRING | STREAM [key] [PREFIX count prefix [prefix ...]] [LANGUAGE language] [SKIPINITIALSCAN] [EXISTSOK] SCHEMA field type [option ...]",
    summary: "Makes a search index on the keys under some prefixes, or on a stream's entries.",
    run: (session, args) => lifecycle.create(session, args),
  },
  {
    name: "search.query",
    arity: -3,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax:
      "index filter [LIMIT count] [OFFSET count] [ORDERBY field [ASC | DESC]] [NOCONTENT] [SELECT count path [path ...]] [HIGHLIGHT FIELDS count field [field ...] [TAGS open close]] [SCOREFUNC part [part ...]]",
    summary: "Finds the documents that best match a JSON filter.",
    run: (session, args) => query(session, args),
  },
  {
    name: "search.count",
    arity: 3,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "index filter",
    summary: "Counts the documents that match a filter.",
    run: (session, args) => count(session, args),
  },
  {
    name: "search.aggregate",
    arity: 4,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "index filter aggregations",
    summary: "Computes metrics and buckets over the documents that match a filter.",
    run: (session, args) => aggregate(session, args),
  },
  {
    name: "search.describe",
    arity: 2,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "index",
    summary: "Gives an index's definition and size.",
    run: (session, args) => lifecycle.describe(session, args),
  },
  {
    name: "search.waitindexing",
    arity: 2,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "index",
    summary: "Tells whether an index exists. It never waits, since an index is always current.",
    run: (session, args) => lifecycle.waitIndexing(session, args),
  },
  {
    name: "search.reindex",
    arity: 2,
    flags: ["write", "denyoom"],
    keys: WRITES_KEY,
    syntax: "index",
    summary: "Builds an index anew, with any keys that it had skipped.",
    run: (session, args) => lifecycle.reindex(session, args),
  },
  {
    name: "search.drop",
    arity: 2,
    flags: ["write"],
    keys: WRITES_KEY,
    syntax: "index",
    summary: "Deletes an index, and leaves its documents.",
    run: (session, args) => lifecycle.drop(session, args),
  },
  {
    name: "search.listindexes",
    arity: -1,
    flags: ["readonly"],
    syntax: "[MATCH pattern] [LIMIT count] [OFFSET count]",
    summary: "Lists the indexes.",
    run: (session, args) => lifecycle.listIndexes(session, args),
  },
  // An alias hides an index of its name, so permissions treat it as that key.
  {
    name: "search.aliasadd",
    arity: 3,
    flags: ["write", "denyoom", "fast"],
    keys: [keyAt(1, "write"), keyAt(2, "none")],
    syntax: "alias index",
    summary: "Gives an index another name, or moves that name to it.",
    run: (session, args) => lifecycle.addAlias(session, args),
  },
  {
    name: "search.aliasdel",
    arity: 2,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: "alias",
    summary: "Deletes an alias.",
    run: (session, args) => lifecycle.deleteAlias(session, args),
  },
  {
    name: "search.listaliases",
    arity: 1,
    flags: ["readonly"],
    syntax: "",
    summary: "Lists the aliases and their indexes.",
    run: (session) => lifecycle.listAliases(session),
  },
];

export const search: Family = {
  group: "search",
  commands: COMMANDS.map(answeringRefusals),
  onLoad(engine) {
    if (engine.allKeyspaces.some(({ table }) => table.indexKeys !== undefined))
      engine.service(Indexes).rebuild();
  },
};
