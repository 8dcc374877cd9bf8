/** Every later release must open this directory. Never write it anew: add a fixture for a new format. */
import { expect, onTestFinished, test } from "vitest";
import { startServer } from "../../src/index.js";
import { apiOf } from "../apis/vector/support.js";
import { askerOf, copyOfFixture, expectFormat1Types } from "./fixtures.js";
import { compacted, openDirectory } from "./support.js";

const PARTS = ["compacted", "logged"];
const MEMBERS = Array.from({ length: 40 }, (_, n) => `m${n}`);

/** The fixture's collections of format 1 are packed, but for the hash, whose field has a deadline. */
function expectBothForms(ask) {
  expect(ask("HGETALL", "packed-hash")).toEqual(["f", "v"]);
  expect(ask("SMEMBERS", "integers")).toEqual(["-1", "2", "3"]);
  expect(ask("HGETALL", "large-hash")).toEqual(MEMBERS.flatMap((member, n) => [member, `${n}`]));
  expect(ask("LRANGE", "large-list", 0, -1)).toEqual([...MEMBERS, "x".repeat(300)]);
  expect(ask("SMEMBERS", "large-set")).toEqual(MEMBERS);
  expect(ask("ZRANGE", "large-zset", 0, -1, "WITHSCORES")).toEqual(
    MEMBERS.flatMap((member, n) => [member, `${n}`]),
  );
}

/** Each `rdb:` key was restored from Redis's payload of the key that the rest of its name gives. */
function expectRestoredValues(call, part) {
  const questions = [
    ["GET", "string"],
    ["HGETALL", "hash"],
    ["HPEXPIRETIME", "hash", "FIELDS", 2, "kept", "perishable"],
    ["LRANGE", "list", 0, -1],
    ["SMEMBERS", "set"],
    ["ZRANGE", "zset", 0, -1, "WITHSCORES"],
    ["XRANGE", "stream", "-", "+"],
    ["XPENDING", "stream", "group"],
    ["JSON.GET", "json"],
  ];
  const answers = (prefix) => questions.map((question) => askerOf(call, prefix)(...question));
  expect(answers(`rdb:${part}`)).toEqual(answers(part));
}

function expectIndexes(ask, part) {
  const fields = ["kept", "1", "perishable", "2"];
  const found = ask("SEARCH.QUERY", "alias", '{"kept":1}');
  expect(found.map(([key, _score, content]) => [key, content.flat()])).toEqual([[`${part}:hash`, fields]]);
  expect(ask("SEARCH.COUNT", "skipping", "{}")).toBe(0);
  expect(ask("FT.SEARCH", "alias", "@kept:{1}")).toEqual([1, `${part}:hash`, fields]);
  expect(ask("FT.INFO", "ft").flat(2)).toContain("title");
  expect(() => ask("FT.INFO", "gone")).toThrow(/index/i);
  expect(ask("FT.SEARCH", "docs", "kite @n:[1 2]", "NOCONTENT")).toEqual([1, `${part}:doc:1`]);
  const nearest = ["*=>[KNN 1 @v $v]", "NOCONTENT", "PARAMS", 2, "v", "\0\0\0\0\0\0\x80\x3f", "DIALECT", 2];
  expect(ask("FT.SEARCH", "docs", ...nearest)).toEqual([1, `${part}:doc:2`]);
}

async function expectVectorIndexes({ ask, send }) {
  const settings = { type: "HYBRID", similarityFunction: "EUCLIDEAN", sparseEmbeddingModel: "BM25" };
  expect((await send("/_/vector-indexes", undefined, "GET")).json.indexes).toMatchObject([
    { name: "compacted", dimension: 2, ...settings },
    { name: "default", type: "DENSE", vectorCount: 1 },
    { name: "logged", dimension: 2, ...settings },
  ]);
  const everything = { cursor: 0, limit: 9, includeVectors: true, includeMetadata: true, includeData: true };
  const records = [..."abcde"].map((id, n) => ({
    id,
    vector: [n, 0.1],
    sparseVector: { indices: [n], values: [0.3] },
    metadata: { n },
    data: id,
  }));
  for (const index of PARTS) {
    expect(await ask("list-namespaces", [], index)).toEqual(["", "emptied", "new"]);
    const range = async (route) => (await ask(route, everything, index)).vectors;
    expect(await range("range")).toEqual([
      { ...records[1], metadata: { n: 1, m: 1 } },
      records[2],
      records[3],
    ]);
    expect(await range("range/new")).toEqual(records);
    expect(await range("range/emptied")).toEqual([]);
  }
}

test("a version 2 directory gives back every type and index, and does so again once compacted", async () => {
  const dir = copyOfFixture("format-2");
  for (let round = 0; round < 2; round++) {
    const server = await startServer({ dir, resp: false, fsync: "no" });
    onTestFinished(() => server.close());
    await expectVectorIndexes(apiOf(server, "fixture-token"));
    const named = server.databases.get("named");
    expect([named.token, named.db.call("GET", "k")]).toEqual(["named-token", "named"]);
    expect(() => named.db.call("SELECT", 1), "what strict mode refuses").toThrow();
    await server.close();

    const { call, engine, store, warnings } = await openDirectory(dir);
    for (const part of PARTS) {
      expectFormat1Types(call, part);
      expectBothForms(askerOf(call, part));
      expectRestoredValues(call, part);
      expectIndexes(askerOf(call, part), part);
    }
    expect(call("SEARCH.LISTALIASES")).toEqual(PARTS.map((part) => [`${part}:alias`, `${part}:search`]));
    expect(call("FT._LIST")).toEqual(PARTS.flatMap((part) => [`${part}:docs`, `${part}:ft`]));
    call("BGREWRITEAOF");
    await compacted({ engine });
    await store.close();
    expect(warnings).toEqual([]);
  }
});
