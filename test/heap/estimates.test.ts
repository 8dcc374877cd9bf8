import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { CONTAINER_TYPES } from "../../src/values/container-types.js";

/** Data may fill 60% of the heap by its estimate, so at this ratio it really fills 81%. */
const MAX_RATIO = 1.35;
const MIN_RATIO = 0.7;

test("each type takes about the memory that it estimates", async () => {
  const script = join(import.meta.dirname, "measure-estimates.js");
  const { stdout } = await promisify(execFile)(process.env.HOST_NODE ?? process.execPath, [
    "--expose-gc",
    // What V8's background threads allocate meanwhile would count too, and moves a ratio by up to 0.2.
    "--single-threaded",
    script,
  ]);
  const { ratios, types } = JSON.parse(stdout);
  expect(types.sort()).toEqual([...CONTAINER_TYPES.keys()].sort());
  for (const [shape, { heap, all }] of Object.entries(ratios)) {
    expect.soft(heap, `${shape}, on the heap`).toBeLessThan(MAX_RATIO);
    expect.soft(all, `${shape}, in all`).toBeGreaterThan(MIN_RATIO);
  }
});
