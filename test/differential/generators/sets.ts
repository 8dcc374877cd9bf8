import type { Family, Vocabulary } from "../vocabulary.js";

const members = (g: Vocabulary) => g.many(1, 4, () => g.member());
const keys = (g: Vocabulary) => g.many(1, 3, () => g.key());

export default {
  moves: [
    (g) => ["SADD", g.key(), members(g)],
    (g) => ["SADD", g.key(), members(g), members(g)],
    (g) => ["SADD", g.key(), g.many(1, 4, () => g.int64())],
    (g) => ["SADD", g.key(), g.many(15, 40, () => g.int(0, 60))],
    (g) => [g.pick("SREM", "SMISMEMBER"), g.key(), members(g)],
    (g) => ["SISMEMBER", g.key(), g.member()],
    (g) => ["SCARD", g.key()],
    (g) => ["@unordered", "SMEMBERS", g.key()],
    (g) => ["SMOVE", g.key(), g.key(), g.member()],
    (g) => {
      const key = g.key();
      return g.instead(["SPOP", key, g.maybe(g.int(-1, 4))], (popped) => ["SREM", key, popped]);
    },
    (g) => ["@shape", "SRANDMEMBER", g.key(), g.maybe(g.int(-4, 6))],
    (g) => ["@unordered", g.pick("SINTER", "SUNION", "SDIFF"), keys(g)],
    (g) => [g.pick("SINTERSTORE", "SUNIONSTORE", "SDIFFSTORE"), g.key(), keys(g)],
    (g) => ["SINTERCARD", g.counted(1, 3, () => g.key()), g.maybe("LIMIT", g.int(-1, 3))],
    (g) => [
      "@intact",
      "@unordered",
      "SSCAN",
      g.key(),
      0,
      "COUNT",
      1000,
      g.maybe("MATCH", g.pick("a*", "?", "-*")),
    ],
  ],
} satisfies Family;
