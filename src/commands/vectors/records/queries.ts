import { asBytes, type Bytes, EMPTY } from "../../../base/bytes.js";
import type { Memory } from "../../../base/memory.js";
import type { Args } from "../../../engine/command.js";
import type { Value } from "../../../engine/data/key-table.js";
import type { Keyspace } from "../../../engine/data/keyspace.js";
import type { KeyspaceObserver } from "../../../engine/data/observer.js";
import type { Engine } from "../../../engine/engine.js";
import { Double, OK, type Reply, ReplyError } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { decodeSparse, type SparseVector } from "../../../search/vector/sparse.js";
import type { SlotTest } from "../../../values/vector/filter/match.js";
import type { Filter } from "../../../values/vector/filter/parse.js";
import type { IndexSettings } from "../../../values/vector/record-index.js";
import type { Namespace } from "../../../values/vector/records/namespace.js";
import { best, type Fusion, fuse, type Scored } from "../../../values/vector/records/scores.js";
import { demandRoom, RECORD_BYTES, TABLE_ENTRY_BYTES, workspaceOf } from "../../shared/room.js";
import {
  checkLimit,
  checkSparse,
  groupsOf,
  lacking,
  readDense,
  readFilter,
  readIndex,
  wrongDimension,
} from "./access.js";
import { type Row, RowMaker } from "./reads.js";

/** A dense vector, a sparse one, topK, a filter, includes, a weighting and a fusion. */
const QUERY_WORDS = 7;

/** A plain hybrid query fuses lists of at least this length. */
const MIN_FUSED_LENGTH = 100;

/** Beyond this many, a new resumable query ends the one that has been idle longest. */
const MAX_RESUMABLE = 1000;

export type Hit = readonly [Row, Double];

interface Query {
  readonly dense: Float32Array | undefined;
  readonly sparse: SparseVector | undefined;
  readonly topK: number;
  readonly filter: Filter | undefined;
  readonly includes: number;
  readonly usesIdf: boolean;
  readonly fusion: Fusion;
}

function readQuery(session: Session, settings: IndexSettings, words: Args): Query {
  const [dense, sparse, topK, filter, includes, weighting, fusion] = words;
  const isServed =
    (dense !== EMPTY && settings.type !== "SPARSE") || (sparse !== EMPTY && settings.type !== "DENSE");
  if (!isServed) throw lacking(settings.type === "SPARSE" ? "sparse" : "dense");
  checkSparse(session, settings, sparse);
  checkLimit(session, "read", Number(topK));
  return {
    dense: readDense(session, settings, dense),
    sparse: decodeSparse(sparse),
    topK: Number(topK),
    filter: readFilter(session, filter),
    includes: Number(includes),
    usesIdf: weighting === "IDF",
    fusion: fusion === "DBSF" ? "DBSF" : "RRF",
  };
}

function rank(
  namespace: Namespace,
  query: Query,
  fusedLength: number,
  accepts: SlotTest | undefined,
  memory: Memory,
): Scored[] {
  const { dense, sparse, topK } = query;
  const length = dense && sparse ? fusedLength : topK;
  const lists = [
    dense && namespace.rankDense(dense, length, accepts, memory),
    sparse && namespace.rankSparse(sparse, query.usesIdf, length, accepts, memory),
  ].filter((list) => list !== undefined);
  return lists.length === 1 ? lists[0] : best(fuse(query.fusion, lists), topK);
}

/** A page of a resumable query leaves out the ids `returned` so far, and fuses only lists of its own length. */
function search(
  session: Session,
  namespace: Namespace | undefined,
  query: Query,
  maker: RowMaker,
  returned?: Set<Bytes>,
): Hit[] {
  const { topK, filter, includes } = query;
  if (namespace === undefined || topK === 0) return [];
  const memory = workspaceOf(session);
  const passes = filter && namespace.matcher(filter, memory);
  demandRoom(session, returned?.size ?? 0, TABLE_ENTRY_BYTES);
  const skipped = new Set(Array.from(returned ?? [], (id) => namespace.slotOf(id)));
  const accepts =
    skipped.size === 0 ? passes : (slot: number) => passes?.(slot) !== false && !skipped.has(slot);
  demandRoom(session, Math.min(topK, namespace.size), RECORD_BYTES);
  const scored = rank(namespace, query, returned ? topK : Math.max(topK, MIN_FUSED_LENGTH), accepts, memory);
  const slots = scored.map(({ slot }) => slot);
  const rows = maker.rowsAt(namespace, slots, includes);
  for (const [id] of rows) returned?.add(id);
  return scored.map(({ score }, at) => [rows[at], new Double(score)]);
}

export function query(session: Session, args: Args): Reply {
  const index = readIndex(session, args);
  const namespace = index.namespace(args[3]);
  const queries = groupsOf(args, 4, QUERY_WORDS).map((words) => readQuery(session, index.settings, words));
  checkLimit(
    session,
    "read",
    queries.reduce((sum, { topK }) => sum + topK, 0),
  );
  const maker = new RowMaker(session);
  return queries.map((each) => search(session, namespace, each, maker));
}

interface Resumable {
  readonly key: Bytes;
  readonly name: Bytes;
  readonly query: Query;
  readonly maxIdleMs: number;
  readonly returned: Set<Bytes>;
  lastUsed: number;
}

/** They are not stored: a restart ends them, as do a reset, a restore and the removal of their index. */
class ResumableQueries implements KeyspaceObserver {
  /** By uuid, the longest idle first. */
  private readonly open = new Map<Bytes, Resumable>();

  constructor(private readonly engine: Engine) {
    engine.observers.push(this);
  }

  add(resumable: Resumable): Bytes {
    for (const [uuid, other] of this.open)
      if (this.open.size >= MAX_RESUMABLE || this.hasLapsed(other)) this.open.delete(uuid);
    const digit = (): string => this.engine.random.below(16).toString(16);
    const uuid = asBytes("xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx".replace(/x/g, digit));
    this.open.set(uuid, resumable);
    return uuid;
  }

  use(key: Bytes, uuid: Bytes): Resumable {
    const resumable = this.open.get(uuid);
    if (resumable?.key !== key || this.hasLapsed(resumable))
      throw new ReplyError(
        "NOTFOUND No resumable query has this uuid; it has ended, or was idle for longer than maxIdle",
      );
    resumable.lastUsed = this.engine.now;
    this.end(uuid);
    this.open.set(uuid, resumable);
    return resumable;
  }

  end(uuid: Bytes): void {
    this.open.delete(uuid);
  }

  keyChanged(keyspace: Keyspace, key: Bytes, _event: string, value: Value | undefined): void {
    if (!keyspace.isPrivate || value !== undefined) return;
    for (const [uuid, resumable] of this.open) if (resumable.key === key) this.end(uuid);
  }

  tableReplaced(keyspace: Keyspace): void {
    if (keyspace.isPrivate) this.open.clear();
  }

  private hasLapsed({ lastUsed, maxIdleMs }: Resumable): boolean {
    return this.engine.now - lastUsed > maxIdleMs;
  }
}

export function startQuery(session: Session, args: Args): Reply {
  const [, , key, name, maxIdle] = args;
  const { engine } = session;
  const index = readIndex(session, args);
  const query = readQuery(session, index.settings, args.slice(5));
  const returned = new Set<Bytes>();
  const hits = search(session, index.namespace(name), query, new RowMaker(session), returned);
  const resumable = { key, name, query, returned, maxIdleMs: Number(maxIdle) * 1000, lastUsed: engine.now };
  return [engine.service(ResumableQueries).add(resumable), hits];
}

export function resumeQuery(session: Session, args: Args): Reply {
  const index = readIndex(session, args);
  const topK = Number(args[4]);
  checkLimit(session, "read", topK);
  const { name, query, returned } = session.engine.service(ResumableQueries).use(args[2], args[3]);
  // An index that was empty when the query began may have got its dimension since.
  const { dimension } = index.settings;
  if (query.dense && dimension > 0 && query.dense.length !== dimension)
    throw wrongDimension(query.dense.length, dimension);
  return search(session, index.namespace(name), { ...query, topK }, new RowMaker(session), returned);
}

export function endQuery({ engine }: Session, args: Args): Reply {
  const queries = engine.service(ResumableQueries);
  queries.use(args[2], args[3]);
  queries.end(args[3]);
  return OK;
}
