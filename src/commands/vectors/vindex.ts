/**
 * VINDEX, the commands that the Upstash Vector API (src/apis/vector/) turns its requests into. No client can
 * send them, so they trust the form of their arguments and check only what depends on the index.
 *
 * A record is `id dense sparse metadata data`, and a query `dense sparse topK filter includes weighting
 * fusion`. An empty argument stands for an absent part.
 */
import { type CommandSpec, type Family, type Flag, type Handler, keyAt } from "../../engine/command.js";
import { endQuery, query, resumeQuery, startQuery } from "./records/queries.js";
import { fetch, info, list, random, range } from "./records/reads.js";
import {
  create,
  deleteNamespace,
  deleteRecords,
  drop,
  renameNamespace,
  reset,
  update,
  upsert,
} from "./records/writes.js";

const READS: Flag[] = ["internal", "readonly"];
const WRITES: Flag[] = ["internal", "write"];
const GROWS: Flag[] = [...WRITES, "denyoom"];

/** The handlers load on first use, so each is named inside a function. */
function spec(
  name: string,
  arity: number,
  flags: Flag[],
  syntax: string,
  summary: string,
  handler: () => Handler,
): CommandSpec {
  const keys = syntax === "" ? [] : [keyAt(2, flags === READS ? "read" : "write")];
  return {
    name: `vindex|${name}`,
    arity,
    flags,
    keys,
    syntax,
    summary,
    run: (session, args) => handler()(session, args),
  };
}

export const vectorIndexes: Family = {
  group: "vector",
  commands: [
    spec(
      "create",
      8,
      GROWS,
      "key type dimension similarity model sparse-model",
      "Creates an index.",
      () => create,
    ),
    spec("drop", 3, WRITES, "key", "Deletes an index.", () => drop),
    spec("list", 2, READS, "", "Describes every index.", () => list),
    spec("info", 3, READS, "key", "Describes an index.", () => info),
    spec("upsert", -5, GROWS, "key namespace model [record ...]", "Stores records.", () => upsert),
    spec(
      "update",
      10,
      GROWS,
      "key namespace <OVERWRITE | PATCH> record",
      "Changes parts of a record.",
      () => update,
    ),
    spec(
      "delete",
      -5,
      WRITES,
      "key namespace <IDS | PREFIX | FILTER> [word ...]",
      "Removes records.",
      () => deleteRecords,
    ),
    spec("reset", -3, WRITES, "key [namespace]", "Empties a namespace, or all.", () => reset),
    spec("delete-namespace", 4, WRITES, "key namespace", "Removes a namespace.", () => deleteNamespace),
    spec("rename-namespace", 6, WRITES, "key from to <0 | 1>", "Renames a namespace.", () => renameNamespace),
    spec(
      "fetch",
      -6,
      READS,
      "key namespace includes <IDS | PREFIX> [word ...]",
      "Reads records.",
      () => fetch,
    ),
    spec(
      "range",
      8,
      READS,
      "key namespace includes cursor limit prefix",
      "Reads a page of records.",
      () => range,
    ),
    spec("random", 4, READS, "key namespace", "Reads a random record.", () => random),
    spec("query", -4, READS, "key namespace [query ...]", "Finds the nearest records.", () => query),
    spec(
      "resumable-query",
      12,
      READS,
      "key namespace max-idle query",
      "Begins a query in pages.",
      () => startQuery,
    ),
    spec("resumable-query-next", 5, READS, "key uuid count", "Reads a query's next page.", () => resumeQuery),
    spec("resumable-query-end", 4, READS, "key uuid", "Ends a query in pages.", () => endQuery),
  ],
};
