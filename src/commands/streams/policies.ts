/** What removing an entry does about the groups that refer to it. */
import { compareIds, MAX_ID, MIN_ID, type StreamId } from "../../values/stream/id.js";
import type { Stream } from "../../values/stream/stream.js";

export type Policy = "KEEPREF" | "DELREF" | "ACKED";

export const POLICY_SYNTAX = "[KEEPREF | DELREF | ACKED]";

export function isPolicy(word: string): word is Policy {
  return word === "KEEPREF" || word === "DELREF" || word === "ACKED";
}

/** The ID up to which every group has read. Without a group, nothing has been read. */
export function readByAll(stream: Stream): StreamId {
  let lowest = stream.groups.size === 0 ? MIN_ID : MAX_ID;
  for (const { lastDelivered } of stream.groups.values()) {
    if (compareIds(lastDelivered, lowest) < 0) lowest = lastDelivered;
  }
  return lowest;
}

export function isPendingAnywhere(stream: Stream, id: StreamId): boolean {
  for (const group of stream.groups.values()) if (group.pending.get(id) !== undefined) return true;
  return false;
}

/** Takes an entry off every pending list. Returns whether it was on any. */
export function dropReferences(stream: Stream, id: StreamId): boolean {
  let wasPending = false;
  for (const group of stream.groups.values()) wasPending = group.acknowledge(id) || wasPending;
  return wasPending;
}
