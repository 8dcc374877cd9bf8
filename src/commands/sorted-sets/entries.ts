/** What becomes of the entries that a command selected: a reply, or a new key. */

import type { Bytes } from "../../base/bytes.js";
import { checkRecordSize } from "../../engine/limits/strict.js";
import { Double, Pairs, type Reply } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { type Entries, SortedSet } from "../../values/sorted-set/sorted-set.js";
import type { EntryList } from "../../values/tables/dict.js";

export const NO_ENTRIES: Entries = { members: [], scores: [] };

export function reversed({ members, scores }: Entries): Entries {
  return { members: members.toReversed(), scores: scores.toReversed() };
}

export function entriesAt(list: EntryList<number>, slots: readonly number[]): Entries {
  return { members: slots.map((slot) => list.keyAt(slot)), scores: slots.map((slot) => list.valueAt(slot)) };
}

/** Members and scores in turn. */
export function interleaved(
  { members, scores }: Entries,
  toReply: (score: number) => Reply = scoreReply,
): Reply[] {
  const items: Reply[] = [];
  for (let at = 0; at < members.length; at++) items.push(members[at], toReply(scores[at]));
  return items;
}

export function scoreReply(score: number | undefined): Reply {
  return score === undefined ? null : new Double(score);
}

/** The reply keeps the array of members, so it must not be a set's own. */
export function entriesReply(entries: Entries, withScores: boolean): Reply {
  return withScores ? new Pairs(interleaved(entries)) : entries.members;
}

/** Replaces a key with a sorted set of the entries, or removes it if there are none. Returns their number. */
export function storeEntries(
  { keyspace, limits }: Session,
  key: Bytes,
  { members, scores }: Entries,
  event: string,
): number {
  const set = new SortedSet();
  for (let at = 0; at < members.length; at++) set.set(members[at], scores[at]);
  checkRecordSize(limits, set.bytes);
  if (set.isEmpty) keyspace.remove(key);
  else keyspace.store(key, set, event);
  return set.size;
}
