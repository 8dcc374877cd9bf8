import { expect, test } from "vitest";
import { choices } from "../../support/choices.js";
import { idsOf, vectorDatabase } from "./support.js";

const sparse = (entries) => ({ indices: Object.keys(entries).map(Number), values: Object.values(entries) });
const pairs = (hits) => hits.map(({ id, score }) => [id, score]);
const near = (score) => expect.closeTo(score, 6);

test.each([
  [
    "COSINE",
    [
      ["long", 1],
      ["same", 1],
      ["slant", 0.8],
      ["zero", 0.5],
      ["back", 0],
    ],
  ],
  [
    "EUCLIDEAN",
    [
      ["same", 1],
      ["slant", 0.5555556],
      ["zero", 0.5],
      ["back", 0.1],
      ["long", 0.05882353],
    ],
  ],
  [
    "DOT_PRODUCT",
    [
      ["long", 1],
      ["same", 1],
      ["slant", 0.8],
      ["zero", 0.5],
      ["back", 0],
    ],
  ],
])("%s scores are float32s from 0 to 1", async (similarityFunction, expected) => {
  const index = await vectorDatabase().create({ similarityFunction });
  const vectors = { back: [-2, 0], long: [5, 0], same: [1, 0], slant: [0.6, 0.8], zero: [0, 0] };
  await index.upsert(Object.entries(vectors).map(([id, vector]) => ({ id, vector })));
  expect(pairs(await index.query({ vector: [1, 0], topK: 9 }))).toEqual(expected);
});

test.each([
  [
    "COSINE",
    [
      ["b", 0.5],
      ["c", 0.5],
    ],
  ],
  [
    "DOT_PRODUCT",
    [
      ["b", 0.5],
      ["c", 0.5],
    ],
  ],
  [
    "EUCLIDEAN",
    [
      ["d", 0.5],
      ["c", 0.2],
    ],
  ],
])("a zero vector under %s finds what the filter passes", async (similarityFunction, expected) => {
  const index = await vectorDatabase().create({ similarityFunction });
  await index.upsert([..."abcd"].map((id, n) => ({ id, vector: [4 - n], metadata: { n } })));
  expect(pairs(await index.query({ vector: [0], topK: 2, filter: "n > 0" }))).toEqual(expected);
});

test("a vector's cosine score with itself is exactly 1, at any size", async () => {
  const g = choices(1);
  const index = await vectorDatabase().create({});
  for (const scale of [1e-30, 1e-3, 1, 7, 1e30]) {
    const vector = g.many(300, 300, () => (g.int(-1000, 1000) / 999) * scale);
    await index.upsert({ id: scale, vector });
    expect(await index.query({ vector, topK: 1 })).toEqual([{ id: `${scale}`, score: 1 }]);
  }
});

test("a sparse score is the inner product, with IDF if asked", async () => {
  const index = await vectorDatabase().create({ type: "SPARSE" });
  const repeated = { indices: [2, 1, 2], values: [0.5, 1, 1.5] };
  await index.upsert([
    { id: "a", sparseVector: repeated },
    { id: "b", sparseVector: sparse({ 1: -4 }) },
    { id: "apart", sparseVector: sparse({ 9: 1 }) },
  ]);
  const query = { sparseVector: sparse({ 1: 1, 2: 3 }), topK: 9, fusionAlgorithm: "DBSF" };
  expect(pairs(await index.query(query))).toEqual([
    ["a", 7],
    ["b", -4],
  ]);
  const idf = (n) => Math.log(1 + (3 - n + 0.5) / (n + 0.5));
  expect(pairs(await index.query({ ...query, weightingStrategy: "IDF" }))).toEqual([
    ["a", near(idf(2) + 6 * idf(1))],
    ["b", near(-4 * idf(2))],
  ]);
  expect(await index.fetch(["a"], { includeVectors: true })).toEqual([{ id: "a", sparseVector: repeated }]);
  await expect(index.query({ vector: [1], topK: 1 })).rejects.toThrow("This index requires sparse vectors");
});

test("a hybrid query fuses its sides", async () => {
  const index = await vectorDatabase().create({ type: "HYBRID", similarityFunction: "DOT_PRODUCT" });
  await index.upsert([
    { id: "dense", vector: [1], sparseVector: sparse({ 9: 1 }) },
    { id: "both", vector: [0.5], sparseVector: sparse({ 1: 2, 2: 1 }) },
    { id: "sparse", vector: [0], sparseVector: sparse({ 1: 4 }) },
  ]);
  const query = { vector: [1], sparseVector: sparse({ 1: 1 }), topK: 3 };
  const ranked = async (options) => pairs(await index.query({ ...query, ...options }));
  expect(await ranked({})).toEqual([
    ["sparse", near(1 / 62 + 1 / 60)],
    ["both", near(2 / 61)],
    ["dense", 0.016666668],
  ]);
  expect(await ranked({ topK: 1 })).toEqual([["sparse", near(1 / 62 + 1 / 60)]]);
  const spread = 1 / (6 * Math.SQRT2);
  expect(await ranked({ fusionAlgorithm: "DBSF" })).toEqual([
    ["sparse", near(1 / 3 + 0.5 + spread)],
    ["both", near(1 - spread)],
    ["dense", near(2 / 3)],
  ]);
  expect((await ranked({ fusionAlgorithm: "DBSF", sparseVector: sparse({ 2: 1 }) }))[0]).toEqual(["both", 1]);
  expect(await ranked({ vector: undefined })).toEqual([
    ["sparse", 4],
    ["both", 2],
  ]);

  // A page fuses only the best of each side that are still to come.
  const { result, fetchNext } = await index.resumableQuery({ ...query, topK: 1, maxIdle: 9 });
  expect(pairs([...result, ...(await fetchNext(1)), ...(await fetchNext(1))])).toEqual([
    ["dense", near(1 / 60)],
    ["both", near(1 / 60)],
    ["sparse", near(2 / 60)],
  ]);
  await expect(index.upsert({ id: "x", vector: [1] })).rejects.toThrow("requires sparse vectors");
  await expect(index.update({ id: "both", vector: [1] })).rejects.toThrow("requires sparse vectors");
});

test("filtered searches agree with a model, through writes, snapshots and restores", async () => {
  const g = choices(2);
  const { db, create } = vectorDatabase();
  const index = await create({ type: "HYBRID", similarityFunction: "EUCLIDEAN" });
  let model = new Map();
  let saved = [db.snapshot(), new Map()];
  for (let step = 0; step < 300; step++) {
    const action = g.pick(
      "upsert",
      "upsert",
      "upsert",
      "delete",
      "delete",
      "query",
      "query",
      g.pick("save", "restore"),
    );
    const [x, n, term] = [g.int(0, 9), g.int(0, 4), g.int(0, 2)];
    if (action === "save") saved = [db.snapshot(), new Map(model)];
    if (action === "restore") {
      db.restore(saved[0]);
      model = new Map(saved[1]);
    } else if (action === "upsert") {
      const batch = g.many(1, 4, () => ({
        id: `${g.int(0, 30)}`,
        vector: [g.int(0, 9)],
        sparseVector: sparse({ [term]: g.int(1, 5) }),
        metadata: { n: g.int(0, 4) },
      }));
      await index.upsert(batch);
      for (const record of batch) model.set(record.id, record);
    } else if (action === "delete") {
      const doomed = [...model.values()].filter(({ metadata }) => metadata.n === n);
      expect(await index.delete({ filter: `n = ${n}` })).toEqual({ deleted: doomed.length });
      for (const { id } of doomed) model.delete(id);
    } else {
      const passing = [...model.values()].filter(({ metadata }) => metadata.n >= n);
      const top = (records, cost) => idsOf(records.toSorted((a, b) => cost(a) - cost(b)).slice(0, 3));
      const options = { topK: 3, filter: `n >= ${n}` };
      const [dense, bySparse] = await index.queryMany([
        { vector: [x], ...options },
        { sparseVector: sparse({ [term]: 1 }), weightingStrategy: "IDF", ...options },
      ]);
      expect(idsOf(dense)).toEqual(top(passing, ({ vector }) => Math.abs(vector[0] - x)));
      const sharing = passing.filter(({ sparseVector }) => sparseVector.indices[0] === term);
      expect(idsOf(bySparse)).toEqual(top(sharing, ({ sparseVector }) => -sparseVector.values[0]));
    }
  }
});
