import type { Bytes } from "../../base/bytes.js";
import type { Keyspace } from "../data/keyspace.js";

/** The keys that one session watches, and whether any of them has changed since. */
export class Watcher {
  private readonly watched: [Keyspace, Bytes][] = [];
  private tripped = false;

  get size(): number {
    return this.watched.length;
  }

  watch(keyspace: Keyspace, key: Bytes): void {
    if (keyspace.watchers.get(key)?.has(this)) return;
    // A key that is due already must go now, or its removal would later count as a change.
    keyspace.locate(key);
    keyspace.watchers.add(key, this);
    this.watched.push([keyspace, key]);
  }

  trip(): void {
    this.tripped = true;
  }

  /** A deadline that has passed is a change, even if nothing has removed the key yet. */
  sawChange(): boolean {
    for (const [keyspace, key] of this.watched) keyspace.locate(key);
    return this.tripped;
  }

  stop(): void {
    for (const [keyspace, key] of this.watched) keyspace.watchers.delete(key, this);
  }
}
