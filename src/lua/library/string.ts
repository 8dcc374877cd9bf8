import { untilZero } from "../../base/byte-text.js";
import { asBytes, fromBuffer, toBuffer } from "../../base/bytes.js";
import { type Budget, Output } from "../runtime/budget.js";
import { ArgumentFault, Fault } from "../runtime/errors.js";
import { type Machine, NATIVE } from "../runtime/machine.js";
import { toText } from "../runtime/numbers.js";
import type { Operators } from "../runtime/operators.js";
import {
  firstResult,
  isTruthy,
  type LuaFunction,
  NO_RESULTS,
  type Results,
  Table,
  typeName,
  type Value,
} from "../runtime/values.js";
import { type Arguments, int32At, integerAt, type Library, MAX_STACK_VALUES, stringAt } from "./arguments.js";
import { format } from "./format.js";
import { Matcher } from "./patterns.js";

const PATTERN_SYMBOLS = /[\^$*+?.([%-]/;
const LONG_REPETITION_BYTES = 256;
const NON_ASCII = /[\x80-\xff]/;

/** `indexOf` may compare a whole needle at every position, so a long search goes window by window. */
const COMPARISONS_PER_WINDOW = 2 ** 24;

export function stringLibrary(machine: Machine, operators: Operators): Library {
  const budget = machine.budget;
  const scanned = (args: Arguments): string => {
    const text = stringAt(args, 0);
    budget.scan(text.length);
    return text;
  };
  const gmatch: LuaFunction = (...args) =>
    matches(new Matcher(budget, stringAt(args, 0), stringAt(args, 1), false));
  return {
    len: (...args) => stringAt(args, 0).length,
    sub: (...args) => slice(stringAt(args, 0), integerAt(args, 1), integerAt(args, 2, -1)),
    upper: (...args) => changeCase(scanned(args), true),
    lower: (...args) => changeCase(scanned(args), false),
    reverse: (...args) => fromBuffer(toBuffer(asBytes(scanned(args))).reverse()),
    rep: (...args) => {
      const text = stringAt(args, 0);
      const count = Math.max(integerAt(args, 1), 0);
      const length = text.length * count;
      budget.reserve(length);
      // `repeat` puts off the copy, which is slow and would hide a long string from the memory limit.
      return length < LONG_REPETITION_BYTES
        ? text.repeat(count)
        : fromBuffer(Buffer.alloc(length, text, "latin1"));
    },
    byte: (...args) => {
      const first = integerAt(args, 1, 1);
      const text = slice(stringAt(args, 0), first, integerAt(args, 2, first));
      if (text.length === 1) return text.charCodeAt(0);
      if (text.length + args.length > MAX_STACK_VALUES)
        throw new Fault("stack overflow (string slice too long)");
      budget.burn(text.length);
      return Array.from(text, (character) => character.charCodeAt(0));
    },
    char: (...args) => args.map((_, index) => characterAt(args, index)).join(""),
    format: (...args) => format(budget, args),
    find: (...args) => find(budget, args),
    match: (...args) => {
      const subject = stringAt(args, 0);
      const matcher = new Matcher(budget, subject, stringAt(args, 1), true);
      return matcher.search(startOf(subject, args)) ? matcher.captures(1) : undefined;
    },
    gmatch,
    gfind: gmatch,
    gsub: (...args) => substitute(machine, operators, args),
    dump: () => {
      throw new Fault("unable to dump given function");
    },
  };
}

/** A position counted from 1, or from the end if it is negative. */
function absolute(position: number, text: string): number {
  return position < 0 ? Math.max(text.length + position + 1, 0) : position;
}

function slice(text: string, first: number, last: number): string {
  return text.slice(Math.max(absolute(first, text) - 1, 0), absolute(last, text));
}

function startOf(subject: string, args: Arguments): number {
  return Math.min(Math.max(absolute(integerAt(args, 2, 1), subject) - 1, 0), subject.length);
}

function characterAt(args: Arguments, index: number): string {
  const code = int32At(args, index);
  if (code < 0 || code > 255) throw new ArgumentFault(index, "invalid value");
  return String.fromCharCode(code);
}

/** Only ASCII letters change: other bytes may be parts of UTF-8 characters. */
function changeCase(text: string, toUpper: boolean): string {
  if (!NON_ASCII.test(text)) return toUpper ? text.toUpperCase() : text.toLowerCase();
  const first = (toUpper ? "a" : "A").charCodeAt(0);
  return fromBuffer(
    toBuffer(asBytes(text)).map((code) => (code >= first && code < first + 26 ? code ^ 32 : code)),
  );
}

function find(budget: Budget, args: Arguments): Results {
  const subject = stringAt(args, 0);
  const pattern = stringAt(args, 1);
  const from = startOf(subject, args);
  budget.scan(pattern.length);
  if (isTruthy(args[3]) || !PATTERN_SYMBOLS.test(untilZero(pattern))) {
    const start = findPlain(budget, subject, pattern, from);
    return start < 0 ? undefined : [start + 1, start + pattern.length];
  }
  const matcher = new Matcher(budget, subject, pattern, true);
  return matcher.search(from) ? [matcher.start + 1, matcher.end, ...matcher.captures(0)] : undefined;
}

function findPlain(budget: Budget, subject: string, needle: string, from: number): number {
  const stride = Math.ceil(COMPARISONS_PER_WINDOW / (needle.length + 1));
  for (let start = from; start + needle.length <= subject.length; start += stride) {
    const window = subject.slice(start, start + stride + needle.length);
    const found = window.indexOf(needle);
    budget.scan(found < 0 ? window.length : found);
    if (found >= 0) return start + found;
  }
  return -1;
}

function matches(matcher: Matcher): LuaFunction {
  let from = 0;
  return () => {
    if (!matcher.search(from)) return NO_RESULTS;
    from = matcher.resumeAt();
    return matcher.captures(1);
  };
}

function substitute(machine: Machine, operators: Operators, args: Arguments): Results {
  const subject = stringAt(args, 0);
  const matcher = new Matcher(machine.budget, subject, stringAt(args, 1), true);
  const wanted = int32At(args, 3, subject.length + 1);
  const replacement = toText(args[2]) ?? args[2];
  if (
    typeof replacement !== "string" &&
    typeof replacement !== "function" &&
    !(replacement instanceof Table)
  ) {
    throw new ArgumentFault(2, "string/function/table expected");
  }
  const limit = matcher.isAnchored ? Math.min(wanted, 1) : wanted;
  const output = new Output(machine.budget);
  let count = 0;
  let copied = 0;
  for (let from = 0; count < limit && matcher.search(from); from = matcher.resumeAt()) {
    output.add(subject.slice(copied, matcher.start));
    if (typeof replacement === "string") expand(replacement, matcher, output);
    else if (replacement instanceof Table)
      output.add(chosen(operators.index(replacement, matcher.capture(0), NATIVE), matcher));
    else output.add(chosen(firstResult(machine.call(replacement, matcher.captures(1))), matcher));
    copied = matcher.end;
    count++;
  }
  output.add(subject.slice(copied));
  return [output.finish(), count];
}

function expand(template: string, matcher: Matcher, output: Output): void {
  let at = 0;
  for (let percent = template.indexOf("%"); percent >= 0; percent = template.indexOf("%", at)) {
    output.add(template.slice(at, percent));
    const escaped = template[percent + 1] ?? "\0";
    if (escaped === "0") output.add(matcher.matched());
    else output.add(escaped >= "1" && escaped <= "9" ? `${matcher.capture(Number(escaped) - 1)}` : escaped);
    at = percent + 2;
  }
  output.add(template.slice(at));
}

/** The text that a table's or function's answer stands for. Nil and false keep the match. */
function chosen(value: Value, matcher: Matcher): string {
  const text = isTruthy(value) ? toText(value) : matcher.matched();
  if (text === undefined) throw new Fault(`invalid replacement value (a ${typeName(value)})`);
  return text;
}
