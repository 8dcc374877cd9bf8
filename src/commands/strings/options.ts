/** The options of SET, GETEX and DELEX. */

import { type Bytes, EMPTY } from "../../base/bytes.js";
import { xxh3 } from "../../base/xxh3.js";
import type { Value } from "../../engine/data/key-table.js";
import { stringOf } from "../../engine/data/keyspace.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import type { Session } from "../../engine/session.js";
import type { ArgumentReader } from "../shared/arguments.js";
import { invalidExpireTime, TIME_FORMS, type TimeForm, toDeadline } from "../shared/deadlines.js";
import { readInt64 } from "../shared/numbers.js";

/** One of a set of options that exclude each other. The same one may be repeated, and the last counts. */
interface Choice {
  readonly word: string;
  readonly operand: Bytes;
}

interface SetOptions {
  condition: Choice | undefined;
  expiry: Choice | undefined;
  returnsOld: boolean;
}

export const COMPARISONS: ReadonlySet<string> = new Set(["IFEQ", "IFNE", "IFDEQ", "IFDNE"]);

function choose(earlier: Choice | undefined, word: string, operand: Bytes): Choice {
  if (earlier !== undefined && earlier.word !== word) throw SYNTAX_ERROR;
  return { word, operand };
}

export function readSetOptions(reader: ArgumentReader): SetOptions {
  const options: SetOptions = { condition: undefined, expiry: undefined, returnsOld: false };
  while (reader.more) {
    const word = reader.keyword();
    if (TIME_FORMS.has(word)) options.expiry = choose(options.expiry, word, reader.next());
    else if (word === "KEEPTTL") options.expiry = choose(options.expiry, word, EMPTY);
    else if (word === "NX" || word === "XX") options.condition = choose(options.condition, word, EMPTY);
    else if (word === "GET") options.returnsOld = true;
    else if (options.condition === undefined) options.condition = readComparison(word, reader);
    else throw SYNTAX_ERROR;
  }
  return options;
}

export function readComparison(word: string, reader: ArgumentReader): Choice {
  if (!COMPARISONS.has(word)) throw SYNTAX_ERROR;
  return { word, operand: reader.next() };
}

export function readGetexOption(reader: ArgumentReader): Choice | undefined {
  let expiry: Choice | undefined;
  while (reader.more) {
    const word = reader.keyword();
    if (word !== "PERSIST" && !TIME_FORMS.has(word)) throw SYNTAX_ERROR;
    expiry = choose(expiry, word, word === "PERSIST" ? EMPTY : reader.next());
  }
  return expiry;
}

/** Unlike EXPIRE, the string commands take only positive times. */
export function readDeadline({ engine }: Session, time: Bytes, form: TimeForm, commandName: string): number {
  const amount = readInt64(time);
  if (amount <= 0) throw invalidExpireTime(commandName);
  return toDeadline(amount, form, engine.now, commandName);
}

export function conditionHolds({ word, operand }: Choice, current: Value | undefined): boolean {
  if (word === "NX") return current === undefined;
  if (word === "XX") return current !== undefined;
  const wantsEqual = word.endsWith("EQ");
  if (current === undefined) return !wantsEqual;
  const text = stringOf(current);
  return (word.startsWith("IFD") ? xxh3(text) === operand.toLowerCase() : text === operand) === wantsEqual;
}
