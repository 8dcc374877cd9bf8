/** BITOP. It works on 32-bit words, a block at a time, so that sources are never copied whole. */
import { type Args, type CommandSpec, keyAt, keyRange } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { type BitString, bytesOf } from "../../values/string/bits.js";
import { MutableString } from "../../values/string/mutable-string.js";
import { keyword } from "../shared/arguments.js";
import { uncopied } from "../strings/substrings.js";

const BLOCK_BYTES = 16 * 1024;

const NOT_TAKES_ONE = new ReplyError("ERR BITOP NOT must be called with a single source key.");

/**
 * Every operator is a function of the first source and of two summaries of the others: the bits that
 * are set in any of them, and a tally whose meaning is the operator's own.
 */
interface Operator {
  readonly result: (first: number, any: number, tally: number) => number;
  readonly tally?: "missing" | "odd" | "repeated";
  readonly needsTwoSources?: boolean;
}

const OPERATORS = new Map<string, Operator>([
  ["AND", { tally: "missing", result: (first, _any, missing) => first & ~missing }],
  ["OR", { result: (first, any) => first | any }],
  ["XOR", { tally: "odd", result: (first, _any, odd) => first ^ odd }],
  ["NOT", { result: (first) => ~first }],
  ["DIFF", { needsTwoSources: true, result: (first, any) => first & ~any }],
  ["DIFF1", { needsTwoSources: true, result: (first, any) => any & ~first }],
  ["ANDOR", { needsTwoSources: true, result: (first, any) => first & any }],
  ["ONE", { tally: "repeated", result: (first, any, repeated) => (first ^ any) & ~repeated }],
]);

/** Fills words with a source's bytes from `start` on, and with zeros past its end. */
function load(words: Int32Array, source: BitString, start: number): void {
  words.fill(0);
  if (start >= source.length) return;
  new Uint8Array(words.buffer).set(bytesOf(source, start, Math.min(start + words.byteLength, source.length)));
}

function summarise({ tally: kind }: Operator, words: Int32Array, any: Int32Array, tally: Int32Array): void {
  const count = words.length;
  if (kind === "missing") for (let at = 0; at < count; at++) tally[at] |= ~words[at];
  else if (kind === "odd") for (let at = 0; at < count; at++) tally[at] ^= words[at];
  else if (kind === "repeated") for (let at = 0; at < count; at++) tally[at] |= any[at] & words[at];
  for (let at = 0; at < count; at++) any[at] |= words[at];
}

function combine(operator: Operator, [first, ...others]: BitString[], length: number): MutableString {
  const output = new MutableString();
  output.extendTo(length);
  const blockWords = Math.ceil(Math.min(length, BLOCK_BYTES) / 4);
  const [words, any, tally] = Array.from({ length: 3 }, () => new Int32Array(blockWords));
  for (let start = 0; start < length; start += BLOCK_BYTES) {
    any.fill(0);
    tally.fill(0);
    for (const other of others) {
      load(words, other, start);
      summarise(operator, words, any, tally);
    }
    load(words, first, start);
    for (let at = 0; at < blockWords; at++) words[at] = operator.result(words[at], any[at], tally[at]);
    output.buffer.set(new Uint8Array(words.buffer, 0, Math.min(BLOCK_BYTES, length - start)), start);
  }
  return output;
}

function run({ keyspace }: Session, args: Args): Reply {
  const name = keyword(args[1]);
  const operator = OPERATORS.get(name);
  const keys = args.slice(3);
  if (operator === undefined) throw SYNTAX_ERROR;
  if (name === "NOT" && keys.length > 1) throw NOT_TAKES_ONE;
  if (operator.needsTwoSources && keys.length < 2) {
    throw new ReplyError(`ERR BITOP ${name} must be called with at least two source keys.`);
  }
  const sources = keys.map((key) => uncopied(keyspace.lookup(key)));
  const length = sources.reduce((longest, source) => Math.max(longest, source.length), 0);
  if (length === 0) keyspace.remove(args[2]);
  else keyspace.store(args[2], combine(operator, sources, length), "set");
  return length;
}

export const bitop: CommandSpec = {
  name: "bitop",
  arity: -4,
  flags: ["write", "denyoom"],
  keys: [keyAt(2, "write"), keyRange(3, -1, "read")],
  syntax: "AND | OR | XOR | NOT | DIFF | DIFF1 | ANDOR | ONE destination key [key ...]",
  summary: "Combines strings bit by bit, and stores the result.",
  run,
};
