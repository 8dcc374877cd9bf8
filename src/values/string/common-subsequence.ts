import type { Bytes } from "../../base/bytes.js";

/** Bytes of a common subsequence that are adjacent in both strings. */
export interface Run {
  inA: number;
  inB: number;
  length: number;
}

/** A longest common subsequence, last run first. Of several, it is the one that Redis picks. */
export function commonRuns(a: Bytes, b: Bytes): Run[] {
  const width = b.length + 1;
  const lengths = prefixLengths(a, b);
  const runs: Run[] = [];
  let run: Run | undefined;
  for (let inA = a.length, inB = b.length; inA > 0 && inB > 0; ) {
    if (a[inA - 1] !== b[inB - 1]) {
      run = undefined;
      const cell = inA * width + inB;
      if (lengths[cell - width] > lengths[cell - 1]) inA--;
      else inB--;
      continue;
    }
    if (run === undefined) {
      run = { inA, inB, length: 0 };
      runs.push(run);
    }
    run.inA = --inA;
    run.inB = --inB;
    run.length++;
  }
  return runs;
}

/** The answer's length for every pair of prefixes, in a row for each prefix of `a`. */
function prefixLengths(a: Bytes, b: Bytes): Uint32Array {
  const width = b.length + 1;
  const lengths = new Uint32Array((a.length + 1) * width);
  for (let inA = 0; inA < a.length; inA++) {
    const byte = a.charCodeAt(inA);
    for (let inB = 0, cell = (inA + 1) * width + 1; inB < b.length; inB++, cell++) {
      lengths[cell] =
        byte === b.charCodeAt(inB)
          ? lengths[cell - width - 1] + 1
          : Math.max(lengths[cell - width], lengths[cell - 1]);
    }
  }
  return lengths;
}
