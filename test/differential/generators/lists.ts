import type { Family, Vocabulary } from "../vocabulary.js";

const item = (g: Vocabulary) => (g.chance(0.7) ? g.pick("a", "b", "c") : g.value());
const side = (g: Vocabulary) => g.pick("LEFT", "right");
const multiPop = (g: Vocabulary) => [g.counted(1, 3, () => g.key()), side(g), g.maybe("COUNT", g.int(0, 3))];

const blocking = (g: Vocabulary) =>
  g.pick(
    [g.pick("BLPOP", "BRPOP"), g.many(1, 3, () => g.key()), g.pick(0, 0.5, -1)],
    ["BLMPOP", 0, multiPop(g)],
    ["BLMOVE", g.key(), g.key(), side(g), side(g), 0],
    ["BRPOPLPUSH", g.key(), g.key(), 0],
  );

export default {
  moves: [
    (g) => ["LPUSH", g.key(), g.many(1, 6, () => item(g))],
    (g) => ["RPUSH", g.key(), g.many(1, 6, () => item(g))],
    (g) => [g.pick("LPUSH", "RPUSH", "LPUSHX", "RPUSHX"), g.key(), g.many(1, 3, () => item(g))],
    (g) => ["RPUSH", g.key(), g.chance(0.7) ? g.many(15, 30, () => item(g)) : "x".repeat(g.int(254, 257))],
    (g) => [g.pick("LPOP", "RPOP"), g.key(), g.maybe(g.int(-1, 4))],
    (g) => ["LLEN", g.key()],
    (g) => ["LINDEX", g.key(), g.pick(g.index(), g.int64())],
    (g) => ["LSET", g.key(), g.index(), item(g)],
    (g) => [g.pick("LRANGE", "LRANGE", "LTRIM"), g.key(), g.index(), g.pick(g.index(), g.int64())],
    (g) => ["LINSERT", g.key(), g.pick("BEFORE", "after"), item(g), item(g)],
    (g) => ["LREM", g.key(), g.int(-3, 3), item(g)],
    (g) => [
      "LPOS",
      g.key(),
      item(g),
      g.shuffled(
        g.maybe("RANK", g.int(-3, 3)),
        g.maybe("COUNT", g.int(-1, 3)),
        g.maybe("MAXLEN", g.int(-1, 6)),
      ),
    ],
    (g) => ["LMOVE", g.key(), g.key(), side(g), side(g)],
    (g) => ["RPOPLPUSH", g.key(), g.key()],
    (g) => ["LMPOP", multiPop(g)],
    // Inside a transaction nothing waits.
    (g) => g.steps(["MULTI"], ["@resp", blocking(g)], ["EXEC"]),
  ],
} satisfies Family;
