import { Random } from "../../src/base/random.js";
import type { Step } from "./step.js";
import { type Family, type Move, toStep, Vocabulary } from "./vocabulary.js";

const MOVES_PER_SEQUENCE = 80;
const FAMILIES_PER_MIX = 4;
const DAMAGE_RATE = 0.12;
const TRANSACTION_RATE = 0.04;

/** None is a valid integer, so damage never asks for a huge reply or a short time to live. */
const JUNK = ["", "junk", "1.5", " 1", "+1", "01", "-", "nan", "9223372036854775808", "\xff\x00"];

/** Groups of steps. A group is the unit that shrinking removes. */
export type Sequence = Step[][];

/** The sequence of a seed, drawn from one family or from a few of many. */
export function generate(families: readonly Family[], seed: number): Sequence {
  const random = new Random(seed);
  const chosen = random.distinct(Math.min(FAMILIES_PER_MIX, families.length), families.length);
  const keysEach = chosen.length === 1 ? 3 : 2;
  const keys = Array.from({ length: keysEach * chosen.length }, (_, at) => `k${at}`);
  const speakers = chosen.map((family, at) => ({
    moves: families[family].moves,
    g: new Vocabulary(random, keys.slice(at * keysEach, (at + 1) * keysEach), keys),
  }));
  const any = speakers[0].g;
  const draw = () => {
    const { moves, g } = any.pick(...speakers);
    return toGroup(g.pick(...moves), g);
  };
  return Array.from({ length: MOVES_PER_SEQUENCE }, () =>
    any.chance(TRANSACTION_RATE) ? transaction(any.many(1, 4, draw)) : draw(),
  );
}

function toGroup(move: Move, g: Vocabulary): Step[] {
  const made = move(g);
  if ("steps" in made) return made.steps;
  if ("args" in made) return [made];
  const step = toStep(made);
  return [g.chance(DAMAGE_RATE) && !("intact" in step.markers) ? damage(step, g) : step];
}

function damage(step: Step, g: Vocabulary): Step {
  const { args } = step;
  const junk = g.pick(...JUNK);
  if (args.length === 1) return { ...step, args: [...args, junk] };
  const damaged = g.pick(
    args.slice(0, -1),
    [...args, junk],
    args.with(g.int(1, args.length - 1), junk),
    args.with(g.int(1, args.length - 1), junk),
  );
  return { ...step, args: damaged };
}

/** A step that needs its reply at once, or has a connection of its own, cannot be queued. */
function transaction(groups: Step[][]): Step[] {
  const queued = groups
    .filter(([step, ...rest]) => rest.length === 0 && !step.instead && !step.after && !step.markers.conn)
    .flat();
  return [toStep("MULTI"), ...queued, toStep("EXEC")];
}
