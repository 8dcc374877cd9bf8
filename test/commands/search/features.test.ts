/** Search together with the rest of the database. The model test covers following keys through their changes. */

import { expect, test } from "vitest";
import { READ_ONLY_USER } from "../../../src/access/read-only-user.js";
import { Users } from "../../../src/access/users.js";
import { fromText } from "../../../src/base/bytes.js";
import { nextTurn } from "../../../src/base/timers.js";
import { execute } from "../../../src/engine/run/dispatch.js";
import { Aborted, executeAllOrNothing } from "../../../src/engine/run/transaction.js";
import { encodePayload } from "../../../src/storage/payload.js";
import { choices } from "../../support/choices.js";
import {
  createTestEngine,
  digest,
  expectMemoryToReturn,
  expectReplayToMatch,
  expectValuesToSurviveDump,
} from "../../support/engine.js";
import { connectAndSend } from "../../support/linked-client.js";

function withIndex(definition = "ON HASH PREFIX 1 d: SCHEMA title TEXT") {
  const database = createTestEngine();
  const send = (line: string) => database.call(...line.split(" "));
  send(`SEARCH.CREATE i ${definition}`);
  const keys = (filter = {}, ...options) =>
    database
      .call("SEARCH.QUERY", "i", fromText(JSON.stringify(filter)), "NOCONTENT", "LIMIT", 1000, ...options)
      .map(([key]) => key);
  return { ...database, send, keys };
}

test.each([
  ["arabic", "الكتاب", "كتاب"],
  ["danish", "husene", "huset"],
  ["dutch", "lichamelijke", "lichamelijk"],
  ["english", "fairly", "fair"],
  ["finnish", "talossa", "talosta"],
  ["french", "continuation", "continuer"],
  ["german", "Häuser", "Haus"],
  ["greek", "ανθρωπος", "ανθρωποι"],
  ["hungarian", "házban", "házak"],
  ["italian", "abbandonata", "abbandonare"],
  ["norwegian", "bilene", "bilen"],
  ["portuguese", "meninas", "menino"],
  ["romanian", "lucrările", "lucrărilor"],
  ["russian", "Книги", "книга"],
  ["spanish", "corriendo", "correr"],
  ["swedish", "klokare", "klokast"],
  ["tamil", "வீடுகள்", "வீடு"],
  ["turkish", "kitaplar", "kitap"],
])("%s stems %s and %s alike", (language, stored, asked) => {
  const { call, keys } = withIndex(
    `ON HASH PREFIX 1 d: LANGUAGE ${language} SCHEMA a TEXT NOTOKENIZE b TEXT NOSTEM FROM a`,
  );
  call("HSET", "d:1", "a", fromText(stored));
  expect([keys({ a: { $eq: asked } }), keys({ b: { $eq: asked } })]).toEqual([["d:1"], []]);
});

test("an unsuitable value drops only its field, and integers stay exact", () => {
  const { call, keys } = withIndex(
    "ON STRING PREFIX 1 d: SCHEMA from TEXT fast U64 FAST date BOOL a.b I64 text F64 FROM fast",
  );
  call("SET", "d:1", '{"from":5,"fast":18446744073709551615,"date":[true],"a":[{"b":1}]}');
  call("SET", "d:2", '{"from":"x","fast":[-1,1.5,"2",18446744073709551614],"a":{"b":3.0}}');
  call("MSET", "d:3", "[1]", "d:4", '{"from":""}', "d:5", '{"from":"cut');
  expect(keys()).toEqual(["d:1", "d:2"]);
  expect([keys({ from: "5" }), keys({ date: true }), keys({ "a.b": { $gte: 1 } })]).toEqual([
    ["d:2"],
    [],
    ["d:2"],
  ]);
  expect(keys({ fast: { $lt: 10 } })).toEqual([]);
  expect(keys({ text: 1.5 })).toEqual(["d:2"]);
  expect(call("SEARCH.COUNT", "i", '{"fast":18446744073709551615}')).toBe(1);
  expect(call("SEARCH.QUERY", "i", "{}", "NOCONTENT", "ORDERBY", "fast", "ASC")[0]).toEqual([
    "d:2",
    "18446744073709551614",
  ]);
  call("APPEND", "d:5", '"}');
  expect(keys({ from: { $eq: "cut" } })).toEqual(["d:5"]);
});

test("a score function falls back on MISSING, modified if it can be", () => {
  const { send } = withIndex("ON HASH PREFIX 1 d: SCHEMA a F64 FAST b TEXT");
  for (const line of ["HSET d:1 a 100", "HSET d:2 a -1", "HSET d:3 b x"]) send(line);
  const scores = (options) =>
    send(`SEARCH.QUERY i {} NOCONTENT SCOREFUNC FIELDVALUE a ${options} SCOREMODE MULTIPLY`).map(
      ([, score]) => score,
    );
  expect(scores("MODIFIER LOG MISSING 10")).toEqual(["2", "1", "1"]);
  expect(scores("MODIFIER SQRT MISSING -4 FACTOR 2")).toEqual(["20", "-8", "-8"]);
});

test("keyed buckets are a map, and calendar weeks begin on Monday", () => {
  const { call, send } = withIndex("ON HASH PREFIX 1 d: SCHEMA n F64 FAST at DATE FAST");
  send("HSET d:1 n 7.5 at 2030-05-05T23:00:00Z");
  const run = (a) => call("SEARCH.AGGREGATE", "i", "{}", JSON.stringify({ a }))[1];
  expect(run({ $histogram: { field: "n", interval: 5, keyed: true } })).toEqual([
    "buckets",
    ["5", ["key", "5", "docCount", 1]],
  ]);
  const startOf = (calendarInterval) =>
    run({
      $composite: { sources: [{ t: { $dateHistogram: { field: "at", calendarInterval } } }] },
    })[1][0][1][1];
  expect(["week", "year"].map(startOf)).toEqual([`${Date.UTC(2030, 3, 29)}`, `${Date.UTC(2030, 0)}`]);
});

test("an index follows a stream of many pages, which takes one index", () => {
  const g = choices(1);
  const { call, send, keys } = withIndex("ON STREAM s SCHEMA n U64");
  for (let n = 1; n < 1500; n++) {
    call("XADD", "s", "MAXLEN", 700, `${n}-0`, "n", n);
    if (g.chance(0.3)) call("XDEL", "s", `${g.int(1, n)}-0`);
  }
  expect(keys()).toEqual(send("XRANGE s - +").map(([id]) => id));
  expect(() => send("SEARCH.CREATE other ON STREAM s SCHEMA n U64")).toThrow("Stream s already has an index");
});

test("an index counts towards the memory limit, and outlasts the eviction of its documents", () => {
  const { call, send, keys, engine, journal } = withIndex();
  const fill = (prefix, count) => {
    const before = engine.dataBytes;
    for (let n = 0; n < count; n++) call("HSET", `${prefix}${n}`, "title", `common word${n} other${n}`);
    return engine.dataBytes - before;
  };
  expect(fill("d:", 200) - fill("e:", 200)).toBeGreaterThan(send("SEARCH.DESCRIBE i")[9]);
  send("CONFIG SET maxmemory 20000");
  expect(() => send("SEARCH.REINDEX i")).toThrow("OOM");
  send("CONFIG SET maxmemory-policy allkeys-random");
  fill("d:", 400);
  expect(keys().length).toBeGreaterThan(10);
  expect(keys().sort()).toEqual(send("KEYS d:*").sort());
  send("CONFIG SET maxmemory 1000");
  expect(() => send("SET a b")).toThrow("OOM");
  expect(send("KEYS *")).toEqual(["i"]);
  expectValuesToSurviveDump(engine);
  expectReplayToMatch(engine, journal);
  expectMemoryToReturn(engine);
});

test("only the definition is logged, and a database without an index has no observer for one", () => {
  const plain = createTestEngine();
  for (const line of ["HSET d:1 title a", "SEARCH.COUNT i {}", "SEARCH.LISTINDEXES", "FLUSHALL"])
    plain.call(...line.split(" "));
  expect(plain.engine.observers).toEqual([plain.engine.announcer]);
  const { send, journal } = withIndex();
  for (const line of ["HSET d:1 title a", "SEARCH.QUERY i {}"]) send(line);
  expect(journal.effects).toEqual([
    "SEARCH.CREATE i ON HASH PREFIX 1 d: SCHEMA title TEXT",
    "HSET d:1 title a",
  ]);
});

test("an index's key can expire or be overwritten, but not travel", () => {
  const { call, send, clock, engine } = withIndex();
  for (const line of ["RENAME i j", "RENAMENX i j", "MOVE i 1", "COPY i j", "DUMP i"])
    expect(() => send(line)).toThrow("a search index cannot be");
  expect(() => call("RESTORE", "j", 0, encodePayload(engine.keyspace(0).peek("i")))).toThrow(
    "a search index cannot be",
  );
  send("PEXPIRE i 10");
  send("SEARCH.REINDEX i");
  expect([send("TYPE i"), send("PTTL i")]).toEqual(["search", 10]);
  engine.expiry.stop();
  clock.advance(10);
  send("HSET d:1 title a");
  expect(send("SEARCH.LISTINDEXES")).toEqual([]);
  send("SEARCH.CREATE d:2 ON HASH PREFIX 1 d: SCHEMA title TEXT");
  send("RENAME d:1 d:2");
  expect([send("SEARCH.LISTINDEXES"), send("HGET d:2 title")]).toEqual([[], "a"]);
});

test("scripts see their own writes, and only strict mode demands NOCONTENT of them", () => {
  const { call, send, engine } = withIndex();
  const script =
    "redis.call('HSET', 'd:1', 'title', 'a') return redis.call('SEARCH.QUERY', 'i', '{}', unpack(ARGV))";
  expect(call("EVAL", script, 0)).toEqual([["d:1", "1", [["title", "a"]]]]);
  engine.settings.strict = true;
  expect(call("EVAL", script, 2, "d:1", "i", "NOCONTENT")).toEqual([["d:1", "1"]]);
  expect(() => call("EVAL", script, 2, "d:1", "i")).toThrow("requires NOCONTENT");
  for (const line of ["MULTI", "SEARCH.QUERY i {}"]) send(line);
  expect(send("EXEC")[0].message).toContain("requires NOCONTENT");
});

const READS = ["QUERY % {}", "COUNT % {}", "AGGREGATE % {} {}", "DESCRIBE %", "REINDEX %"];

test.each([
  ["~i ~alias ~d:*", true],
  ["~i ~alias %R~?:*", true],
  ["~*", true],
  ["~i ~alias", false],
  ["~i ~alias ~d:1*", false],
  ["~i ~alias ~d:", false],
  ["~i ~alias ~d:?", false],
  ["~i ~alias %W~d:*", false],
  ["~i ~alias (+get ~d:*)", false],
  ["~alias ~d:*", false],
])("a user with %s may search: %s", (rules, isAllowed) => {
  const { send, call, session, engine } = withIndex();
  for (const line of ["SEARCH.ALIASADD alias i", `ACL SETUSER u on +@all ${rules}`]) send(line);
  session.user = engine.service(Users).get("u");
  const attempts = [
    ...["i", "alias"].flatMap((name) => READS.map((line) => () => send(`SEARCH.${line.replace("%", name)}`))),
    () => send("SEARCH.CREATE i EXISTSOK ON HASH PREFIX 1 d: SCHEMA title TEXT"),
    () => call("EVAL", "return redis.call('SEARCH.COUNT', 'alias', '{}')", 0),
  ];
  for (const attempt of attempts) {
    if (isAllowed) attempt();
    else expect(attempt).toThrow(/NOPERM|can't access/);
  }
  expect([send("SEARCH.LISTINDEXES").length, send("SEARCH.LISTALIASES").length]).toEqual(
    rules === "~alias ~d:*" ? [0, 0] : [1, 1],
  );
});

test("the read-only token searches, and changes nothing", () => {
  const { send, session } = withIndex();
  session.user = READ_ONLY_USER;
  expect(send("SEARCH.COUNT i {}")).toBe(0);
  for (const line of ["DROP i", "REINDEX i", "ALIASADD a i"])
    expect(() => send(`SEARCH.${line}`)).toThrow("NOPERM");
});

test("a client that caches a query by an alias hears when a document changes", async () => {
  const { send, engine } = withIndex();
  send("SEARCH.ALIASADD alias i");
  const { session, received } = connectAndSend(engine, "HELLO 3");
  for (const line of ["CLIENT TRACKING ON", "SEARCH.COUNT alias {}"]) execute(session, line.split(" "));
  send("HSET d:1 title a");
  await nextTurn();
  expect(received).toEqual([["invalidate", ["alias"]]]);
});

test("a count that PFCOUNT stores leaves an index as the log's replay does", () => {
  const database = withIndex("ON STRING PREFIX 1 d: SCHEMA title TEXT");
  for (const line of ["PFADD d:1 a", 'SET d:2 {"title":"kite"}', "PFCOUNT d:1"]) database.send(line);
  expectReplayToMatch(database.engine, database.journal);
});

test("a rollback brings back an index whose name another index covers, and which covers that one's", () => {
  const { engine, session, send, keys } = withIndex("ON HASH PREFIX 1 d: SCHEMA title TEXT");
  send("HSET d:1 title kite");
  send("SEARCH.CREATE d:index ON STREAM i SCHEMA title TEXT");
  const before = digest(engine);
  const outcome = executeAllOrNothing(session, [
    ["DEL", "d:index"],
    ["INCR", "d:1"],
  ]);
  expect(outcome).toBeInstanceOf(Aborted);
  expect(digest(engine)).toEqual(before);
  expect([keys(), send("SEARCH.COUNT d:index {}")]).toEqual([["d:1"], 0]);
});
