import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { ROUNDED } from "../../src/values/geo/rounded-trigonometry.js";

const BITS = 256n;
const ONE = 2 ** Number(BITS);

/** The Taylor series in fixed point, with far more bits than a double has. */
function exact(angle: bigint, firstPower: bigint) {
  let sum = 0n;
  let term = firstPower === 0n ? 1n << BITS : angle;
  for (let power = firstPower + 2n; term !== 0n; power += 2n) {
    sum += term;
    term = ((-term * angle * angle) >> (2n * BITS)) / (power * (power - 1n));
  }
  return sum;
}

test("gives the nearest double", () => {
  const random = new Random(1);
  for (let round = 0; round < 1000; round++) {
    const angle = ((random.fraction() * 2 - 1) * Math.PI) / 10 ** random.below(6);
    expect(ROUNDED.sin(angle)).toBe(Number(exact(BigInt(angle * ONE), 1n)) / ONE);
    expect(ROUNDED.cos(angle)).toBe(Number(exact(BigInt(angle * ONE), 0n)) / ONE);
    const sine = angle / Math.PI;
    let arc = BigInt(Math.asin(sine) * ONE);
    arc += ((BigInt(sine * ONE) - exact(arc, 1n)) << BITS) / exact(arc, 0n);
    expect(ROUNDED.asin(sine)).toBe(Number(arc) / ONE);
  }
});

test("holds at the ends of its range", () => {
  expect([ROUNDED.sin(0), ROUNDED.cos(0), ROUNDED.asin(0), ROUNDED.asin(1)]).toEqual([0, 1, 0, Math.PI / 2]);
});
