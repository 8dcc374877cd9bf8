import { expect, test } from "vitest";
import { Timings } from "../../src/engine/run/timings.js";

test("a sample of under 1% of calls gives their mean and percentiles", () => {
  const timings = new Timings(1);
  let timed = 0;
  for (let call = 0; call < 100_000; call++) {
    if (timings.skips(0)) continue;
    timed++;
    // The first calls are all timed, and must not outweigh the rest.
    timings.add(0, call < 100 ? 64 : call % 10 === 0 ? 32 : 2, timings.sample(0));
  }
  const [durations] = timings.durations;
  expect(timed).toBeLessThan(1000);
  expect(durations.calls).toBeCloseTo(100_000, -3);
  expect(durations.mean).toBeCloseTo(5.06, 1);
  expect([0, 50, 99, 100].map((percent) => durations.percentile(percent))).toEqual([2, 2, 32, 64]);
  expect(
    Array.from(durations.sharesByDoubling(), ([bound, share]) => `${bound} ${share.toFixed(2)}`),
  ).toEqual(["2 0.90", "32 1.00", "64 1.00"]);
});
