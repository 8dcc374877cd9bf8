/**
 * An engine's search indexes, of every query language. An index exists for as long as its record does: as a key,
 * or in its keyspace's annex. This observer gives each record a follower, and passes it every change to its keys,
 * at once, so that an index is always current and its memory always counted.
 *
 * Followers belong to a table of keys, not to a keyspace's number, so a flush, a swap and their undoing need no
 * work here. An engine has no instance until it has an index.
 */

import type { Bytes } from "../../../base/bytes.js";
import type { Memory } from "../../../base/memory.js";
import type { Args } from "../../../engine/command.js";
import { type KeyTable, typeOf, type Value } from "../../../engine/data/key-table.js";
import { KEEP_DEADLINE, type Keyspace } from "../../../engine/data/keyspace.js";
import { type KeyspaceObserver, QUIET, UNDONE } from "../../../engine/data/observer.js";
import { type Engine, PRIVATE_KEYSPACE } from "../../../engine/engine.js";
import {
  type Follower,
  KeyFollower,
  type OnGrowth,
  StreamFollower,
} from "../../../engine/indexing/follower.js";
import { isUnderPrefix, type Plan } from "../../../engine/indexing/plan.js";
import { HeapOutgrown } from "../../../engine/limits/heap-guard.js";
import { hasHeapRoom, MIN_CHECKED_BYTES, Workspace } from "../../../engine/limits/heap-room.js";
import type { Session } from "../../../engine/session.js";
import { IndexRecord } from "../../../values/search/index-record.js";
import { MIN_ID } from "../../../values/stream/id.js";
import { Stream } from "../../../values/stream/stream.js";
import { REFERENCE_BYTES, TABLE_ENTRY_BYTES } from "../../shared/room.js";
import { annexedIndexes, annexKey, annexOwner } from "../annex.js";
import { Aliases } from "./aliases.js";
import { planOf } from "./languages.js";

const DEADLINE_EVENTS = new Set(["expire", "persist", "hexpire", "hpersist"]);

/** Where an index's record is. */
export interface Address {
  readonly name: Bytes;
  readonly isAnnexed: boolean;
}

export class Indexes implements KeyspaceObserver {
  /** The lists are replaced, never changed, so a rollback can put one back. */
  private followers = new WeakMap<KeyTable, readonly Follower[]>();

  /** Built by `define` before its record is stored, when a full heap can still refuse it. */
  private prepared: Follower | undefined = undefined;

  constructor(private readonly engine: Engine) {
    engine.observers.push(this);
  }

  /** A keyspace's indexes. Whatever was due has expired first, so they hold no key that a read would miss. */
  all(keyspace: Keyspace): readonly Follower[] {
    this.engine.expiry.catchUp(keyspace);
    return this.followers.get(keyspace.table) ?? [];
  }

  find(keyspace: Keyspace, { name, isAnnexed }: Address): Follower | undefined {
    return this.all(keyspace).find((follower) => follower.name === name && follower.isAnnexed === isAnnexed);
  }

  /**
   * Makes an index, or builds one anew, from a definition that `planOf` accepts. Keys that it covered before keep
   * their order. `scans` adds the other keys that are there now, as the oldest.
   */
  define({ keyspace, limits }: Session, address: Address, definition: Args, scans: boolean): void {
    const { heapGuard } = this.engine;
    const previous = this.find(keyspace, address) && this.recordOf(keyspace, address);
    const plan = planOf(definition);
    const record = new IndexRecord();
    record.definition = [...definition];
    if (plan.type === "stream") {
      const stream = keyspace.table.get(plan.prefixes[0]);
      if (!scans)
        record.skipsThrough = previous?.skipsThrough ?? (stream instanceof Stream ? stream.lastId : MIN_ID);
    } else {
      const covered = coveredKeys(keyspace.table, plan, new Workspace(heapGuard));
      heapGuard.demand(covered.length * TABLE_ENTRY_BYTES);
      const known = new Set(Array.from(previous?.enrolled() ?? [], ([key]) => key));
      if (scans) for (const key of covered) if (!known.has(key)) record.enrol(key);
      for (const key of known) record.enrol(key);
    }
    const [home, key] = this.homeOf(keyspace, address);
    const follower = this.followerFor(address, record);
    const checkRoom = (bytes: number): void => {
      heapGuard.demand(MIN_CHECKED_BYTES);
      limits.checkRoom(bytes - (previous?.derivedBytes ?? 0));
    };
    follower.build(keyspace.table, record, inSteps(checkRoom));
    record.derivedBytes = follower.index.bytes;
    this.prepared = follower;
    home.store(key, record, "search.create", KEEP_DEADLINE);
    this.prepared = undefined;
  }

  drop(keyspace: Keyspace, address: Address): void {
    const [home, key] = this.homeOf(keyspace, address);
    home.remove(key);
  }

  /** Builds every index anew, for data that was loaded and not written. */
  rebuild(): void {
    const old = this.followers;
    this.engine.unit.undo?.add(() => {
      this.followers = old;
    });
    this.followers = new WeakMap();
    for (const keyspace of this.engine.keyspaces) this.matchRecords(keyspace, inSteps(demandRoomToLoad));
  }

  keyChanged(keyspace: Keyspace, key: Bytes, event: string, value: Value | undefined): void {
    if (keyspace.isPrivate) {
      const owner = event === UNDONE ? undefined : annexOwner(key);
      if (owner !== undefined) this.matchRecords(this.engine.keyspace(owner));
      return;
    }
    // This comes first, so that a rollback brings a follower back together with its record.
    if (event !== UNDONE && (value instanceof IndexRecord || this.hadRecord(keyspace, key))) {
      this.matchRecords(keyspace);
      this.invalidate(keyspace, key);
    }
    for (const follower of this.followers.get(keyspace.table) ?? []) {
      if (follower.concerns(key) && !isKeptAt(follower, key) && changesContent(event, value))
        this.pass(keyspace, follower, key, event, value);
    }
  }

  tableReplaced(): void {}

  private hadRecord({ table }: Keyspace, key: Bytes): boolean {
    return this.followers.get(table)?.some((follower) => isKeptAt(follower, key)) ?? false;
  }

  private pass(
    keyspace: Keyspace,
    follower: Follower,
    key: Bytes,
    event: string,
    value: Value | undefined,
  ): void {
    if (event === UNDONE) {
      follower.follow(key, event, value, this.recordOf(keyspace, follower));
      return;
    }
    this.revise(keyspace, follower, (record) => follower.follow(key, event, value, record));
    if (!follower.isAnnexed) this.invalidate(keyspace, follower.name);
  }

  /** A client that caches a query's reply has it under the name by which it asked. */
  private invalidate(keyspace: Keyspace, name: Bytes): void {
    const { engine } = this;
    if (!engine.tracking.isOn) return;
    engine.tracking.keyChanged(name, "search");
    for (const [alias, target] of new Aliases({ engine, keyspace }, "search").list())
      if (target === name) engine.tracking.keyChanged(alias, "search");
  }

  /** Gives each record a follower, and lets go of those whose record has gone. */
  private matchRecords(keyspace: Keyspace, onGrowth?: OnGrowth): void {
    const { table } = keyspace;
    const old = this.followers.get(table) ?? [];
    const addresses = [
      ...Array.from(table.indexKeys ?? [], (name) => ({ name, isAnnexed: false })),
      ...annexedIndexes(this.engine, keyspace).map((name) => ({ name, isAnnexed: true })),
    ];
    const byDefinition = new Map(old.map((follower) => [follower.definition, follower]));
    if (this.prepared !== undefined) byDefinition.set(this.prepared.definition, this.prepared);
    const current = addresses.map(
      (address) =>
        byDefinition.get(this.recordOf(keyspace, address).definition) ??
        this.start(keyspace, address, onGrowth),
    );
    this.engine.unit.undo?.add(() => this.followers.set(table, old));
    this.followers.set(table, current);
  }

  private start(keyspace: Keyspace, address: Address, onGrowth?: OnGrowth): Follower {
    const follower = this.followerFor(address, this.recordOf(keyspace, address));
    this.revise(keyspace, follower, (record) => follower.build(keyspace.table, record, onGrowth));
    return follower;
  }

  private followerFor({ name, isAnnexed }: Address, { definition }: IndexRecord): Follower {
    const plan = planOf(definition);
    const type = plan.type === "stream" ? StreamFollower : KeyFollower;
    return new type(this.engine, name, isAnnexed, definition, plan);
  }

  private revise(keyspace: Keyspace, follower: Follower, change: (record: IndexRecord) => void): void {
    const [home, key] = this.homeOf(keyspace, follower);
    home.revise<IndexRecord>(key, (record) => {
      change(record);
      record.derivedBytes = follower.index.bytes;
    });
  }

  private recordOf(keyspace: Keyspace, address: Address): IndexRecord {
    const [home, key] = this.homeOf(keyspace, address);
    return home.table.get(key) as IndexRecord;
  }

  private homeOf(keyspace: Keyspace, { name, isAnnexed }: Address): [home: Keyspace, key: Bytes] {
    return isAnnexed ? [this.engine.keyspace(PRIVATE_KEYSPACE), annexKey(keyspace, name)] : [keyspace, name];
  }
}

function isKeptAt({ name, isAnnexed }: Address, key: Bytes): boolean {
  return name === key && !isAnnexed;
}

/** A quiet change to a stream is to its groups. One to a string, as by PFCOUNT, replays as an ordinary write. */
function changesContent(event: string, value: Value | undefined): boolean {
  return event === QUIET ? !(value instanceof Stream) : !DEADLINE_EVENTS.has(event);
}

/** Passes a growing size on only when it has moved by enough to matter. */
function inSteps(onGrowth: OnGrowth): OnGrowth {
  let passedBytes = 0;
  return (bytes) => {
    if (Math.abs(bytes - passedBytes) < MIN_CHECKED_BYTES) return;
    passedBytes = bytes;
    onGrowth(bytes);
  };
}

function demandRoomToLoad(): void {
  if (!hasHeapRoom(MIN_CHECKED_BYTES, true)) throw new HeapOutgrown();
}

/** In order of name, since a table's own order differs after a restart. */
function coveredKeys(table: KeyTable, plan: Plan, memory: Memory): Bytes[] {
  const keys: Bytes[] = [];
  for (let slot = 0; slot < table.size; slot++) {
    const key = table.keyAt(slot);
    if (!isUnderPrefix(plan, key) || typeOf(table.valueAt(slot)) !== plan.type) continue;
    memory.take(REFERENCE_BYTES);
    keys.push(key);
  }
  return keys.sort();
}
