/** Pieces of HTTP/1.1 that more than one back end reads or writes. */
import { asBytes, type Bytes, EMPTY, fromText } from "../../base/bytes.js";
import { JSON_TYPE } from "../http.js";

/** Longer than clients keep a connection, so that none is closed under a request that is on its way. */
export const IDLE_SECONDS = 75;

const RAW_BYTE = /[\x80-\xff]/g;

/** curl sends a query's letters as they were typed, though a URL may hold only ASCII. */
export function escapeRawBytes(target: string): string {
  return target.replace(RAW_BYTE, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function pathOf(target: string): Bytes {
  const mark = target.indexOf("?");
  return asBytes(mark < 0 ? target : target.slice(0, mark));
}

export function queryOf(target: string, path: Bytes): Bytes {
  return path.length === target.length ? EMPTY : asBytes(target.slice(path.length + 1));
}

/** Such as `404 Not Found`. */
export function statusText(status: number): string {
  if (status === 200) return "200 OK";
  const { STATUS_CODES } = require("node:http") as typeof import("node:http");
  return `${status} ${STATUS_CODES[status] ?? "Unknown"}`;
}

/** A whole response, after which the connection closes. `padding` follows its JSON. */
export function lastResponse(status: number, error: string, padding = ""): Bytes {
  const body = fromText(JSON.stringify({ error })) + padding;
  const headers = `Content-Type: ${JSON_TYPE}\r\nContent-Length: ${body.length}\r\nConnection: close`;
  return asBytes(`HTTP/1.1 ${statusText(status)}\r\n${headers}\r\n\r\n${body}`);
}

export const malformed = (cause: string): string => `ERR malformed HTTP request: ${cause}`;

export const TOO_SLOW = "ERR the request took too long to arrive";
