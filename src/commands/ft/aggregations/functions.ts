/** The functions of expressions. One that is given a value of the wrong kind returns null, or NaN if it is arithmetic. */
import { isBinary } from "../../../base/byte-text.js";
import { asBytes, type Bytes, fromText, toText } from "../../../base/bytes.js";
import { Refusal } from "../../../base/refusal.js";
import { metersBetween, type Point } from "../../../values/geo/geohash.js";
import { lowerCase, trimmed } from "../indexes/analysis.js";
import { parsePoint } from "../indexes/field-values.js";
import { dayOfYear, formatTime } from "./times.js";
import { isAbsent, toBytes, toNumber, type Value } from "./value.js";

/** The fewest and the most operands, and what to do with them. */
type Definition = readonly [min: number, max: number, run: (operands: Value[]) => Value];

const MAX_FORMAT_OPERANDS = 32;
const MAX_SPLIT_ITEMS = 1024;
const MAX_TIME_FORMAT_BYTES = 1024;
const MAX_SEPARATORS = 256;

function arithmetic(run: (number: number) => number): Definition {
  return [1, 1, ([value]) => run(toNumber(value) ?? Number.NaN)];
}

function onText(min: number, max: number, run: (text: Bytes, others: Value[]) => Value): Definition {
  return [min, max, ([text, ...others]) => (typeof text === "string" ? run(text, others) : null)];
}

function onTime(run: (date: Date, others: Value[]) => Value, max = 1): Definition {
  return [
    1,
    max,
    ([seconds, ...others]) => {
      const date = new Date(Math.floor(toNumber(seconds) ?? Number.NaN) * 1000);
      return Number.isNaN(date.getTime()) ? null : run(date, others);
    },
  ];
}

/** A negative offset counts from the end, and a negative length leaves out so many bytes there. */
function substring(text: Bytes, operands: Value[]): Value {
  const [offset, length] = operands.map(toNumber);
  if (offset === undefined || length === undefined) return null;
  return asBytes(text.slice(offset).slice(0, length));
}

function split(text: Bytes, [separators = asBytes(","), blanks = asBytes(" ")]: Value[]): Value {
  const [cuts, strips] = [separators, blanks].map((bytes) => toBytes(bytes).slice(0, MAX_SEPARATORS));
  const items: Bytes[] = [];
  for (let start = 0, end = 0; start < text.length && items.length < MAX_SPLIT_ITEMS; start = ++end) {
    while (end < text.length && !cuts.includes(text[end])) end++;
    const item = trimmed(text.slice(start, end), strips);
    if (item !== "") items.push(item);
  }
  return items;
}

function format(template: Bytes, operands: Value[]): Value {
  let used = 0;
  const text = template.replace(/%(.?)/gs, (_, letter) => {
    if (letter === "%") return letter;
    if (letter !== "s") throw new Refusal("Unknown format specifier passed");
    if (used === operands.length) throw new Refusal("Not enough arguments for format");
    const operand = operands[used++];
    return isAbsent(operand) ? "(null)" : toBytes(operand);
  });
  return asBytes(text);
}

function occurrences(text: Bytes, [other]: Value[]): number {
  const sought = toBytes(other);
  if (sought === "") return text.length + 1;
  let count = 0;
  for (let at = text.indexOf(sought); at >= 0; at = text.indexOf(sought, at + sought.length)) count++;
  return count;
}

/** Each point is `lon,lat`, or two numbers. */
function geoDistance(operands: Value[]): number {
  const rest = [...operands];
  const take = (): Point | undefined => {
    const first = rest.shift();
    const whole = typeof first === "string" ? parsePoint(first) : undefined;
    return whole ?? parsePoint(asBytes(`${first},${rest.shift()}`));
  };
  const [from, to] = [take(), take()];
  return from && to && rest.length === 0 ? Math.round(metersBetween(from, to) * 100) / 100 : Number.NaN;
}

function upperCase(text: Bytes): Bytes {
  return isBinary(text)
    ? asBytes(text.replace(/[a-z]+/g, (run) => run.toUpperCase()))
    : fromText(toText(text).toUpperCase());
}

export const FUNCTIONS: Record<string, Definition> = {
  exists: [1, 1, ([value]) => Number(!isAbsent(value))],
  upper: onText(1, 1, upperCase),
  lower: onText(1, 1, lowerCase),
  strlen: onText(1, 1, (text) => text.length),
  substr: onText(3, 3, substring),
  split: onText(1, 3, split),
  startswith: onText(2, 2, (text, [prefix]) => Number(text.startsWith(toBytes(prefix)))),
  contains: onText(2, 2, occurrences),
  format: onText(1, MAX_FORMAT_OPERANDS, format),
  abs: arithmetic(Math.abs),
  ceil: arithmetic(Math.ceil),
  floor: arithmetic(Math.floor),
  sqrt: arithmetic(Math.sqrt),
  log: arithmetic(Math.log),
  log2: arithmetic(Math.log2),
  exp: arithmetic(Math.exp),
  timefmt: onTime((date, [layout = asBytes("%FT%TZ")]) => {
    const text = toBytes(layout);
    return text.length > MAX_TIME_FORMAT_BYTES ? null : formatTime(date, text);
  }, 2),
  minute: onTime((date) => date.setUTCSeconds(0) / 1000),
  hour: onTime((date) => date.setUTCMinutes(0, 0) / 1000),
  day: onTime((date) => date.setUTCHours(0, 0, 0) / 1000),
  month: onTime((date) => new Date(date.setUTCDate(1)).setUTCHours(0, 0, 0) / 1000),
  year: onTime((date) => date.getUTCFullYear()),
  dayofweek: onTime((date) => date.getUTCDay()),
  dayofmonth: onTime((date) => date.getUTCDate()),
  dayofyear: onTime(dayOfYear),
  monthofyear: onTime((date) => date.getUTCMonth()),
  geodistance: [2, 4, geoDistance],
};
