/** FT indexes together with the database's other features. */
import { createClient } from "redis";
import { expect, onTestFinished, test } from "vitest";
import { testServer } from "../../support/server.js";
import { database, run } from "../../transfer/support.js";
import { blob } from "./model.js";
import { indexed } from "./support.js";

const VECTORS = "v VECTOR FLAT 6 TYPE FLOAT32 DIM 256 DISTANCE_METRIC L2";

test("a user learns nothing of an index whose keys it may not all read, and deletes none that it may not write", async () => {
  const { db, redisUrl } = await testServer();
  for (const name of ["open", "secret"]) {
    db.call("FT.CREATE", name, "PREFIX", 1, `${name}:`, "SCHEMA", "t", "TAG");
    db.call("HSET", `${name}:1`, "t", "x");
  }
  db.call("FT.ALIASADD", "alias", "secret");
  db.call("ACL", "SETUSER", "ann", "on", ">pass", "+@all", "%R~open:*", "~secret:1");
  const client = await createClient({ url: redisUrl.replace(/\/\/.*@/, "//ann:pass@"), RESP: 2 }).connect();
  onTestFinished(() => client.destroy());
  const send = (line) => client.sendCommand(line.split(" "));
  for (const line of [
    ...[
      "FT.SEARCH alias *",
      "FT.AGGREGATE secret *",
      "FT.INFO secret",
      "FT.TAGVALS secret t",
      "FT.CURSOR READ secret 1",
    ],
    ...[
      "FT.CREATE all SCHEMA t TAG",
      "FT.ALTER secret SCHEMA ADD u TAG",
      "FT.DROPINDEX secret",
      "FT.DROPINDEX open DD",
    ],
    ...["FT.ALIASADD b secret", "FT.ALIASUPDATE alias open", "FT.ALIASDEL alias", "FT.ALIASLIST secret"],
  ])
    await expect(send(line), line).rejects.toThrow(/^NOPERM/);
  expect([await send("FT._LIST"), await send("FT.SEARCH open * NOCONTENT")]).toEqual([
    ["open"],
    [1, "open:1"],
  ]);
});

test("strict mode has no FT commands and no modules", async () => {
  const { db } = await testServer({ strict: true });
  expect(() => db.call("FT._LIST")).toThrow("Command is not available: 'FT._LIST'");
  expect(() => db.call("MODULE", "LIST")).toThrow("Command is not available");
  expect(db.call("INFO", "modules")).not.toContain("search");
});

test("an index counts towards the memory limit, and follows eviction and the expiry of fields", () => {
  const { call, engine, keys, clock } = indexed(`SCHEMA t TAG ${VECTORS}`);
  const write = (key) => call("HSET", key, "t", "x", "v", blob(Array(256).fill(1)));
  for (let key = 0; key < 50; key++) write(key);
  expect(engine.dataBytes).toBeGreaterThan(50 * 2 * 1024);
  call("CONFIG", "SET", "maxmemory-policy", "allkeys-random", "maxmemory", 40_000);
  write("last");
  const left = call("KEYS", "*").sort();
  expect(left.length).toBeLessThan(20);
  expect(keys("@t:{x}", "LIMIT", 0, 99)).toBe(left.join(""));
  call("CONFIG", "SET", "maxmemory", 0);
  for (const key of left) call("HPEXPIRE", key, 10, "FIELDS", 1, "t");
  clock.advance(11);
  expect([keys("@t:{x}"), keys("*", "LIMIT", 0, 99)]).toEqual(["", left.join("")]);
});

test("a rollback undoes writes, and the making, changing and dropping of an index", () => {
  const v = (number) => blob(Array(256).fill(number));
  const { call, engine, search } = indexed(`SCHEMA t TEXT ${VECTORS}`, {
    a: { t: "x", v: v(1) },
    b: { t: "x", v: v(1) },
  });
  call("FT.ALIASADD", "alias", "i");
  const state = () => [
    search("x=>[KNN 5 @v $v]", "PARAMS", 2, "v", v(2), "WITHSCORES", "DIALECT", 2),
    [call("FT._LIST"), call("FT.ALIASLIST", "i"), engine.dataBytes],
  ];
  const before = state();
  const commands = [
    ["HSET", "a", "t", "x x", "v", v(2)],
    ["FT.CREATE", "j", "SCHEMA", "t", "TAG"],
    ["FT.ALTER", "i", "SCHEMA", "ADD", "n", "NUMERIC"],
    ["FT.DROPINDEX", "i", "DD"],
    ["FLUSHALL"],
  ];
  for (let count = 1; count <= commands.length; count++) {
    const work = () => commands.slice(0, count).map((command) => call(...command));
    engine.atomically(() => engine.unit.reversibly(work, () => false));
    expect(state()).toEqual(before);
  }
});

test.each(["resp", "rest"])("copy carries definitions and aliases over %s", async (side) => {
  const [source, target] = [await database(), await database()];
  for (const line of [
    `FT.CREATE a PREFIX 2 d e FILTER @n>0 SCORE 0.5 NOHL STOPWORDS 0 SCHEMA t TEXT WEIGHT 2 NOSTEM SORTABLE ${VECTORS} INDEXMISSING`,
    "FT.ALTER a SCHEMA ADD n NUMERIC SORTABLE g TAG SEPARATOR ; CASESENSITIVE",
    "FT.CREATE b ON JSON SCHEMA $.g[*] AS g TAG $.p AS p GEO NOINDEX",
    "FT.ALIASADD alias a",
    "HSET d t the n 1",
  ])
    source.call(...line.split(" "));
  expect(await run(source[side], target[side])).toEqual({ keys: 1, problems: [], warnings: [] });
  for (const name of ["alias", "b"])
    expect(target.call("FT.INFO", name)).toEqual(source.call("FT.INFO", name));
  expect(target.call("FT.SEARCH", "alias", "the", "NOCONTENT")).toEqual([1, "d"]);
  expect((await run(source[side], target[side], { replace: true })).problems).toEqual([]);
  expect((await run(source[side], target[side], { match: "none" })).warnings).toHaveLength(2);
});

test("copy reports an index that SWAPDB has moved out of keyspace 0", async () => {
  const [source, target] = [await database(), await database()];
  source.call("FT.CREATE", "a", "SCHEMA", "t", "TAG");
  source.call("SWAPDB", 0, 2);
  expect((await run(source.resp, target.resp)).problems).toEqual([
    expect.stringContaining("FT indexes of keyspace 2 were not copied"),
  ]);
});
