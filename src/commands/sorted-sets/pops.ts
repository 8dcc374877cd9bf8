/** The commands that take members from either end of a sorted set. */

import type { Bytes } from "../../base/bytes.js";
import { type CommandSpec, countedKeys, keyRange, READS_AND_WRITES_KEY } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { Double, type Items, NIL_ARRAY, Pairs, type Reply } from "../../engine/reply.js";
import { listInBatches } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { type Entries, SortedSet } from "../../values/sorted-set/sorted-set.js";
import { effect, keyword, readTimeout } from "../shared/arguments.js";
import { keysToTry, type MultiPop, readMultiPop } from "../shared/multi-pop.js";
import { readCount } from "../shared/numbers.js";
import { interleaved, removeRanks, selectRanks } from "./entries.js";

/** An end of a set, named as the plain command that pops there, and its event, are. */
type End = "zpopmin" | "zpopmax";

const SCORES_AT = { zpopmin: "lowest", zpopmax: "highest" };

function readEnd(argument: Bytes): End {
  const word = keyword(argument);
  if (word !== "MIN" && word !== "MAX") throw SYNTAX_ERROR;
  return word === "MIN" ? "zpopmin" : "zpopmax";
}

/** Makes the reply's items for some entries. */
type Format = (entries: Entries) => readonly Reply[];

const asPairs: Format = ({ members, scores }) =>
  members.map((member, at) => [member, new Double(scores[at])]);

function pop(session: Session, key: Bytes, end: End, count: number, format: Format = interleaved): Items {
  const set = session.keyspace.write(key, SortedSet);
  if (set === undefined || count === 0) return [];
  const taken = Math.min(count, set.size);
  const start = end === "zpopmin" ? 0 : set.size - taken;
  let items: Items;
  if (taken === 1) {
    items = format(set.removeRange(start, start + 1));
  } else {
    const { slice } = selectRanks(set, end === "zpopmin" ? 0 : set.size, taken, end === "zpopmax");
    items = listInBatches(session, taken, (from, to) => format(slice(from, to)));
    removeRanks(session, set, start, start + taken);
  }
  session.keyspace.changed(key, end, set);
  return items;
}

/** Pops from the first key that holds a set, and logs that as a plain pop. Each entry is a pair. */
function popFirst(session: Session, { keys, end, count }: MultiPop<End>): [Bytes, Items] | undefined {
  for (const key of keysToTry(session, keys)) {
    const pairs = pop(session, key, end, count, asPairs);
    if (pairs.length === 0) continue;
    session.logAs(effect(end.toUpperCase(), key, pairs.length));
    return [key, pairs];
  }
  return undefined;
}

function waitFor(session: Session, keys: readonly Bytes[], timeoutMs: number): Reply {
  return session.block({ keys, type: SortedSet, timeoutMs, timeoutReply: NIL_ARRAY });
}

function popCommands(end: End): CommandSpec[] {
  return [
    {
      name: end,
      arity: -2,
      flags: ["write", "fast"],
      keys: READS_AND_WRITES_KEY,
      syntax: "key [count]",
      summary: `Takes the members with the ${SCORES_AT[end]} scores.`,
      run(session, args) {
        if (args.length > 3) throw SYNTAX_ERROR;
        if (args.length === 2) return pop(session, args[1], end, 1);
        return new Pairs(pop(session, args[1], end, readCount(args[2])));
      },
    },
    {
      name: `b${end}`,
      arity: -3,
      flags: ["write", "fast", "blocking"],
      keys: [keyRange(1, -2, "readwrite")],
      syntax: "key [key ...] timeout",
      summary: `Takes the member with the ${SCORES_AT[end]} score from the first set that has one, or waits.`,
      run(session, args) {
        const timeoutMs = readTimeout(session, args[args.length - 1]);
        const keys = args.slice(1, -1);
        const popped = popFirst(session, { keys, end, count: 1 });
        return popped === undefined
          ? waitFor(session, keys, timeoutMs)
          : [popped[0], ...[...popped[1]].flat()];
      },
    },
  ];
}

export const pops: CommandSpec[] = [
  ...popCommands("zpopmin"),
  ...popCommands("zpopmax"),
  {
    name: "zmpop",
    arity: -4,
    flags: ["write"],
    keys: [countedKeys(1, "readwrite")],
    syntax: "numkeys key [key ...] MIN | MAX [COUNT count]",
    summary: "Takes members from one end of the first sorted set that has any.",
    run(session, args) {
      return popFirst(session, readMultiPop(args, 1, readEnd)) ?? NIL_ARRAY;
    },
  },
  {
    name: "bzmpop",
    arity: -5,
    flags: ["write", "blocking"],
    keys: [countedKeys(2, "readwrite")],
    syntax: "timeout numkeys key [key ...] MIN | MAX [COUNT count]",
    summary: "Takes members from one end of the first sorted set that has any, or waits.",
    run(session, args) {
      const request = readMultiPop(args, 2, readEnd);
      const timeoutMs = readTimeout(session, args[1]);
      return popFirst(session, request) ?? waitFor(session, request.keys, timeoutMs);
    },
  },
];
