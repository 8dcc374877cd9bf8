import { expect, test } from "vitest";
import { BadChunk } from "../../src/values/container.js";
import { VectorIndex } from "../../src/values/vector/vector-index.js";
import { choices } from "../support/choices.js";
import { createTestEngine, expectReplayToMatch, expectValuesToSurviveDump } from "../support/engine.js";

const dot = (a, b) => a.reduce((sum, x, at) => sum + x * b[at], 0);
const SCORES = {
  COSINE: (a, b) => (1 + dot(a, b) / (Math.sqrt(dot(a, a)) * Math.sqrt(dot(b, b)))) / 2,
  EUCLIDEAN: (a, b) => 1 / (1 + a.reduce((sum, x, at) => sum + (x - b[at]) ** 2, 0)),
  DOT: (a, b) => (1 + dot(a, b)) / 2,
};

test.each(Object.keys(SCORES))("a %s search agrees with sorting every vector", (metric) => {
  const g = choices(1);
  const { call, engine, journal } = createTestEngine();
  const model = new Map<string, number[]>();
  call("VECTOR.CREATE", "k", "DIM", 3, "METRIC", metric);
  for (let step = 0; step < 500; step++) {
    const id = `v${g.int(0, 200)}`;
    const vector = g.many(3, 3, () => g.pick(-1, -0.25, 0.5, 1, 2));
    if (g.chance(0.6)) {
      expect(call("VECTOR.ADD", "k", id, "VALUES", 3, ...vector)).toBe(Number(!model.has(id)));
      model.set(id, vector);
    } else if (g.chance(0.5)) {
      expect(call("VECTOR.DEL", "k", id)).toBe(Number(model.delete(id)));
    } else {
      const limit = g.pick(1, 5, 1000);
      const expected = Array.from(model, ([name, stored]) => [name, SCORES[metric](vector, stored)])
        .sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1))
        .slice(0, limit)
        .map(([name, score]) => [name, `${Math.min(Math.max(score, 0), 1)}`]);
      expect(call("VECTOR.QUERY", "k", "TOPK", limit, "VALUES", 3, ...vector)).toEqual(expected);
    }
  }
  expect(call("VECTOR.COUNT", "k")).toBe(model.size);
  expectReplayToMatch(engine, journal);
  expectValuesToSurviveDump(engine);
});

test("every float32 reads back as itself, at the largest dimension", () => {
  const g = choices(2);
  const { call } = createTestEngine();
  const bits = Uint32Array.from({ length: 32768 }, () => g.int(0, 0x7f7fffff) + g.pick(0, 2 ** 31));
  const blob = Buffer.from(bits.buffer);
  call("VECTOR.CREATE", "k", "DIM", bits.length, "METRIC", "DOT");
  call("VECTOR.ADD", "k", "v", "BASE64-FP32", blob.toString("base64"));
  expect(Buffer.from(Float32Array.from(call("VECTOR.GET", "k", "v"), Number).buffer).equals(blob)).toBe(true);
});

test.each([
  ["no dimension", [0, "DOT"]],
  ["an unknown metric", [1, "OTHER"]],
  ["a vector of another length", [2, "DOT", "a", "\0\0\0\0"]],
  ["NaN", [1, "DOT", "a", "\xff\xff\xff\xff"]],
  ["a repeated id", [1, "DOT", "a", "\0\0\0\0", "a", "\0\0\0\0"]],
])("loading a dump refuses %s", (_, chunk) => {
  expect(() => new VectorIndex().load(chunk)).toThrow(BadChunk);
});
