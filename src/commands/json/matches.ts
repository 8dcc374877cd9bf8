/** What the JSON commands share: finding a path's matches, and answering in the shape of its dialect. */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { MAX_INT64 } from "../../base/exact.js";
import type { Memory } from "../../base/memory.js";
import { RegexCache } from "../../base/regex.js";
import { WorkBudget } from "../../base/work-budget.js";
import type { Args } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { Double, type Reply, ReplyError } from "../../engine/reply.js";
import { listOf } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { JsonDocument } from "../../values/json/document.js";
import { deepestFirst, distinct, type Match, type Place } from "../../values/json/match.js";
import { formatNumber, isInteger, isNumber, type JsonNumber, magnitude } from "../../values/json/number.js";
import type { Parsed } from "../../values/json/parse.js";
import { LEGACY_ROOT, type Path, parsePath } from "../../values/json/path.js";
import { Query } from "../../values/json/query.js";
import { isArray, isObject, isString, type Json } from "../../values/json/value.js";
import { workspaceOf } from "../shared/room.js";

const NO_DOCUMENT = new ReplyError("ERR could not perform this operation on a key that doesn't exist");
export const NO_PATH = new ReplyError("ERR Path does not exist");
export const OUT_OF_BOUNDS = new ReplyError("ERR index out of bounds");

/** What a write keeps for each match until it is done. */
const CHANGE_BYTES = 384;

/** The kind of value that a command works on. */
interface Kind<T extends Json> {
  readonly name: string;
  readonly includes: (value: Json) => value is T;
}

export const ANY: Kind<Json> = { name: "any value", includes: (_): _ is Json => true };
export const ARRAY = { name: "array", includes: isArray };
export const OBJECT = { name: "object", includes: isObject };
export const STRING = { name: "string", includes: isString };
export const NUMBER: Kind<JsonNumber> = { name: "number", includes: isNumber };
export const BOOLEAN: Kind<boolean> = { name: "boolean", includes: (value) => typeof value === "boolean" };

/** An integer if the protocol has one that large; otherwise a double in RESP3, and JSON text elsewhere. */
export function numberReply(number: JsonNumber, { protocol }: Session): Reply {
  if (isInteger(number) && number <= MAX_INT64) return number;
  return protocol === 3 ? new Double(Number(magnitude(number))) : asBytes(formatNumber(number));
}

export function newQuery(session: Session): Query {
  return new Query(new WorkBudget(), session.engine.service(RegexCache), workspaceOf(session));
}

/** A path that is the last argument, or left out for the root. */
export function optionalPath(args: Args, position = 2): Path {
  if (args.length > position + 1) throw SYNTAX_ERROR;
  return position < args.length ? parsePath(args[position]) : LEGACY_ROOT;
}

/** The places that a write is to change, each once. */
export function selectForWrite(document: JsonDocument, path: Path, query: Query): Match[] {
  const matches = query.select(path.segments, document.open(query));
  query.memory.take(matches.length * CHANGE_BYTES);
  return distinct(matches);
}

export interface Reading<T extends Json> {
  readonly kind: Kind<T>;
  readonly describe: (value: T, budget: WorkBudget, session: Session) => Reply;
  /** Whether a `$` path on a missing key is an error rather than nil. */
  readonly needsKey?: boolean;
  /** Whether a legacy path without a match gives nil rather than an error. */
  readonly pathMayMiss?: boolean;
}

/** An entry for each match, nil where it is of another kind; for a legacy path, the first match's alone. */
export function readEach<T extends Json>(
  session: Session,
  key: Bytes,
  path: Path,
  reading: Reading<T>,
): Reply {
  const { kind, describe } = reading;
  const document = session.keyspace.read(key, JsonDocument);
  if (document === undefined) {
    if (reading.needsKey && !path.legacy) throw NO_DOCUMENT;
    return null;
  }
  const query = newQuery(session);
  const matches = query.select(path.segments, document.open(query));
  if (!path.legacy)
    return listOf(session, matches, ({ value }) =>
      kind.includes(value) ? describe(value, query.budget, session) : null,
    );
  if (matches.length === 0) {
    if (reading.pathMayMiss) return null;
    throw NO_PATH;
  }
  const [{ value }] = matches;
  if (!kind.includes(value)) throw wrongKind(kind);
  return describe(value, query.budget, session);
}

/** Refuses to put a copy of a value at each place unless the document and the heap can take them. */
export function checkRoom(
  { limits }: Session,
  document: JsonDocument,
  places: readonly Place[],
  incoming: Omit<Parsed, "value">,
  query: Query,
): void {
  document.checkRoom(places, incoming, query.budget);
  limits.checkRoom(places.length * incoming.bytes);
  query.memory.take(Math.max(places.length - 1, 0) * incoming.bytes);
}

/** What a write will do to one match. */
interface Step<R> {
  readonly result: R;
  /** Must not fail. Left out if the match stays as it is. */
  readonly apply?: (document: JsonDocument) => void;
}

interface Change<T extends Json, R> {
  readonly event: string;
  readonly kind: Kind<T>;
  /** What each match gains, as its nesting below the match and its size. */
  readonly adds?: { readonly height: number; readonly bytes: number };
  /** May refuse the command; no match has been changed yet. */
  readonly plan: (match: Match<T>, budget: WorkBudget, memory: Memory) => Step<R>;
}

/**
 * Changes all matches of the right kind, or none. Returns a result for each match, null where it is of
 * another kind; for a legacy path, the result of the last one changed.
 */
export function changeEach<T extends Json, R>(
  session: Session,
  key: Bytes,
  path: Path,
  { event, kind, adds, plan }: Change<T, R>,
): R | (R | null)[] {
  const document = session.keyspace.write(key, JsonDocument);
  if (document === undefined) throw NO_DOCUMENT;
  const query = newQuery(session);
  const matches = selectForWrite(document, path, query);
  const fits = (match: Match): match is Match<T> => kind.includes(match.value);
  if (adds !== undefined) checkRoom(session, document, matches.filter(fits), adds, query);

  const steps: (Step<R> & { depth: number })[] = [];
  const results = matches.map((match) => {
    if (!fits(match)) return null;
    const { result, apply } = plan(match, query.budget, query.memory);
    steps.push({ result, apply, depth: match.depth });
    return result;
  });
  if (path.legacy && steps.length === 0) throw matches.length === 0 ? NO_PATH : wrongKind(kind);

  for (const { apply } of deepestFirst(steps)) apply?.(document);
  if (steps.some(({ apply }) => apply !== undefined)) session.keyspace.changed(key, event, document);
  return path.legacy ? steps[steps.length - 1].result : results;
}

export function wrongKind({ name }: Kind<Json>): ReplyError {
  return new ReplyError(`WRONGTYPE wrong type of path value - expected ${name}`);
}
