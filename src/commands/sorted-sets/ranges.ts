/** The commands that read, count, store or remove a range of a sorted set. */
import { type Args, type CommandSpec, keyAt, READS_KEY, WRITES_KEY } from "../../engine/command.js";
import type { Keyspace } from "../../engine/data/keyspace.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { ReplyError } from "../../engine/reply.js";
import { SortedSet } from "../../values/sorted-set/sorted-set.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readInteger } from "../shared/numbers.js";
import { type RangeKind, readRange } from "./bounds.js";
import { entriesReply, NOTHING, removeRanks, type Selection, selectRanks, storeEntries } from "./entries.js";

const LIMIT_ON_RANKS = new ReplyError(
  "ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX",
);
const SCORES_ON_LEX = new ReplyError("ERR syntax error, WITHSCORES not supported in combination with BYLEX");

const NO_LIMIT = -1;

/** What the name of an older command fixes, and ZRANGE takes as options. */
interface Form {
  readonly kind: RangeKind;
  readonly isReversed: boolean;
}

interface Query {
  kind: RangeKind;
  isReversed: boolean;
  withScores: boolean;
  offset: number;
  /** Negative for all. */
  count: number;
}

function readQuery(reader: ArgumentReader, form: Form | undefined, isStore: boolean): Query {
  const query: Query = {
    kind: form?.kind ?? "rank",
    isReversed: form?.isReversed ?? false,
    withScores: false,
    offset: 0,
    count: NO_LIMIT,
  };
  while (reader.more) {
    const option = reader.keyword();
    if (option === "WITHSCORES" && !isStore) query.withScores = true;
    else if (option === "LIMIT" && reader.remaining >= 2) {
      query.offset = readInteger(reader.next());
      query.count = readInteger(reader.next());
    } else if (form !== undefined) throw SYNTAX_ERROR;
    else if (option === "REV" && !query.isReversed) query.isReversed = true;
    else if (option === "BYSCORE" && query.kind === "rank") query.kind = "score";
    else if (option === "BYLEX" && query.kind === "rank") query.kind = "lex";
    else throw SYNTAX_ERROR;
  }
  // ZRANGE and ZRANGESTORE apply LIMIT to ranks, as Upstash does. ZREVRANGE keeps to Redis.
  if (form?.kind === "rank") {
    if (query.count !== NO_LIMIT) throw LIMIT_ON_RANKS;
    query.offset = 0;
  }
  if (query.withScores && query.kind === "lex") throw SCORES_ON_LEX;
  return query;
}

/** The entries that `key from to`, which stand from `position` on, select. */
function select(keyspace: Keyspace, args: Args, position: number, query: Query): Selection {
  const { kind, isReversed, offset, count } = query;
  const range = readRange(kind, args[position + 1], args[position + 2], isReversed);
  const set = keyspace.read(args[position], SortedSet);
  if (set === undefined || offset < 0) return NOTHING;
  const [start, end] = range(set);
  const length = Math.min(end - start - offset, count < 0 ? set.size : count);
  return selectRanks(set, isReversed ? end - offset : start + offset, Math.max(length, 0), isReversed);
}

function rangeCommand(name: string, form: Form | undefined, syntax: string, summary: string): CommandSpec {
  return {
    name,
    arity: -4,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax,
    summary,
    run(session, args) {
      const query = readQuery(new ArgumentReader(args, 4), form, false);
      return entriesReply(session, select(session.keyspace, args, 1, query), query.withScores);
    },
  };
}

function countCommand(name: string, kind: RangeKind, summary: string): CommandSpec {
  return {
    name,
    arity: 4,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key min max",
    summary,
    run({ keyspace }, args) {
      const range = readRange(kind, args[2], args[3]);
      const set = keyspace.read(args[1], SortedSet);
      if (set === undefined) return 0;
      const [start, end] = range(set);
      return end - start;
    },
  };
}

function removeCommand(kind: RangeKind, summary: string): CommandSpec {
  const name = `zremrangeby${kind}`;
  return {
    name,
    arity: 4,
    flags: ["write"],
    keys: WRITES_KEY,
    syntax: kind === "rank" ? "key start stop" : "key min max",
    summary,
    run(session, args) {
      const { keyspace } = session;
      const range = readRange(kind, args[2], args[3]);
      const set = keyspace.write(args[1], SortedSet);
      if (set === undefined) return 0;
      const [start, end] = range(set);
      if (start === end) return 0;
      removeRanks(session, set, start, end);
      keyspace.changed(args[1], name, set);
      return end - start;
    },
  };
}

export const ranges: CommandSpec[] = [
  rangeCommand(
    "zrange",
    undefined,
    "key start stop [BYSCORE | BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
    "Reads a range of a sorted set, by rank, score or name.",
  ),
  rangeCommand(
    "zrevrange",
    { kind: "rank", isReversed: true },
    "key start stop [WITHSCORES]",
    "Reads members by rank, from the highest score down.",
  ),
  rangeCommand(
    "zrangebyscore",
    { kind: "score", isReversed: false },
    "key min max [WITHSCORES] [LIMIT offset count]",
    "Reads the members between two scores.",
  ),
  rangeCommand(
    "zrevrangebyscore",
    { kind: "score", isReversed: true },
    "key max min [WITHSCORES] [LIMIT offset count]",
    "Reads the members between two scores, highest first.",
  ),
  rangeCommand(
    "zrangebylex",
    { kind: "lex", isReversed: false },
    "key min max [LIMIT offset count]",
    "Reads the members between two names, where all scores are equal.",
  ),
  rangeCommand(
    "zrevrangebylex",
    { kind: "lex", isReversed: true },
    "key max min [LIMIT offset count]",
    "Reads the members between two names, last first, where all scores are equal.",
  ),
  {
    name: "zrangestore",
    arity: -5,
    flags: ["write", "denyoom"],
    keys: [keyAt(1, "write"), keyAt(2, "read")],
    syntax: "destination source min max [BYSCORE | BYLEX] [REV] [LIMIT offset count]",
    summary: "Copies a range of a sorted set to a key.",
    run(session, args) {
      const query = readQuery(new ArgumentReader(args, 5), undefined, true);
      return storeEntries(session, args[1], select(session.keyspace, args, 2, query), "zrangestore");
    },
  },
  countCommand("zcount", "score", "Counts the members between two scores."),
  countCommand("zlexcount", "lex", "Counts the members between two names, where all scores are equal."),
  removeCommand("rank", "Removes the members between two ranks."),
  removeCommand("score", "Removes the members between two scores."),
  removeCommand("lex", "Removes the members between two names, where all scores are equal."),
];
