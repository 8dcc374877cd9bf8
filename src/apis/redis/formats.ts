/** The shapes that a response can take. A result is the RESP2 reply: maps stay flat and doubles are strings. */

import type { Bytes } from "../../base/bytes.js";
import type { OutputBuffer } from "../../base/output-buffer.js";
import { MAX_REQUEST_BYTES, requestTooLarge } from "../../engine/limits/strict.js";
import { formatDouble, type Items, isArrayReply, OK, type Reply, ReplyError } from "../../engine/reply.js";
import { HttpError, JSON_TYPE } from "../../http/http.js";
import { writeBase64, writeEscaped } from "../../http/json-strings.js";
import { RESP2, type ReplyEncoder } from "../../resp/encoder.js";

export interface Format {
  readonly contentType: string;
  /** Writes one command's answer. */
  readonly encode: ReplyEncoder;
  /** What comes before, between and after the answers of several commands. */
  readonly open: string;
  readonly separator: string;
  readonly close: string;
}

const QUOTE = 0x22;
const COMMA = 0x2c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const CLOSE_OBJECT = 0x7d;

const PLAIN_JSON = jsonFormat(false);
const BASE64_JSON = jsonFormat(true);
const RAW_RESP2: Format = {
  contentType: "application/octet-stream",
  encode: RESP2,
  open: "",
  separator: "",
  close: "",
};

/** From the `Upstash-Encoding` and `Upstash-Response-Format` headers. */
export function chooseFormat(encoding: string, responseFormat: string): Format {
  const isBase64 = encoding === "base64" || encoding.toLowerCase() === "base64";
  const name = responseFormat === "" ? "json" : responseFormat.toLowerCase();
  if (name === "json") return isBase64 ? BASE64_JSON : PLAIN_JSON;
  if (name !== "resp2") throw new HttpError(400, "ERR Upstash-Response-Format must be json or resp2");
  if (isBase64) throw new HttpError(400, "ERR Upstash-Encoding: base64 cannot be used with the resp2 format");
  return RAW_RESP2;
}

/** Upstash holds each reply to the limit for requests, and says so in the same words. */
export function withUpstashLimit(format: Format): Format {
  const encode: ReplyEncoder = (output, reply) => {
    const start = output.length;
    format.encode(output, reply);
    const bytes = output.length - start;
    if (bytes <= MAX_REQUEST_BYTES) return;
    output.length = start;
    format.encode(output, requestTooLarge(bytes));
  };
  return { ...format, encode };
}

function jsonFormat(isBase64: boolean): Format {
  const encode: ReplyEncoder = (output, reply) => writeAnswer(output, reply, isBase64);
  return { contentType: JSON_TYPE, encode, open: "[", separator: ",", close: "]" };
}

/**
 * Base64 goes by a reply's type, never its content. Only a status OK that is the whole result stays
 * bare: the SDK spares `OK` at some depths only, and reads the encoded form correctly at all of them.
 */
function writeAnswer(output: OutputBuffer, reply: Reply, isBase64: boolean): void {
  if (reply === OK) {
    output.string('{"result":"OK"}');
    return;
  }
  const isObject = typeof reply === "object" && reply !== null;
  const isBare = isObject && "kind" in reply && reply.kind === "status" && reply.text === "OK";
  output.string(isObject && reply instanceof ReplyError ? '{"error":' : '{"result":');
  writeValue(output, reply, isBase64 && !isBare);
  output.byte(CLOSE_OBJECT);
}

function writeValue(output: OutputBuffer, reply: Reply, isBase64: boolean): void {
  if (typeof reply === "string") writeString(output, reply, isBase64);
  else if (typeof reply === "number" || typeof reply === "bigint") output.integer(reply);
  else if (typeof reply === "boolean") output.integer(Number(reply));
  else if (reply === null) output.string("null");
  else if (isArrayReply(reply)) writeArray(output, reply, isBase64);
  else if (reply.kind === "nilarray") output.string("null");
  else if (reply.kind === "error") writeString(output, reply.text, false);
  else if (reply.kind === "double") writeString(output, formatDouble(reply.value), isBase64);
  else if (reply.kind === "bignumber") writeString(output, reply.digits, isBase64);
  else if (reply.kind === "status" || reply.kind === "verbatim") writeString(output, reply.text, isBase64);
  else writeArray(output, reply.kind === "spool" ? reply : reply.items, isBase64);
}

function writeArray(output: OutputBuffer, items: Items, isBase64: boolean): void {
  output.byte(OPEN_ARRAY);
  const start = output.length;
  for (const item of items) {
    if (output.length > start) output.byte(COMMA);
    writeValue(output, item, isBase64);
  }
  output.byte(CLOSE_ARRAY);
}

function writeString(output: OutputBuffer, bytes: Bytes, isBase64: boolean): void {
  output.byte(QUOTE);
  if (isBase64) writeBase64(output, bytes);
  else writeEscaped(output, bytes);
  output.byte(QUOTE);
}
