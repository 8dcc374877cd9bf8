import { createRequire } from "node:module";
import { EntityId, Repository, Schema, SearchError } from "redis-om";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startServer } from "../../src/index.js";

/** redis-om brings its own node-redis, of version 4. */
const { createClient } = createRequire(createRequire(import.meta.url).resolve("redis-om"))("redis");

const FIELDS = {
  artist: { type: "string" },
  title: { type: "text", sortable: true },
  year: { type: "number", sortable: true },
  genres: { type: "string[]" },
  isLive: { type: "boolean" },
  released: { type: "date", sortable: true },
  studio: { type: "point" },
};

const album = (artist, title, year, genres, isLive, longitude) => ({
  ...{ artist, title, year, genres, isLive },
  released: new Date(Date.UTC(year, 0)),
  studio: { longitude, latitude: 50 },
});

const ALBUMS = {
  a: album("The Owls", "Running Water", 1990, ["rock", "hip-hop"], true, 10),
  b: album("Mo & Co.", "a runner of the night", 2000, ["jazz"], false, 10.1),
  c: album("The Owls", "Night Runs Deep", 2010, ["rock", "free jazz"], false, 20),
};

const around = (circle) => circle.origin(10, 50).radius(10).kilometers;

const CONDITIONS = [
  ["abc", (s) => s],
  ["ac", (s) => s.where("artist").eq("the owls")],
  ["b", (s) => s.where("artist").equals("Mo & Co.")],
  ["b", (s) => s.where("artist").is.not.equalTo("The Owls")],
  ["ac", (s) => s.where("artist").eq("The O*")],
  ["b", (s) => s.where("year").eq(2000)],
  ["c", (s) => s.where("year").gt(2000)],
  ["bc", (s) => s.where("year").gte(2000)],
  ["a", (s) => s.where("year").lt(2000)],
  ["ab", (s) => s.where("year").lte(2000)],
  ["c", (s) => s.where("year").not.between(1990, 2000)],
  ["a", (s) => s.where("isLive").true()],
  ["bc", (s) => s.where("isLive").false()],
  ["bc", (s) => s.where("isLive").is.not.true()],
  ["b", (s) => s.where("released").on(ALBUMS.b.released)],
  ["a", (s) => s.where("released").before("2000-01-01")],
  ["c", (s) => s.where("released").after("2000-01-01")],
  ["bc", (s) => s.where("released").onOrAfter("2000-01-01")],
  ["ab", (s) => s.where("released").between("1980-01-01", "2005-01-01")],
  ["a", (s) => s.where("genres").contains("hip-hop")],
  ["bc", (s) => s.where("genres").containsOneOf("jazz", "free jazz")],
  ["b", (s) => s.where("genres").does.not.contain("rock")],
  ["ac", (s) => s.where("title").match("run")],
  ["c", (s) => s.where("title").matches("the deep night")],
  ["abc", (s) => s.where("title").match("run*")],
  ["a", (s) => s.where("title").does.not.match("night")],
  ["c", (s) => s.where("title").matchExact("night runs")],
  ["", (s) => s.where("title").matchExact("runs night")],
  ["a", (s) => s.where("title").match("wader", { fuzzyMatching: true, levenshteinDistance: 1 })],
  ["ab", (s) => s.where("studio").inRadius(around)],
  ["c", (s) => s.where("studio").not.inCircle(around)],
  ["c", (s) => s.where("artist").eq("The Owls").and("year").gt(1990)],
  ["ab", (s) => s.where("isLive").true().or("genres").contains("jazz")],
  [
    "b",
    (s) =>
      s
        .where("year")
        .gt(1990)
        .and((t) => t.where("isLive").true().or("title").match("runner")),
  ],
];

const server = await startServer();
const client = await createClient({ url: server.redisUrl }).connect();

afterAll(async () => {
  await client.disconnect();
  await server.close();
});

describe.each(["HASH", "JSON"])("a repository of %s", (dataStructure) => {
  const open = (fields) => new Repository(new Schema(dataStructure, fields, { dataStructure }), client);
  const ids = (albums) => albums.map((found) => found[EntityId]).join("");
  const albums = open(FIELDS);

  beforeAll(async () => {
    await albums.save("a", ALBUMS.a);
    await albums.createIndex();
    for (const id of ["b", "c"]) await albums.save(id, ALBUMS[id]);
  });

  test("answers every kind of condition", async () => {
    for (const [expected, narrow] of CONDITIONS) {
      const search = narrow(albums.search());
      expect((await search.return.allIds()).sort().join(""), search.query).toBe(expected);
    }
    expect(await albums.search().where("year").eq(2000).return.first()).toMatchObject(ALBUMS.b);
    expect(await albums.searchRaw("@year:[2000 +inf] -@genres:{jazz}").return.count()).toBe(1);
  });

  test("sorts and pages", async () => {
    expect(ids(await albums.search().sortDescending("year").return.all({ pageSize: 2 }))).toBe("cba");
    expect(ids(await albums.search().sortAscending("released").return.page(1, 1))).toBe("b");
    // Only a hash's text is sorted in lower case.
    expect(ids(await albums.search().sortBy("title").return.all())).toBe(
      dataStructure === "HASH" ? "bca" : "cab",
    );
    expect(await albums.search().return.maxId("year")).toBe("c");
    expect(await albums.search().return.minKey("released")).toBe(`${dataStructure}:a`);
  });

  test("explains a stop word in an exact match", async () => {
    await expect(albums.search().where("title").matchExact("of the night").return.all()).rejects.toThrow(
      SearchError,
    );
  });

  test("follows removals, expiry and a changed schema", async () => {
    await albums.remove("a");
    await albums.expire("b", 10);
    server.db.clock.advance(11_000);
    const changed = open({ ...FIELDS, artist: { type: "text" } });
    await changed.createIndex();
    expect(ids(await changed.search().where("artist").match("owl").or("year").gt(0).return.all())).toBe("c");
    await changed.dropIndex();
    await changed.dropIndex();
    await expect(changed.search().return.count()).rejects.toThrow("No such index");
  });
});

test("node-redis 4 finds FT.INFO's figures by their position", async () => {
  await client.ft.create("old", { n: "NUMERIC" }, { PREFIX: "old:", STOPWORDS: ["x"] });
  await Promise.all([
    client.hSet("old:1", "n", 1),
    client.hSet("old:2", "n", "x"),
    client.hSet("old:3", "n", "y"),
  ]);
  expect(await client.ft.info("old")).toMatchObject({
    indexName: "old",
    numDocs: 1,
    hashIndexingFailures: 2,
    percentIndexed: "1",
    cursorStats: { indexCapacity: 128 },
    stopWords: ["x"],
  });
});
