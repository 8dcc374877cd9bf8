import { expect, onTestFinished, test } from "vitest";
import { openDatabase } from "../../../src/index.js";
import { choices } from "../../support/choices.js";
import { tempDir } from "../../support/folders.js";
import {
  blob,
  distance,
  randomDocument,
  randomQuery,
  randomVector,
  randomWord,
  schema,
  tfidf,
} from "./model.js";

const SEEDS = Array.from({ length: Number(process.env.ROUNDS ?? 8) }, (_, seed) => seed);

const bytes = (vector) => Buffer.from(blob(vector), "latin1");

function writing(key, document, isJson) {
  if (isJson) return [["JSON.SET", key, "$", JSON.stringify(document)]];
  const fields = Object.entries({ ...document, tags: document.tags.join(" , "), v: bytes(document.v) });
  return [
    ["DEL", key],
    ["HSET", key, ...fields.filter(([, value]) => value !== undefined).flat()],
  ];
}

/** `documents` is in order of last write. */
function check(g, db, documents) {
  const indexed = [...documents].filter(([, { n }]) => n !== "many");
  const centre = randomVector(g);
  const options = ["NOCONTENT", "LIMIT", 0, 100, "PARAMS", 2, "v", bytes(centre), "DIALECT", 2];
  const search = (query, ...more) => db.call("FT.SEARCH", "i", query, ...options, ...more);
  const reply = (hits) => [hits.length, ...hits.map(([key]) => key)];
  const [query, holds] = randomQuery(g, centre);
  const hits = indexed.filter(([, document]) => holds(document));
  expect(search(query, "SORTBY", "n"), query).toEqual(
    reply(hits.toSorted(([, a], [, b]) => (a.n ?? 9) - (b.n ?? 9))),
  );
  expect(search(query, "SORTBY", "n", "DESC"), query).toEqual(
    reply(hits.toReversed().sort(([, a], [, b]) => (b.n ?? -1) - (a.n ?? -1))),
  );
  expect(search(`${query}=>[KNN 3 @v $v]`, "SORTBY", "__v_score"), query).toEqual(
    reply(hits.toSorted(([, a], [, b]) => distance(a.v, centre) - distance(b.v, centre)).slice(0, 3)),
  );
  const word = randomWord(g);
  const all = indexed.map(([, document]) => document);
  const scores = search(word, "WITHSCORES");
  for (const [key, document] of indexed) {
    const score = scores.includes(key) ? Number(scores[scores.indexOf(key) + 1]) : 0;
    expect(score, `${word} in ${key}`).toBeCloseTo(tfidf(word, document, all), 9);
  }
}

test.each(SEEDS)("FT.SEARCH agrees with a scan, whatever happens to the keys (seed %i)", async (seed) => {
  const [g, isJson, dir] = [choices(seed), seed % 2 === 1, tempDir()];
  let db = await openDatabase({ dir, fsync: "no" });
  onTestFinished(() => db.close());
  db.call("FT.CREATE", "i", "ON", isJson ? "JSON" : "HASH", "PREFIX", 1, "d", "SCHEMA", ...schema(isJson));
  const documents = new Map();
  const anyKey = () => `d${g.int(0, 11)}`;
  const scribble = (key = anyKey(), document = randomDocument(g)) => {
    for (const command of writing(key, document, isJson)) db.call(...command);
  };
  const write = () => {
    const [key, document] = [anyKey(), randomDocument(g)];
    scribble(key, document);
    documents.delete(key);
    documents.set(key, document);
  };
  const remove = (how) => () => {
    const key = anyKey();
    if (documents.delete(key)) how(key);
  };
  const changes = [
    remove((key) => db.call("DEL", key)),
    remove((key) => db.call("SET", key, "no document") && db.call("DEL", key)),
    remove((key) => db.call("RENAME", key, "outside")),
    remove((key) => db.call("EVAL", "redis.call('UNLINK', KEYS[1])", 1, key)),
    remove((key) => db.call("PEXPIRE", key, 5000) && db.clock.advance(5001)),
    () => db.call("SWAPDB", 0, 1) && scribble() === undefined && db.call("SWAPDB", 0, 1),
    () => {
      const saved = db.snapshot();
      scribble();
      db.call(...g.pick(["FLUSHALL"], ["FT.DROPINDEX", "i", "DD"], ["PING"]));
      db.restore(saved);
    },
  ];
  for (let step = 0; step < 120; step++) {
    for (let count = g.int(0, 3); count > 0; count--) write();
    if (g.chance(0.3)) g.pick(...changes)();
    if (step % 40 === 39) {
      if (step > 40) db.call("SAVE");
      await db.close();
      db = await openDatabase({ dir, fsync: "no" });
    }
    if (step % 3 === 0) check(g, db, documents);
  }
});
