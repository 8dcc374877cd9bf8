/**
 * How far a group has read. Entries are not counted one by one: the answer comes from the count of entries
 * ever added, and is unknown wherever a deletion may have left a gap.
 */

import { addExact, type Exact } from "../../base/exact.js";
import type { Group } from "./group.js";
import { compareIds, countUp, isZeroId, type StreamId } from "./id.js";
import type { Stream } from "./stream.js";

/** Moves a group on to the next entry of the stream. */
export function advance(stream: Stream, group: Group, { ms, seq }: StreamId): void {
  const id = { ms, seq };
  if (group.entriesRead !== undefined && !hasGapFrom(stream, id))
    group.entriesRead = countUp(group.entriesRead);
  else if (stream.entriesAdded !== 0) group.entriesRead = addedUpTo(stream, id);
  group.lastDelivered = id;
}

/** The number of entries that the group has yet to be given. */
export function lagOf(stream: Stream, { entriesRead, lastDelivered }: Group): Exact | undefined {
  if (stream.entriesAdded === 0) return 0;
  const isCounted = entriesRead !== undefined && !hasGapFrom(stream, lastDelivered);
  const read = isCounted ? entriesRead : addedUpTo(stream, lastDelivered);
  return read === undefined ? undefined : addExact(stream.entriesAdded, -read);
}

function hasGap({ entries, maxDeletedId, firstId }: Stream): boolean {
  return entries.size > 0 && !isZeroId(maxDeletedId) && compareIds(firstId, maxDeletedId) <= 0;
}

function hasGapFrom(stream: Stream, id: StreamId): boolean {
  return compareIds(id, stream.maxDeletedId) <= 0 && hasGap(stream);
}

/** Known only at the stream's ends. */
function addedUpTo(stream: Stream, id: StreamId): Exact | undefined {
  const { entries, entriesAdded } = stream;
  const fromLast = compareIds(id, stream.lastId);
  if (fromLast > 0) return undefined;
  if (fromLast === 0 || entries.size === 0) return entriesAdded;
  const fromFirst = compareIds(id, stream.firstId);
  if (fromFirst > 0 || hasGap(stream)) return undefined;
  return addExact(entriesAdded, (fromFirst === 0 ? 1 : 0) - entries.size);
}
