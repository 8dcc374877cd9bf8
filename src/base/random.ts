/** A small seeded generator (xoshiro128**), so that a seed makes every random pick repeatable. */
export class Random {
  private readonly state = new Int32Array(4);

  constructor(seed: number = Math.random() * 2 ** 32) {
    let mixed = seed | 0;
    for (let word = 0; word < 4; word++) {
      mixed = (mixed + 0x9e3779b9) | 0;
      this.state[word] = avalanche(mixed);
    }
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    const state = this.state;
    const result = Math.imul(rotateLeft(Math.imul(state[1], 5), 7), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotateLeft(state[3], 11);
    return (result >>> 0) / 2 ** 32;
  }

  /** A whole number from 0 up to, but not including, `limit`. */
  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  /** `count` different whole numbers below `limit`, in random order, in time linear in `count`. */
  distinct(count: number, limit: number): number[] {
    const swapped = new Map<number, number>();
    const picks: number[] = [];
    for (let taken = 0; taken < count; taken++) {
      const pick = taken + this.below(limit - taken);
      picks.push(swapped.get(pick) ?? pick);
      swapped.set(pick, swapped.get(taken) ?? taken);
    }
    return picks;
  }
}

/** Spreads every bit of a word over all the others. */
export function avalanche(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

function rotateLeft(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}
