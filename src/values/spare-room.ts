/** The spare room of a shorter array is not worth the call. */
const MIN_RELEASED_LENGTH = 8;

/**
 * Call after `pop`, `shift` or `splice`, which keep all of an array's room. Setting the length has V8 give it up once
 * over half is unused. That is slow, so it is done only when the length has fallen past a power of two.
 */
export function releaseRoom(array: unknown[], removedCount: number): void {
  const { length } = array;
  const before = length + removedCount;
  if (before >= MIN_RELEASED_LENGTH && Math.clz32(length) > Math.clz32(before)) array.length = length;
}
