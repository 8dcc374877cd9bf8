/**
 * An integer of any size: a number wherever that is exact, and a bigint only beyond. Each value has one
 * form, so `===` and `<` work across the two, and ordinary values cost no bigint work.
 */
export type Exact = number | bigint;

export const MAX_INT64 = 2n ** 63n - 1n;
export const MIN_INT64 = -(2n ** 63n);
export const MAX_UINT64 = 2n ** 64n - 1n;

export function toExact(value: bigint): Exact {
  const approximate = Number(value);
  return Number.isSafeInteger(approximate) ? approximate : value;
}

export function addExact(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a + b)) return a + b;
  return toExact(BigInt(a) + BigInt(b));
}
