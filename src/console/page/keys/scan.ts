import type { Bytes } from "../api/bytes.js";
import type { Client } from "../api/client.js";
import { asBytes, asList, asPairs } from "../api/replies.js";
import { byName, messageOf } from "../ui/format.js";

/** A step grows while it finds too little, up to what takes the server a few milliseconds. */
const FIRST_STEP = 500;
const LARGEST_STEP = 16_000;

interface KeyEntry {
  readonly name: Bytes;
  readonly type: string;
}

/** One walk over the keys, which goes only as far as it is asked to. */
export class Scan {
  readonly keys: KeyEntry[] = [];
  error: string | undefined;
  isDone = false;
  isRunning = false;

  /** SCAN may give a key twice. */
  private readonly seen = new Set<Bytes>();
  private cursor = "0";
  private wanted = 0;

  constructor(
    private readonly client: Client,
    private readonly filters: Bytes[],
    private readonly onChange: () => void,
  ) {}

  async reach(count: number): Promise<void> {
    this.wanted = Math.max(this.wanted, count);
    if (this.isRunning || !this.wantsMore) return;
    this.isRunning = true;
    try {
      for (let step = FIRST_STEP; this.wantsMore; step = Math.min(step * 2, LARGEST_STEP)) {
        this.onChange();
        await this.advance(step);
      }
    } catch (error) {
      this.error = messageOf(error);
    }
    this.isRunning = false;
    this.onChange();
  }

  stop(): void {
    this.wanted = 0;
  }

  remove(name: Bytes): void {
    if (!this.seen.delete(name)) return;
    this.keys.splice(
      this.keys.findIndex((key) => key.name === name),
      1,
    );
    this.onChange();
  }

  private get wantsMore(): boolean {
    return !this.isDone && this.error === undefined && this.keys.length < this.wanted;
  }

  private async advance(step: number): Promise<void> {
    const reply = await this.client.call("SCAN", this.cursor, ...this.filters, "COUNT", step, "WITHTYPE");
    const [cursor, found] = asList(reply);
    const wasEmpty = this.keys.length === 0;
    for (const [name, type] of asPairs(found)) {
      if (!this.seen.has(name)) this.keys.push({ name, type: asBytes(type) });
      this.seen.add(name);
    }
    this.cursor = asBytes(cursor);
    this.isDone = this.cursor === "0";
    // A long list keeps the server's order, so that rows do not move under the reader as more arrive.
    if (wasEmpty || (this.isDone && this.keys.length <= FIRST_STEP)) {
      this.keys.sort((a, b) => byName.compare(a.name, b.name));
    }
  }
}
