/** The improved estimator of Otmar Ertl, "New cardinality estimation algorithms for HyperLogLog sketches" (2017). */
import { REGISTER_BITS, REGISTERS, RUN_BITS } from "./layout.js";

const ALPHA = 0.5 / Math.LN2;

/** The number of different elements behind some registers. Forged ones can make it infinite. */
export function estimate(registers: Uint8Array): number {
  const histogram = new Int32Array(2 ** REGISTER_BITS);
  for (let register = 0; register < REGISTERS; register++) histogram[registers[register]]++;
  let sum = REGISTERS * tau(1 - histogram[RUN_BITS + 1] / REGISTERS);
  for (let value = RUN_BITS; value > 0; value--) sum = (sum + histogram[value]) / 2;
  sum += REGISTERS * sigma(histogram[0] / REGISTERS);
  return Math.round((ALPHA * REGISTERS * REGISTERS) / sum);
}

/** The correction for the share of registers that are zero. */
function sigma(share: number): number {
  if (share === 1) return Number.POSITIVE_INFINITY;
  let sum = share;
  for (let power = share * share, weight = 1; sum + power * weight !== sum; power *= power, weight *= 2) {
    sum += power * weight;
  }
  return sum;
}

/** The correction for the share of registers that are not full. */
function tau(share: number): number {
  if (share === 0 || share === 1) return 0;
  let sum = 1 - share;
  for (let root = Math.sqrt(share), weight = 0.5; ; root = Math.sqrt(root), weight /= 2) {
    const next = sum - (1 - root) ** 2 * weight;
    if (next === sum) return sum / 3;
    sum = next;
  }
}
