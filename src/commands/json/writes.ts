/** The commands that put, merge and remove values of any type. */

import type { Bytes } from "../../base/bytes.js";
import { type Args, type CommandSpec, keyRange, WRITES_KEY } from "../../engine/command.js";
import { wrongArity } from "../../engine/errors.js";
import { OK, type Reply, ReplyError } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { JsonDocument } from "../../values/json/document.js";
import { deepestFirst, outermost, type Place } from "../../values/json/match.js";
import { Members } from "../../values/json/members.js";
import { isNumber, magnitude } from "../../values/json/number.js";
import { type Parsed, parseJson } from "../../values/json/parse.js";
import { type Path, parsePath, type Segment } from "../../values/json/path.js";
import type { Query } from "../../values/json/query.js";
import { copy, isArray, isObject, type Json } from "../../values/json/value.js";
import { ArgumentReader } from "../shared/arguments.js";
import {
  ANY,
  ARRAY,
  changeEach,
  checkRoom,
  NO_PATH,
  newQuery,
  OBJECT,
  OUT_OF_BOUNDS,
  optionalPath,
  selectForWrite,
  wrongKind,
} from "./matches.js";

const NOT_AT_ROOT = new ReplyError("ERR new objects must be created at the root");
const NOT_STATIC = new ReplyError("Err wrong static path");

/** A new document, and what JSON.MSET keeps to undo a write. */
const TRIPLE_BYTES = 512;

type Precondition = "absent" | "present" | "none";

/** A place, and what it held before it was written. */
type Overwritten = [document: JsonDocument, place: Place, value: Json | undefined];

function isStatic({ recursive, selectors }: Segment): boolean {
  return (
    !recursive && selectors.length === 1 && (selectors[0].kind === "name" || selectors[0].kind === "index")
  );
}

/** Where a path without a match adds a value: a new member of an object, or just past the end of an array. */
function vacancy(document: JsonDocument, { segments }: Path, query: Query): Place {
  if (!segments.every(isStatic)) throw NOT_STATIC;
  const holder = query.select(segments.slice(0, -1), document.root).at(0);
  if (holder === undefined) throw NO_PATH;
  const [last] = segments[segments.length - 1].selectors;
  const { value: parent, depth } = holder;
  if (last.kind === "name") {
    if (!isObject(parent)) throw wrongKind(OBJECT);
    return { parent, key: last.name, depth: depth + 1 };
  }
  if (!isArray(parent)) throw wrongKind(ARRAY);
  if (last.kind !== "index" || last.index !== parent.length) throw OUT_OF_BOUNDS;
  return { parent, key: parent.length, depth: depth + 1 };
}

/** The places that a value goes to, in the order to write them; none if the precondition fails. */
function destinations(
  session: Session,
  document: JsonDocument,
  path: Path,
  incoming: Parsed,
  query: Query,
  precondition: Precondition,
): readonly Place[] {
  const matches = document.isEmpty ? [] : selectForWrite(document, path, query);
  if (precondition === (matches.length > 0 ? "absent" : "present")) return [];
  if (path.segments.length === 0) return [document.root];
  if (document.isEmpty) throw NOT_AT_ROOT;
  const places = matches.length > 0 ? deepestFirst(matches) : [vacancy(document, path, query)];
  checkRoom(session, document, places, incoming, query);
  return places;
}

function putAll(document: JsonDocument, places: readonly Place[], value: Json): Overwritten[] {
  return places.map((place, at) => [document, place, document.put(place, at === 0 ? value : copy(value))]);
}

function set(session: Session, args: Args): Reply {
  const options = new ArgumentReader(args, 4);
  const precondition = options.accept("NX") ? "absent" : options.accept("XX") ? "present" : "none";
  options.end();
  const path = parsePath(args[2]);
  const incoming = parseJson(args[3], session.limits);
  const document = session.keyspace.writeOrNew(args[1], JsonDocument);
  const places = destinations(session, document, path, incoming, newQuery(session), precondition);
  if (places.length === 0) return null;
  putAll(document, places, incoming.value);
  session.keyspace.changed(args[1], "json.set", document);
  return OK;
}

/** A path may lead into what an earlier triple wrote, so each is applied in turn and undone on failure. */
function setMany(session: Session, args: Args): Reply {
  if (args.length % 3 !== 1) throw wrongArity("json.mset");
  const query = newQuery(session);
  const documents = new Map<Bytes, JsonDocument>();
  const overwritten: Overwritten[][] = [];
  let addedBytes = 0;
  try {
    for (let position = 1; position < args.length; position += 3) {
      const key = args[position];
      const path = parsePath(args[position + 1]);
      const incoming = parseJson(args[position + 2], session.limits);
      addedBytes += incoming.bytes + TRIPLE_BYTES;
      session.limits.checkRoom(addedBytes);
      const document = documents.get(key) ?? session.keyspace.writeOrNew(key, JsonDocument);
      documents.set(key, document);
      overwritten.push(
        putAll(document, destinations(session, document, path, incoming, query, "none"), incoming.value),
      );
    }
  } catch (thrown) {
    for (const [document, place, value] of overwritten.flat().reverse()) document.put(place, value);
    throw thrown;
  }
  for (const [key, document] of documents) session.keyspace.changed(key, "json.mset", document);
  return OK;
}

function merge(session: Session, args: Args): Reply {
  const path = parsePath(args[2]);
  const patch = parseJson(args[3], session.limits);
  const document = session.keyspace.writeOrNew(args[1], JsonDocument);
  const query = newQuery(session);
  const places = destinations(session, document, path, patch, query, "none");
  // Unlike a value that is set there, a patch at the root adds to what the document holds.
  if (path.segments.length === 0) document.checkRoom(places, patch, query.budget);
  for (const place of places) document.merge(place, patch.value);
  session.keyspace.changed(args[1], "json.merge", document);
  return OK;
}

function remove(session: Session, args: Args): Reply {
  const path = optionalPath(args);
  const document = session.keyspace.write(args[1], JsonDocument);
  if (document === undefined) return 0;
  const matches = outermost(selectForWrite(document, path, newQuery(session)));
  document.remove(matches);
  if (matches.length > 0) session.keyspace.changed(args[1], "json.del", document);
  return matches.length;
}

/** What JSON.CLEAR puts in a value's place; undefined if it stays. */
function cleared(value: Json): Json | undefined {
  if (isArray(value)) return value.length > 0 ? [] : undefined;
  if (isObject(value)) return value.size > 0 ? new Members() : undefined;
  return isNumber(value) && magnitude(value) !== 0 ? 0 : undefined;
}

function clear(session: Session, args: Args): Reply {
  // Both dialects answer with a count, and a path without a match is no error.
  const path = { ...optionalPath(args), legacy: false };
  const results = changeEach(session, args[1], path, {
    event: "json.clear",
    kind: ANY,
    plan(match) {
      const empty = cleared(match.value);
      return empty === undefined
        ? { result: false }
        : { result: true, apply: (document) => document.put(match, empty) };
    },
  });
  return [results].flat().filter(Boolean).length;
}

const REMOVAL = { arity: -2, flags: ["write"], keys: WRITES_KEY, syntax: "key [path]", run: remove } as const;

export const writes: CommandSpec[] = [
  {
    name: "json.set",
    arity: -4,
    flags: ["write", "denyoom"],
    keys: WRITES_KEY,
    syntax: "key path value [NX | XX]",
    summary: "Creates a document, replaces each match of a path, or adds a member.",
    run: set,
  },
  {
    name: "json.mset",
    arity: -4,
    flags: ["write", "denyoom"],
    keys: [keyRange(1, -1, "write", 3)],
    syntax: "key path value [key path value ...]",
    summary: "Sets several paths in several documents, all or none.",
    run: setMany,
  },
  {
    name: "json.merge",
    arity: 4,
    flags: ["write", "denyoom"],
    keys: WRITES_KEY,
    syntax: "key path value",
    summary: "Applies a JSON merge patch to each match.",
    run: merge,
  },
  { ...REMOVAL, name: "json.del", summary: "Removes each match; removing the root deletes the key." },
  { ...REMOVAL, name: "json.forget", summary: "Another name for JSON.DEL." },
  {
    name: "json.clear",
    arity: -2,
    flags: ["write"],
    keys: WRITES_KEY,
    syntax: "key [path]",
    summary: "Empties each matching array or object, and sets each matching number to 0.",
    run: clear,
  },
];
