/**
 * Taking from the ends of lists, at once or after waiting. A blocking form is logged as the plain command
 * that has its effect, on the one key that it was served from.
 */

import type { Bytes } from "../../base/bytes.js";
import {
  type Args,
  type CommandSpec,
  countedKeys,
  type Family,
  keyAt,
  keyRange,
  READS_AND_WRITES_KEY,
} from "../../engine/command.js";
import { SYNTAX_ERROR, wrongArity } from "../../engine/errors.js";
import { type Items, NIL_ARRAY, type Reply } from "../../engine/reply.js";
import { listInBatches } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { type End, List } from "../../values/list/list.js";
import { effect, keyword, readTimeout } from "../shared/arguments.js";
import { keysToTry, type MultiPop, readMultiPop } from "../shared/multi-pop.js";
import { readCount } from "../shared/numbers.js";
import { pushEvent } from "./lists.js";

const MOVE_KEYS = [keyAt(1, "readwrite"), keyAt(2, "write")];
const MOVE_SYNTAX = "source destination LEFT | RIGHT LEFT | RIGHT";
const MULTI_POP_SYNTAX = "numkeys key [key ...] LEFT | RIGHT [COUNT count]";

const SIDES = { head: "LEFT", tail: "RIGHT" };

/** The name of the command, and of its event. */
function popName(end: End): string {
  return end === "head" ? "lpop" : "rpop";
}

function readEnd(argument: Bytes): End {
  const side = keyword(argument);
  if (side !== SIDES.head && side !== SIDES.tail) throw SYNTAX_ERROR;
  return side === SIDES.head ? "head" : "tail";
}

function popMany(session: Session, key: Bytes, list: List, end: End, count: number): Items {
  const taken = Math.min(count, list.size);
  const items = listInBatches(session, taken, (from, to) =>
    end === "head" ? list.slice(from, to) : list.slice(list.size - to, list.size - from).reverse(),
  );
  list.drop(end, taken);
  if (taken > 0) session.keyspace.changed(key, popName(end), list);
  return items;
}

/** Pops from the first of the keys that holds a list. */
function popFirst(session: Session, { keys, end, count }: MultiPop<End>): [Bytes, Items] | undefined {
  for (const key of keysToTry(session, keys)) {
    const list = session.keyspace.write(key, List);
    if (list === undefined) continue;
    const items = popMany(session, key, list, end, count);
    session.logAs(effect(popName(end), key, items.length));
    return [key, items];
  }
  return undefined;
}

function move({ keyspace }: Session, args: Args, from: End, to: End): Bytes | null {
  const source = keyspace.write(args[1], List);
  if (source === undefined) return null;
  const destination = keyspace.writeOrNew(args[2], List);
  const item = source.pop(from);
  destination.push(to, item);
  keyspace.changed(args[2], pushEvent(to), destination);
  keyspace.changed(args[1], popName(from), source);
  return item;
}

function moveOrWait(session: Session, args: Args, from: End, to: End): Reply {
  const timeoutMs = readTimeout(session, args[args.length - 1]);
  const item = move(session, args, from, to);
  if (item === null) {
    return session.block({
      keys: [args[1]],
      type: List,
      timeoutMs,
      timeoutReply: NIL_ARRAY,
      immediateReply: null,
    });
  }
  session.logAs(effect("LMOVE", args[1], args[2], SIDES[from], SIDES[to]));
  return item;
}

function waitForList(session: Session, keys: readonly Bytes[], timeoutMs: number): Reply {
  return session.block({ keys, type: List, timeoutMs, timeoutReply: NIL_ARRAY });
}

function popManyOrWait(session: Session, args: Args): Reply {
  const request = readMultiPop(args, 2, readEnd);
  const timeoutMs = readTimeout(session, args[1]);
  return popFirst(session, request) ?? waitForList(session, request.keys, timeoutMs);
}

function popCommand(end: End): CommandSpec {
  const name = popName(end);
  return {
    name,
    arity: -2,
    flags: ["write", "fast"],
    keys: READS_AND_WRITES_KEY,
    syntax: "key [count]",
    summary: `Takes elements from the ${end} of a list.`,
    run(session, args) {
      if (args.length > 3) throw wrongArity(name);
      const count = args.length === 3 ? readCount(args[2]) : undefined;
      const list = session.keyspace.write(args[1], List);
      if (list === undefined) return count === undefined ? null : NIL_ARRAY;
      if (count !== undefined) return popMany(session, args[1], list, end, count);
      const item = list.pop(end);
      session.keyspace.changed(args[1], name, list);
      return item;
    },
  };
}

function blockingPopCommand(end: End): CommandSpec {
  return {
    name: `b${popName(end)}`,
    arity: -3,
    flags: ["write", "blocking"],
    keys: [keyRange(1, -2, "readwrite")],
    syntax: "key [key ...] timeout",
    summary: `Takes the ${end} of the first list that has one, waiting if none has.`,
    run(session, args) {
      const timeoutMs = readTimeout(session, args[args.length - 1]);
      const keys = args.slice(1, -1);
      const popped = popFirst(session, { keys, end, count: 1 });
      return popped === undefined ? waitForList(session, keys, timeoutMs) : [popped[0], ...popped[1]];
    },
  };
}

export const listPops: Family = {
  group: "list",
  commands: [
    popCommand("head"),
    popCommand("tail"),
    blockingPopCommand("head"),
    blockingPopCommand("tail"),
    {
      name: "lmpop",
      arity: -4,
      flags: ["write"],
      keys: [countedKeys(1, "readwrite")],
      syntax: MULTI_POP_SYNTAX,
      summary: "Takes elements from the first list that has any.",
      run: (session, args) => popFirst(session, readMultiPop(args, 1, readEnd)) ?? NIL_ARRAY,
    },
    {
      name: "blmpop",
      arity: -5,
      flags: ["write", "blocking"],
      keys: [countedKeys(2, "readwrite")],
      syntax: `timeout ${MULTI_POP_SYNTAX}`,
      summary: "Takes elements from the first list that has any, waiting if none has.",
      run: popManyOrWait,
    },
    {
      name: "lmove",
      arity: 5,
      flags: ["write", "denyoom"],
      keys: MOVE_KEYS,
      syntax: MOVE_SYNTAX,
      summary: "Moves an element from an end of one list to an end of another.",
      run: (session, args) => move(session, args, readEnd(args[3]), readEnd(args[4])),
    },
    {
      name: "blmove",
      arity: 6,
      flags: ["write", "denyoom", "blocking"],
      keys: MOVE_KEYS,
      syntax: `${MOVE_SYNTAX} timeout`,
      summary: "Moves an element between lists, waiting for one if need be.",
      run: (session, args) => moveOrWait(session, args, readEnd(args[3]), readEnd(args[4])),
    },
    {
      name: "rpoplpush",
      arity: 3,
      flags: ["write", "denyoom"],
      keys: MOVE_KEYS,
      syntax: "source destination",
      summary: "Moves the tail of one list to the head of another.",
      run: (session, args) => move(session, args, "tail", "head"),
    },
    {
      name: "brpoplpush",
      arity: 4,
      flags: ["write", "denyoom", "blocking"],
      keys: MOVE_KEYS,
      syntax: "source destination timeout",
      summary: "Moves the tail of one list to the head of another, waiting for it if need be.",
      run: (session, args) => moveOrWait(session, args, "tail", "head"),
    },
  ],
};
