import type { Family, Vocabulary } from "../vocabulary.js";

const index = (g: Vocabulary) => g.pick("index0", "index1", "alias", g.key());
const text = (g: Vocabulary) => g.many(1, 3, () => g.pick("red", "kite", "kites", "bike")).join(" ");
const fields = (g: Vocabulary) => ["title", text(g), "n", g.int(0, 3)];
const json = (g: Vocabulary) => JSON.stringify({ title: text(g), n: g.int(0, 3) });
const filter = (g: Vocabulary) =>
  JSON.stringify(g.pick({}, {}, { title: text(g) }, { title: { $eq: text(g) } }, { n: { $gt: 1 } }));

const create = (g: Vocabulary) => [
  "SEARCH.CREATE",
  index(g),
  g.chance(0.25)
    ? ["ON", "STREAM", g.key()]
    : ["ON", g.pick("HASH", "JSON", "STRING"), "PREFIX", 1, g.key().slice(0, g.pick(1, 1, 9))],
  g.maybe("SKIPINITIALSCAN"),
  ["SCHEMA", "title", "TEXT", "n", "U64", "FAST"],
];
const query = (g: Vocabulary) => ["SEARCH.QUERY", index(g), filter(g), g.maybe(["ORDERBY", "n"])];

export default {
  oracle: false,
  moves: [
    create,
    create,
    query,
    query,
    (g) => ["HSET", g.key(), fields(g)],
    (g) => ["XADD", g.key(), "MAXLEN", 3, "*", fields(g)],
    (g) => ["JSON.SET", g.key(), "$", json(g)],
    (g) => ["SET", g.key(), json(g)],
    (g) => ["SEARCH.COUNT", index(g), filter(g)],
    (g) => ["SEARCH.AGGREGATE", index(g), filter(g), '{"n":{"$terms":{"field":"n"}}}'],
    (g) => [g.pick("SEARCH.REINDEX", "SEARCH.DROP", "SEARCH.ALIASDEL", "SEARCH.WAITINDEXING"), index(g)],
    (g) => ["SEARCH.ALIASADD", "alias", index(g)],
    (g) => [g.pick("SEARCH.LISTINDEXES", "SEARCH.LISTALIASES")],
  ],
} satisfies Family;
