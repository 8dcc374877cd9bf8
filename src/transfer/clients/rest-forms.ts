/** Commands into REST requests, and answers out of their JSON. */

import { hexDigits } from "../../base/byte-text.js";
import { asBytes, type Bytes, fromBuffer, fromText } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import { ReplyError } from "../../engine/reply.js";
import type { Answer } from "./client.js";

/** Servers drop a request whose head passes 4 KB, and the headers need their share. */
const MAX_URL_BYTES = 3500;

const LONG_INTEGER = /[:,[]\s*\d{16}/;
const STRING_OR_LONG_INTEGER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d{16,}/g;

interface RawRequest {
  readonly path: string;
  readonly body: Bytes;
}

/** The path, the raw body and the query give a command's words in that order. Undefined if no split fits. */
export function toRawRequest(args: Args): RawRequest | undefined {
  let longest = 1;
  for (let at = 2; at < args.length; at++) if (args[at].length > args[longest].length) longest = at;
  for (const at of [args.length - 1, longest, 1]) {
    const request = withBodyAt(args, at);
    if (request !== undefined && request.path.length <= MAX_URL_BYTES) return request;
  }
  return undefined;
}

function withBodyAt(args: Args, at: number): RawRequest | undefined {
  const [before, body, after] = [args.slice(0, at), args[at], args.slice(at + 1)];
  // An empty body is no word, and every URL parser resolves dot segments, even escaped ones.
  if (body === "" || before.some((word) => word === "." || word === "..")) return undefined;
  if ([...before, ...after].some((word) => word.length > MAX_URL_BYTES)) return undefined;
  const query = toQuery(after);
  if (query === undefined) return undefined;
  return { path: `/${before.map(escapeWord).join("/")}${before.at(-1) === "" ? "/" : ""}${query}`, body };
}

/** Words go as `name=value`. An odd one goes first, as a bare name, which cannot be empty. */
function toQuery(words: Args): string | undefined {
  const odd = words.length % 2;
  if (odd === 1 && words[0] === "") return undefined;
  const items = words.slice(0, odd).map(escapeWord);
  for (let at = odd; at < words.length; at += 2)
    items.push(`${escapeWord(words[at])}=${escapeWord(words[at + 1])}`);
  return items.length === 0 ? "" : `?${items.join("&")}`;
}

/** The underscore is escaped too, so that no word passes for `_token`. */
function escapeWord(word: Bytes): string {
  return word.replace(/[^A-Za-z0-9.-]/g, (byte) => `%${hexDigits(byte)}`);
}

/** Parses a response. An integer that a double would round becomes `{ digits }`. */
export function parseResponse(text: string): unknown {
  const keepDigits = (token: string): string => (token[0] === '"' ? token : `{"digits":"${token}"}`);
  try {
    return JSON.parse(LONG_INTEGER.test(text) ? text.replace(STRING_OR_LONG_INTEGER, keepDigits) : text);
  } catch {
    return undefined;
  }
}

/** From `{ result }` in base64, or `{ error }`. Undefined for anything else. */
export function toAnswer(item: unknown): Answer | undefined {
  if (typeof item !== "object" || item === null) return undefined;
  if ("error" in item) return new ReplyError(fromText(`${item.error}`));
  return "result" in item ? decode(item.result) : undefined;
}

function decode(value: unknown): Answer {
  if (value === "OK") return asBytes(value);
  if (typeof value === "string") return fromBuffer(Buffer.from(value, "base64"));
  if (Array.isArray(value)) return value.map(decode);
  if (typeof value === "object" && value !== null && "digits" in value) return BigInt(`${value.digits}`);
  return value as number | null;
}
