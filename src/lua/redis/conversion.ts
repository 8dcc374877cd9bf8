/** Replies as Lua values and back, by Redis's rules for the protocol that the script has chosen. */

import { untilZero } from "../../base/byte-text.js";
import { asBytes, type Bytes } from "../../base/bytes.js";
import {
  BigNumber,
  Double,
  formatDouble,
  type Items,
  isArrayReply,
  MapReply,
  type Reply,
  ReplyError,
  SetReply,
  Status,
  type TaggedReply,
  Verbatim,
} from "../../engine/reply.js";
import type { Budget } from "../runtime/budget.js";
import { TableCursor } from "../runtime/iteration.js";
import { toInt64 } from "../runtime/numbers.js";
import { Table, type Value } from "../runtime/values.js";

type Protocol = 2 | 3;

/** Encoders recurse, and a table may hold itself. */
const MAX_REPLY_NESTING = 1000;
const TOO_DEEP = new ReplyError("ERR reached lua stack limit");

const VERBATIM_FORMAT_LENGTH = 3;

export function toLua(reply: Reply, protocol: Protocol, budget: Budget): Value {
  if (typeof reply === "string") {
    budget.scan(reply.length);
    return reply;
  }
  if (typeof reply === "number") return reply;
  if (reply === null) return protocol === 2 ? false : undefined;
  if (typeof reply === "boolean" && protocol === 3) return reply;
  if (typeof reply !== "object") return Number(reply);
  if (!isArrayReply(reply)) return taggedToLua(reply, protocol, budget);
  budget.burn(reply.length);
  return new Table(reply.map((item) => toLua(item, protocol, budget)));
}

function taggedToLua(reply: TaggedReply, protocol: Protocol, budget: Budget): Value {
  const isRich = protocol === 3;
  const convert = (item: Reply): Value => toLua(item, protocol, budget);
  switch (reply.kind) {
    case "status":
      return wrap("ok", reply.text);
    case "error":
      return wrap("err", reply.text);
    case "nilarray":
      return convert(null);
    case "double":
      return isRich ? wrap("double", reply.value) : formatDouble(reply.value);
    case "bignumber":
      return isRich ? wrap("big_number", reply.digits) : reply.digits;
    case "verbatim":
      return isRich
        ? wrap("verbatim_string", Table.of({ format: reply.format, string: reply.text }))
        : reply.text;
    case "spool":
      return convert([...reply]);
    case "map":
      return isRich ? wrap("map", keyed(inPairs(reply.items), convert)) : convert(reply.items);
    case "set":
      return isRich
        ? wrap(
            "set",
            keyed(
              Array.from(reply.items, (item) => [item, true]),
              convert,
            ),
          )
        : convert(reply.items);
    case "pairs":
      return convert(isRich ? inPairs(reply.items) : reply.items);
    default:
      return convert(reply.items);
  }
}

/** A table of one field, which is how a script sees a typed reply. */
export function wrap(field: string, value: Value): Table {
  const table = new Table();
  table.set(field, value);
  return table;
}

function inPairs([...items]: Items): Reply[][] {
  return Array.from({ length: items.length / 2 }, (_, pair) => items.slice(2 * pair, 2 * pair + 2));
}

function keyed(pairs: readonly Reply[][], convert: (item: Reply) => Value): Table {
  const table = new Table();
  for (const [key, value] of pairs) table.set(convert(key), convert(value));
  return table;
}

/** Converts one script's result. A table may hold one string many times, so the bytes are counted. */
export class ReplyBuilder {
  private bytes = 0;

  constructor(
    private readonly protocol: Protocol,
    private readonly budget: Budget,
  ) {}

  build(value: Value, depth = 0): Reply {
    if (typeof value === "number")
      return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? Math.trunc(value) + 0 : toInt64(value);
    if (typeof value === "string") return this.counted(value);
    if (typeof value === "boolean") return this.protocol === 3 ? value : value ? 1 : null;
    if (!(value instanceof Table)) return null;
    if (depth >= MAX_REPLY_NESTING) return TOO_DEEP;
    const typed = value.hash && this.typed(value, depth + 1);
    if (typed) return typed;
    const items: Reply[] = [];
    for (const item of value.array) {
      if (item === undefined) break;
      items.push(this.build(item, depth + 1));
    }
    this.budget.burn(1 + items.length);
    return items;
  }

  private typed(table: Table, depth: number): Reply | undefined {
    const error = table.get("err");
    if (typeof error === "string")
      return new ReplyError(untilZero(this.counted(error)).replace(/(?<![\r\n])[\r\n]+$/, ""));
    const status = table.get("ok");
    if (typeof status === "string") return new Status(untilZero(this.counted(status)));
    const double = table.get("double");
    if (typeof double === "number") return new Double(double);
    const digits = table.get("big_number");
    if (typeof digits === "string") return new BigNumber(this.counted(digits));
    const verbatim = this.verbatim(table.get("verbatim_string"));
    if (verbatim) return verbatim;
    const map = table.get("map");
    if (map instanceof Table) return new MapReply(this.entries(map, true, depth));
    const set = table.get("set");
    return set instanceof Table ? new SetReply(this.entries(set, false, depth)) : undefined;
  }

  private verbatim(fields: Value): Verbatim | undefined {
    if (!(fields instanceof Table)) return undefined;
    const [format, text] = [fields.get("format"), fields.get("string")];
    if (typeof format !== "string" || typeof text !== "string") return undefined;
    return new Verbatim(
      this.counted(text),
      untilZero(format.slice(0, VERBATIM_FORMAT_LENGTH)).padEnd(VERBATIM_FORMAT_LENGTH),
    );
  }

  private entries(table: Table, withValues: boolean, depth: number): Reply[] {
    this.budget.burn(1 + table.capacity());
    const items: Reply[] = [];
    for (const cursor = new TableCursor(table); cursor.step(); ) {
      items.push(this.build(cursor.key, depth));
      if (withValues) items.push(this.build(cursor.value, depth));
    }
    return items;
  }

  private counted(text: string): Bytes {
    this.bytes += text.length;
    this.budget.checkMemory(this.bytes);
    return asBytes(text);
  }
}
