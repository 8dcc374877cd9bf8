import type { OutputBuffer } from "../base/output-buffer.js";
import { formatDouble, type Items, isArrayReply, OK, type Reply, type TaggedReply } from "../engine/reply.js";

type Protocol = 2 | 3;

export type ReplyEncoder = (output: OutputBuffer, reply: Reply) => void;

export const RESP2: ReplyEncoder = (output, reply) => writeReply(output, reply, 2);
export const RESP3: ReplyEncoder = (output, reply) => writeReply(output, reply, 3);

const CR = 0x0d;
const LF = 0x0a;
const BULK = 0x24;
const INTEGER = 0x3a;
const ARRAY = 0x2a;
const MAP = 0x25;
const SET = 0x7e;
const PUSH = 0x3e;
const VERBATIM = 0x3d;

function writeReply(output: OutputBuffer, reply: Reply, protocol: Protocol): void {
  if (typeof reply === "string") writeBulk(output, BULK, reply);
  else if (reply === OK) output.string("+OK\r\n");
  else if (typeof reply === "number" || typeof reply === "bigint") writeHeader(output, INTEGER, reply);
  else if (reply === null) output.string(protocol === 2 ? "$-1\r\n" : "_\r\n");
  else if (typeof reply === "boolean")
    output.string(protocol === 2 ? `:${+reply}\r\n` : reply ? "#t\r\n" : "#f\r\n");
  else if (isArrayReply(reply)) writeAggregate(output, ARRAY, reply.length, reply, protocol);
  else if (protocol === 2) writeTaggedAsResp2(output, reply);
  else writeTaggedAsResp3(output, reply);
}

function writeTaggedAsResp2(output: OutputBuffer, reply: TaggedReply): void {
  switch (reply.kind) {
    case "status":
      writeLine(output, "+", reply.text);
      break;
    case "error":
      writeLine(output, "-", reply.text);
      break;
    case "double":
      writeBulk(output, BULK, formatDouble(reply.value));
      break;
    case "bignumber":
      writeBulk(output, BULK, reply.digits);
      break;
    case "verbatim":
      writeBulk(output, BULK, reply.text);
      break;
    case "nilarray":
      output.string("*-1\r\n");
      break;
    case "spool":
      writeAggregate(output, ARRAY, reply.length, reply, 2);
      break;
    case "several":
      writeItems(output, reply.items, 2);
      break;
    default:
      writeAggregate(output, ARRAY, reply.items.length, reply.items, 2);
  }
}

function writeTaggedAsResp3(output: OutputBuffer, reply: TaggedReply): void {
  switch (reply.kind) {
    case "double":
      writeLine(output, ",", formatDouble(reply.value));
      break;
    case "bignumber":
      writeLine(output, "(", reply.digits);
      break;
    case "verbatim":
      writeBulk(output, VERBATIM, `${reply.format}:${reply.text}`);
      break;
    case "nilarray":
      output.string("_\r\n");
      break;
    case "map":
      writeAggregate(output, MAP, reply.items.length / 2, reply.items, 3);
      break;
    case "set":
      writeAggregate(output, SET, reply.items.length, reply.items, 3);
      break;
    case "push":
      writeAggregate(output, PUSH, reply.items.length, reply.items, 3);
      break;
    case "pairs":
      writePairs(output, reply.items);
      break;
    case "spool":
      writeAggregate(output, ARRAY, reply.length, reply, 3);
      break;
    case "several":
      writeItems(output, reply.items, 3);
      break;
    default:
      writeTaggedAsResp2(output, reply);
  }
}

function writePairs(output: OutputBuffer, items: Items): void {
  writeHeader(output, ARRAY, items.length / 2);
  let index = 0;
  for (const item of items) {
    if (index++ % 2 === 0) writeHeader(output, ARRAY, 2);
    writeReply(output, item, 3);
  }
}

function writeAggregate(
  output: OutputBuffer,
  type: number,
  count: number,
  items: Items,
  protocol: Protocol,
): void {
  writeHeader(output, type, count);
  writeItems(output, items, protocol);
}

function writeItems(output: OutputBuffer, items: Items, protocol: Protocol): void {
  if (!isArrayReply(items)) for (const item of items) writeReply(output, item, protocol);
  else for (let index = 0; index < items.length; index++) writeReply(output, items[index], protocol);
}

function writeBulk(output: OutputBuffer, type: number, bytes: string): void {
  writeHeader(output, type, bytes.length);
  output.string(bytes);
  endLine(output);
}

function writeHeader(output: OutputBuffer, type: number, value: number | bigint): void {
  output.byte(type);
  output.integer(value);
  endLine(output);
}

function writeLine(output: OutputBuffer, type: string, text: string): void {
  output.string(type);
  output.string(text);
  endLine(output);
}

function endLine(output: OutputBuffer): void {
  const buffer = output.reserve(2);
  buffer[output.length] = CR;
  buffer[output.length + 1] = LF;
  output.length += 2;
}
