import { asBytes, type Bytes, detach, EMPTY } from "../../../base/bytes.js";
import { WorkBudget } from "../../../base/work-budget.js";
import type { Args } from "../../../engine/command.js";
import { OK, type Reply, ReplyError } from "../../../engine/reply.js";
import { BATCH_LENGTH } from "../../../engine/reply-list.js";
import type { Session } from "../../../engine/session.js";
import { encodeVector } from "../../../search/vector/floats.js";
import { Members } from "../../../values/json/members.js";
import { MAX_TREE_EXPANSION, parseJson } from "../../../values/json/parse.js";
import { stringify } from "../../../values/json/stringify.js";
import { isObject, type Json, type JsonObject } from "../../../values/json/value.js";
import type { Filter } from "../../../values/vector/filter/parse.js";
import { type IndexSettings, RecordIndex, settingsFromWords } from "../../../values/vector/record-index.js";
import type { Namespace, Parts } from "../../../values/vector/records/namespace.js";
import { demandRoom, REFERENCE_BYTES, workspaceOf } from "../../shared/room.js";
import {
  changeIndex,
  checkLimit,
  checkSparse,
  groupsOf,
  lacking,
  nameOf,
  noSuchIndex,
  readDense,
  readFilter,
  readIndex,
} from "./access.js";

/** An id, a dense vector, a sparse one, metadata and data. */
const RECORD_WORDS = 5;

const UPSERT = asBytes("upsert");
const IDS = asBytes("IDS");

export function create(session: Session, args: Args): Reply {
  const settings = settingsFromWords(args.slice(3));
  checkLimit(session, "dimension", settings.dimension);
  if (session.keyspace.peek(args[2]) !== undefined)
    throw new ReplyError(`EXISTS Index ${nameOf(args[2])} already exists`);
  session.keyspace.store(args[2], new RecordIndex(settings), "vindex");
  return OK;
}

export function drop({ keyspace }: Session, args: Args): Reply {
  if (!keyspace.remove(args[2])) throw noSuchIndex(args[2]);
  return OK;
}

function readRecord(
  session: Session,
  settings: IndexSettings,
  words: Args,
): [Parts, Float32Array | undefined] {
  const [id, dense, sparse, metadata, data] = words;
  if (dense === EMPTY && settings.type !== "SPARSE") throw lacking("dense");
  if (sparse === EMPTY && settings.type !== "DENSE") throw lacking("sparse");
  checkSparse(session, settings, sparse);
  checkLimit(session, "metadata size", metadata.length);
  if (session.limits.strict && data !== EMPTY)
    checkLimit(session, "data size", (parseJson(data).value as Bytes).length);
  return [{ id, sparse, metadata, data }, readDense(session, settings, dense)];
}

/** `model` is for the default index, if this write makes it. */
export function upsert(session: Session, args: Args): Reply {
  const [, , key, name, model] = args;
  let { settings } = readIndex(session, args);
  if (session.keyspace.peek(key) === undefined) settings = { ...settings, denseModel: model };
  const groups = groupsOf(args, 5, RECORD_WORDS);
  checkLimit(session, "batch write", groups.length);
  const records = groups.map((words) => {
    const [parts, vector] = readRecord(session, settings, words);
    if (vector !== undefined && settings.dimension === 0)
      settings = { ...settings, dimension: vector.length };
    return { parts, vector };
  });
  if (records.length === 0) return OK;
  changeIndex(session, args, (index) => {
    index.settings = settings;
    index.edit(name, (namespace) => {
      for (const { parts, vector } of records) namespace.set(parts, vector);
    });
  });
  return OK;
}

/** It is logged as the upsert of the record that results. */
export function update(session: Session, args: Args): Reply {
  const [parent, , key, name, mode, id, dense, sparse, metadata, data] = args;
  const index = readIndex(session, args);
  if (index.settings.type === "HYBRID" && (dense === EMPTY) !== (sparse === EMPTY))
    throw lacking(dense === EMPTY ? "dense" : "sparse");
  readDense(session, index.settings, dense);
  checkSparse(session, index.settings, sparse);
  const namespace = index.namespace(name);
  const slot = namespace?.slotOf(id);
  if (namespace === undefined || slot === undefined) return 0;
  const old = namespace.partsAt(slot);
  const oldVector = namespace.vectorAt(slot);
  const effect = [parent, UPSERT, key, name, EMPTY, id].concat(
    dense || (oldVector ? encodeVector(oldVector) : EMPTY),
    sparse || old.sparse,
    mode === "PATCH" && metadata !== EMPTY
      ? patched(session, old.metadata, metadata)
      : metadata || old.metadata,
    data || old.data,
  );
  upsert(session, effect);
  session.logAs(effect);
  return 1;
}

function patched(session: Session, metadata: Bytes, patch: Bytes): Bytes {
  demandRoom(session, metadata.length + patch.length, MAX_TREE_EXPANSION);
  const budget = new WorkBudget();
  budget.grant(2 * (metadata.length + patch.length));
  return detach(
    stringify(merge(metadata ? parseJson(metadata).value : null, parseJson(patch).value), budget),
  );
}

/** JSON Merge Patch (RFC 7396). It changes the target. */
function merge(target: Json | undefined, patch: Json): Json {
  if (!isObject(patch)) return patch;
  const merged: JsonObject = isObject(target) ? target : new Members();
  for (const [name, member] of patch.entries()) {
    if (member === null) merged.delete(name);
    else merged.set(name, merge(merged.get(name), member));
  }
  return merged;
}

/** It is logged by ids, so that the filter language is no part of the log's format. */
export function deleteRecords(session: Session, args: Args): Reply {
  const [parent, subcommand, key, name, selector, text] = args;
  const filter = selector === "FILTER" ? readFilter(session, text) : undefined;
  if (selector === "FILTER" && filter === undefined)
    throw new ReplyError("ERR A filter to delete by must not be blank");
  const namespace = readIndex(session, args).namespace(name);
  if (namespace === undefined) return 0;
  const ids =
    selector === IDS
      ? [...new Set(args.slice(5))].filter((id) => namespace.slotOf(id) !== undefined)
      : matchingIds(session, namespace, filter ? EMPTY : text, filter);
  if (ids.length === 0) return 0;
  changeIndex(session, args, (index) =>
    index.edit(name, (owned) => {
      for (const id of ids) owned.delete(id);
    }),
  );
  session.logAs([parent, subcommand, key, name, IDS].concat(ids));
  return ids.length;
}

function matchingIds(
  session: Session,
  namespace: Namespace,
  prefix: Bytes,
  filter: Filter | undefined,
): Bytes[] {
  const memory = workspaceOf(session);
  const accepts = filter && namespace.matcher(filter, memory);
  const ids: Bytes[] = [];
  for (const slot of namespace.slotsFrom(0, prefix)) {
    if (accepts !== undefined && !accepts(slot)) continue;
    // The log gets two more lists of them.
    if (ids.length % BATCH_LENGTH === 0) memory.take(ids.length * REFERENCE_BYTES * 2);
    ids.push(namespace.partsAt(slot).id);
  }
  return ids;
}

/** Without a namespace's name, it empties them all. */
export function reset(session: Session, args: Args): Reply {
  const found = readIndex(session, args);
  const names = (args.length > 3 ? [args[3]] : found.names).filter(
    (name) => found.namespace(name)?.nextPosition,
  );
  if (names.length === 0) return OK;
  changeIndex(session, args, (index) => {
    for (const name of names) index.reset(name);
  });
  return OK;
}

export function deleteNamespace(session: Session, args: Args): Reply {
  const [, , key, name] = args;
  const index = readIndex(session, args);
  if (name === EMPTY) throw new ReplyError("ERR The default namespace cannot be deleted");
  if (index.namespace(name) === undefined)
    throw new ReplyError(`NOTFOUND Namespace ${name} for the index ${nameOf(key)} does not exist`);
  changeIndex(session, args, (owned) => owned.deleteNamespace(name));
  return OK;
}

export function renameNamespace(session: Session, args: Args): Reply {
  const [, , , from, to, replaces] = args;
  const index = readIndex(session, args);
  if (from === EMPTY || to === EMPTY)
    throw new ReplyError("ERR The default namespace cannot be renamed or replaced");
  if (index.namespace(from) === undefined || (index.namespace(to) !== undefined && replaces === "0"))
    return 0;
  if (from !== to) changeIndex(session, args, (owned) => owned.rename(from, to));
  return 1;
}
