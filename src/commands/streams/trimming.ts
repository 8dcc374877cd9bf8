/** The options that XADD and XTRIM share, and the trimming that they ask for. */

import type { Bytes } from "../../base/bytes.js";
import { ReplyError } from "../../engine/reply.js";
import { compareIds, MAX_ID, MIN_ID, previousId, type StreamId } from "../../values/stream/id.js";
import type { Stream } from "../../values/stream/stream.js";
import { type ArgumentReader, effect } from "../shared/arguments.js";
import { readInteger } from "../shared/numbers.js";
import { readId } from "./ids.js";
import { dropReferences, isPendingAnywhere, isPolicy, type Policy, readByAll } from "./policies.js";
import { UNLIMITED } from "./shared.js";

/** With `~`, nothing is trimmed until this many entries are in excess, as on Upstash. */
const APPROXIMATE_SLACK = 100;

/** The most entries that one `~` trim removes, unless LIMIT says otherwise. */
const DEFAULT_LIMIT = 10_000;

export class Trim {
  private maxLength: number | undefined = undefined;
  private minId: StreamId | undefined = undefined;
  private isApproximate = false;
  private limit: number | undefined = undefined;
  private policy: Policy | undefined = undefined;

  private get hasStrategy(): boolean {
    return this.maxLength !== undefined || this.minId !== undefined;
  }

  /** Reads the rest of the option that `word` began. Returns false if that is no trimming option. */
  readOption(word: string, reader: ArgumentReader): boolean {
    if (isPolicy(word) && this.policy === undefined) {
      this.policy = word;
    } else if (word === "LIMIT" && reader.more) {
      this.limit = readSize(word, reader.next());
    } else if ((word === "MAXLEN" || word === "MINID") && reader.more) {
      if (this.hasStrategy) throw syntaxError("MAXLEN and MINID options at the same time are not compatible");
      this.isApproximate = reader.accept("~", 1);
      if (!this.isApproximate) reader.accept("=", 1);
      if (word === "MAXLEN") this.maxLength = readSize(word, reader.next());
      else this.minId = readId(reader.next());
    } else {
      return false;
    }
    return true;
  }

  /** Throws if the options do not go together. */
  check(needsStrategy: boolean): void {
    if (!this.hasStrategy && (this.limit ?? 0) > 0) {
      throw syntaxError("LIMIT cannot be used without specifying a trimming strategy");
    }
    if (!this.hasStrategy && needsStrategy)
      throw syntaxError("XTRIM must be called with a trimming strategy");
    if (this.limit !== undefined && !this.isApproximate) {
      throw syntaxError("LIMIT cannot be used without the special ~ option");
    }
  }

  /** Returns the number of entries removed. */
  apply(stream: Stream): number {
    const count = this.countToRemove(stream);
    if (count === 0) return 0;
    if (this.policy === "ACKED") return this.removeAcknowledged(stream, count);
    if (this.policy === "DELREF" && stream.groups.size > 0) {
      for (const entry of stream.entries.range(MIN_ID, MAX_ID, count)) dropReferences(stream, entry);
    }
    stream.trimOldest(count);
    return count;
  }

  /** Options that repeat exactly what `apply` has just done, whatever rule `~` follows by then. */
  asApplied(stream: Stream): Bytes[] {
    const options = effect("MAXLEN", stream.entries.size);
    return this.policy === undefined ? options : options.concat(effect(this.policy));
  }

  private countToRemove({ entries }: Stream): number {
    const limit = this.isApproximate && this.limit !== 0 ? (this.limit ?? DEFAULT_LIMIT) : UNLIMITED;
    const excess =
      this.minId === undefined
        ? Math.max(entries.size - (this.maxLength ?? UNLIMITED), 0)
        : entries.countBelow(this.minId, Math.max(limit, APPROXIMATE_SLACK));
    const count = Math.min(excess, limit);
    // Redis too empties a short stream when all of it is in excess.
    return !this.isApproximate || excess >= APPROXIMATE_SLACK || count === entries.size ? count : 0;
  }

  private removeAcknowledged(stream: Stream, count: number): number {
    const read = readByAll(stream);
    const lastInExcess = this.minId === undefined ? MAX_ID : (previousId(this.minId) ?? MIN_ID);
    const end = compareIds(read, lastInExcess) < 0 ? read : lastInExcess;
    const done = stream.entries.range(MIN_ID, end, count, (entry) => !isPendingAnywhere(stream, entry));
    for (const entry of done) stream.trimEntry(entry);
    return done.length;
  }
}

function syntaxError(reason: string): ReplyError {
  return new ReplyError(`ERR syntax error, ${reason}`);
}

function readSize(option: string, argument: Bytes): number {
  const size = readInteger(argument);
  if (size < 0) throw new ReplyError(`ERR The ${option} argument must be >= 0.`);
  return size;
}
