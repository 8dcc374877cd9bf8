import { expect, test } from "vitest";
import { fromText } from "../../../src/base/bytes.js";
import { tokensOf, words } from "../../../src/search/text/analysis.js";
import { topByScore } from "../../../src/search/text/collectors.js";
import { Searcher } from "../../../src/search/text/searcher.js";
import { TextIndex } from "../../../src/search/text/text-index.js";
import { editDistance } from "../../commands/search/model.js";
import { choices } from "../../support/choices.js";

const newIndex = () => new TextIndex([{ analyser: words() }, { hasColumn: true }]);

function found(index: TextIndex, query) {
  const matches = new Searcher(index).run(query);
  return topByScore(index, matches, matches.size).map(({ document, score }) => [index.keys[document], score]);
}

test("words are runs of letters and digits, and a run of 40 bytes keeps only its position", () => {
  const text = `Wi-Fi 6 it's a_b Ünï—𐐀 ${"x".repeat(39)} ${"é".repeat(20)} end`;
  const tokens = tokensOf(words(), `${fromText(text)}\xff\xc3z\xe0\x81\x81`);
  expect(tokens.map(({ term, position }) => `${position}:${term}`).join(" ")).toBe(
    `0:wi 1:fi 2:6 3:it 4:s 5:a 6:b 7:ünï 8:𐐨 9:${"x".repeat(39)} 11:end 12:z`,
  );
});

test("after much rewriting, an index answers as a new one does, and is about as small", () => {
  const g = choices(1);
  const word = () => `w${g.int(0, g.pick(5, 3000))}`;
  const [worn, fresh] = [newIndex(), newIndex()];
  const documents = new Map();
  for (let rank = 0; rank < 4000; rank++) {
    const key = `k${g.int(0, 300)}`;
    const values = g.chance(0.05)
      ? undefined
      : [[g.many(1, 30, word).join(" ")], g.many(0, 2, () => g.int(0, 9))];
    documents.set(key, [rank, values]);
    worn.put(key, rank, values);
    if (g.chance(0.1) && documents.delete(key)) worn.delete(key);
  }
  for (const [key, [rank, values]] of documents) fresh.put(key, rank, values);
  const queries = [
    { kind: "all" },
    { kind: "term", field: 0, term: "w1" },
    { kind: "phrase", field: 0, words: tokensOf(words(), "w1 w2"), slop: 1 },
    { kind: "expansion", field: 0, patterns: [{ prefix: "w21" }], maxTerms: 1000 },
    { kind: "equal", field: 1, values: new Set([3, 4]) },
  ];
  for (const query of queries) {
    expect(found(fresh, query).length).toBeGreaterThan(5);
    expect(found(worn, query)).toEqual(found(fresh, query));
  }
  expect(worn.rejected).toBe(fresh.rejected);
  expect(worn.keys.length).toBeLessThan(documents.size * 2);
  expect(worn.bytes / fresh.bytes).toBeCloseTo(1, 0);
  for (const key of documents.keys()) worn.delete(key);
  expect(worn.bytes).toBe(0);
});

test("a fuzzy word finds the terms that measuring each one finds, while terms keep coming", () => {
  const g = choices(2);
  const word = () => g.many(1, 6, () => g.pick(..."abcdé𐐨ｚ")).join("");
  const index = newIndex();
  const terms = new Set<string>();
  for (let round = 0; round < 24; round++) {
    for (const term of g.many(100, 100, word)) {
      terms.add(term);
      index.put(term, 0, [[fromText(term)], []]);
    }
    const fuzzy = {
      word: word(),
      distance: round % 3,
      swapIsOneEdit: g.chance(0.5),
      asPrefix: g.chance(0.3),
    };
    const edits = (term) =>
      editDistance([...fuzzy.word], [...term], fuzzy.swapIsOneEdit)[fuzzy.asPrefix ? "toPrefix" : "whole"];
    const hits = found(index, { kind: "expansion", field: 0, patterns: [fuzzy], maxTerms: Infinity });
    expect(hits.map(([key]) => key).sort(), JSON.stringify(fuzzy)).toEqual(
      [...terms].filter((term) => edits(term) <= fuzzy.distance).sort(),
    );
  }
});

test("a limit on expansion does not count the terms of deleted documents", () => {
  const index = newIndex();
  for (const key of ["a1", "a2", "a3"]) index.put(key, 0, [[key], []]);
  const query = { kind: "expansion", field: 0, patterns: [{ prefix: "a" }], maxTerms: 2 };
  expect(() => found(index, query)).toThrow(
    expect.objectContaining({ reason: expect.stringContaining("more than 2 terms") }),
  );
  index.delete("a2");
  expect(found(index, query)).toEqual([
    ["a1", 1],
    ["a3", 1],
  ]);
});
