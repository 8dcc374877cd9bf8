import type { Bytes } from "../../base/bytes.js";
import { type Container, STRING_OVERHEAD } from "../../values/container.js";
import { Hash } from "../../values/hash/hash.js";
import { IndexRecord } from "../../values/search/index-record.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { NO_SLOT } from "../../values/tables/dict.js";
import { ExpiringDict } from "../../values/tables/expiring-dict.js";
import { NumberColumn } from "../../values/tables/number-column.js";

/** What a key holds. A plain string needs no wrapper, which keeps the commonest entry small. */
export type Value = Bytes | Container;

/** The key's string, its index cells and its place in the parallel arrays. */
export const KEY_OVERHEAD = STRING_OVERHEAD + 32;

/** What an empty key that holds an empty string takes. */
export const MIN_ENTRY_BYTES = KEY_OVERHEAD + STRING_OVERHEAD;

export function typeOf(value: Value): string {
  return typeof value === "string" ? "string" : value.type;
}

/** An estimate of the memory that a key and its value take. */
export function entryBytes(key: Bytes, value: Value): number {
  return (
    KEY_OVERHEAD + key.length + (typeof value === "string" ? STRING_OVERHEAD + value.length : value.bytes)
  );
}

/** The data of one numbered keyspace, without behaviour: nothing here expires, notifies or logs. */
export class KeyTable extends ExpiringDict<Value> {
  /** By slot: when and how often the key was used, as `usage.ts` packs it. */
  readonly usage = new NumberColumn();

  /** The hashes that have field deadlines, each under its earliest. */
  readonly perishable = new ExpiringDict<null>();

  /** The keys that hold search indexes, if any do. */
  indexKeys: Set<Bytes> | undefined = undefined;

  /** The sum of `entryBytes`. */
  bytes = 0;

  get mayExpire(): boolean {
    return this.deadlines !== undefined || this.perishable.deadlines !== undefined;
  }

  /** When a key or field next expires. */
  get nextExpiry(): number {
    return Math.min(this.earliestDeadline, this.perishable.earliestDeadline);
  }

  /** Counts an entry that was just added, on top unless told, and returns its slot. */
  enrol(usage: number, slot = this.size - 1): number {
    this.usage.set(slot, usage);
    this.bytes += KEY_OVERHEAD + this.keyAt(slot).length;
    this.count(this.keyAt(slot), this.valueAt(slot));
    return slot;
  }

  replaceAt(slot: number, value: Value): void {
    this.discount(this.keyAt(slot), this.valueAt(slot));
    this.setAt(slot, value);
    this.count(this.keyAt(slot), value);
  }

  /** Adds or replaces an entry. */
  put(key: Bytes, value: Value, deadline: number, usage: number): void {
    let slot = this.findOrAdd(key, value);
    if (slot === NO_SLOT) slot = this.enrol(usage);
    else this.replaceAt(slot, value);
    this.setDeadlineAt(slot, deadline);
  }

  /**
   * Undoes the latest change to the table, which replaced or removed the entry in a slot. A removed entry
   * returns to that slot: on top, a scan under way would miss it.
   */
  restoreAt(slot: number, key: Bytes, value: Value, deadline: number, usage: number): void {
    if (this.has(key)) {
      this.replaceAt(slot, value);
    } else {
      this.putBack(slot, key, value);
      this.enrol(usage, slot);
    }
    this.setDeadlineAt(slot, deadline);
  }

  /** Catches up with a container that was changed in place. */
  recount(key: Bytes, container: Container): void {
    this.bytes -= container.countedBytes;
    this.count(key, container);
  }

  override removeAt(slot: number): void {
    this.bytes -= KEY_OVERHEAD + this.keyAt(slot).length;
    this.discount(this.keyAt(slot), this.valueAt(slot));
    super.removeAt(slot);
  }

  protected override prefetchAt(slot: number): number {
    const value = this.valueAt(slot);
    const content = typeof value === "string" ? 0 : value.prefetch();
    return super.prefetchAt(slot) + content + (this.usage.get(slot) > 0 ? 1 : 0);
  }

  protected override get shiftsOnRemoval(): boolean {
    return false;
  }

  protected override move(from: number, to: number): void {
    super.move(from, to);
    this.usage.set(to, this.usage.get(from));
  }

  protected override dropTop(): void {
    super.dropTop();
    this.usage.releaseBeyond(this.size);
  }

  private count(key: Bytes, value: Value): void {
    if (typeof value === "string") {
      this.bytes += STRING_OVERHEAD + value.length;
      return;
    }
    value.countedBytes = value.bytes;
    this.bytes += value.countedBytes;
    if (value instanceof Hash) this.trackFields(key, value.earliestDeadline);
    else if (value instanceof IndexRecord) this.indexKeys = (this.indexKeys ?? new Set()).add(key);
  }

  private discount(key: Bytes, value: Value): void {
    this.bytes -= typeof value === "string" ? STRING_OVERHEAD + value.length : value.countedBytes;
    if (value instanceof Hash) this.trackFields(key, NO_DEADLINE);
    else if (this.indexKeys?.delete(key) && this.indexKeys.size === 0) this.indexKeys = undefined;
  }

  private trackFields(key: Bytes, earliest: number): void {
    const perishable = this.perishable;
    if (earliest !== NO_DEADLINE) {
      const slot = perishable.findOrAdd(key, null);
      perishable.setDeadlineAt(slot === NO_SLOT ? perishable.size - 1 : slot, earliest);
    } else if (perishable.size > 0) {
      perishable.delete(key);
    }
  }
}
