/** What becomes of the entries that a command selected: a reply, or a new key. */

import type { Bytes } from "../../base/bytes.js";
import { checkRecordSize } from "../../engine/limits/strict.js";
import { Double, Pairs, type Reply } from "../../engine/reply.js";
import { BATCH_LENGTH, listInBatches } from "../../engine/reply-list.js";
import type { Session } from "../../engine/session.js";
import { type Entries, SortedSet } from "../../values/sorted-set/sorted-set.js";
import type { EntryList } from "../../values/tables/dict.js";
import { demandRoomToUndo } from "../shared/room.js";

const NO_ENTRIES: Entries = { members: [], scores: [] };

function reversed({ members, scores }: Entries): Entries {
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

/** So many entries, of which `slice` copies a run. */
export interface Selection {
  readonly length: number;
  slice(start: number, end: number): Entries;
}

export const NOTHING: Selection = { length: 0, slice: () => NO_ENTRIES };

/** `length` entries from a rank upward, or from just below a rank downward. */
export function selectRanks(set: SortedSet, rank: number, length: number, isReversed: boolean): Selection {
  return {
    length,
    slice: (start, end) =>
      isReversed ? reversed(set.slice(rank - end, rank - start)) : set.slice(rank + start, rank + end),
  };
}

export function entryItems(entries: Entries, withScores: boolean): readonly Reply[] {
  return withScores ? interleaved(entries) : entries.members;
}

export function entriesReply(session: Session, { length, slice }: Selection, withScores: boolean): Reply {
  const items = listInBatches(session, length, (start, end) => entryItems(slice(start, end), withScores));
  return withScores ? new Pairs(items) : items;
}

/** A batch at a time, because the set hands back what it removes. */
export function removeRanks(session: Session, set: SortedSet, start: number, end: number): void {
  demandRoomToUndo(session, end - start);
  for (let left = end - start; left > 0; left -= BATCH_LENGTH)
    set.removeRange(start, start + Math.min(left, BATCH_LENGTH));
}

/** Replaces a key with a sorted set of the entries, or removes it if there are none. Returns their number. */
export function storeEntries(
  session: Session,
  key: Bytes,
  { length, slice }: Selection,
  event: string,
): number {
  const { keyspace, limits } = session;
  const set = new SortedSet();
  for (let start = 0; start < length; start += BATCH_LENGTH) {
    const { members, scores } = slice(start, Math.min(start + BATCH_LENGTH, length));
    for (let at = 0; at < members.length; at++) set.set(members[at], scores[at]);
    limits.checkRoom(set.bytes);
  }
  checkRecordSize(limits, set.bytes);
  if (set.isEmpty) keyspace.remove(key);
  else keyspace.store(key, set, event);
  return set.size;
}
