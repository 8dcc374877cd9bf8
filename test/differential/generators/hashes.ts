import type { Family, Vocabulary } from "../vocabulary.js";

const pairs = (g: Vocabulary) => g.many(1, 4, () => [g.member(), g.value()]);
const fields = (g: Vocabulary) => g.many(1, 3, () => g.member());

export default {
  moves: [
    (g) => ["HSET", g.key(), pairs(g)],
    (g) => [g.pick("HSET", "HMSET"), g.key(), pairs(g)],
    (g) => ["@intact", "HSET", g.key(), g.many(20, 50, () => [`f${g.int(0, 50)}`, g.value()])],
    (g) => ["HSETNX", g.key(), g.member(), g.value()],
    (g) => [g.pick("HGET", "HEXISTS", "HSTRLEN"), g.key(), g.member()],
    (g) => ["HMGET", g.key(), fields(g)],
    (g) => ["HDEL", g.key(), fields(g)],
    (g) => [g.pick("HGETALL", "HKEYS", "HVALS", "HLEN"), g.key()],
    (g) => ["HINCRBY", g.key(), g.pick("count", "a", "b"), g.int64()],
    // Its field never holds an integer too large for a double, which Redis would add more exactly.
    (g) => ["@intact", "HINCRBYFLOAT", g.key(), "sum", g.float()],
    (g) => ["@shape", "HRANDFIELD", g.key(), g.maybe(g.int(-4, 4), g.maybe("WITHVALUES"))],
    (g) => ["@intact", "HRANDFIELD", g.key(), 100, g.maybe("WITHVALUES")],
    (g) => [
      "@intact",
      "HSCAN",
      g.key(),
      0,
      g.shuffled(g.maybe("MATCH", g.pick("a*", "?", "*")), g.maybe("COUNT", g.int(0, 3))),
    ],
  ],
} satisfies Family;
