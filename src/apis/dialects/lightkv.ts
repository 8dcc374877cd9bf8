/** LightKV. An item is a string key that holds JSON text, and a list is a Redis list of such texts. */
import { LISTING_READER } from "../../access/read-only-user.js";
import { asBytes, type Bytes, compareBytes } from "../../base/bytes.js";
import { Workspace } from "../../engine/limits/heap-room.js";
import { type Items, type Reply, ReplyError, record, type Status } from "../../engine/reply.js";
import { listOf, ReplyList } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import type { Answer, HttpRequest } from "../../http/service.js";
import { type Dialect, jobFor, Refused, statusOf } from "./dialect.js";
import { BadInput, type Input, integer, list, notEmpty, optional, orElse, text } from "./inputs.js";
import { asReply, type Json, jsonText, parsePrimitive } from "./json.js";
import { type Call, findRoute, type Route, route, type Shape, Steps, scanAll, type Words } from "./route.js";

const CODES = new Map([
  [401, "UNAUTHORIZED"],
  [403, "FORBIDDEN"],
  [404, "NOT_FOUND"],
  [409, "CONFLICT"],
]);

/** What a text takes in a set, and then in an array. */
const ENTRY_BYTES = 112;

/** Plain strings and integers, which are most of what is stored, and need no parsing. */
const ALREADY_CANONICAL = /^(?:"[ !#-[\]-~]*"|-?[1-9]\d*)$/;

/** A value's JSON text, in which equal values are equal strings. */
function textOf(value: Json): Bytes {
  const json = jsonText(value);
  return json === "-0" ? asBytes("0") : json;
}

const primitive: Input<Bytes> = {
  schema: { type: ["string", "number", "boolean", "null"] },
  takesNull: true,
  read(given) {
    if (Array.isArray(given) || given instanceof Map)
      throw new BadInput("form", " must be a string, a number, a boolean or null");
    return textOf(given);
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
  if (ALREADY_CANONICAL.test(stored)) return stored;
  const value = parsePrimitive(stored);
  return textOf(value === undefined ? stored : value);
}

const typeAt = (call: Call, name: Bytes): string => (call("TYPE", name) as Status).text;

/** One item at a time, since a long list may not fit on the heap twice. */
function* stored(call: Call, name: Bytes, start: Words = 0, end: Words = -1): Generator<Bytes> {
  for (const each of call("LRANGE", name, start, end) as Items) {
    // Past the limit on replies.
    if (each instanceof ReplyError) throw each;
    yield each as Bytes;
  }
}

const shown = (session: Session, texts: Iterable<Bytes>): Reply =>
  listOf(session, texts, (each) => asReply(canonical(each)));

/** A key of another type reads as missing. */
function reads(
  type: string,
  command: [string, Bytes, ...Words[]],
  ifMissing: () => Reply,
  read: Steps["run"],
): Steps {
  const name = command[1];
  return new Steps([["TYPE", name], command], (call, session) =>
    typeAt(call, name) === type ? read(call, session) : ifMissing(),
  );
}

function readsList(name: Bytes, ifMissing: Reply, read: Steps["run"]): Steps {
  return reads("list", ["LRANGE", name, 0, -1], () => ifMissing, read);
}

function changes(type: string, name: Bytes, outline: readonly Words[], change: Steps["run"]): Steps {
  return new Steps([["TYPE", name], ...outline], (call, session) => {
    const held = typeAt(call, name);
    if (held !== type && held !== "none") throw refuse(409, `the key holds a ${held}, not a ${type}`);
    return change(call, session);
  });
}

function deletes(type: string, name: Bytes): Steps {
  return changes(type, name, [["DEL", name]], (call) => call("DEL", name) !== null);
}

/** Appends what the list lacks, after emptying it if it `clears`. */
function appends(name: Bytes, added: Bytes[], clears: boolean): Steps {
  const outline = [clears ? ["DEL", name] : ["LRANGE", name, 0, -1], ["RPUSH", name, added[0] ?? ""]];
  return changes("list", name, outline, (call, session) => {
    if (clears) call("DEL", name);
    const fresh = new Set(added);
    const result = new ReplyList(session);
    for (const each of clears ? [] : stored(call, name)) {
      const json = canonical(each);
      fresh.delete(json);
      result.add(asReply(json));
    }
    for (const json of fresh) result.add(asReply(json));
    if (fresh.size > 0) call("RPUSH", name, [...fresh]);
    return result.finish();
  });
}

/**
 * An LREM for each value would read the list that many times. So all are overwritten with the shortest, and one
 * LREM takes them. The outline leaves LSET out, because a removal must work at the memory limit.
 */
function removes(name: Bytes, unwanted: ReadonlySet<Bytes>): Steps {
  const outline = [
    ["LRANGE", name, 0, -1],
    ["LREM", name, 0, ""],
  ];
  return changes("list", name, outline, (call, session) => {
    const kept = new ReplyList(session);
    const doomed = new Set<Bytes>();
    const places: number[] = [];
    const memory = new Workspace(session.engine.heapGuard);
    for (const each of stored(call, name)) {
      const json = canonical(each);
      if (unwanted.has(json)) {
        memory.take(ENTRY_BYTES);
        places.push(kept.length + places.length);
        doomed.add(each);
      } else kept.add(asReply(json));
    }
    if (doomed.size === 0) return kept.finish();
    const shortest = [...doomed].reduce((best, each) => (each.length < best.length ? each : best));
    if (doomed.size > 1) for (const place of places) call("LSET", name, place, shortest);
    call("LREM", name, 0, shortest);
    return kept.finish();
  });
}

/** A query cannot tell `7` from `"7"`, so the string is tried first. */
function indexOf(call: Call, name: Bytes, wanted: Bytes): number {
  const [asString, asOther] = [jsonText(wanted), canonical(wanted)];
  let [at, otherAt] = [0, -1];
  for (const each of stored(call, name)) {
    const json = canonical(each);
    if (json === asString) return at;
    if (json === asOther && otherAt < 0) otherAt = at;
    at++;
  }
  return otherAt;
}

function listing(line: string, type: string): Route {
  return route(line, "SCAN", ARRAY, { prefix: orElse(text, "") }, ({ prefix }) => {
    const options = ["MATCH", `${prefix.replace(/[*?[\]\\]/g, "\\$&")}*`, "TYPE", type];
    const run: Steps["run"] = (call, { engine }) => {
      const memory = new Workspace(engine.heapGuard);
      const names = new Set<Bytes>();
      scanAll(call, options, (page) => {
        memory.take(page.length * ENTRY_BYTES);
        for (const each of page) names.add(each);
      });
      return [...names].sort(compareBytes);
    };
    return new Steps([["SCAN", 0, options]], run, LISTING_READER);
  });
}

const item = (name: Bytes, held: Reply): Reply =>
  record({ key: name, value: asReply(canonical(held as Bytes)) });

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
  route("POST list/remove", "TYPE LRANGE LSET LREM", ARRAY, { key, values }, (i) =>
    removes(i.key, new Set(i.values)),
  ),
  route("POST list/purge", "TYPE DEL", BOOLEAN, { key }, (i) => deletes("list", i.key)),
  route("GET list/read", "TYPE LRANGE", ARRAY, { key }, (i) =>
    readsList(i.key, [], (call, session) => shown(session, stored(call, i.key))),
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
    (i) => readsList(i.key, [], (call, session) => shown(session, stored(call, i.key, i.start, i.end))),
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
