/** Between JavaScript's values and the engine's arguments and replies. */

import { asBytes, type Bytes, detach, fromBuffer, fromText, toText } from "../base/bytes.js";
import { formatDouble, isArrayReply, OK, type Reply, type ReplyError } from "../engine/reply.js";
import type { Argument, Result } from "./api.js";

export function toArgs(command: string, args: readonly Argument[]): Bytes[] {
  const converted = new Array<Bytes>(args.length + 1);
  converted[0] = toBytes(command, 0);
  for (let position = 1; position <= args.length; position++)
    converted[position] = toBytes(args[position - 1], position);
  return converted;
}

function toBytes(argument: Argument, position: number): Bytes {
  if (typeof argument === "string") return detach(fromText(argument));
  if (typeof argument === "bigint") return asBytes(`${argument}`);
  if (typeof argument === "number" && !Number.isNaN(argument)) return formatDouble(argument);
  // Unlike `instanceof`, this holds for bytes made in another realm, as under Jest.
  if (ArrayBuffer.isView(argument))
    return fromBuffer(new Uint8Array(argument.buffer, argument.byteOffset, argument.byteLength));
  const kind = argument === null || typeof argument === "number" ? `${argument}` : typeof argument;
  throw new TypeError(`Argument ${position} is ${kind}; a command takes strings, numbers, bigints and bytes`);
}

export function toError(reply: ReplyError): Error {
  return Object.assign(new Error(toText(reply.text)), { name: "ReplyError" });
}

export function toResult<Bulk>(reply: Reply, decode: (bytes: Bytes) => Bulk): Result<Bulk> {
  if (typeof reply === "string") return decode(reply);
  if (reply === OK) return "OK";
  if (typeof reply === "number") return Number.isSafeInteger(reply) ? reply : BigInt(reply);
  if (typeof reply === "bigint") return Number.isSafeInteger(Number(reply)) ? Number(reply) : reply;
  if (typeof reply === "boolean") return Number(reply);
  if (reply === null) return null;
  if (isArrayReply(reply)) return reply.map((item) => toResult(item, decode));
  switch (reply.kind) {
    case "status":
      return toText(reply.text);
    case "error":
      return toError(reply);
    case "double":
      return decode(formatDouble(reply.value));
    case "bignumber":
      return decode(reply.digits);
    case "verbatim":
      return decode(reply.text);
    case "nilarray":
      return null;
    case "spool":
      return toResult([...reply], decode);
    default:
      return toResult(reply.items, decode);
  }
}
