type Numbers = Uint8Array | Uint32Array | Float64Array;

/** The array itself if it has this many places; otherwise a longer copy, with room to spare. */
export function withRoom<T extends Numbers>(array: T, length: number): T {
  if (length <= array.length) return array;
  const type = array.constructor as new (length: number) => T;
  const longer = new type(Math.ceil(Math.max(length, array.length * 1.5, 16)));
  longer.set(array);
  return longer;
}
