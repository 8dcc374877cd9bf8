/** Strings, lists, hashes, sets and sorted sets. */
import type { Bytes } from "../../../base/bytes.js";
import type { Engine } from "../../../engine/engine.js";
import { Refused } from "../dialect.js";
import {
  anyJson,
  choice,
  fields,
  flag,
  integer,
  list,
  name,
  optional,
  orElse,
  pairs,
  readAll,
  text,
  value,
} from "../inputs.js";
import { type Json, parseText } from "../json.js";
import { type Route, route, type Words } from "../route.js";
import {
  ARRAY,
  anyCount,
  condition,
  destination,
  ensure,
  INTEGER,
  isFloat,
  key,
  keys,
  last,
  MAYBE_STRING,
  natural,
  ONE_OR_MANY,
  option,
  positiveCount,
  result,
  STRING,
  SUM,
  start,
  values,
  whole,
} from "./shared.js";

export const STRINGS: Route[] = [
  route("GET strings/get/{key}", "GET", MAYBE_STRING),
  route("GET strings/length/{key}", "STRLEN", INTEGER),
  route("POST strings/get", "MGET", ARRAY, { keys }),
  route(
    "POST strings/set",
    "SET",
    MAYBE_STRING,
    { key, value, ttl_ms: natural, keep_ttl: flag, nx: flag, xx: flag },
    (i) => [["SET", i.key, i.value, i.ttl_ms > 0 && ["PX", i.ttl_ms], i.keep_ttl && "KEEPTTL", condition(i)]],
  ),
  route("POST strings/set-many", "MSET", STRING, { values: pairs }),
  route("POST strings/increment", "INCR INCRBY INCRBYFLOAT", SUM, { key, amount: optional(value) }, (i) =>
    i.amount === undefined
      ? ["INCR", i.key]
      : [isFloat(i.amount) ? "INCRBYFLOAT" : "INCRBY", i.key, i.amount],
  ),
  route("POST strings/decrement", "DECR DECRBY", INTEGER, { key, amount: anyCount }, (i) => [
    i.amount === undefined ? "DECR" : "DECRBY",
    i.key,
    i.amount,
  ]),
  route("POST strings/append", "APPEND", INTEGER, { key, value }),
  route("GET strings/range/{key}", "GETRANGE", STRING, { start, end: last }),
  route("POST strings/range/set", "SETRANGE", INTEGER, { key, offset: natural, value }),
  route("POST strings/get-and-expire", "GETEX", MAYBE_STRING, { key, ttl_ms: optional(integer(0)) }, (i) => [
    "GETEX",
    i.key,
    i.ttl_ms === 0n ? "PERSIST" : option("PX", i.ttl_ms),
  ]),
  route("DELETE strings/get-and-delete/{key}", "GETDEL", MAYBE_STRING),
];

const side = choice("left", "right");

export const LISTS: Route[] = [
  route("POST lists/left/push", "LPUSH", INTEGER, { key, values }),
  route("POST lists/right/push", "RPUSH", INTEGER, { key, values }),
  route("POST lists/left/pop", "LPOP", ONE_OR_MANY, { key, count: positiveCount }),
  route("POST lists/right/pop", "RPOP", ONE_OR_MANY, { key, count: positiveCount }),
  route("GET lists/range/{key}", "LRANGE", ARRAY, { start, stop: last }),
  route("GET lists/item/{key}/{index}", "LINDEX", MAYBE_STRING, { index: integer() }),
  route("GET lists/length/{key}", "LLEN", INTEGER),
  route(
    "POST lists/position",
    "LPOS",
    result("integer", "array", "null"),
    { key, value, rank: anyCount, count: anyCount, maxlen: anyCount },
    (i) => [
      "LPOS",
      i.key,
      i.value,
      option("RANK", i.rank),
      option("COUNT", i.count),
      option("MAXLEN", i.maxlen),
    ],
  ),
  route("POST lists/set", "LSET", STRING, { key, index: whole, value }),
  route("POST lists/insert", "LINSERT", INTEGER, {
    key,
    where: choice("before", "after"),
    pivot: value,
    value,
  }),
  route("POST lists/remove", "LREM", INTEGER, { key, count: whole, value }),
  route("POST lists/trim", "LTRIM", STRING, { key, start, stop: whole }),
  route("POST lists/move", "LMOVE", MAYBE_STRING, { source: name, destination, from: side, to: side }),
];

/** Without a field, the value is an object of them, or that object's JSON text. */
function fieldsToSet(field: Bytes | undefined, given: Json, engine: Engine): Words {
  if (field !== undefined) return [field, readAll({ value }, () => given).value];
  const object = typeof given === "string" ? parseText(given, engine) : given;
  ensure(object instanceof Map, "without a field, value must be an object");
  return readAll({ value: pairs }, () => object).value;
}

export const HASHES: Route[] = [
  route(
    "POST hashes/set",
    "HSET",
    INTEGER,
    { key, field: optional(name), value: { schema: value.schema, read: anyJson.read } },
    (i, engine) => ["HSET", i.key, fieldsToSet(i.field, i.value, engine)],
  ),
  route("POST hashes/set-if-absent", "HSETNX", INTEGER, { key, field: name, value }),
  route("GET hashes/get/{key}", "HGETALL", result("object")),
  route("GET hashes/get/{key}/{field}", "HGET", MAYBE_STRING),
  route("GET hashes/exists/{key}/{field}", "HEXISTS", INTEGER),
  route("POST hashes/get", "HMGET", ARRAY, { key, fields: list(text) }),
  route("POST hashes/delete", "HDEL", INTEGER, { key, fields: list(text) }),
  route("DELETE hashes/delete/{key}/{field}", "HDEL", INTEGER),
  route("DELETE hashes/delete/{key}", "DEL", INTEGER, { allow_delete_key: flag }, (i) => {
    if (!i.allow_delete_key)
      throw new Refused(400, "invalid_request", "deleting a whole hash needs allow_delete_key=true");
    return ["DEL", i.key];
  }),
  route("GET hashes/keys/{key}", "HKEYS", ARRAY),
  route("GET hashes/values/{key}", "HVALS", ARRAY),
  route("GET hashes/length/{key}", "HLEN", INTEGER),
  route("POST hashes/increment", "HINCRBY HINCRBYFLOAT", SUM, { key, field: name, amount: value }, (i) => [
    isFloat(i.amount) ? "HINCRBYFLOAT" : "HINCRBY",
    i.key,
    i.field,
    i.amount,
  ]),
  route(
    "GET hashes/random/{key}",
    "HRANDFIELD",
    ARRAY,
    { count: orElse(integer(), 1), with_values: flag },
    (i) => ["HRANDFIELD", i.key, i.count, i.with_values && "WITHVALUES"],
  ),
];

const OPERATIONS = { union: "UNION", intersect: "INTER", diff: "DIFF" };

export const SETS: Route[] = [
  route("POST sets/add", "SADD", INTEGER, { key, members: values }),
  route("POST sets/remove", "SREM", INTEGER, { key, members: values }),
  route("GET sets/members/{key}", "SMEMBERS", ARRAY),
  route("GET sets/count/{key}", "SCARD", INTEGER),
  route(
    "POST sets/contains",
    "SISMEMBER SMISMEMBER",
    result("integer", "array"),
    { key, member: optional(value), members: optional(values) },
    (i) => {
      ensure(i.member !== undefined || i.members !== undefined, "member or members is required");
      return i.members === undefined ? ["SISMEMBER", i.key, i.member] : ["SMISMEMBER", i.key, i.members];
    },
  ),
  route("GET sets/random/{key}", "SRANDMEMBER", ONE_OR_MANY, { count: anyCount }),
  route("POST sets/pop", "SPOP", ONE_OR_MANY, { key, count: positiveCount }),
  ...Object.entries(OPERATIONS).map(([path, word]) =>
    route(
      `POST sets/${path}`,
      `S${word} S${word}STORE`,
      result("array", "integer"),
      { keys, destination: optional(name) },
      (i) => [i.destination === undefined ? `S${word}` : [`S${word}STORE`, i.destination], i.keys],
    ),
  ),
];

const order = orElse(choice("asc", "desc"), "asc");
const SCORE = result("number", "string", "null");
const combining = {
  keys,
  destination,
  weights: optional(values),
  aggregate: optional(choice("sum", "min", "max")),
};

export const SORTED_SETS: Route[] = [
  route(
    "POST zsets/add",
    "ZADD",
    SCORE,
    { key, members: list(fields({ member: value, score: value })), nx: flag, xx: flag, ch: flag, incr: flag },
    (i) => {
      ensure(!i.incr || i.members.length === 1, "incr takes exactly one member");
      return [
        "ZADD",
        i.key,
        condition(i),
        i.ch && "CH",
        i.incr && "INCR",
        i.members.map((m) => [m.score, m.member]),
      ];
    },
  ),
  route("POST zsets/remove", "ZREM", INTEGER, { key, members: values }),
  route("POST zsets/scores", "ZMSCORE", ARRAY, { key, members: values }),
  route("GET zsets/score/{key}/{member}", "ZSCORE", SCORE),
  route("GET zsets/rank/{key}/{member}", "ZRANK ZREVRANK", result("integer", "null"), { order }, (i) => [
    i.order === "DESC" ? "ZREVRANK" : "ZRANK",
    i.key,
    i.member,
  ]),
  route("GET zsets/range/{key}", "ZRANGE", ARRAY, { start, stop: last, order, with_scores: flag }, (i) => [
    "ZRANGE",
    i.key,
    i.start,
    i.stop,
    i.order === "DESC" && "REV",
    i.with_scores && "WITHSCORES",
  ]),
  route("GET zsets/random/{key}", "ZRANDMEMBER", ONE_OR_MANY, { count: anyCount, with_scores: flag }, (i) => [
    "ZRANDMEMBER",
    i.key,
    i.count !== undefined && [i.count, i.with_scores && "WITHSCORES"],
  ]),
  route("GET zsets/count/{key}", "ZCARD", INTEGER),
  route("GET zsets/count-by-score/{key}", "ZCOUNT", INTEGER, { min: name, max: name }),
  route("GET zsets/count-by-lex/{key}", "ZLEXCOUNT", INTEGER, { min: name, max: name }),
  route("POST zsets/increment", "ZINCRBY", SCORE, { key, amount: value, member: value }),
  route("POST zsets/pop-min", "ZPOPMIN", ARRAY, { key, count: positiveCount }),
  route("POST zsets/pop-max", "ZPOPMAX", ARRAY, { key, count: positiveCount }),
  ...Object.entries(OPERATIONS).map(([path, word]) =>
    route(`POST zsets/${path}`, `Z${word}STORE`, INTEGER, combining, (i) => {
      ensure((i.weights ?? i.keys).length === i.keys.length, "weights must have one for each key");
      return [
        `Z${word}STORE`,
        i.destination,
        i.keys.length,
        i.keys,
        option("WEIGHTS", i.weights),
        option("AGGREGATE", i.aggregate),
      ];
    }),
  ),
  route(
    "POST zsets/range/store",
    "ZRANGESTORE",
    INTEGER,
    {
      source: name,
      destination,
      start: value,
      stop: value,
      by: orElse(choice("rank", "score", "lex"), "rank"),
      reverse: flag,
    },
    (i) => [
      "ZRANGESTORE",
      i.destination,
      i.source,
      i.start,
      i.stop,
      i.by !== "RANK" && `BY${i.by}`,
      i.reverse && "REV",
    ],
  ),
];
