/** Reading from the side that is copied. Only ordinary commands are sent, and none that writes. */

import type { Bytes } from "../base/bytes.js";
import { ReplyError } from "../engine/reply.js";
import {
  type Answer,
  ask,
  bytesIn,
  type Client,
  command,
  isUnknownCommand,
  printable,
  Refused,
  type Word,
} from "./clients/client.js";

/** What one read or write of a large value aims at. Even with JSON's worst escaping it is under 10 MB. */
export const PART_BYTES = 1024 * 1024;

const MAX_PAGE_ITEMS = 1000;
const FIRST_PAGE_ITEMS_IF_LARGE = 8;
const PAGE_GROWTH = 8;

/** Stands in where the source does not tell a key's size. */
const ASSUMED_KEY_BYTES = 64 * 1024;

export interface KeyInfo {
  readonly key: Bytes;
  readonly type: string;
  /** In Unix milliseconds. */
  readonly deadline: Word | undefined;
  /** An estimate. */
  readonly bytes: number;
}

/** The source will not send a reply of that size, as Upstash will not beyond 10 MB. */
export class TooLarge extends Refused {}

export class Source {
  private constructor(
    readonly client: Client,
    private readonly hasDeadlines: boolean,
    readonly hasFieldDeadlines: boolean,
  ) {}

  static async open(client: Client): Promise<Source> {
    const probes = [command("PEXPIRETIME", "key"), command("HPEXPIRETIME", "key", "FIELDS", 1, "field")];
    const [keys, fields] = await client.send(probes);
    return new Source(client, !isUnknownCommand(keys), !isUnknownCommand(fields));
  }

  async read<T extends Answer>(...words: Word[]): Promise<T> {
    return accepted(await ask(this.client, ...words)) as T;
  }

  /** Undefined for a key that is gone. */
  async describe(key: Bytes): Promise<KeyInfo | undefined> {
    const [type, expiry, bytes] = await this.client.send([
      command("TYPE", key),
      command(this.hasDeadlines ? "PEXPIRETIME" : "PTTL", key),
      command("MEMORY", "USAGE", key),
    ]);
    const time = accepted(expiry) as number | bigint;
    if (accepted(type) === "none" || time === -2) return undefined;
    return {
      key,
      type: `${type}`,
      deadline: time === -1 ? undefined : this.hasDeadlines ? time : BigInt(time) + BigInt(Date.now()),
      bytes: typeof bytes === "number" ? bytes : ASSUMED_KEY_BYTES,
    };
  }
}

export function accepted(answer: Answer): Answer {
  if (!(answer instanceof ReplyError)) return answer;
  const Kind = answer.text.includes("max request size exceeded") ? TooLarge : Refused;
  throw new Kind(`the source answered: ${printable(answer)}`);
}

/** Picks how many items to ask for at a time, so that a page is about one part whatever their size. */
export class Pager {
  private count: number;

  constructor(valueBytes: number) {
    this.count = valueBytes > PART_BYTES ? FIRST_PAGE_ITEMS_IF_LARGE : MAX_PAGE_ITEMS;
  }

  async next<T extends Answer>(read: (count: number) => Promise<T>): Promise<T> {
    for (;;) {
      try {
        const page = await read(this.count);
        const growth = Math.min(PART_BYTES / bytesIn(page), PAGE_GROWTH);
        this.count = Math.min(Math.ceil(this.count * growth), MAX_PAGE_ITEMS);
        return page;
      } catch (error) {
        if (!(error instanceof TooLarge) || this.count === 1) throw error;
        this.count = Math.ceil(this.count / PAGE_GROWTH);
      }
    }
  }
}
