import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

test("collections take about the memory that they report, packed or not", () => {
  // In a process of its own, where no other test's garbage and no background work is counted.
  const script = fileURLToPath(new URL("measure-heap.mjs", import.meta.url));
  const output = execFileSync(process.execPath, ["--expose-gc", "--single-threaded", script]);
  const shares = Object.entries<number>(JSON.parse(`${output}`));
  expect(shares).toHaveLength(8);
  expect(shares.filter(([, share]) => !(share > 0.8 && share < 1.25))).toEqual([]);
});
