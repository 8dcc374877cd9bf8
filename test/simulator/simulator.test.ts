import { expect, onTestFinished, test } from "vitest";
import { ACTIONS, LAST_ACTIONS, useNeighbour } from "./actions.js";
import { Simulation } from "./simulation.js";

const FIRST_SEED = Number(process.env.SEED ?? 0);
const ROUNDS = Number(process.env.ROUNDS ?? (process.env.SEED ? 1 : 4));
const STEPS = 300;
const SHOWN_STEPS = 12;

const DECK = ACTIONS.flatMap(([action, weight]) => Array(weight).fill(action));

/** A line of `digest` for a key. A stream is left out, as its groups change without a word to anyone. */
const KEY_LINE = /^1?\d (".*?(?<!\\)(?:\\\\)*") until \S+ (?!stream)/;

async function expectInvalidations({ subject }: Simulation, before: string[]) {
  const after = subject.data;
  const changed = [...before, ...after].filter((line) => !(before.includes(line) && after.includes(line)));
  const lists = (await subject.news()).filter(([kind]) => kind.text === "invalidate").map(([, keys]) => keys);
  if (lists.some((keys) => keys.type === "nil")) return;
  const told = lists.flatMap(({ items }) => items.map(({ text }) => JSON.stringify(text)));
  const untold = changed.filter(
    (line) => !line.startsWith("16 ") && KEY_LINE.test(line) && !told.includes(KEY_LINE.exec(line)[1]),
  );
  expect(untold, "changes that a caching client was not told of").toEqual([]);
}

async function step(sim: Simulation, action) {
  sim.note(`${action.name}:`);
  const [before, besideIt] = [sim.subject.data, sim.neighbour.data];
  await action(sim);
  await expectInvalidations(sim, before);
  if (action !== useNeighbour) expect(sim.neighbour.data, "the neighbour's data").toEqual(besideIt);
}

test.each(Array.from({ length: ROUNDS }, (_, round) => FIRST_SEED + round))("seed %i", async (seed) => {
  const sim = new Simulation(seed);
  onTestFinished(() => sim.stop());
  await sim.start();
  try {
    for (let count = 0; count < STEPS; count++) await step(sim, sim.g.pick(...DECK));
    for (const action of LAST_ACTIONS) await step(sim, action);
  } catch (error) {
    const last = sim.history.slice(-SHOWN_STEPS).map((line) => line.slice(0, 600));
    error.message = `SEED=${seed}, after\n${last.join("\n")}\n\n${error.message}`;
    throw error;
  }
});
