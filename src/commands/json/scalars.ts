/** The commands that change numbers, booleans and strings. */

import { asBytes, type Bytes, detach } from "../../base/bytes.js";
import { type Args, type CommandSpec, READS_AND_WRITES_KEY } from "../../engine/command.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { add, formatNumber, isNumber, multiply } from "../../values/json/number.js";
import { parseJson } from "../../values/json/parse.js";
import { parsePath } from "../../values/json/path.js";
import { isString } from "../../values/json/value.js";
import { BOOLEAN, changeEach, NUMBER, numberReply, optionalPath, STRING } from "./matches.js";

const NOT_A_NUMBER = new ReplyError("ERR value is not a JSON number");
const NOT_A_STRING = new ReplyError("ERR value is not a JSON string");

const JOINS_PER_DOUBLING = 64;

function arithmetic(name: string, summary: string, operation: typeof add): CommandSpec {
  return {
    name,
    arity: 4,
    flags: ["write"],
    keys: READS_AND_WRITES_KEY,
    syntax: "key path number",
    summary,
    run(session, args) {
      const path = parsePath(args[2]);
      const operand = parseJson(args[3], session.limits).value;
      if (!isNumber(operand)) throw NOT_A_NUMBER;
      // RESP3 gets an array of numbers in both dialects.
      const isTyped = session.protocol === 3;
      const numbers = changeEach(session, args[1], isTyped ? { ...path, legacy: false } : path, {
        event: name,
        kind: NUMBER,
        plan(match) {
          const number = operation(match.value, operand);
          return { result: number, apply: (document) => document.put(match, number) };
        },
      });
      if (!Array.isArray(numbers)) return asBytes(formatNumber(numbers));
      if (isTyped) return numbers.map((number) => (number === null ? null : numberReply(number, session)));
      return asBytes(
        `[${numbers.map((number) => (number === null ? "null" : formatNumber(number))).join(",")}]`,
      );
    },
  };
}

function toggle(session: Session, args: Args): Reply {
  const path = optionalPath(args);
  return changeEach(session, args[1], path, {
    event: "json.toggle",
    kind: BOOLEAN,
    plan(match) {
      const value = !match.value;
      return {
        result: path.legacy ? asBytes(`${value}`) : Number(value),
        apply: (document) => document.put(match, value),
      };
    },
  });
}

/**
 * V8 keeps a sum of strings as its pieces until it is read, and a piece costs some 32 bytes. Joining them whenever
 * the string has grown by a fixed share bounds that, and still takes constant time for each byte appended.
 */
function append(text: Bytes, suffix: Bytes): Bytes {
  const sum = asBytes(text + suffix);
  const step = ({ length }: Bytes): number => Math.floor(Math.log2(length) * JOINS_PER_DOUBLING);
  return step(sum) === step(text) ? sum : detach(sum);
}

function appendToStrings(session: Session, args: Args): Reply {
  const path = optionalPath(args.slice(0, -1));
  const suffix = parseJson(args[args.length - 1], session.limits).value;
  if (!isString(suffix)) throw NOT_A_STRING;
  return changeEach(session, args[1], path, {
    event: "json.strappend",
    kind: STRING,
    adds: { height: 0, bytes: suffix.length },
    plan(match, _, memory) {
      const length = match.value.length + suffix.length;
      memory.take(length);
      return { result: length, apply: (document) => document.put(match, append(match.value, suffix)) };
    },
  });
}

export const scalars: CommandSpec[] = [
  arithmetic("json.numincrby", "Adds to each matching number.", add),
  arithmetic("json.nummultby", "Multiplies each matching number.", multiply),
  {
    name: "json.toggle",
    arity: -2,
    flags: ["write"],
    keys: READS_AND_WRITES_KEY,
    syntax: "key [path]",
    summary: "Flips each matching boolean.",
    run: toggle,
  },
  {
    name: "json.strappend",
    arity: -3,
    flags: ["write", "denyoom"],
    keys: READS_AND_WRITES_KEY,
    syntax: "key [path] value",
    summary: "Appends a JSON string to each matching string.",
    run: appendToStrings,
  },
];
