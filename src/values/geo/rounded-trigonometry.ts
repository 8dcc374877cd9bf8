/**
 * Sine, cosine and arcsine rounded to the nearest double. V8's may be one unit off in the last place,
 * where the C library under Redis almost never is, and a distance stored as a score shows that place.
 * The sums are kept in pairs of doubles (Dekker, 1971). Angles must lie between -π and π.
 */
export type Trigonometry = Pick<Math, "sin" | "cos" | "asin">;

/** The nearest double to a number, and what that leaves over. */
type Pair = readonly [nearest: number, rest: number];

const SPLITTER = 2 ** 27 + 1;

/** A term this much smaller than the sum changes neither double. */
const NEGLIGIBLE = 2 ** -106;

export const ROUNDED: Trigonometry = {
  sin: (angle) => series(angle, 1)[0],
  cos: (angle) => series(angle, 0)[0],
  /** One step of Newton's method, from V8's answer. At 1 the sine has no slope to follow. */
  asin(sine) {
    const guess = Math.asin(sine);
    if (Math.abs(sine) === 1) return guess;
    const [nearest, rest] = series(guess, 1);
    return guess + (sine - nearest - rest) / Math.cos(guess);
  },
};

/** The Taylor series of the cosine, which starts at power 0, or of the sine, which starts at 1. */
function series(angle: number, firstPower: 0 | 1): Pair {
  const factor = multiply([angle, 0], [-angle, 0]);
  let term: Pair = [firstPower === 0 ? 1 : angle, 0];
  let sum = term;
  for (let power = firstPower + 2; Math.abs(term[0]) > Math.abs(sum[0]) * NEGLIGIBLE; power += 2) {
    term = divide(multiply(term, factor), power * (power - 1));
    sum = add(sum, term);
  }
  return sum;
}

function normalise(large: number, small: number): Pair {
  const nearest = large + small;
  return [nearest, small - (nearest - large)];
}

function add(a: Pair, b: Pair): Pair {
  const sum = a[0] + b[0];
  const fromB = sum - a[0];
  return normalise(sum, a[0] - (sum - fromB) + (b[0] - fromB) + a[1] + b[1]);
}

function multiply(a: Pair, b: Pair): Pair {
  return normalise(a[0] * b[0], productError(a[0], b[0]) + a[0] * b[1] + a[1] * b[0]);
}

function divide(a: Pair, divisor: number): Pair {
  const quotient = a[0] / divisor;
  return normalise(quotient, (a[0] - quotient * divisor - productError(quotient, divisor) + a[1]) / divisor);
}

/** Exactly what rounding takes from `a * b`. */
function productError(a: number, b: number): number {
  const aHigh = highHalf(a);
  const bHigh = highHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

function highHalf(value: number): number {
  const scaled = SPLITTER * value;
  return scaled - (scaled - value);
}
