/** RDB files built by hand, from the format's description, for the forms that Redis 7.0 no longer writes. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Crc64 } from "../../src/rdb/crc64.js";
import { loadIfEmpty } from "../../src/transfer/load.js";
import { createTestEngine } from "../support/engine.js";
import { tempDir } from "../support/folders.js";

export const FAR = 4_102_444_800_000;

/** Numbers are bytes, and strings are one-byte strings. */
export const bytes = (...parts) =>
  Buffer.concat(
    parts.flat(9).map((part) => (typeof part === "number" ? Buffer.of(part) : Buffer.from(part, "latin1"))),
  );

export function little(value, width) {
  const buffer = Buffer.alloc(8);
  buffer.writeBigInt64LE(BigInt.asIntN(64, BigInt(value)));
  return buffer.subarray(0, width);
}

export const big = (value, width) => little(value, width).reverse();
export const length = (value) => (value < 64 ? bytes(Number(value)) : bytes(0x81, big(value, 8)));
export const string = (...parts) => bytes(length(bytes(parts).length), parts);

/** Of short strings, and of items that are already encoded. */
export function ziplist(...items) {
  const body = bytes(items.map((item) => [0, typeof item === "string" ? [item.length, item] : item]));
  return string(little(body.length + 11, 4), little(0, 4), little(items.length, 2), body, 0xff);
}

/** Of short strings and 64-bit integers. */
export function listpack(...items) {
  const encode = (item) =>
    typeof item === "string" ? [0x80 | item.length, item, item.length + 1] : [0xf4, little(item, 8), 9];
  const body = bytes(items.map(encode));
  return string(little(body.length + 7, 4), little(items.length, 2), body, 0xff);
}

export function moduleId(name, version) {
  const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  const bits = [...name].map((letter) => alphabet.indexOf(letter).toString(2).padStart(6, "0")).join("");
  return length(BigInt(`0b${bits}${version.toString(2).padStart(10, "0")}`));
}

export const sealed = (...parts) => bytes(parts, new Crc64().update(bytes(parts)).digest());
export const rdb = (header, ...records) => sealed(header, records, 0xff);

export function saved(content, name = "dump.rdb") {
  const path = join(tempDir(), name);
  writeFileSync(path, content);
  return path;
}

/** As `--load` does. */
export function loaded(path) {
  const database = createTestEngine();
  const notes = [];
  loadIfEmpty(database.engine, path, (note) => notes.push(note));
  return { ...database, notes };
}

const STREAM_ID = [big(5, 8), big(1, 8)];
const STREAM_NODE = [
  1,
  string(STREAM_ID),
  listpack(2, 1, 1, "f", 0, ...[2, 0, 0, "a", 4], ...[3, 0, 1, "b", 4], ...[0, 1, -1, 1, "g", 7, 6]),
];
const PENDING = [1, STREAM_ID, little(1000, 8), 3];
const STREAM_REPLY = [
  ["5-1", ["f", "a"]],
  ["6-0", ["g", "7"]],
];

const LIST = ["LRANGE", "k", 0, -1];
const SCORES = ["ZRANGE", "k", 0, -1, "WITHSCORES"];
const HASH = ["HMGET", "k", "a", "b"];
const DEADLINES = ["HPEXPIRETIME", "k", "FIELDS", 2, "a", "b"];
const ENTRIES = ["XRANGE", "k", "-", "+"];
const INTEGERS = [
  0xf1,
  0xfd,
  [0xfe, 0x80],
  [0xc0, little(-300, 2)],
  [0xf0, little(-70_000, 3)],
  [0xd0, little(2 ** 30, 4)],
  [0xe0, little(2n ** 63n - 1n, 8)],
];

/** Rows of a name, a type, its value, a command that reads the key `k`, and that command's reply. */
export const FORMS = [
  ["an integer string", 0, [0xc1, little(-1234, 2)], ["GET", "k"], "-1234"],
  ["a compressed string", 0, [0xc3, 6, 22, 1, "ab", 0xe0, 11, 1], ["GET", "k"], "ab".repeat(11)],
  ["a plain list", 1, [2, string("a"), 0xc0, 0xff], LIST, ["a", "-1"]],
  [
    "text scores",
    3,
    [3, string("a"), 255, string("b"), 3, "1.5", string("c"), 254],
    SCORES,
    ["a", "-inf", "b", "1.5", "c", "inf"],
  ],
  ["a zipmap", 9, string(2, 1, "a", 1, 2, "1??", 1, "b", 254, little(1, 4), 0, "2", 0xff), HASH, ["1", "2"]],
  [
    "a ziplist",
    10,
    ziplist("a", ...INTEGERS, [0x40, 1, "b"], [0x80, big(1, 4), "c"]),
    LIST,
    "a 0 12 -128 -300 -70000 1073741824 9223372036854775807 b c".split(" "),
  ],
  [
    "an intset",
    11,
    string(little(8, 4), little(1, 4), little(-(2n ** 62n), 8)),
    ["SMEMBERS", "k"],
    [`${-(2n ** 62n)}`],
  ],
  [
    "a ziplist of scores",
    12,
    ziplist("a", "-inf", "b", 0xf3, "c", "2.5e3"),
    SCORES,
    ["a", "-inf", "b", "2", "c", "2500"],
  ],
  ["a ziplist of fields", 13, ziplist("a", 0xf2, "b", "x"), HASH, ["1", "x"]],
  ["a list of ziplists", 14, [2, ziplist("a"), ziplist("b", "c")], LIST, ["a", "b", "c"]],
  ["a list with a plain node", 18, [2, 1, string("a"), 2, listpack("b", -5)], LIST, ["a", "b", "-5"]],
  ...[
    [0x7f, 0xff],
    [0, 0xff, 0xff],
  ].map((size) => [
    `an item of 16,383 bytes whose size takes ${size.length}`,
    20,
    string(
      little(16_392 + size.length, 4),
      little(2, 2),
      0xf0,
      little(16_378, 4),
      "x".repeat(16_378),
      size,
      7,
      1,
      0xff,
    ),
    ["SMISMEMBER", "k", "x".repeat(16_378), 7],
    [1, 1],
  ]),
  ["a listpack of members", 20, listpack("a", 7), ["SMISMEMBER", "k", "a", 7, 8], [1, 1, 0]],
  [
    "Redis 5's stream",
    15,
    [STREAM_NODE, 2, 6, 0, 1, string("g"), 5, 1, PENDING, 1, string("c"), little(9, 8), 1, STREAM_ID],
    ENTRIES,
    STREAM_REPLY,
  ],
  [
    "Redis 7.2's stream",
    21,
    [
      STREAM_NODE,
      2,
      6,
      0,
      5,
      1,
      5,
      2,
      3,
      1,
      string("g"),
      5,
      1,
      1,
      PENDING,
      1,
      string("c"),
      little(9, 8),
      little(-1, 8),
      1,
      STREAM_ID,
    ],
    ["XPENDING", "k", "g"],
    [1, "5-1", "5-1", [["c", "1"]]],
  ],
  [
    "fields with deadlines",
    24,
    [little(FAR, 8), 2, 6, string("a"), string("1"), 0, string("b"), string("2")],
    DEADLINES,
    [FAR + 5, -1],
  ],
  ["a listpack with deadlines", 25, [little(FAR, 8), listpack("a", 1, FAR, "b", 2, 0)], DEADLINES, [FAR, -1]],
  [
    "Valkey's deadlines",
    22,
    [2, string("a"), string("1"), little(FAR, 8), string("b"), string("2"), little(-1, 8)],
    DEADLINES,
    [FAR, -1],
  ],
  ["RedisJSON 2", 7, [moduleId("ReJSON-RL", 2), 5, string("[1.0]"), 2, 0, 0], ["JSON.GET", "k"], "[1.0]"],
  [
    "RedisJSON 3",
    7,
    [moduleId("ReJSON-RL", 3), 5, string('{"a":9007199254740993}'), 0],
    ["JSON.GET", "k"],
    '{"a":9007199254740993}',
  ],
];

export const headerFor = (type) => (type === 22 ? "VALKEY080" : "REDIS0012");
export const payloadOf = (type, value) =>
  sealed(type, value, little(type === 22 ? 80 : 12, 2)).toString("latin1");
