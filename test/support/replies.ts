import { formatDouble, type Items, isArrayReply, type Reply } from "../../src/engine/reply.js";
import { NIL, type Protocol, type Value } from "./resp-client.js";

/** What an engine's reply should be on the wire: one value, or any number for `Several`. */
export function toValues(reply: Reply, protocol: Protocol): Value[] {
  const rich = protocol === 3;
  const all = (items: Items) => [...items].flatMap((item) => toValues(item, protocol));
  if (reply === null) return [NIL];
  if (typeof reply === "string") return [{ type: "bulk", text: reply }];
  if (typeof reply === "boolean" && rich) return [{ type: "boolean", text: reply ? "t" : "f" }];
  if (typeof reply !== "object") return [{ type: "integer", text: `${BigInt(reply)}` }];
  if (isArrayReply(reply)) return [{ type: "array", items: all(reply) }];
  switch (reply.kind) {
    case "status":
    case "error":
      return [{ type: reply.kind, text: reply.text }];
    case "double":
      return [{ type: rich ? "double" : "bulk", text: formatDouble(reply.value) }];
    case "bignumber":
      return [{ type: rich ? "bignumber" : "bulk", text: reply.digits }];
    case "verbatim":
      return rich ? [{ type: "verbatim", text: `${reply.format}:${reply.text}` }] : all([reply.text]);
    case "nilarray":
      return [rich ? NIL : { type: "nilarray", text: "" }];
    case "pairs":
      return all([rich ? inPairs([...reply.items]) : reply.items]);
    case "spool":
      return all([[...reply]]);
    case "several":
      return all(reply.items);
    default:
      return [{ type: rich ? reply.kind : "array", items: all(reply.items) }];
  }
}

function inPairs(items: readonly Reply[]) {
  return Array.from({ length: items.length / 2 }, (_, pair) => items.slice(pair * 2, pair * 2 + 2));
}

/** A value as strings, numbers, null and arrays. An error throws, unless it is inside an array. */
export function toPlain(value: Value, isNested = false) {
  if ("items" in value) return value.items.map((item) => toPlain(item, true));
  if (value.type === "error") {
    if (isNested) return new Error(value.text);
    throw new Error(value.text);
  }
  if (value.type === "nil" || value.type === "nilarray") return null;
  if (value.type !== "integer") return value.text;
  return Number.isSafeInteger(Number(value.text)) ? Number(value.text) : BigInt(value.text);
}
