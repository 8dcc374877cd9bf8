/**
 * One numbered keyspace, as commands see it. It is the only way to data, so that handlers need not think
 * of expiry, WRONGTYPE, emptied keys, snapshots or rollback, nor of the observers that follow each change.
 *
 * A container may be changed only if it came from `write`, `writeOrNew` or `writable`, since one from
 * `read` may be shared with a snapshot. After changing it, call `changed`.
 */

import { asBytes, type Bytes } from "../../base/bytes.js";
import { MultiMap } from "../../base/multi-map.js";
import { type Container, type ContainerType, UNSTORED } from "../../values/container.js";
import { Hash } from "../../values/hash/hash.js";
import { MutableString } from "../../values/string/mutable-string.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { NO_SLOT } from "../../values/tables/dict.js";
import type { Waiter } from "../clients/blocking.js";
import type { Watcher } from "../clients/watcher.js";
import type { Engine } from "../engine.js";
import { WRONG_TYPE } from "../errors.js";
import { MAX_STRING_BYTES } from "../limits/settings.js";
import { countUse, usageAt } from "../limits/usage.js";
import { ReplyError } from "../reply.js";
import { KeyTable, type Value } from "./key-table.js";
import { QUIET, UNDONE } from "./observer.js";
import type { UndoLog } from "./undo-log.js";

/** In place of a deadline: leave the key the one it has. */
export const KEEP_DEADLINE = -1;

const DEL = asBytes("DEL");
const HDEL = asBytes("HDEL");
const TOO_LONG_TO_READ = new ReplyError(
  "ERR string is too long to read whole; read it in parts with GETRANGE",
);

/** The bytes of a value of type string; WRONGTYPE for any other. */
export function stringOf(value: Value): Bytes {
  if (typeof value === "string") return value;
  if (!(value instanceof MutableString)) throw WRONG_TYPE;
  if (value.length > MAX_STRING_BYTES) throw TOO_LONG_TO_READ;
  return value.slice();
}

export class Keyspace {
  /** For walking the keys; it still holds those that are due. Change it only through the keyspace. */
  table = new KeyTable();

  readonly watchers = new MultiMap<Bytes, Watcher>();
  readonly waiters = new MultiMap<Bytes, Waiter>();

  constructor(
    private readonly engine: Engine,
    readonly index: number,
    /** See `PRIVATE_KEYSPACE`. */
    readonly isPrivate: boolean,
  ) {}

  /** Whether any key or field is past its deadline. Without deadlines, the clock is not asked. */
  private get holdsDue(): boolean {
    return this.table.mayExpire && this.table.nextExpiry <= this.engine.now;
  }

  /** A key's slot in the table, or `NO_SLOT`, once what was due there has expired. It does not count as a use. */
  locate(key: Bytes): number {
    const table = this.table;
    const slot = table.find(key);
    if (slot === NO_SLOT || !this.holdsDue || !this.isDue(slot)) return slot;
    this.expireAt(slot, Number.POSITIVE_INFINITY);
    return table.find(key);
  }

  /** A key's value of any type, without counting as a use. */
  peek(key: Bytes): Value | undefined {
    const slot = this.locate(key);
    return slot === NO_SLOT ? undefined : this.table.valueAt(slot);
  }

  /** A key's slot, or `NO_SLOT`, for reading about the key. It counts as a hit or a miss, but not as a use. */
  inspect(key: Bytes): number {
    const slot = this.locate(key);
    if (slot === NO_SLOT) {
      this.engine.stats.misses++;
      this.notify(key, "keymiss");
    } else {
      this.engine.stats.hits++;
    }
    return slot;
  }

  /** A key's value of any type, for reading. It counts as a hit or a miss. */
  lookup(key: Bytes): Value | undefined {
    const slot = this.inspect(key);
    return slot === NO_SLOT ? undefined : this.use(slot);
  }

  readString(key: Bytes): Bytes | undefined {
    const value = this.lookup(key);
    return value === undefined ? undefined : stringOf(value);
  }

  read<T extends Container>(key: Bytes, type: ContainerType<T>): T | undefined {
    const value = this.lookup(key);
    if (value === undefined || value instanceof type) return value;
    throw WRONG_TYPE;
  }

  /** A key's container, for changing. */
  write<T extends Container>(key: Bytes, type: ContainerType<T>): T | undefined {
    const slot = this.locate(key);
    if (slot === NO_SLOT) return undefined;
    if (!(this.use(slot) instanceof type)) throw WRONG_TYPE;
    return this.ownAt(slot, true) as T;
  }

  /** The same, or a new container. `changed` stores that, so a command that fails leaves no empty key. */
  writeOrNew<T extends Container>(key: Bytes, type: ContainerType<T>): T {
    return this.write(key, type) ?? new type();
  }

  /** A key's string in the form that is changed in place. */
  writable(key: Bytes): MutableString | undefined {
    const slot = this.locate(key);
    if (slot === NO_SLOT) return undefined;
    const value = this.use(slot);
    if (value instanceof MutableString) return this.ownAt(slot, true) as MutableString;
    return this.replaceAt(slot, new MutableString(stringOf(value)));
  }

  /** Reports a change to a container: stores it if it is new, and removes the key if it is now empty. */
  changed(key: Bytes, event: string, container: Container): void {
    if (container.generation === UNSTORED) {
      if (!container.isEmpty) this.store(key, container, event);
      return;
    }
    this.engine.changes++;
    this.settle(key, event, container);
  }

  /** Reports a change that is logged but that WATCH and subscribers do not see, as a stream's delivery is. */
  changedQuietly(key: Bytes, container: Container): void {
    this.engine.changes++;
    this.table.recount(key, container);
    this.report(key, QUIET, container);
  }

  /**
   * Changes what a container knows of other keys. That follows from their changes, so it is neither logged nor
   * reported, and an observer may do it. It is counted and rolled back like any change. The key must exist.
   */
  revise<T extends Container>(key: Bytes, change: (container: T) => void): void {
    const container = this.ownAt(this.table.find(key), false) as T;
    change(container);
    this.table.recount(key, container);
  }

  /** Sets a key, whatever it held. A container must be new, or just removed from another key. */
  store(key: Bytes, value: Value, event: string, deadline = NO_DEADLINE): void {
    const { engine, table } = this;
    if (this.holdsDue) this.locate(key);
    this.remember(key);
    if (typeof value !== "string" && value.generation === UNSTORED)
      value.generation = engine.sharing.generation;
    let slot = table.findOrAdd(key, value);
    if (slot === NO_SLOT) {
      slot = table.enrol(usageAt(engine.clock.recent()));
      this.notify(key, "new");
    } else {
      table.replaceAt(slot, value);
      this.use(slot);
    }
    if (deadline !== KEEP_DEADLINE) table.setDeadlineAt(slot, deadline);
    engine.changes++;
    this.report(key, event, value);
  }

  /** Returns whether the key was there. */
  remove(key: Bytes, event = "del"): boolean {
    const slot = this.locate(key);
    if (slot === NO_SLOT) return false;
    this.engine.changes++;
    this.removeAt(slot, event);
    return true;
  }

  /** A key's deadline: `NO_DEADLINE` if it has none, undefined if there is no such key. */
  deadlineOf(key: Bytes): number | undefined {
    const slot = this.locate(key);
    return slot === NO_SLOT ? undefined : this.table.deadlineAt(slot);
  }

  /** Sets or clears the deadline of a key that exists. */
  setDeadline(key: Bytes, deadline: number): void {
    const slot = this.table.find(key);
    this.remember(key);
    this.table.setDeadlineAt(slot, deadline);
    this.engine.changes++;
    this.report(key, deadline === NO_DEADLINE ? "persist" : "expire", this.use(slot));
  }

  /** Sends one more notification for a change, as SET with a deadline sends `expire` after `set`. */
  notify(key: Bytes, event: string, value?: Value): void {
    if (!this.isPrivate) this.engine.notifier.notify(this.index, event, key, value);
  }

  /** Exchanges all keys at once, for a flush, a swap or a restore. */
  replaceTable(table: KeyTable): void {
    const old = this.table;
    this.engine.unit.undo?.add(() => this.setTable(old, true));
    this.engine.changes++;
    this.setTable(table, false);
  }

  private setTable(table: KeyTable, isUndoing: boolean): void {
    const old = this.table;
    this.table = table;
    for (const observer of this.engine.observers) observer.tableReplaced(this, old, isUndoing);
    this.engine.expiry.expect(table.nextExpiry);
  }

  /** Whether the key in a slot, or one of its fields, is past its deadline. */
  private isDue(slot: number): boolean {
    const { engine, table } = this;
    if (engine.isReplaying) return false;
    const value = table.valueAt(slot);
    return (
      table.deadlineAt(slot) <= engine.now || (value instanceof Hash && value.earliestDeadline <= engine.now)
    );
  }

  /** Removes a due key, or up to `maxFields` of its due fields. Returns how many things went. */
  expireAt(slot: number, maxFields: number): number {
    const { engine, table } = this;
    if (table.deadlineAt(slot) <= engine.now) {
      engine.stats.expiredKeys++;
      this.dropAt(slot, "expired");
      return 1;
    }
    const key = table.keyAt(slot);
    const hash = this.ownAt(slot, false) as Hash;
    const fields = hash.removeDue(engine.now, maxFields);
    engine.stats.expiredFields += fields.length;
    engine.unit.record(this.index, [HDEL, key].concat(fields));
    this.settle(key, "hexpired", hash);
    return fields.length;
  }

  /** Removes a key by the engine's own decision. That is logged by itself, and is no change by the command. */
  dropAt(slot: number, event: "expired" | "evicted"): void {
    this.engine.unit.record(this.index, [DEL, this.table.keyAt(slot)]);
    this.removeAt(slot, event);
  }

  private use(slot: number): Value {
    if (!this.engine.unit.client?.isNoTouch) this.touchAt(slot);
    return this.table.valueAt(slot);
  }

  /** Counts a use of the key in a slot, whatever the client has asked. */
  touchAt(slot: number): void {
    const { engine, table } = this;
    const usage = engine.countsUses
      ? countUse(table.usage.get(slot), engine.now, engine.random)
      : usageAt(engine.clock.recent());
    table.usage.set(slot, usage);
  }

  /** The container in a slot, copied first if a snapshot or a rollback may still need it as it is. */
  private ownAt(slot: number, mayRefuse: boolean): Container {
    const { sharing, unit } = this.engine;
    const container = this.table.valueAt(slot) as Container;
    const mayChange =
      !sharing.isShared(container) && (unit.undo === undefined || this.cover(unit.undo, slot, container));
    if (mayChange) return container;
    if (mayRefuse) this.engine.heapGuard.demandLasting(container.cloneBytes);
    return this.replaceAt(slot, container.clone());
  }

  /** Sees to it that a rollback takes back what is done to a container in place. Returns whether it can. */
  private cover(undo: UndoLog, slot: number, container: Container): boolean {
    if (undo.covered.has(container)) return true;
    const checkpoint = container.checkpoint();
    if (checkpoint === undefined) return false;
    const { table } = this;
    const key = table.keyAt(slot);
    undo.covered.add(container);
    undo.defer(checkpoint.keep);
    undo.add(() => {
      checkpoint.rollBack();
      table.recount(key, container);
      this.report(key, UNDONE, container);
    });
    return true;
  }

  private replaceAt<T extends Container>(slot: number, container: T): T {
    this.remember(this.table.keyAt(slot));
    this.engine.unit.undo?.covered.add(container);
    container.generation = this.engine.sharing.generation;
    this.table.replaceAt(slot, container);
    return container;
  }

  private removeAt(slot: number, event: string): void {
    const key = this.table.keyAt(slot);
    this.remember(key);
    this.table.removeAt(slot);
    this.report(key, event, undefined);
  }

  private settle(key: Bytes, event: string, container: Container): void {
    this.table.recount(key, container);
    this.report(key, event, container);
    if (!container.isEmpty) return;
    // A command may report one container twice, as LMOVE does from a list to itself.
    const slot = this.table.find(key);
    if (slot !== NO_SLOT) this.removeAt(slot, "del");
  }

  /** Call before a key's entry is added, replaced or removed. */
  private remember(key: Bytes): void {
    this.engine.unit.undo?.add(this.wayBack(key));
  }

  private wayBack(key: Bytes): () => void {
    const { table } = this;
    const slot = table.find(key);
    if (slot === NO_SLOT) {
      return () => {
        table.delete(key);
        this.report(key, UNDONE, undefined);
      };
    }
    const [value, deadline, usage] = [table.valueAt(slot), table.deadlineAt(slot), table.usage.get(slot)];
    return () => {
      table.restoreAt(slot, key, value, deadline, usage);
      this.report(key, UNDONE, value);
    };
  }

  private report(key: Bytes, event: string, value: Value | undefined): void {
    const { observers, expiry } = this.engine;
    for (let at = 0; at < observers.length; at++) observers[at].keyChanged(this, key, event, value);
    if (this.table.mayExpire) expiry.expect(this.table.nextExpiry);
  }
}
