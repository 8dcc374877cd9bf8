/** Commands from a URL. */
import { type Bytes, EMPTY } from "../../base/bytes.js";
import { percentDecode, TOKEN_PARAMETER } from "../../http/url.js";

/** "root" takes a command as JSON, and "path" takes one in the URL. */
export type Endpoint = "root" | "path" | "pipeline" | "multi-exec" | "transaction" | "stream";

const SPECIAL_PATH = /^\/*(?:$|(pipeline|multi-exec|transaction)\/?$|(p?subscribe|monitor)(?:\/|$))/i;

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
    if (end > start || args.length > 0) args.push(percentDecode(path.slice(start, end)));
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
    args.push(percentDecode(name.replaceAll("+", " ")));
    if (equals >= 0) args.push(percentDecode(pair.slice(equals + 1).replaceAll("+", " ")));
  }
}
