/** Messages that subscribers and monitors have yet to read. There is a limit for each, and one for all together. */
import type { Engine } from "../engine.js";

export interface Subscriber {
  readonly outputBytes: number;
  /** Whether it has yet to take what was last sent to it. */
  readonly isStalled: boolean;
  /** Drops the connection, and with it the backlog. */
  destroy(): void;
}

/** A subscriber that keeps up may be given this much in one turn, and one message more, without being counted. */
const BURST_BYTES = 4 * 1024 * 1024;

/** Backlogs are cut to this share of the limit, so that they are not recounted for every message. */
const SHARE_AFTER_CUTS = 7 / 8;

export class Backlogs {
  /** As of each one's last message. It may have read some since, so they are recounted before any is cut off. */
  private readonly counted = new Map<Subscriber, number>();
  private totalBytes = 0;

  constructor(private readonly engine: Engine) {}

  /** Call after queueing a message, with the backlog before it. This or other subscribers may be cut off. */
  grew(subscriber: Subscriber, earlierBytes: number): void {
    const { maxSubscriberBufferBytes, maxTotalSubscriberBufferBytes } = this.engine.settings;
    const bytes = subscriber.outputBytes;
    if (bytes > maxSubscriberBufferBytes) {
      this.cutOff(subscriber);
    } else if (subscriber.isStalled || earlierBytes > BURST_BYTES) {
      this.count(subscriber, bytes);
      if (this.totalBytes > maxTotalSubscriberBufferBytes)
        this.cutDownTo(maxTotalSubscriberBufferBytes * SHARE_AFTER_CUTS);
    }
  }

  cutOff(subscriber: Subscriber): void {
    this.engine.stats.outputLimitDisconnections++;
    this.forget(subscriber);
    subscriber.destroy();
  }

  forget(subscriber: Subscriber): void {
    this.count(subscriber, 0);
  }

  private count(subscriber: Subscriber, bytes: number): void {
    this.totalBytes += bytes - (this.counted.get(subscriber) ?? 0);
    if (bytes > 0) this.counted.set(subscriber, bytes);
    else this.counted.delete(subscriber);
  }

  /** Those furthest behind go first. */
  private cutDownTo(bytes: number): void {
    for (const subscriber of this.counted.keys()) this.count(subscriber, subscriber.outputBytes);
    for (const [subscriber] of [...this.counted].sort((a, b) => b[1] - a[1])) {
      if (this.totalBytes <= bytes) return;
      this.cutOff(subscriber);
    }
  }
}
