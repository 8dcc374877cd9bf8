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

/** About the most that a float32 takes as JSON. */
const FLOAT_TEXT_BYTES = 16;

/** A row's text is copied into its list, and that into the response. */
const TEXT_COPIES = 3;

function rowAt(namespace: Namespace, slot: number, includes: number): Row {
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

function textBytesAt(namespace: Namespace, slot: number, includes: number): number {
  const { id, sparse, metadata, data } = namespace.partsAt(slot);
  const numbers = namespace.dimension + sparse.length / Float32Array.BYTES_PER_ELEMENT;
  return (
    id.length +
    (includes & INCLUDES.includeVectors ? numbers * FLOAT_TEXT_BYTES : 0) +
    (includes & INCLUDES.includeMetadata ? metadata.length : 0) +
    (includes & INCLUDES.includeData ? data.length : 0)
  );
}

/** Makes the rows of one reply, and refuses before making those that the heap could not hold as JSON. */
export class RowMaker {
  private bytes = 0;

  constructor(private readonly session: Session) {}

  rowsAt(namespace: Namespace, slots: readonly number[], includes: number): Row[] {
    for (const slot of slots) this.bytes += ROW_BYTES + TEXT_COPIES * textBytesAt(namespace, slot, includes);
    demandRoom(this.session, 1, this.bytes);
    return slots.map((slot) => rowAt(namespace, slot, includes));
  }
}

export function fetch(session: Session, args: Args): Reply {
  const namespace = readIndex(session, args).namespace(args[3]);
  const includes = Number(args[4]);
  if (args[5] === "PREFIX") return page(session, namespace, includes, 0, MAX_FETCHED_BY_PREFIX, args[6])[1];
  const ids = args.slice(6);
  checkLimit(session, "read", ids.length);
  if (namespace === undefined) return ids.map(() => null);
  const slots = ids.map((id) => namespace.slotOf(id));
  const found = slots.filter((slot) => slot !== undefined);
  const rows = new RowMaker(session).rowsAt(namespace, found, includes);
  let next = 0;
  return slots.map((slot) => (slot === undefined ? null : rows[next++]));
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
  return [nextCursor, new RowMaker(session).rowsAt(namespace, slots.slice(0, limit), includes)];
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
