/** A follower keeps one derived index, and the roster in its record, in step with the keys that it covers. */
import type { Bytes } from "../../base/bytes.js";
import { TextIndex } from "../../search/text/text-index.js";
import type { IndexRecord } from "../../values/search/index-record.js";
import type { Fields } from "../../values/stream/fields.js";
import { unpackFields } from "../../values/stream/fields.js";
import { compareIds, formatId, MIN_ID, type StreamId } from "../../values/stream/id.js";
import { IdMap } from "../../values/stream/id-map.js";
import { Stream } from "../../values/stream/stream.js";
import type { Args } from "../command.js";
import { type KeyTable, typeOf, type Value } from "../data/key-table.js";
import { UNDONE } from "../data/observer.js";
import type { Engine } from "../engine.js";
import { isUnderPrefix, type Plan } from "./plan.js";

/** The events with which a whole value arrives under a key. */
const ARRIVALS = new Set(["restore", "rename_to", "copy_to", "move_to"]);

export type OnGrowth = (bytes: number) => void;

export abstract class Follower<P extends Plan = Plan> {
  index: TextIndex;

  constructor(
    protected readonly engine: Engine,
    /** The record's key; in an annex, its name there. */
    readonly name: Bytes,
    readonly isAnnexed: boolean,
    readonly definition: Args,
    readonly plan: P,
  ) {
    this.index = new TextIndex(plan.layouts);
  }

  /**
   * Indexes what the record covers. While the log is replayed no text is read, since most is replaced later.
   * `onGrowth` is told the index's size after each document, and may throw to give it up.
   */
  abstract build(table: KeyTable, record: IndexRecord, onGrowth?: OnGrowth): void;

  abstract concerns(key: Bytes): boolean;

  /** The record may be changed, unless the event is `UNDONE`: the rollback puts the old one back. */
  abstract follow(key: Bytes, event: string, value: Value | undefined, record: IndexRecord): void;
}

/** Each key under a prefix is a document. */
export class KeyFollower extends Follower {
  build(table: KeyTable, record: IndexRecord, onGrowth?: OnGrowth): void {
    for (const [key, rank] of record.enrolled()) {
      this.place(key, rank, table.get(key));
      onGrowth?.(this.index.bytes);
    }
  }

  concerns(key: Bytes): boolean {
    return isUnderPrefix(this.plan, key);
  }

  follow(key: Bytes, event: string, value: Value | undefined, record: IndexRecord): void {
    const rank = this.index.rankOf(key);
    if (event === UNDONE) {
      this.place(key, rank, value);
      return;
    }
    if (rank === undefined && !this.fits(value)) return;
    // A rollback runs this first. Its `UNDONE` then brings the old value, which takes the old rank.
    this.engine.unit.undo?.add(() =>
      rank === undefined ? this.index.delete(key) : this.index.put(key, rank, undefined),
    );
    if (rank !== undefined) record.strike(rank);
    this.place(key, this.fits(value) ? record.enrol(key) : undefined, value);
  }

  private fits(value: Value | undefined): value is Value {
    return (
      value !== undefined && typeOf(value) === this.plan.type && (typeof value === "string" || !value.isEmpty)
    );
  }

  private place(key: Bytes, rank: number | undefined, value: Value | undefined): void {
    if (rank === undefined) this.index.delete(key);
    else
      this.index.put(
        key,
        rank,
        this.fits(value) && !this.engine.isReplaying ? this.plan.read(value, key) : undefined,
      );
  }
}

/**
 * Each entry of one stream is a document. Events do not say which entries came or went, so it keeps a clone of
 * them, which shares their pages, and compares only the pages that are no longer shared.
 */
export class StreamFollower extends Follower {
  private seen = new IdMap<Fields>();
  private skipsThrough = MIN_ID;

  build(table: KeyTable, record: IndexRecord, onGrowth?: OnGrowth): void {
    this.catchUp(table.get(this.plan.prefixes[0]), record.skipsThrough, onGrowth);
  }

  concerns(key: Bytes): boolean {
    return key === this.plan.prefixes[0];
  }

  follow(_: Bytes, event: string, value: Value | undefined, record: IndexRecord): void {
    if (event !== UNDONE) {
      const kept = value instanceof Stream && !ARRIVALS.has(event) ? value.lastId : MIN_ID;
      if (compareIds(kept, record.skipsThrough) < 0) record.skipsThrough = kept;
    }
    this.catchUp(value, record.skipsThrough);
  }

  private catchUp(value: Value | undefined, skipsThrough: StreamId, onGrowth?: OnGrowth): void {
    if (this.engine.isReplaying) return;
    if (skipsThrough !== this.skipsThrough || !(value instanceof Stream)) {
      this.index = new TextIndex(this.plan.layouts);
      this.seen = new IdMap();
      this.skipsThrough = skipsThrough;
    }
    if (!(value instanceof Stream)) return;
    value.entries.compareWith(this.seen, (id, fields) => {
      if (compareIds(id, skipsThrough) <= 0) return;
      const key = formatId(id);
      const values = fields === undefined ? undefined : this.plan.read(unpackFields(fields), key);
      if (values === undefined) this.index.delete(key);
      else this.index.put(key, Number(id.ms), values);
      onGrowth?.(this.index.bytes);
    });
    this.seen = value.entries.clone();
  }
}
