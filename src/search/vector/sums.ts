/** The two sums that every metric is made of, in double precision. A row is `query.length` numbers from `start`. */

export type Sum = "dot" | "squaredDistance";

export function dot(query: Float32Array, rows: Float32Array, start = 0): number {
  let sum = 0;
  for (let at = 0; at < query.length; at++) sum += query[at] * rows[start + at];
  return sum;
}

export function squaredDistance(query: Float32Array, rows: Float32Array, start = 0): number {
  let sum = 0;
  for (let at = 0; at < query.length; at++) {
    const gap = query[at] - rows[start + at];
    sum += gap * gap;
  }
  return sum;
}

export const SUMS = { dot, squaredDistance };

export function normOf(vector: Float32Array): number {
  return Math.sqrt(dot(vector, vector));
}
