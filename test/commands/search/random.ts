/** Documents and filters for the model's schema. The pools are tiny, so that they meet. */
import type { Vocabulary } from "../../differential/vocabulary.js";
import type { Document } from "./model.js";

const WORDS = "red Red read kite kites kit bike biking ikte a jump jumping jumper Über übel 𐐀𐐁x 6".split(" ");
const TAGS = ["a", "A", "ab", "b", "é"];

const text = (g: Vocabulary, most: number) =>
  g.many(1, most, () => g.pick(...WORDS)).join(g.pick(" ", ", ", "_", "—"));
const VALUES = { tag: (g) => g.pick(...TAGS), n: (g) => g.int(-3, 3), on: (g) => g.chance(0.5) };

export function randomDocument(g: Vocabulary): Document {
  const some = (make) => g.many(1, g.pick(1, 1, 3), make);
  const all = {
    title: some(() => text(g, 7)),
    tag: some(() => VALUES.tag(g)),
    n: some(() => VALUES.n(g)),
    on: [VALUES.on(g)],
  };
  return Object.fromEntries(Object.entries(all).filter(() => g.chance(0.8)));
}

function textCondition(g: Vocabulary) {
  return g.pick(
    text(g, 3),
    { $smart: `"${text(g, 2)}"` },
    { $eq: text(g, 2) },
    { $eq: text(g, 1), $boost: g.pick(2, 0.5, -1) },
    { $in: g.many(0, 3, () => text(g, 1)) },
    { $phrase: { value: text(g, 3), slop: g.int(0, 3) } },
    {
      $phrase: { value: `${g.chance(0.7) ? text(g, 1) : ""} ${g.pick("k", "ju", "re", "üb")}`, prefix: true },
    },
    { $fuzzy: text(g, 2) },
    {
      $fuzzy: {
        value: text(g, 1),
        distance: g.int(0, 2),
        transpositionCostOne: g.chance(0.5),
        prefix: g.chance(0.5),
      },
    },
    { $regex: g.pick("KIT.*", "ki?te", "re+a?d", "red|bike", "ik", ".*e", "jumpe{0,1}r?", "üb..") },
  );
}

function condition(g: Vocabulary) {
  const field = g.pick("title", "title", "plain", "tag", "n", "on");
  const value = () => VALUES[field](g);
  if (!(field in VALUES)) return { [field]: textCondition(g) };
  const ranges =
    field === "on" ? [] : [{ [g.pick("$gt", "$lte")]: value() }, { $gte: value(), $lt: value() }];
  return { [field]: g.pick(value(), { $eq: value() }, { $in: g.many(0, 3, value) }, ...ranges) };
}

export function randomFilter(g: Vocabulary, depth = 2) {
  if (depth === 0 || g.chance(0.4)) return g.chance(0.05) ? {} : condition(g);
  const group = () =>
    g.chance(0.7) ? g.many(1, 3, () => randomFilter(g, depth - 1)) : { ...condition(g), ...condition(g) };
  const operators = g.pick(
    ["$and"],
    ["$or"],
    ["$should"],
    ["$must", "$should"],
    ["$should", "$mustNot"],
    ["$mustNot"],
  );
  return {
    ...(g.chance(0.3) ? condition(g) : {}),
    ...Object.fromEntries(operators.map((operator) => [operator, group()])),
    ...(g.chance(0.2) ? { $boost: 3 } : {}),
  };
}
