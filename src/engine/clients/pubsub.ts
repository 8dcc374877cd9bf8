import { asBytes, type Bytes } from "../../base/bytes.js";
import { matchesGlob } from "../../base/glob.js";
import { MultiMap } from "../../base/multi-map.js";
import type { Engine } from "../engine.js";
import { Push } from "../reply.js";
import type { Session } from "../session.js";

export const SUBSCRIPTION_KINDS = ["channel", "pattern", "shard"] as const;
export type SubscriptionKind = (typeof SUBSCRIPTION_KINDS)[number];

/** What one session is subscribed to. */
export type Subscriptions = Record<SubscriptionKind, Set<Bytes>>;

const MESSAGE = asBytes("message");
const PATTERN_MESSAGE = asBytes("pmessage");
const SHARD_MESSAGE = asBytes("smessage");

/** Channels and their subscribers, on whatever transport. All receivers of a message get the same `Push`. */
export class PubSub {
  readonly subscribers: Record<SubscriptionKind, MultiMap<Bytes, Session>> = {
    channel: new MultiMap(),
    pattern: new MultiMap(),
    shard: new MultiMap(),
  };

  constructor(private readonly engine: Engine) {}

  subscribe(session: Session, kind: SubscriptionKind, name: Bytes): void {
    session.subscriptions ??= { channel: new Set(), pattern: new Set(), shard: new Set() };
    session.subscriptions[kind].add(name);
    this.subscribers[kind].add(name, session);
  }

  unsubscribe(session: Session, kind: SubscriptionKind, name: Bytes): void {
    const { subscriptions } = session;
    if (!subscriptions?.[kind].delete(name)) return;
    this.subscribers[kind].delete(name, session);
    if (SUBSCRIPTION_KINDS.every((other) => subscriptions[other].size === 0))
      session.subscriptions = undefined;
  }

  unsubscribeAll(session: Session): void {
    for (const kind of SUBSCRIPTION_KINDS) {
      for (const name of session.subscriptions?.[kind] ?? []) this.unsubscribe(session, kind, name);
    }
  }

  /** Returns the number of receivers. */
  publish(channel: Bytes, message: Bytes): number {
    let receivers = this.deliver(this.subscribers.channel.get(channel), [MESSAGE, channel, message]);
    for (const [pattern, sessions] of this.subscribers.pattern.entries()) {
      if (matchesGlob(pattern, channel)) {
        receivers += this.deliver(sessions, [PATTERN_MESSAGE, pattern, channel, message]);
      }
    }
    return receivers;
  }

  publishToShard(channel: Bytes, message: Bytes): number {
    return this.deliver(this.subscribers.shard.get(channel), [SHARD_MESSAGE, channel, message]);
  }

  private deliver(sessions: ReadonlySet<Session> | undefined, items: Bytes[]): number {
    if (sessions === undefined) return 0;
    const receivers = sessions.size;
    const push = new Push(items);
    this.engine.unit.whenFinal(() => {
      for (const session of sessions) session.link?.push(push);
    });
    return receivers;
  }
}
