import type { Aggregate, Scalar, Value } from "../support/resp-client.js";
import { formatValue } from "./notation.js";
import { commandName, type Markers, type Step } from "./step.js";

const RELATIVE_TOLERANCE = 1e-9;

/** Compares the replies of one run. It follows MULTI, so each reply inside EXEC gets its command's markers. */
export class Judge {
  private readonly queued = new Map<number, Markers[]>();

  agrees(step: Step, expected: Value, reply: Value) {
    const connection = step.markers.conn ?? 1;
    const queued = this.queued.get(connection) ?? [];
    const name = commandName(step);
    const actual = withoutLaterFields(reply, expected);
    if (expected.type === "status" && expected.text === "QUEUED") {
      this.queued.set(connection, [...queued, step.markers]);
      return matches(expected, actual, {});
    }
    if (["EXEC", "DISCARD", "RESET"].includes(name)) this.queued.delete(connection);
    if (name !== "EXEC" || expected.type !== "array" || actual.type !== "array") {
      return matches(expected, actual, step.markers);
    }
    return (
      expected.items.length === actual.items.length &&
      expected.items.every((item, at) => matches(item, actual.items[at], { ...queued[at], ...step.markers }))
    );
  }
}

/** What Redis 7.2 added to XINFO's consumers, each after the field that it follows. */
const LATER_FIELDS = new Map([
  ["inactive", "idle"],
  ["active-time", "seen-time"],
]);

/** Drops the fields that Redis 7.0 lacks, wherever the expected reply lacks them. */
function withoutLaterFields(actual: Value, expected: Value | undefined): Value {
  if ("text" in actual || expected === undefined || "text" in expected) return actual;
  const textAt = (at: number) => (actual.items[at] as Scalar | undefined)?.text ?? "";
  const at = actual.items.findIndex((_, at) => LATER_FIELDS.get(textAt(at)) === textAt(at - 2));
  const items =
    at >= 0 && actual.items.length > expected.items.length ? actual.items.toSpliced(at, 2) : actual.items;
  return { ...actual, items: items.map((item, at) => withoutLaterFields(item, expected.items[at])) };
}

function matches(expected: Value, actual: Value, markers: Markers) {
  if ("type" in markers && expected.type !== "error") return expected.type === actual.type;
  if ("shape" in markers) return same(expected, actual, markers);
  return same(ordered(expected, markers), ordered(actual, markers), markers);
}

function same(expected: Value, actual: Value, markers: Markers): boolean {
  if (expected.type !== actual.type) return false;
  if ("text" in expected) return sameText(expected, (actual as Scalar).text, markers);
  const { items } = actual as Aggregate;
  return (
    items.length === expected.items.length && expected.items.every((e, at) => same(e, items[at], markers))
  );
}

function sameText({ type, text }: Scalar, actual: string, markers: Markers) {
  if (text === actual) return true;
  if (type === "error") return "code" in markers && text.split(" ")[0] === actual.split(" ")[0];
  if ("shape" in markers) return true;
  if (!isDecimal(text) || !isDecimal(actual)) return false;
  if (markers.approx !== undefined) {
    // The -1 and -2 of TTL are answers of their own, never near a time.
    if (type === "integer" && (text[0] === "-" || actual[0] === "-")) return false;
    const tolerance = Math.max(markers.approx, Math.abs(Number(text)) * RELATIVE_TOLERANCE);
    return Math.abs(Number(text) - Number(actual)) <= tolerance;
  }
  const isDouble = type === "double" || (type === "bulk" && "double" in markers);
  return isDouble && text !== "-0" && actual === `${Number(text)}`;
}

function isDecimal(text: string) {
  return /^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(text);
}

/** The value with whatever has no promised order sorted. */
function ordered(value: Value, markers: Markers): Value {
  if ("text" in value) return value;
  if ("deep" in markers) {
    return sorted({ ...value, items: value.items.map((item) => ordered(item, markers)) }, 1);
  }
  if (!("unordered" in markers || "pairs" in markers)) return value;
  const [first, second] = value.items;
  const isScanPage = value.items.length === 2 && first.type === "bulk" && second.type === "array";
  if (isScanPage && value.type === "array") return { ...value, items: [first, ordered(second, markers)] };
  return sorted(value, "pairs" in markers && first && "text" in first ? 2 : 1);
}

function sorted(value: Aggregate, width: number): Value {
  const size = value.type === "map" ? 2 : width;
  const rows: { key: string; items: Value[] }[] = [];
  for (let at = 0; at < value.items.length; at += size) {
    const items = value.items.slice(at, at + size);
    rows.push({ key: items.map(formatValue).join(" "), items });
  }
  rows.sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)));
  return { ...value, items: rows.flatMap((row) => row.items) };
}

/** The value with each scalar in it converted. */
export function mapScalars(value: Value, convert: (scalar: Scalar) => Value): Value {
  if ("text" in value) return convert(value);
  return { ...value, items: value.items.map((item) => mapScalars(item, convert)) };
}
