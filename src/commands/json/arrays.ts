/** The commands that search and change the arrays inside a document. */
import {
  type Args,
  type CommandSpec,
  READS_AND_WRITES_KEY,
  READS_KEY,
  WRITES_KEY,
} from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import type { Reply } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { parseJson } from "../../values/json/parse.js";
import { parsePath } from "../../values/json/path.js";
import { clampIndex } from "../../values/json/query.js";
import { stringify } from "../../values/json/stringify.js";
import { checkSize, copy, equal, type Json } from "../../values/json/value.js";
import { clampRange } from "../shared/arguments.js";
import { readInteger } from "../shared/numbers.js";
import { ARRAY, changeEach, OUT_OF_BOUNDS, optionalPath, readEach } from "./matches.js";

/** The items after an insertion are taken out and pushed back. */
const MOVED_ITEM_BYTES = 20;

function optionalInteger(args: Args, position: number, fallback: number): number {
  return position < args.length ? readInteger(args[position]) : fallback;
}

/** Inserts before `index`, or at the end if there is none. */
function insert(session: Session, args: Args, event: string, texts: Args, index?: number): Reply {
  const path = parsePath(args[2]);
  const adds = { height: 0, bytes: 0 };
  const items: Json[] = [];
  for (const text of texts) {
    const { value, height, bytes } = parseJson(text, session.limits);
    adds.height = Math.max(adds.height, height + 1);
    adds.bytes += bytes;
    checkSize(adds.bytes);
    session.limits.checkRoom(adds.bytes);
    items.push(value);
  }
  return changeEach(session, args[1], path, {
    event,
    kind: ARRAY,
    adds,
    plan(match, _, memory) {
      const array = match.value;
      const start = index === undefined ? array.length : index < 0 ? index + array.length : index;
      if (start < 0 || start > array.length) throw OUT_OF_BOUNDS;
      memory.take(adds.bytes + (array.length - start) * MOVED_ITEM_BYTES);
      return {
        result: array.length + items.length,
        apply: (document) => document.insert(match, start, items.map(copy)),
      };
    },
  });
}

function indexOf(session: Session, args: Args): Reply {
  if (args.length > 6) throw SYNTAX_ERROR;
  const path = parsePath(args[2]);
  const wanted = parseJson(args[3], session.limits).value;
  const start = optionalInteger(args, 4, 0);
  const stop = optionalInteger(args, 5, 0);
  return readEach(session, args[1], path, {
    kind: ARRAY,
    needsKey: true,
    describe(array, budget) {
      const end = stop === 0 ? array.length : clampIndex(stop, array.length);
      for (let index = clampIndex(start, array.length); index < end; index++) {
        if (equal(array[index], wanted, budget, true)) return index;
      }
      return -1;
    },
  });
}

function pop(session: Session, args: Args): Reply {
  if (args.length > 4) throw SYNTAX_ERROR;
  const path = optionalPath(args.slice(0, 3));
  const wanted = optionalInteger(args, 3, -1);
  return changeEach(session, args[1], path, {
    event: "json.arrpop",
    kind: ARRAY,
    plan({ value: array }, budget) {
      if (array.length === 0) return { result: null };
      const index = Math.min(clampIndex(wanted, array.length), array.length - 1);
      return {
        result: stringify(array[index], budget),
        apply: (document) => document.cut(array, index, 1),
      };
    },
  });
}

function trim(session: Session, args: Args): Reply {
  const path = parsePath(args[2]);
  const first = readInteger(args[3]);
  const last = readInteger(args[4]);
  return changeEach(session, args[1], path, {
    event: "json.arrtrim",
    kind: ARRAY,
    plan({ value: array }) {
      const [start, end] = clampRange(first, last, array.length);
      if (end - start === array.length) return { result: array.length };
      return {
        result: end - start,
        apply(document) {
          document.cut(array, end, array.length - end);
          document.cut(array, 0, start);
        },
      };
    },
  });
}

export const arrays: CommandSpec[] = [
  {
    name: "json.arrappend",
    arity: -4,
    flags: ["write", "denyoom"],
    keys: WRITES_KEY,
    syntax: "key path value [value ...]",
    summary: "Adds values to the end of each matching array.",
    run: (session, args) => insert(session, args, "json.arrappend", args.slice(3)),
  },
  {
    name: "json.arrinsert",
    arity: -5,
    flags: ["write", "denyoom"],
    keys: WRITES_KEY,
    syntax: "key path index value [value ...]",
    summary: "Inserts values before an index of each matching array.",
    run: (session, args) => insert(session, args, "json.arrinsert", args.slice(4), readInteger(args[3])),
  },
  {
    name: "json.arrindex",
    arity: -4,
    flags: ["readonly"],
    keys: READS_KEY,
    syntax: "key path value [start [stop]]",
    summary: "Finds the first index of a value in each matching array.",
    run: indexOf,
  },
  {
    name: "json.arrpop",
    arity: -2,
    flags: ["write"],
    keys: READS_AND_WRITES_KEY,
    syntax: "key [path [index]]",
    summary: "Takes an element, by default the last, out of each matching array.",
    run: pop,
  },
  {
    name: "json.arrtrim",
    arity: 5,
    flags: ["write"],
    keys: WRITES_KEY,
    syntax: "key path start stop",
    summary: "Keeps only a range of each matching array.",
    run: trim,
  },
];
