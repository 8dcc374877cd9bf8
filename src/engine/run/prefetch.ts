/**
 * In a large table, a lookup waits for memory four times in a row: for the index cell, the entry, the key
 * and the value. That is most of a command's cost. Given several commands, this reads each of those for all
 * of them in one short loop, so the processor overlaps the waits and the real lookups find it all cached.
 * It is only a hint: it guesses which arguments are keys, and changes nothing.
 */
import type { Dict } from "../../values/tables/dict.js";
import { hashOf } from "../../values/tables/hash-index.js";
import type { Args } from "../command.js";
import type { KeyTable } from "../data/key-table.js";

/** About as many waits as a processor can overlap. */
export const PREFETCH_WINDOW = 16;

/** A smaller table stays in the cache by itself. */
const MIN_TABLE_SIZE = 4096;
const MAX_KEY_BYTES = 128;

export class Prefetcher {
  /** For each command: first a hash, then the slot that it leads to. */
  private readonly targets = new Int32Array(PREFETCH_WINDOW);

  /** Takes in what was read, or the compiler would drop the reads. */
  sink = 0;

  /** For at most `PREFETCH_WINDOW` commands. If they seem to be on one key, its members are read instead. */
  prefetch(table: KeyTable, commands: readonly Args[]): void {
    const first = commands[0];
    const last = commands[commands.length - 1];
    if (first.length < 3 || last.length < 3 || first[1] !== last[1]) {
      this.read(table, commands, 1);
      return;
    }
    const value = table.get(first[1]);
    if (typeof value !== "object" || value.memberTable === undefined) return;
    // A sorted set's commands put the score before the member.
    this.read(value.memberTable, commands, value.type === "zset" ? first.length - 1 : 2);
  }

  private read(table: Dict<unknown>, commands: readonly Args[], position: number): void {
    if (table.size < MIN_TABLE_SIZE) return;
    const targets = this.targets;
    let count = 0;
    for (const args of commands) {
      if (position < args.length && args[position].length <= MAX_KEY_BYTES)
        targets[count++] = hashOf(args[position]);
    }
    for (let at = 0; at < count; at++) targets[at] = Math.max(table.guess(targets[at]), 0);
    let sink = 0;
    for (let at = 0; at < count; at++) if (table.valueAt(targets[at]) === null) sink++;
    for (let at = 0; at < count; at++) {
      sink += table.keyAt(targets[at]).length + (typeof table.valueAt(targets[at]) === "string" ? 1 : 0);
    }
    this.sink = sink | 0;
  }
}
