import { describe, expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { MAX_BLOCK_BYTES, MAX_ITEM_BYTES, MAX_PACKED_MEMBERS } from "../../src/values/block.js";
import { Hash } from "../../src/values/hash/hash.js";
import { List } from "../../src/values/list/list.js";
import { MemberSet } from "../../src/values/set/member-set.js";
import { SortedSet } from "../../src/values/sorted-set/sorted-set.js";
import { createTestEngine } from "../support/engine.js";

/** At each edge of the ways in which a score is packed. */
const SCORES = [0, 1, 255, 256, 2 ** 32, 2 ** 48 - 1, 2 ** 48, -1, 0.5, 5e-324, 1e308, Infinity, -Infinity];

const byScore = ([a, x], [b, y]) => (x === y ? (a < b ? -1 : 1) : x < y ? -1 : 1);

/** For each type: how to add to it and take from it, and the same for a `Map` that models it. */
const TYPES = [
  {
    Type: Hash,
    large: "hashtable",
    command: (member) => ["HSET", "key", member, ""],
    add: (hash, member, value) => hash.set(member, value),
    read: (hash, member) => hash.get(member),
    valueFor: (_random, word) => word(),
    rows: (model) => [...model],
  },
  {
    Type: MemberSet,
    large: "hashtable",
    command: (member) => ["SADD", "key", member],
    add: (set, member) => set.add(member),
    read: (set, member) => set.has(member) || undefined,
    valueFor: () => true,
    rows: (model) => [...model.keys()],
  },
  {
    Type: SortedSet,
    large: "skiplist",
    command: (member) => ["ZADD", "key", 1, member],
    add: (set, member, score) => set.set(member, score) === undefined,
    read: (set, member) => set.scoreOf(member),
    valueFor: (random) => SCORES[random.below(SCORES.length)],
    rows: (model) => [...model].sort(byScore),
  },
];

const LIST = {
  Type: List,
  large: "quicklist",
  command: (item) => ["RPUSH", "key", item],
};

describe.each(TYPES)("a $Type.name", ({ Type, add, read, valueFor, rows }) => {
  test("agrees with a Map while packed, as it outgrows its block, and afterwards", () => {
    const random = new Random(1);
    const lastForms = new Set();
    for (let round = 0; round < 40; round++) {
      // Bytes that could pass for lengths, and words that contain each other.
      const longest = [3, 3, 60, MAX_ITEM_BYTES + 10][round % 4];
      const word = () =>
        "\x00\x01a\xff"[random.below(4)].repeat(random.below(longest)) + ["", "\x01"][random.below(2)];
      const pool = Array.from({ length: 4 + round * 2 }, (_, at) => word() + (at < 8 ? "" : at));
      const [value, model] = [new Type(), new Map()];
      for (let step = 0; step < 150; step++) {
        const member = pool[random.below(pool.length)];
        const [earlier, earlierRows] = [value.clone(), rows(model)];
        const content = valueFor(random, word);
        const adds = random.below(4) > 0;
        const actual = [read(value, member), adds ? add(value, member, content) : value.delete(member)];
        const expected = [model.get(member), adds ? !model.has(member) : model.delete(member)];
        if (adds) model.set(member, content);
        actual.push(value.size, value.isEmpty, [...value].join(), [...earlier].join());
        expected.push(model.size, model.size === 0, rows(model).join(), earlierRows.join());
        if (actual.some((part, at) => part !== expected[at])) expect(actual).toEqual(expected);
      }
      lastForms.add(value.encoding);
    }
    expect(lastForms.size).toBe(2);
  });
});

describe.each([...TYPES, LIST])("a $Type.name", ({ large, command }) => {
  const names = (count, length) => Array.from({ length: count }, (_, at) => `${at}`.padEnd(length, "x"));

  test.each([
    ["too many members", names(MAX_PACKED_MEMBERS, 2), "one more"],
    ["too long a member", names(1, MAX_ITEM_BYTES), "x".repeat(MAX_ITEM_BYTES + 1)],
    ["too many bytes", names(4, MAX_BLOCK_BYTES / 5), "x".repeat(MAX_ITEM_BYTES)],
  ])("is a listpack until it has %s", (_reason, members, last) => {
    const { call } = createTestEngine();
    for (const member of members) call(...command(member));
    expect(call("OBJECT", "ENCODING", "key")).toBe("listpack");
    call(...command(last));
    expect(call("OBJECT", "ENCODING", "key")).toBe(large);
  });
});

test("a field's deadline unpacks its hash, in order", () => {
  const { call } = createTestEngine();
  call("HSET", "key", "b", "1", "a", "2");
  call("HEXPIRE", "key", 100, "FIELDS", 1, "a");
  expect(call("OBJECT", "ENCODING", "key")).toBe("hashtable");
  expect([call("HKEYS", "key"), call("HTTL", "key", "FIELDS", 2, "b", "a")]).toEqual([
    ["b", "a"],
    [-1, 100],
  ]);
});
