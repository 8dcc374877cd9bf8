/** What the user's words for a side of a copy stand for. No message quotes a URL, which may hold a secret. */
import { statSync } from "node:fs";
import { extname } from "node:path";
import { type Bytes, fromText } from "../base/bytes.js";
import { findManifest } from "./files/manifest.js";

type Side = "from" | "to";

export interface RespAddress {
  readonly kind: "resp";
  readonly label: string;
  readonly host: string;
  readonly port: number;
  readonly isSecure: boolean;
  /** The arguments of AUTH to try, in turn. */
  readonly logins: readonly Bytes[][];
  readonly keyspace: number | undefined;
}

export interface RestAddress {
  readonly kind: "rest";
  readonly label: string;
  readonly base: string;
  readonly token: string;
}

interface PathAddress {
  readonly kind: "file" | "directory";
  readonly label: string;
  readonly path: string;
}

export type Address = RespAddress | RestAddress | PathAddress;

const DEFAULT_RESP_PORT = 6379;
export const LIKE_A_SERVER = /:\/\/|^(?:rediss?|https?):|^[^/\\]+:\d+(?:\/\d*)?$|\.upstash\.io\/?$/i;
const OTHER_FORMATS = /^\.(?:jsonl?|ndjson|csv|gz|zip)$/i;

export function parseAddress(text: string, side: Side, token: string | undefined): Address {
  if (text === "") throw new Error(`<${side}> is empty. Is a variable unset?`);
  if (!LIKE_A_SERVER.test(text)) return pathAddress(text, side);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.hostname && url.hash === "") {
    if (/^rediss?:$/.test(url.protocol)) return respAddress(url, side, loginsIn(text, url, token));
    if (/^https?:$/.test(url.protocol)) return restAddress(url, side, token);
  }
  throw new Error(
    `<${side}> is not a valid redis://, rediss://, http:// or https:// URL. In a password, percent-encode / ? and #.`,
  );
}

/** To `redis-cli`, a lone word before the `@` is a password. It may also be a user who needs none. */
function loginsIn(text: string, url: URL, token: string | undefined): Bytes[][] {
  const user = unescaped(url.username);
  const password = token === undefined ? unescaped(url.password) : fromText(token);
  if (user === "") return password === "" ? [] : [[password]];
  const isLoneWord = token === undefined && password === "" && !/^[^@]*:@/.test(text);
  return isLoneWord ? [[user], [user, password]] : [[user, password]];
}

function respAddress(url: URL, side: Side, logins: Bytes[][]): RespAddress {
  const path = /^\/?(\d{1,9})?\/?$/.exec(url.pathname);
  if (path === null || url.search !== "")
    throw new Error(`<${side}> may have only a keyspace's number after its host, as in redis://host:6379/2`);
  return {
    kind: "resp",
    label: `${url.protocol}//${url.host}${url.pathname}`,
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port || DEFAULT_RESP_PORT),
    isSecure: url.protocol === "rediss:",
    logins,
    keyspace: path[1] === undefined ? undefined : Number(path[1]),
  };
}

function restAddress(url: URL, side: Side, given: string | undefined): RestAddress {
  const base = url.origin + url.pathname.replace(/\/+$/, "");
  const inUrl = /[?&]_token=([^&]*)/.exec(url.search)?.[1] || url.password || url.username;
  const token = (given ?? (unescaped(inUrl) || tokenInEnvironment(url))).trim();
  if (token === "") throw new Error(`${base} needs a token: give --${side}-token, or https://:TOKEN@host`);
  if (!/^[!-~]+$/.test(token))
    throw new Error(`The token for ${base} must be printable ASCII without spaces`);
  return { kind: "rest", label: base, base, token };
}

/** The SDK's token goes only to the server that the SDK's URL names. */
function tokenInEnvironment(url: URL): string {
  const { UPSTASH_REDIS_REST_URL: known = "", UPSTASH_REDIS_REST_TOKEN: token = "" } = process.env;
  return URL.canParse(known) && new URL(known).origin === url.origin ? token : "";
}

function unescaped(text: string): Bytes {
  const toByte = (_escape: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return text.replace(/%([\da-f]{2})/gi, toByte) as Bytes;
}

function pathAddress(path: string, side: Side): PathAddress {
  if (path === "-") return { kind: "file", path, label: `standard ${side === "from" ? "input" : "output"}` };
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing === undefined && side === "from") throw new Error(`There is no file or directory ${path}`);
  if (side === "from" && findManifest(path) !== undefined) return { kind: "file", path, label: path };
  const isDirectory = existing?.isDirectory() ?? (/[/\\]$/.test(path) || extname(path) === "");
  if (side === "to" && !isDirectory && OTHER_FORMATS.test(extname(path)))
    throw new Error(
      `The output is RESP commands or RDB, not ${extname(path)}. Name the file as in data.resp or dump.rdb`,
    );
  return { kind: isDirectory ? "directory" : "file", path, label: path };
}
