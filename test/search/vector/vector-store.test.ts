import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { ASSEMBLED, assembleKernel } from "../../../scripts/build/kernel.js";
import { Block } from "../../../src/search/vector/block.js";
import { VectorStore } from "../../../src/search/vector/vector-store.js";
import { choices } from "../../support/choices.js";

const METRICS = ["COSINE", "EUCLIDEAN", "DOT"];
const dot = (a, b) => a.reduce((sum, x, at) => sum + x * b[at], 0);
const DISTANCES = {
  COSINE: (a, b) => 1 - (dot(a, b) / (Math.sqrt(dot(a, a)) * Math.sqrt(dot(b, b))) || 0),
  EUCLIDEAN: (a, b) => a.reduce((sum, x, at) => sum + (x - b[at]) * (x - b[at]), 0),
  DOT: (a, b) => 1 - dot(a, b),
};

const vectorOf = (dimension, number) => Float32Array.from({ length: dimension }, number);
const found = (store, query, search) =>
  store.nearest(query, { ...search, breakTie: (a, b) => a - b }).map((hit) => [hit.label, hit.distance]);

/** The model maps each label to its handle and vector. */
function sorted(model, metric, query, { limit, radius = Infinity, accepts = () => true, among }) {
  return [...model]
    .filter(([label, { handle }]) => accepts(label) && (among?.includes(handle) ?? true))
    .map(([label, { vector }]) => [label, DISTANCES[metric](query, vector)])
    .filter(([, distance]) => distance <= radius)
    .sort((a, b) => a[1] - b[1] || a[0] - b[0])
    .slice(0, limit);
}

test("the assembled kernel is that of its source", async () => {
  expect(readFileSync(ASSEMBLED, "utf8").replaceAll("\r", "")).toBe(await assembleKernel());
});

test.each([1, 4, 7, 130, 30_001])("the kernel's sums are the plain ones, for %i numbers", (dimension) => {
  const g = choices(dimension);
  const [simd, plain] = [new Block(dimension, true), new Block(dimension, false)];
  // Sums of small whole numbers are exact in any order.
  const query = vectorOf(dimension, () => g.int(-3, 3));
  for (let count = 1; count <= 21; count++) {
    const vector = query.map((x, at) => ((x + at * count) % 5) - 2);
    for (const block of [simd, plain]) block.append(vector);
    const rows = Int32Array.from({ length: count }, () => g.int(0, count - 1));
    for (const sum of ["dot", "squaredDistance"]) {
      const [ours, expected] = [simd, plain].map((block) => [
        ...block.scan(sum, query, rows, count).slice(0, count),
      ]);
      expect(ours).toEqual(expected);
    }
  }
  expect(simd.scan("dot", query, Int32Array.of(0), 1)).not.toBe(
    plain.scan("dot", query, Int32Array.of(0), 1),
  );
});

const NUMBERS = {
  ordinary: (g) => g.int(-1000, 1000) / 999,
  "nearly equal": (g) => 1 + g.int(0, 3) * 2 ** -23,
  extreme: (g) => g.pick(0, 0, 1e-44, -1e-23, 1, 3e38, -3e38, 1e19),
  tiny: (g) => g.int(-9, 9) * 1e-23,
};

test.each(METRICS.flatMap((metric) => Object.keys(NUMBERS).map((kind) => [metric, kind])))(
  "%s over %s numbers agrees with sorting, in every clone",
  (metric, kind) => {
    const g = choices(3);
    const dimension = g.pick(3, 9);
    const next = () => vectorOf(dimension, () => NUMBERS[kind](g));
    const versions = [true, false].map((simd) => [new VectorStore(dimension, metric, simd), new Map()]);
    for (let step = 0; step < 400; step++) {
      const [store, model] = g.pick(...versions);
      const label = g.int(0, 80);
      if (g.chance(0.01)) versions.push([store.clone(), new Map(model)]);
      if (model.has(label)) {
        expect(store.get(model.get(label).handle)).toEqual(model.get(label).vector);
        store.delete(model.get(label).handle);
        model.delete(label);
      }
      const vector = next();
      if (g.chance(0.8)) model.set(label, { vector, handle: store.add(label, vector) });
      if (!g.chance(0.2)) continue;
      const search = {
        limit: g.pick(0, 1, 3, undefined),
        radius: g.pick(undefined, sorted(model, metric, vector, {})[5]?.[1]),
        accepts: g.pick(undefined, (other) => other % 3 === 0),
        among: g.pick(undefined, [...model.values()].map(({ handle }) => handle).slice(4)),
      };
      expect(found(store, vector, search)).toEqual(sorted(model, metric, vector, search));
      expect(store.size).toBe(model.size);
    }
  },
);

test("a store of several blocks gives up deleted rows, and its clone keeps them", () => {
  const store = new VectorStore(2048, "EUCLIDEAN");
  const at = (position) => new Float32Array(2048).fill(position);
  const handles = Array.from({ length: 2200 }, (_, label) => store.add(label, at(label)));
  const clone = store.clone();
  for (const [label, handle] of handles.entries()) if (label % 7 === 0) store.delete(handle);
  const labels = (from, position) => from.nearest(at(position), { limit: 3 }).map(({ label }) => label);
  expect(labels(store, 700.25)).toEqual([701, 699, 702]);
  expect(labels(store, 2100.25)).toEqual([2101, 2099, 2102]);
  expect(labels(clone, 700.25)).toEqual([700, 701, 699]);
  expect(labels(clone, 2047.75)).toEqual([2048, 2047, 2049]);
  expect(store.blocks.reduce((rows, block) => rows + (block?.rows ?? 0), 0)).toBeLessThan(store.size * 1.125);
});

test.each([
  ["is missing", "delete globalThis.WebAssembly"],
  ["may not be compiled", "WebAssembly.Module = function () { throw new WebAssembly.CompileError() }"],
  ["has no address space", "WebAssembly.Memory = function () { throw new RangeError() }"],
])("a search works where WebAssembly %s", (_, sabotage) => {
  const contents = `import { VectorStore } from "./src/search/vector/vector-store.js";
    const store = new VectorStore(1024, "DOT");
    for (let n = 0; n < 700; n++) store.add(n, new Float32Array(1024).fill(n % 600));
    console.log(store.nearest(new Float32Array(1024).fill(1), { limit: 1 })[0].label);`;
  const options = { stdin: { contents, resolveDir: "." }, bundle: true, platform: "node", write: false };
  const input = `${sabotage};\n${buildSync(options).outputFiles[0].text}`;
  expect(spawnSync(process.execPath, { input, encoding: "utf8" }).stdout).toBe("599\n");
});
