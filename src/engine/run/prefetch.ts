/**
 * Waiting for memory is most of a command's cost in a large table. Given several commands, this has their
 * keys read together first, so that the waits overlap and the real lookups find it all cached. It is only
 * a hint: it guesses which arguments are keys, and changes nothing.
 */
import { type Bytes, EMPTY } from "../../base/bytes.js";
import type { Args } from "../command.js";
import type { KeyTable } from "../data/key-table.js";

/** About as many waits as a processor can overlap. */
export const PREFETCH_WINDOW = 16;

const MAX_SCRIPT_KEYS = 4;

export class Prefetcher {
  /** Takes in what was read, or the compiler would drop the reads. */
  sink = 0;

  /** For at most `PREFETCH_WINDOW` commands. If they seem to be on one key, its members are read instead. */
  prefetch(table: KeyTable, commands: readonly Args[]): void {
    const first = commands[0];
    const last = commands[commands.length - 1];
    if (first.length < 3 || last.length < 3 || first[1] !== last[1]) {
      this.sink = table.prefetch(argumentsAt(commands, 1));
      return;
    }
    const value = table.get(first[1]);
    if (typeof value === "object") {
      // A sorted set's commands put the score before the member.
      this.sink = value.prefetch(argumentsAt(commands, value.type === "zset" ? first.length - 1 : 2));
    } else if (value === undefined) {
      // What they share is no key, so it may be a script, which is followed by a count and that many keys.
      const keyCount = Math.min(first[2].length === 1 ? Number(first[2]) : 0, MAX_SCRIPT_KEYS);
      for (let at = 0; at < keyCount; at++) this.sink = table.prefetch(argumentsAt(commands, 3 + at));
    }
  }
}

function argumentsAt(commands: readonly Args[], position: number): Bytes[] {
  return commands.map((args) => (position < args.length ? args[position] : EMPTY));
}
