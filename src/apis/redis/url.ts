/** Arguments and the token from a URL. All text here is bytes, so any byte can be percent-encoded. */
import { asBytes, type Bytes, detach, EMPTY } from "../../base/bytes.js";
import { HttpError } from "../../http/http.js";

/** "root" takes a command as JSON, and "path" takes one in the URL. */
export type Endpoint = "root" | "path" | "pipeline" | "multi-exec" | "transaction" | "stream";

const SPECIAL_PATH = /^\/*(?:$|(pipeline|multi-exec|transaction)\/?$|(p?subscribe|monitor)(?:\/|$))/i;
const TOKEN_PARAMETER = "_token";
const PERCENT_ESCAPE = /%([0-9a-fA-F]{2})?/g;

export function endpointOf(path: Bytes): Endpoint {
  if (path === "/pipeline") return "pipeline";
  const match = SPECIAL_PATH.exec(path);
  if (match === null) return "path";
  if (match[1] !== undefined) return match[1].toLowerCase() as Endpoint;
  return match[2] === undefined ? "root" : "stream";
}

/** One argument for each segment. Slashes before the command, and one at the very end, add none. */
export function pathArguments(path: Bytes): Bytes[] {
  const args: Bytes[] = [];
  for (let start = 0; start < path.length; ) {
    const slash = path.indexOf("/", start);
    const end = slash < 0 ? path.length : slash;
    if (end > start || args.length > 0) args.push(decode(path.slice(start, end)));
    start = end + 1;
  }
  return args;
}

/** Adds `name=value` as two arguments and a bare `name` as one, in the order written. */
export function addQueryArguments(query: Bytes, args: Bytes[]): void {
  if (query === EMPTY) return;
  for (const pair of query.split("&")) {
    const equals = pair.indexOf("=");
    const name = equals < 0 ? pair : pair.slice(0, equals);
    if (pair === "" || name === TOKEN_PARAMETER) continue;
    args.push(decode(name.replaceAll("+", " ")));
    if (equals >= 0) args.push(decode(pair.slice(equals + 1).replaceAll("+", " ")));
  }
}

/** A `+` stays as it is, because tokens may hold one and never hold a space. */
export function queryToken(query: Bytes): Bytes {
  if (query === EMPTY) return EMPTY;
  const prefix = `${TOKEN_PARAMETER}=`;
  const pair = query.split("&").find((candidate) => candidate.startsWith(prefix));
  return pair === undefined ? EMPTY : decode(pair.slice(prefix.length));
}

function decode(encoded: string): Bytes {
  return detach(asBytes(encoded.includes("%") ? encoded.replace(PERCENT_ESCAPE, decodeEscape) : encoded));
}

function decodeEscape(_escape: string, hex: string | undefined): string {
  if (hex === undefined) {
    throw new HttpError(
      400,
      "ERR invalid URL: '%' must be followed by two hex digits; write '%' itself as %25",
    );
  }
  return String.fromCharCode(Number.parseInt(hex, 16));
}
