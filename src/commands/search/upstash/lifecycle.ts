/** The commands that make, list and drop indexes and aliases. */
import { asBytes, type Bytes } from "../../../base/bytes.js";
import { matchesGlob } from "../../../base/glob.js";
import type { Args } from "../../../engine/command.js";
import { SYNTAX_ERROR } from "../../../engine/errors.js";
import { type Reply, ReplyError, record } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { ArgumentReader, effect } from "../../shared/arguments.js";
import { readCount } from "../../shared/numbers.js";
import { Aliases } from "../indexes/aliases.js";
import { Indexes } from "../indexes/indexes.js";
import { checkMayRead } from "../indexes/permissions.js";
import { findIndex, openIndex } from "./opened-index.js";
import { Schema } from "./schema.js";

export function create(session: Session, args: Args): Reply {
  const name = args[1];
  const schema = new Schema(args);
  checkMayRead(session, args, schema);
  const existing = findIndex(session, name)?.plan;
  if (existing !== undefined) {
    if (schema.existsOk && schema.fingerprint === existing.fingerprint) return 0;
    throw new ReplyError(
      `ERR Index ${name} already exists${schema.existsOk ? " with a different configuration" : ""}`,
    );
  }
  const indexes = session.engine.service(Indexes);
  const [stream] = schema.prefixes;
  const rivals = schema.type === "stream" ? indexes.all(session.keyspace) : [];
  if (rivals.some(({ plan }) => plan.type === "stream" && plan.prefixes[0] === stream))
    throw new ReplyError(`ERR Stream ${stream} already has an index`);
  indexes.define(session, { name, isAnnexed: false }, args, !schema.skipsInitialScan);
  return 1;
}

export function reindex(session: Session, args: Args): Reply {
  const follower = openIndex(session, args);
  if (follower === undefined) return 0;
  session.engine.service(Indexes).define(session, follower, follower.definition, true);
  return 1;
}

export function drop(session: Session, args: Args): Reply {
  return Number(findIndex(session, args[1]) !== undefined && session.keyspace.remove(args[1]));
}

/** An index is always current, so there is nothing to wait for. */
export function waitIndexing(session: Session, args: Args): Reply {
  return Number(openIndex(session, args) !== undefined);
}

export function describe(session: Session, args: Args): Reply {
  const follower = openIndex(session, args);
  if (follower === undefined) return null;
  const { name, plan, index } = follower;
  return record({
    name,
    type: asBytes(plan.type.toUpperCase()),
    prefixes: plan.prefixes,
    language: asBytes(plan.language),
    indexSize: index.bytes,
    pendingUpdates: 0,
    schema: plan.layouts.map((field) => effect(field.name, field.typeName, ...field.options)),
  });
}

function mayKnowOf({ user }: Session, name: Bytes): boolean {
  return user?.mayKnowOf(name) ?? true;
}

/** SEARCH.LISTINDEXES [MATCH glob] [LIMIT count] [OFFSET count] */
export function listIndexes(session: Session, args: Args): Reply {
  const { engine, keyspace } = session;
  const reader = new ArgumentReader(args, 1);
  let [pattern, limit, offset] = [asBytes("*"), 0, 0];
  while (reader.more) {
    if (reader.accept("MATCH")) pattern = reader.next();
    else if (reader.accept("LIMIT")) limit = readCount(reader.next());
    else if (reader.accept("OFFSET")) offset = readCount(reader.next());
    else throw SYNTAX_ERROR;
  }
  return (keyspace.table.indexKeys === undefined ? [] : engine.service(Indexes).all(keyspace))
    .filter(({ name, isAnnexed }) => !isAnnexed && matchesGlob(pattern, name) && mayKnowOf(session, name))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .slice(offset, limit === 0 ? undefined : offset + limit)
    .map(({ name, plan }) => record({ name, type: asBytes(plan.type.toUpperCase()) }));
}

export function addAlias(session: Session, args: Args): Reply {
  return new Aliases(session, "search").set(args[1], args[2]) ? 1 : 2;
}

export function deleteAlias(session: Session, args: Args): Reply {
  return Number(new Aliases(session, "search").delete(args[1]));
}

export function listAliases(session: Session): Reply {
  return new Aliases(session, "search")
    .list()
    .filter((names) => names.every((name) => mayKnowOf(session, name)));
}
