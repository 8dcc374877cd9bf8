import type { Random } from "../../src/base/random.js";

const ODD_ATOMS = [
  ...[null, "", "x", "\xff", "string", "hash", "1e999"],
  ...[0, -0, 1, 2, 3, 4, 5, 6, -1, 0.5, 2 ** 32, 2 ** 53, Number.NaN, Number.POSITIVE_INFINITY],
  ...[0n, -1n, 2n ** 53n, 2n ** 64n - 1n],
];

function mutate(items: unknown[], random: Random, invent: () => unknown) {
  for (let edits = 1 + random.below(2); edits > 0; edits--) {
    const at = random.below(items.length);
    const kind = random.below(6);
    if (kind === 0) items.splice(at, 1 + random.below(4));
    else if (kind === 1) items.splice(at, 0, invent());
    else if (kind === 2)
      items.splice(random.below(items.length), 0, ...items.slice(at, at + random.below(20)));
    else items[at] = invent();
  }
  return items;
}

export function mutateBytes(bytes: Buffer, random: Random) {
  return Buffer.from(mutate([...bytes], random, () => random.below(256)) as number[]);
}

export function mutateAtoms(atoms: unknown[], random: Random) {
  return mutate([...atoms], random, () => ODD_ATOMS[random.below(ODD_ATOMS.length)]);
}
