/** LightKV. An item is a string key that holds JSON text, and a list is a Redis list of such texts. */
import { LISTING_READER } from "../../access/read-only-user.js";
import { type Bytes, compareBytes } from "../../base/bytes.js";
import { type Reply, type ReplyError, record, type Status } from "../../engine/reply.js";
import type { Answer, HttpRequest } from "../../http/service.js";
import { type Dialect, jobFor, Refused, statusOf } from "./dialect.js";
import { BadInput, type Input, integer, list, notEmpty, optional, orElse, text } from "./inputs.js";
import { type Json, jsonText, parseStored, storedValue } from "./json.js";
import {
  type Call,
  findRoute,
  itemsOf,
  type Route,
  route,
  type Shape,
  Steps,
  scanAll,
  type Words,
} from "./route.js";

const CODES = new Map([
  [401, "UNAUTHORIZED"],
  [403, "FORBIDDEN"],
  [404, "NOT_FOUND"],
  [409, "CONFLICT"],
]);

const isPrimitive = (given: Json): boolean => !Array.isArray(given) && !(given instanceof Map);

/** As its JSON text, in which equal values are equal strings. */
const primitive: Input<Bytes> = {
  schema: { type: ["string", "number", "boolean", "null"] },
  takesNull: true,
  read(given) {
    if (!isPrimitive(given)) throw new BadInput("form", " must be a string, a number, a boolean or null");
    return jsonText(given);
  },
};

const key = notEmpty(text);
const values = list(primitive, 0);

const typed = (type: string): Shape => ({ schema: { type } });
const [BOOLEAN, INTEGER] = [typed("boolean"), typed("integer")];
const ARRAY: Shape = { schema: { type: "array" } };
const ITEM: Shape = { schema: { type: "object", properties: { key: text.schema, value: primitive.schema } } };

function refuse(status: number, message: string | ReplyError): Refused {
  return new Refused(status, CODES.get(status) ?? (status < 500 ? "BAD_REQUEST" : "INTERNAL_ERROR"), message);
}

/** What other clients have stored is taken as the value that it reads as. */
function canonical(stored: Bytes): Bytes {
  const value = parseStored(stored);
  return jsonText(value !== undefined && isPrimitive(value) ? value : stored);
}

const typeAt = (call: Call, name: Bytes): string => (call("TYPE", name) as Status).text;
const stored = (call: Call, name: Bytes, start: Words = 0, end: Words = -1): Bytes[] =>
  itemsOf<Bytes>(call("LRANGE", name, start, end));
const shown = (texts: readonly Bytes[]): Reply => texts.map((each) => storedValue(canonical(each)));

/** A key of another type reads as missing. */
function reads(
  type: string,
  command: [string, Bytes, ...Words[]],
  ifMissing: () => Reply,
  read: (call: Call) => Reply,
): Steps {
  const name = command[1];
  return new Steps([["TYPE", name], command], (call) =>
    typeAt(call, name) === type ? read(call) : ifMissing(),
  );
}

function readsList(name: Bytes, ifMissing: Reply, read: (call: Call) => Reply): Steps {
  return reads("list", ["LRANGE", name, 0, -1], () => ifMissing, read);
}

function changes(type: string, name: Bytes, outline: readonly Words[], change: (call: Call) => Reply): Steps {
  return new Steps([["TYPE", name], ...outline], (call) => {
    const held = typeAt(call, name);
    if (held !== type && held !== "none") throw refuse(409, `the key holds a ${held}, not a ${type}`);
    return change(call);
  });
}

function deletes(type: string, name: Bytes): Steps {
  return changes(type, name, [["DEL", name]], (call) => call("DEL", name) !== null);
}

/** Appends what the list lacks, after emptying it if it `clears`. */
function appends(name: Bytes, added: Bytes[], clears: boolean): Steps {
  const outline = [clears ? ["DEL", name] : ["LRANGE", name, 0, -1], ["RPUSH", name, added[0] ?? ""]];
  return changes("list", name, outline, (call) => {
    if (clears) call("DEL", name);
    const old = clears ? [] : stored(call, name);
    const present = new Set(old.map(canonical));
    const fresh = [...new Set(added)].filter((each) => !present.has(each));
    if (fresh.length > 0) call("RPUSH", name, fresh);
    return shown(old.concat(fresh));
  });
}

function removes(name: Bytes, unwanted: ReadonlySet<Bytes>): Steps {
  return changes(
    "list",
    name,
    [
      ["LRANGE", name, 0, -1],
      ["LREM", name, 0, ""],
    ],
    (call) => {
      const old = stored(call, name);
      const doomed = new Set(old.filter((each) => unwanted.has(canonical(each))));
      for (const each of doomed) call("LREM", name, 0, each);
      return shown(old.filter((each) => !doomed.has(each)));
    },
  );
}

/** A query cannot tell `7` from `"7"`, so the string is tried first. */
function indexOf(call: Call, name: Bytes, wanted: Bytes): number {
  const items = stored(call, name).map(canonical);
  const asString = items.indexOf(jsonText(wanted));
  return asString >= 0 ? asString : items.indexOf(canonical(wanted));
}

function listing(line: string, type: string): Route {
  return route(line, "SCAN", ARRAY, { prefix: orElse(text, "") }, ({ prefix }) => {
    const options = ["MATCH", `${prefix.replace(/[*?[\]\\]/g, "\\$&")}*`, "TYPE", type];
    const run = (call: Call): Reply => {
      const names = new Set<Bytes>();
      scanAll(call, options, (page) => {
        for (const each of page) names.add(each);
      });
      return [...names].sort(compareBytes);
    };
    return new Steps([["SCAN", 0, options]], run, LISTING_READER);
  });
}

const item = (name: Bytes, held: Reply): Reply =>
  record({ key: name, value: storedValue(canonical(held as Bytes)) });

function noSuchItem(): never {
  throw refuse(404, "there is no such item");
}

const ROUTES: Route[] = [
  route("POST item/write", "TYPE SET", ITEM, { key, value: primitive }, (i) =>
    changes("string", i.key, [["SET", i.key, i.value]], (call) => {
      call("SET", i.key, i.value);
      return item(i.key, i.value);
    }),
  ),
  route("GET item/read", "TYPE GET", ITEM, { key }, (i) =>
    reads("string", ["GET", i.key], noSuchItem, (call) => item(i.key, call("GET", i.key))),
  ),
  route("DELETE item/delete", "TYPE DEL", BOOLEAN, { key }, (i) => deletes("string", i.key)),
  route(
    "GET item/exists",
    "TYPE",
    BOOLEAN,
    { key },
    (i) => new Steps([["TYPE", i.key]], (call) => typeAt(call, i.key) === "string"),
  ),
  listing("GET item/keys", "string"),
  listing("GET list/keys", "list"),
  route("POST list/write", "TYPE DEL RPUSH", ARRAY, { key, values }, (i) => appends(i.key, i.values, true)),
  route("POST list/add", "TYPE LRANGE RPUSH", ARRAY, { key, values }, (i) => appends(i.key, i.values, false)),
  route("POST list/remove", "TYPE LRANGE LREM", ARRAY, { key, values }, (i) =>
    removes(i.key, new Set(i.values)),
  ),
  route("POST list/purge", "TYPE DEL", BOOLEAN, { key }, (i) => deletes("list", i.key)),
  route("GET list/read", "TYPE LRANGE", ARRAY, { key }, (i) =>
    readsList(i.key, [], (call) => shown(stored(call, i.key))),
  ),
  route("GET list/count", "TYPE LLEN", INTEGER, { key }, (i) =>
    reads(
      "list",
      ["LLEN", i.key],
      () => 0,
      (call) => call("LLEN", i.key),
    ),
  ),
  route("GET list/exists", "TYPE LRANGE", BOOLEAN, { key, value: optional(text) }, ({ key: name, value }) =>
    readsList(name, false, (call) => value === undefined || indexOf(call, name, value) >= 0),
  ),
  route("GET list/index", "TYPE LRANGE", INTEGER, { key, value: text }, (i) =>
    readsList(i.key, -1, (call) => indexOf(call, i.key, i.value)),
  ),
  route(
    "GET list/slice",
    "TYPE LRANGE",
    ARRAY,
    { key, start: orElse(integer(), 0), end: orElse(integer(), -1) },
    (i) => readsList(i.key, [], (call) => shown(stored(call, i.key, i.start, i.end))),
  ),
];

export const LIGHTKV: Dialect = {
  title: "LightKV on Stashling",
  base: "/_/lightkv",
  scope: "",
  routes: ROUTES,
  isFussy: false,
  refuseInput: ({ message }) => refuse(400, message),
  refuse: (error, status) => refuse(statusOf(error, status), error),
  serve(request: HttpRequest, parts: string[]): Answer {
    const found = findRoute(ROUTES, request.method, parts);
    return found && jobFor(LIGHTKV, found, parts, request);
  },
};
