import { asBytes, type Bytes } from "../../base/bytes.js";
import { matchesGlob } from "../../base/glob.js";
import type { SubscriptionKind } from "../../engine/clients/pubsub.js";
import type { Args, CommandSpec, Family, Flag } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { Push, type Reply, Several } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { linkOf } from "../connection/connection.js";

const SUBSCRIPTION_FLAGS: Flag[] = ["pubsub", "noscript", "no_rest", "while_subscribed"];

/** Shard channels are counted apart from the other two kinds. */
function confirmation(
  { subscriptions }: Session,
  commandName: string,
  kind: SubscriptionKind,
  name: Bytes | null,
): Push {
  const count =
    subscriptions === undefined
      ? 0
      : kind === "shard"
        ? subscriptions.shard.size
        : subscriptions.channel.size + subscriptions.pattern.size;
  return new Push([asBytes(commandName), name, count]);
}

function subscriptionCommands(
  prefix: string,
  kind: SubscriptionKind,
  operand: string,
  what: string,
): CommandSpec[] {
  const [subscribe, unsubscribe] = [`${prefix}subscribe`, `${prefix}unsubscribe`];
  return [
    {
      name: subscribe,
      arity: -2,
      flags: SUBSCRIPTION_FLAGS,
      syntax: `${operand} [${operand} ...]`,
      summary: `Listens to ${what}.`,
      run(session, args) {
        linkOf(session, subscribe.toUpperCase());
        const confirmations = args.slice(1).map((name) => {
          session.engine.pubsub.subscribe(session, kind, name);
          return confirmation(session, subscribe, kind, name);
        });
        return together(session, confirmations);
      },
    },
    {
      name: unsubscribe,
      arity: -1,
      flags: SUBSCRIPTION_FLAGS,
      syntax: `[${operand} [${operand} ...]]`,
      summary: `Stops listening to some or all ${what}.`,
      run(session, args) {
        const names = args.length > 1 ? args.slice(1) : [...(session.subscriptions?.[kind] ?? [])];
        if (names.length === 0) return confirmation(session, unsubscribe, kind, null);
        const confirmations = names.map((name) => {
          session.engine.pubsub.unsubscribe(session, kind, name);
          return confirmation(session, unsubscribe, kind, name);
        });
        return together(session, confirmations);
      },
    },
  ];
}

/** EXEC has announced one reply for each command, so there several confirmations go into an array. */
function together(session: Session, confirmations: Push[]): Reply {
  return session.isInExec && confirmations.length > 1 ? confirmations : new Several(confirmations);
}

function activeChannels({ engine }: Session, args: Args, kind: SubscriptionKind): Reply {
  if (args.length > 3) throw SYNTAX_ERROR;
  const channels = [...engine.pubsub.subscribers[kind].keys()];
  return args.length === 2 ? channels : channels.filter((channel) => matchesGlob(args[2], channel));
}

function subscriberCounts({ engine }: Session, args: Args, kind: SubscriptionKind): Reply {
  return args
    .slice(2)
    .flatMap((channel) => [channel, engine.pubsub.subscribers[kind].get(channel)?.size ?? 0]);
}

export const pubsub: Family = {
  group: "pubsub",
  commands: [
    ...subscriptionCommands("", "channel", "channel", "channels"),
    ...subscriptionCommands("p", "pattern", "pattern", "channels that match patterns"),
    ...subscriptionCommands("s", "shard", "shardchannel", "shard channels"),
    {
      name: "publish",
      arity: 3,
      flags: ["pubsub", "fast", "may_replicate"],
      syntax: "channel message",
      summary: "Sends a message to a channel's subscribers, and counts them.",
      run: ({ engine }, args) => engine.pubsub.publish(args[1], args[2]),
    },
    {
      name: "spublish",
      arity: 3,
      flags: ["pubsub", "fast", "may_replicate"],
      syntax: "shardchannel message",
      summary: "Sends a message to a shard channel's subscribers, and counts them.",
      run: ({ engine }, args) => engine.pubsub.publishToShard(args[1], args[2]),
    },
    {
      name: "pubsub|channels",
      arity: -2,
      flags: ["pubsub"],
      syntax: "[pattern]",
      summary: "Lists the channels that have subscribers.",
      run: (session, args) => activeChannels(session, args, "channel"),
    },
    {
      name: "pubsub|shardchannels",
      arity: -2,
      flags: ["pubsub"],
      syntax: "[pattern]",
      summary: "Lists the shard channels that have subscribers.",
      run: (session, args) => activeChannels(session, args, "shard"),
    },
    {
      name: "pubsub|numsub",
      arity: -2,
      flags: ["pubsub"],
      syntax: "[channel [channel ...]]",
      summary: "Counts each channel's subscribers.",
      run: (session, args) => subscriberCounts(session, args, "channel"),
    },
    {
      name: "pubsub|shardnumsub",
      arity: -2,
      flags: ["pubsub"],
      syntax: "[shardchannel [shardchannel ...]]",
      summary: "Counts each shard channel's subscribers.",
      run: (session, args) => subscriberCounts(session, args, "shard"),
    },
    {
      name: "pubsub|numpat",
      arity: 2,
      flags: ["pubsub"],
      syntax: "",
      summary: "Counts the patterns that have subscribers.",
      run: ({ engine }) => engine.pubsub.subscribers.pattern.size,
    },
  ],
};
