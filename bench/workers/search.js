import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as orama from "@orama/orama";
import MiniSearch from "minisearch";
import { createDatabase, openDatabase } from "../../dist/index.js";
import { median, millisecondsOf } from "../lib/statistics.js";
import { serveTasks } from "../lib/worker.js";

const MEGABYTE = 1024 * 1024;
const VOCABULARY = 100_000;
const QUERIES = 12;
const MIN_ROUND_MS = 500;
/** The compiler and the collector share the core, and need this long to finish after the indexing. */
const WARM_UP_MS = 2500;
const LONG_ROUND_SECONDS = 0.8;
const RARE_HOLDERS = 5;

/** Roughly as often as in English. */
const CONSONANTS = "ttttnnnnssssrrrhhhlllddccmmffppggwwbvk";
const VOWELS = "eeeeaaaoooiiiuy";

/** The same numbers in every process, so that all sides get the same texts. */
function seeded() {
  let state = 1;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** Texts of 40 to 60 words by Zipf's law: the word of rank r is 1/r as common as the first, and longer. */
function corpus(count) {
  const random = seeded();
  const pick = (letters) => letters[Math.floor(random() * letters.length)];
  const distinct = new Set();
  while (distinct.size < VOCABULARY) {
    const length = 2 + Math.log10(distinct.size + 1) + random() * 3;
    distinct.add(Array.from({ length }, (_, at) => pick(at % 2 === 0 ? CONSONANTS : VOWELS)).join(""));
  }
  const words = [...distinct];
  const word = () => words[Math.floor(VOCABULARY ** random()) - 1];
  const texts = Array.from({ length: count }, () =>
    Array.from({ length: 40 + random() * 21 }, word).join(" "),
  );
  for (let at = 0; at < QUERIES * RARE_HOLDERS; at++)
    texts[Math.floor(random() * count)] += ` ${rareWord(at % QUERIES)}`;
  return { words, texts };
}

const rareWord = (number) => `qz${"x".repeat(number)}q`;

/** Words from rank 10, which most texts have, to rank 10,000, evenly on a logarithmic scale. */
function queries({ words, texts }) {
  const ranked = Array.from(
    { length: QUERIES },
    (_, at) => words[Math.floor(10 * 1000 ** (at / (QUERIES - 1)))],
  );
  return {
    term: ranked,
    rare: ranked.map((_, at) => rareWord(at)),
    and: ranked.map((_, at) => texts[at].split(" ").slice(0, 2)),
    prefix: ranked.map((word) => word.slice(0, 3)),
    fuzzy: ranked.map((word) => `${word.slice(0, 2)}j${word.slice(3)}`),
  };
}

const CREATE = ["SEARCH.CREATE", "texts", "ON", "HASH", "PREFIX", 1, "text:", "SCHEMA", "body", "TEXT"];

/** Each fills an index, and returns its ways to find the ten best keys. Only Stashling stems, and keeps positions. */
const SIDES = {
  ours(texts, db = createDatabase()) {
    db.call(...CREATE);
    for (const [id, text] of texts.entries()) db.call("HSET", `text:${id}`, "body", text);
    const search = (filter) => db.call("SEARCH.QUERY", "texts", JSON.stringify(filter), "NOCONTENT");
    return {
      term: (word) => search({ body: { $eq: word } }),
      and: (pair) => search({ $and: pair.map((word) => ({ body: { $eq: word } })) }),
      prefix: (value) => search({ body: { $phrase: { value, prefix: true } } }),
      fuzzy: (word) => search({ body: { $fuzzy: word } }),
    };
  },
  MiniSearch(texts) {
    const index = new MiniSearch({ fields: ["body"] });
    for (const [id, body] of texts.entries()) index.add({ id: `text:${id}`, body });
    const search = (text, options) => index.search(text, options).slice(0, 10);
    return {
      term: (word) => search(word),
      and: (pair) => search(pair.join(" "), { combineWith: "AND" }),
      prefix: (start) => search(start, { prefix: true }),
      fuzzy: (word) => search(word, { fuzzy: 1 }),
    };
  },
  Orama(texts) {
    const index = orama.create({ schema: { body: "string" }, sort: { enabled: false } });
    for (const [id, body] of texts.entries()) orama.insert(index, { id: `text:${id}`, body });
    const search = (term, options) => orama.search(index, { term, limit: 10, ...options }).hits;
    return {
      term: (word) => search(word, { exact: true }),
      and: (pair) => search(pair.join(" "), { exact: true, threshold: 0 }),
      prefix: (start) => search(start),
      fuzzy: (word) => search(word, { tolerance: 1 }),
    };
  },
};

/** Freed buffers go back to the system a moment after a collection. */
async function heldBytes() {
  for (let round = 0; round < 2; round++) {
    gc();
    await sleep(50);
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** Queries a second, over the whole list. */
function round(search, inputs, ms) {
  const started = performance.now();
  let [count, hits] = [0, 0];
  for (; performance.now() - started < ms; count += inputs.length)
    for (const input of inputs) hits += search(input).length;
  if (hits < count) throw new Error(`${count} queries such as ${inputs[0]} found only ${hits} texts`);
  return (count * 1000) / (performance.now() - started);
}

/** The first round only warms up, unless one pass takes so long that warming up was a small part of it. */
function rate(search, inputs, rounds) {
  const first = round(search, inputs, WARM_UP_MS);
  if (inputs.length / first > LONG_ROUND_SECONDS) return first;
  return median(Array.from({ length: rounds }, () => round(search, inputs, MIN_ROUND_MS)));
}

async function measure({ side, count, rounds, kinds }) {
  const data = corpus(count);
  const inputs = queries(data);
  const before = await heldBytes();
  let searches;
  const indexingMs = await millisecondsOf(() => {
    searches = SIDES[side](data.texts);
  });
  const rates = kinds.map((kind) => [kind, rate(searches[kind] ?? searches.term, inputs[kind], rounds)]);
  const memoryMb = ((await heldBytes()) - before) / MEGABYTE;
  // Using both once more keeps them from being collected before that.
  searches.term(data.words[0]);
  return { ...Object.fromEntries(rates), indexing: (count * 1000) / indexingMs, memoryMb };
}

/** Microseconds that opening a database takes for each text. */
async function restart({ count }) {
  const dir = mkdtempSync(join(tmpdir(), "stashling-search-"));
  try {
    let db = await openDatabase({ dir, fsync: "no" });
    SIDES.ours(corpus(count).texts, db);
    await db.close();
    const ms = await millisecondsOf(async () => {
      db = await openDatabase({ dir });
    });
    if (db.call("SEARCH.COUNT", "texts", "{}") !== count) throw new Error("the index came back incomplete");
    await db.close();
    return (ms * 1000) / count;
  } finally {
    rmSync(dir, { recursive: true });
  }
}

await serveTasks({ measure, restart });
