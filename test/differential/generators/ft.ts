import type { Family, Vocabulary } from "../vocabulary.js";

const index = (g: Vocabulary) => g.pick("ft0", "ft0", "ft1", "alias");
const text = (g: Vocabulary) => g.many(1, 3, () => g.pick("red", "kite", "kites", "bike")).join(" ");
const blob = (g: Vocabulary) => g.pick("aaaabbbb", "bbbbaaaa", "aaaaaaaa");
const query = (g: Vocabulary) => [
  g.pick("*", text(g), `-${text(g)}`, "@n:[1 +inf]", "ki*", "*=>[KNN 2 @v $b]"),
  ["PARAMS", 2, "b", blob(g), "DIALECT", 2],
];

function create(g: Vocabulary) {
  const isJson = g.chance(0.3);
  const field = (name: string) => [isJson ? `$.${name}` : name, "AS", name];
  return [
    ["FT.CREATE", index(g), "ON", isJson ? "JSON" : "HASH", g.maybe("PREFIX", 1, g.key())],
    g.maybe("SKIPINITIALSCAN"),
    ["SCHEMA", field("title"), "TEXT", field("n"), "NUMERIC"],
    [field("v"), "VECTOR", "FLAT", 6, "TYPE", "FLOAT32", "DIM", 2, "DISTANCE_METRIC", "L2"],
  ];
}

const search = (g: Vocabulary) => ["FT.SEARCH", index(g), query(g), "WITHSCORES", g.maybe("SORTBY", "n")];
const write = (g: Vocabulary) => ["HSET", g.key(), "title", text(g), "n", g.pick(0, 1, 2, "x"), "v", blob(g)];

export default {
  oracle: false,
  moves: [
    create,
    create,
    search,
    search,
    write,
    write,
    (g) => ["JSON.SET", g.key(), "$", JSON.stringify({ title: text(g), n: g.int(0, 3), v: [g.float(), 1] })],
    (g) => ["FT.AGGREGATE", index(g), query(g), "GROUPBY", 1, "@n", "REDUCE", "TOLIST", 1, "@title"],
    (g) => ["FT.ALTER", index(g), "SCHEMA", "ADD", "title", "AS", "tag", "TAG"],
    (g) => ["FT.TAGVALS", index(g), "tag"],
    (g) => ["FT.DROPINDEX", index(g), g.maybe("DD")],
    (g) => [g.pick("FT.ALIASADD", "FT.ALIASUPDATE"), "alias", index(g)],
    (g) => g.pick(["FT.ALIASDEL", "alias"], ["FT._LIST"]),
  ],
} satisfies Family;
