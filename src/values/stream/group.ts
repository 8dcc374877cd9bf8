import type { Bytes } from "../../base/bytes.js";
import type { Exact } from "../../base/exact.js";
import type { StreamId } from "./id.js";
import { IdMap } from "./id-map.js";

export const CONSUMER_BYTES = 400;
export const DELIVERY_BYTES = 120;

/** A pending list reserves room as soon as it is not empty. */
const RESERVED_LIST_BYTES = 400;

/** An entry's latest delivery, which has yet to be acknowledged. It is replaced, never changed. */
export interface Delivery {
  readonly consumer: Bytes;
  readonly time: number;
  readonly count: Exact;
}

export const NEVER = -1;

export interface Consumer {
  readonly name: Bytes;
  /** When it was made, or last given or shown entries. */
  seenTime: number;
  /**
   * When it last asked for entries, and last got new ones (`NEVER` at first). Neither is stored, or every
   * empty poll would have to be logged: a loaded consumer has its `seenTime` for both.
   */
  askedTime: number;
  activeTime: number;
  readonly pending: IdMap<Delivery>;
}

/** The running size of a stream, to which its groups add theirs. */
export interface Tally {
  bytes: number;
}

/** A consumer group. Each delivery is in the group's pending list and in exactly one consumer's. */
export class Group {
  /** For reading. The methods change them, and keep them in step. */
  readonly consumers = new Map<Bytes, Consumer>();
  pending = new IdMap<Delivery>();

  constructor(
    private readonly tally: Tally,
    public lastDelivered: StreamId,
    /** How many entries were ever added up to `lastDelivered`; undefined while that is unknown. */
    public entriesRead: Exact | undefined,
  ) {}

  addConsumer(name: Bytes, seenTime: number): Consumer {
    const consumer = {
      name,
      seenTime,
      askedTime: seenTime,
      activeTime: seenTime,
      pending: new IdMap<Delivery>(),
    };
    this.consumers.set(name, consumer);
    this.tally.bytes += CONSUMER_BYTES + name.length;
    return consumer;
  }

  /** Its deliveries go with it. */
  removeConsumer(consumer: Consumer): void {
    for (const delivery of consumer.pending) this.delist(this, delivery);
    this.consumers.delete(consumer.name);
    this.tally.bytes -= measureConsumer(consumer);
  }

  /** Makes an entry pending for a consumer, taking it from whoever had it. */
  assign(id: StreamId, consumer: Consumer, time: number, count: Exact): void {
    const delivery = { consumer: consumer.name, time, count };
    const old = this.enlist(this, id, delivery);
    if (old === undefined) this.tally.bytes += DELIVERY_BYTES;
    else if (old.consumer !== consumer.name) this.delist(this.ownerOf(old), id);
    this.enlist(consumer, id, delivery);
  }

  /** Returns whether the entry was pending. */
  acknowledge(id: StreamId): boolean {
    const delivery = this.delist(this, id);
    if (delivery === undefined) return false;
    this.delist(this.ownerOf(delivery), id);
    this.tally.bytes -= DELIVERY_BYTES;
    return true;
  }

  /** Takes the consumers and deliveries off the tally, for a group that is being dropped. */
  release(): void {
    for (const consumer of this.consumers.values()) this.tally.bytes -= measureConsumer(consumer);
    this.tally.bytes -= measureReserve(this);
  }

  /** A copy for a stream whose tally counts it already. */
  clone(tally: Tally): Group {
    const copy = new Group(tally, this.lastDelivered, this.entriesRead);
    copy.pending = this.pending.clone();
    for (const [name, consumer] of this.consumers) {
      copy.consumers.set(name, { ...consumer, pending: consumer.pending.clone() });
    }
    return copy;
  }

  private ownerOf({ consumer }: Delivery): Consumer {
    return this.consumers.get(consumer) as Consumer;
  }

  private enlist({ pending }: Group | Consumer, id: StreamId, delivery: Delivery): Delivery | undefined {
    if (pending.size === 0) this.tally.bytes += RESERVED_LIST_BYTES;
    return pending.set(id, delivery);
  }

  private delist({ pending }: Group | Consumer, id: StreamId): Delivery | undefined {
    const delivery = pending.delete(id);
    if (delivery !== undefined && pending.size === 0) this.tally.bytes -= RESERVED_LIST_BYTES;
    return delivery;
  }
}

function measureReserve({ pending }: Group | Consumer): number {
  return pending.size === 0 ? 0 : RESERVED_LIST_BYTES;
}

/** With its deliveries. */
function measureConsumer(consumer: Consumer): number {
  const { name, pending } = consumer;
  return CONSUMER_BYTES + name.length + pending.size * DELIVERY_BYTES + measureReserve(consumer);
}
