import { asBytes, type Bytes, EMPTY } from "../../../base/bytes.js";
import type { Args } from "../../../engine/command.js";
import type { Reply } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { encodeVector } from "../../../search/vector/floats.js";
import { keysOf } from "../../../values/tables/dict.js";
import { RecordIndex, settingsToWords } from "../../../values/vector/record-index.js";
import type { Namespace } from "../../../values/vector/records/namespace.js";
import { demandRoom } from "../../shared/room.js";
import { checkLimit, nameOf, readIndex } from "./access.js";

/** The bits of an `includes` argument. */
export const INCLUDES = { includeVectors: 1, includeMetadata: 2, includeData: 4 };

/** A record, in the words that `upsert` takes. What is absent or not asked for is empty. */
export type Row = readonly [id: Bytes, dense: Bytes, sparse: Bytes, metadata: Bytes, data: Bytes];

/** An index's name, settings, size in bytes, and the name and count of each namespace. */
export type Description = readonly [Bytes, Bytes[], number, [Bytes, number][]];

const MAX_FETCHED_BY_PREFIX = 1000;

/** A row with nothing but its id: as a reply, as the API's object, and as JSON. */
const ROW_BYTES = 640;

export function rowAt(namespace: Namespace, slot: number, includes: number): Row {
  const { id, sparse, metadata, data } = namespace.partsAt(slot);
  const vector = includes & INCLUDES.includeVectors ? namespace.vectorAt(slot) : undefined;
  return [
    id,
    vector ? encodeVector(vector) : EMPTY,
    includes & INCLUDES.includeVectors ? sparse : EMPTY,
    includes & INCLUDES.includeMetadata ? metadata : EMPTY,
    includes & INCLUDES.includeData ? data : EMPTY,
  ];
}

/** Refuses a reply that the heap could not hold, before it is built. */
export function checkRoomFor(session: Session, namespace: Namespace, rows: number, includes: number): void {
  // A float32 takes up to this many times its size as JSON.
  const expansion = 4;
  demandRoom(session, rows, ROW_BYTES);
  if (includes !== 0)
    session.limits.checkRoom((expansion * rows * namespace.bytes) / Math.max(namespace.size, 1));
}

export function fetch(session: Session, args: Args): Reply {
  const namespace = readIndex(session, args).namespace(args[3]);
  const includes = Number(args[4]);
  if (args[5] === "PREFIX") return page(session, namespace, includes, 0, MAX_FETCHED_BY_PREFIX, args[6])[1];
  const ids = args.slice(6);
  checkLimit(session, "read", ids.length);
  if (namespace === undefined) return ids.map(() => null);
  checkRoomFor(session, namespace, ids.length, includes);
  return ids.map((id) => {
    const slot = namespace.slotOf(id);
    return slot === undefined ? null : rowAt(namespace, slot, includes);
  });
}

export function range(session: Session, args: Args): Reply {
  const namespace = readIndex(session, args).namespace(args[3]);
  const [includes, cursor, limit] = args.slice(4, 7).map(Number);
  checkLimit(session, "read", limit);
  return page(session, namespace, includes, cursor, limit, args[7]);
}

/** The next cursor is empty as soon as nothing remains. */
function page(
  session: Session,
  namespace: Namespace | undefined,
  includes: number,
  cursor: number,
  limit: number,
  prefix: Bytes,
): [nextCursor: Bytes, rows: Row[]] {
  if (namespace === undefined) return [EMPTY, []];
  const slots: number[] = [];
  for (const slot of namespace.slotsFrom(cursor, prefix)) if (slots.push(slot) > limit) break;
  const nextCursor = slots.length > limit ? asBytes(`${namespace.positionAt(slots[limit - 1]) + 1}`) : EMPTY;
  checkRoomFor(session, namespace, slots.length, includes);
  return [nextCursor, slots.slice(0, limit).map((slot) => rowAt(namespace, slot, includes))];
}

export function random(session: Session, args: Args): Reply {
  const namespace = readIndex(session, args).namespace(args[3]);
  if (!namespace?.size) return null;
  return rowAt(
    namespace,
    namespace.anySlot(session.engine.random.below(namespace.size)),
    INCLUDES.includeVectors,
  );
}

function describe(key: Bytes, index: RecordIndex): Description {
  const counts = index.names.map((name): [Bytes, number] => [
    name,
    (index.namespace(name) as Namespace).size,
  ]);
  const bytes = counts.reduce(
    (sum, [name, count]) => sum + (count && (index.namespace(name) as Namespace).bytes),
    0,
  );
  return [nameOf(key), settingsToWords(index.settings), bytes, counts];
}

export function info(session: Session, args: Args): Reply {
  return describe(args[2], readIndex(session, args));
}

/** Only the indexes whose `info` the user may read. */
export function list({ keyspace, engine, user }: Session, [parent]: Args): Reply {
  return keysOf(keyspace.table)
    .sort()
    .flatMap((key) => {
      const index = keyspace.peek(key);
      const asked = [parent, asBytes("info"), key];
      const command = engine.commands.find(asked);
      const isShown = index instanceof RecordIndex && command && user?.permits(command, asked) !== false;
      return isShown ? [describe(key, index)] : [];
    });
}
