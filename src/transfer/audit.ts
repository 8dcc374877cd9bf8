/** A server that evicts accepts every write and drops keys later, so its answers do not prove a copy whole. */

import { ask, type Client, nodesOf, type Word } from "./clients/client.js";
import type { Selection } from "./clients/selection.js";
import { countSelected } from "./origins/server.js";

/** The target's clock may be this far ahead of ours. */
const CLOCK_MARGIN_MS = 60_000;

/** Deadlines are counted by the minute, and one this far off outlasts any copy. */
const MINUTE_MS = 60_000;
const FAR_MS = 30 * 24 * 60 * MINUTE_MS;

const REMEDY = "Give it more memory or turn its eviction off, and run again with --replace.";

export class Audit {
  private readonly farOff = Date.now() + FAR_MS;
  /** By keyspace, and then by the minute in which they expire: how many keys were added. */
  private readonly added = new Map<number, Map<number, number>>();

  private constructor(
    private readonly target: Client,
    private readonly evictedBefore: number | undefined,
  ) {}

  static async begin(target: Client): Promise<Audit> {
    return new Audit(target, await countEvicted(target));
  }

  /** Notes a key that the target did not have before. */
  add(keyspace: number, deadline: Word | undefined): void {
    const minute = Math.floor(Math.min(Number(deadline ?? this.farOff), this.farOff) / MINUTE_MS);
    const byMinute = this.added.get(keyspace) ?? new Map<number, number>();
    this.added.set(keyspace, byMinute.set(minute, (byMinute.get(minute) ?? 0) + 1));
  }

  /** Says what the target has lost, if anything. Counting its keys works even where INFO is not allowed. */
  async findLoss(selection: Selection): Promise<string | undefined> {
    if (this.added.size === 0) return undefined;
    const evicted = ((await countEvicted(this.target)) ?? Number.NaN) - (this.evictedBefore ?? Number.NaN);
    if (evicted > 0) return `The target evicted keys during the copy (${evicted} of them). ${REMEDY}`;
    for (const [keyspace, byMinute] of this.added) {
      await selection.select(keyspace);
      const held = await countSelected(this.target);
      let living = 0;
      for (const [minute, keys] of byMinute)
        if (minute * MINUTE_MS > Date.now() + CLOCK_MARGIN_MS) living += keys;
      if (held !== undefined && held < living)
        return `Keyspace ${keyspace} of the target holds only ${held} of the ${living} keys copied, so it has evicted or deleted some. ${REMEDY}`;
    }
    return undefined;
  }
}

async function countEvicted(target: Client): Promise<number | undefined> {
  let total = 0;
  for (const node of nodesOf(target)) {
    const info = await ask(node, "INFO");
    const evicted = typeof info === "string" ? /^evicted_keys:(\d+)/m.exec(info) : null;
    if (evicted === null) return undefined;
    total += Number(evicted[1]);
  }
  return total;
}
