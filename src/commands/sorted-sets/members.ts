/** The commands on single members, and those that sample or walk a whole set. */

import {
  type Args,
  type CommandSpec,
  NAMES_KEY,
  READS_AND_WRITES_KEY,
  READS_KEY,
  WRITES_KEY,
} from "../../engine/command.js";
import { SYNTAX_ERROR, wrongArity } from "../../engine/errors.js";
import { Double, formatDouble, NIL_ARRAY, Pairs, type Reply } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { SortedSet } from "../../values/sorted-set/sorted-set.js";
import { entryList } from "../../values/tables/dict.js";
import { ArgumentReader, keyword } from "../shared/arguments.js";
import { listPositions, listSample, readSample } from "../shared/sampling.js";
import {
  EMPTY_SCAN,
  MAX_SCANNED_AT_ONCE,
  readCursor,
  readScanOptions,
  scanMembers,
} from "../shared/scanning.js";
import { add, INCR } from "./adding.js";
import { entriesAt, entryItems, interleaved, scoreReply } from "./entries.js";

function remove({ keyspace }: Session, args: Args): Reply {
  const set = keyspace.write(args[1], SortedSet);
  if (set === undefined) return 0;
  const before = set.size;
  for (let position = 2; position < args.length; position++) set.delete(args[position]);
  if (set.size < before) keyspace.changed(args[1], "zrem", set);
  return before - set.size;
}

function rankCommand(name: string, from: "lowest" | "highest"): CommandSpec {
  return {
    name,
    arity: -3,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key member [WITHSCORE]",
    summary: `Gives a member's position, counted from the ${from} score.`,
    run({ keyspace }, args) {
      if (args.length > 4) throw wrongArity(name);
      const withScore = args.length === 4;
      if (withScore && keyword(args[3]) !== "WITHSCORE") throw SYNTAX_ERROR;
      const set = keyspace.read(args[1], SortedSet);
      const score = set?.scoreOf(args[2]);
      if (set === undefined || score === undefined) return withScore ? NIL_ARRAY : null;
      const before = set.countBefore(score, args[2], false);
      const rank = from === "lowest" ? before : set.size - 1 - before;
      return withScore ? [rank, new Double(score)] : rank;
    },
  };
}

function randomMembers(session: Session, args: Args): Reply {
  const sample = args.length > 2 ? readSample(args, "WITHSCORES") : undefined;
  const set = session.keyspace.read(args[1], SortedSet);
  if (set === undefined) return sample === undefined ? null : [];
  if (sample === undefined) return set.unordered.keyAt(session.engine.random.below(set.size));
  const entries = set.unordered;
  const items = listSample(session, sample, set.size, (some) =>
    entryItems(entriesAt(entries, some), sample.withValues),
  );
  return sample.withValues ? new Pairs(items) : items;
}

function scan(session: Session, args: Args): Reply {
  const cursor = readCursor(args[2]);
  const set = session.keyspace.read(args[1], SortedSet);
  if (set === undefined) return EMPTY_SCAN;
  const options = readScanOptions(new ArgumentReader(args, 3));
  // Redis gives a small set in order.
  const isSmall = set.size <= MAX_SCANNED_AT_ONCE;
  const ordered = isSmall ? set.slice(0, set.size) : undefined;
  const entries = ordered === undefined ? set.unordered : entryList(ordered.members, ordered.scores);
  const [next, slots] = scanMembers(entries, isSmall ? 0 : cursor, options);
  return [next, listPositions(session, slots, (some) => interleaved(entriesAt(entries, some), formatDouble))];
}

export const members: CommandSpec[] = [
  {
    name: "zadd",
    arity: -4,
    flags: ["write", "denyoom", "fast"],
    keys: WRITES_KEY,
    syntax: "key [NX | XX] [GT | LT] [CH] [INCR] score member [score member ...]",
    summary: "Adds members to a sorted set, or changes their scores.",
    run: ({ keyspace }, args) => add(keyspace, args, 0),
  },
  {
    name: "zincrby",
    arity: 4,
    flags: ["write", "denyoom", "fast"],
    keys: READS_AND_WRITES_KEY,
    syntax: "key increment member",
    summary: "Adds to a member's score.",
    run: ({ keyspace }, args) => add(keyspace, args, INCR),
  },
  {
    name: "zrem",
    arity: -3,
    flags: ["write", "fast"],
    keys: WRITES_KEY,
    syntax: "key member [member ...]",
    summary: "Removes members from a sorted set.",
    run: remove,
  },
  {
    name: "zcard",
    arity: 2,
    flags: ["readonly", "fast"],
    keys: NAMES_KEY,
    syntax: "key",
    summary: "Counts the members of a sorted set.",
    run: ({ keyspace }, args) => keyspace.read(args[1], SortedSet)?.size ?? 0,
  },
  {
    name: "zscore",
    arity: 3,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key member",
    summary: "Reads a member's score.",
    run: ({ keyspace }, args) => scoreReply(keyspace.read(args[1], SortedSet)?.scoreOf(args[2])),
  },
  {
    name: "zmscore",
    arity: -3,
    flags: ["readonly", "fast"],
    keys: READS_KEY,
    syntax: "key member [member ...]",
    summary: "Reads the scores of several members.",
    run({ keyspace }, args) {
      const set = keyspace.read(args[1], SortedSet);
      return args.slice(2).map((member) => scoreReply(set?.scoreOf(member)));
    },
  },
  rankCommand("zrank", "lowest"),
  rankCommand("zrevrank", "highest"),
  {
    name: "zrandmember",
    arity: -2,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key [count [WITHSCORES]]",
    summary: "Picks members of a sorted set at random.",
    run: randomMembers,
  },
  {
    name: "zscan",
    arity: -3,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key cursor [MATCH pattern] [COUNT count]",
    summary: "Walks a sorted set, a page at a time.",
    run: scan,
  },
];
