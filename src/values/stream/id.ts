import { asBytes, type Bytes } from "../../base/bytes.js";
import { addExact, type Exact, MAX_INT64, MAX_UINT64 } from "../../base/exact.js";

export interface StreamId {
  readonly ms: Exact;
  readonly seq: Exact;
}

export const MAX_HALF = MAX_UINT64;
export const MAX_COUNTER = MAX_INT64;

export const MIN_ID: StreamId = { ms: 0, seq: 0 };
export const MAX_ID: StreamId = { ms: MAX_HALF, seq: MAX_HALF };

/** Counts one more. A client can set a counter to its maximum, where it then stays. */
export function countUp(counter: Exact): Exact {
  return counter === MAX_COUNTER ? counter : addExact(counter, 1);
}

export function compareIds(a: StreamId, b: StreamId): number {
  if (a.ms !== b.ms) return a.ms < b.ms ? -1 : 1;
  return a.seq === b.seq ? 0 : a.seq < b.seq ? -1 : 1;
}

export function isZeroId(id: StreamId): boolean {
  return id.ms === 0 && id.seq === 0;
}

/** Undefined after the last possible ID. */
export function nextId({ ms, seq }: StreamId): StreamId | undefined {
  if (seq !== MAX_HALF) return { ms, seq: addExact(seq, 1) };
  return ms === MAX_HALF ? undefined : { ms: addExact(ms, 1), seq: 0 };
}

/** Undefined before 0-0. */
export function previousId({ ms, seq }: StreamId): StreamId | undefined {
  if (seq !== 0) return { ms, seq: addExact(seq, -1) };
  return ms === 0 ? undefined : { ms: addExact(ms, -1), seq: MAX_HALF };
}

export function formatId(id: StreamId): Bytes {
  return asBytes(`${id.ms}-${id.seq}`);
}
