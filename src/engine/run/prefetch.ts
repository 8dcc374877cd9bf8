/**
 * Waiting for memory is most of a command's cost in a large table. Given several commands, this has their
 * keys read together first, so that the waits overlap and the real lookups find it all cached. It is only
 * a hint: it guesses which arguments are keys, and changes nothing.
 */
import { type Bytes, EMPTY } from "../../base/bytes.js";
import type { Args } from "../command.js";
import type { KeyTable, Value } from "../data/key-table.js";

/** About as many waits as a processor can overlap. */
export const PREFETCH_WINDOW = 16;

export class Prefetcher {
  /** Takes in what was read, or the compiler would drop the reads. */
  sink = 0;

  /** For at most `PREFETCH_WINDOW` commands. If they seem to be on one key, its members are read instead. */
  prefetch(table: KeyTable, commands: readonly Args[]): void {
    const first = commands[0];
    const last = commands[commands.length - 1];
    if (first.length < 3 || last.length < 3 || first[1] !== last[1]) {
      this.sink = table.prefetch(argumentsAt(commands, 1), prefetchContent);
      return;
    }
    const value = table.get(first[1]);
    if (typeof value !== "object") return;
    // A sorted set's commands put the score before the member.
    this.sink = value.prefetch(argumentsAt(commands, value.type === "zset" ? first.length - 1 : 2));
  }
}

function argumentsAt(commands: readonly Args[], position: number): Bytes[] {
  return commands.map((args) => (position < args.length ? args[position] : EMPTY));
}

function prefetchContent(value: Value): number {
  return typeof value === "string" ? 0 : value.prefetch();
}
