import { expect, test } from "vitest";
import { EmbeddedDatabase } from "../../../src/library/database.js";
import { serveDialect } from "./support.js";

const serve = () => serveDialect("/_/lightkv");

test("an item keeps its JSON type, and other clients' text reads as a string", async () => {
  const { ask, data, db } = await serve();
  for (const value of ["7", '"7"', "null", "false", "9007199254740993", '"a\\nb"']) {
    await ask("POST item/write", `{"key":"__proto__","value":${value}}`);
    expect(db.call("GET", "__proto__")).toBe(value);
    expect((await ask("GET item/read?key=__proto__"))[1]).toBe(
      `{"ok":true,"data":{"key":"__proto__","value":${value}}}`,
    );
  }
  for (const value of ["plain", "[1]"]) {
    db.call("SET", "k", value);
    expect(await data("GET item/read?key=k")).toEqual({ key: "k", value });
  }
  expect(await data("POST item/write", { key: "k", value: [] })).toBe("400 BAD_REQUEST");
  expect(await data("GET item/read")).toBe("400 BAD_REQUEST");
  expect(await data("GET item/read?key=no")).toBe("404 NOT_FOUND");
  expect(await data("GET item/read?key=k", undefined, { authorization: "no" })).toBe("401 UNAUTHORIZED");
});

test("a list has no duplicates, and a query finds a string before a number", async () => {
  const { data } = await serve();
  expect(await data("POST list/write", '{"key":"l","values":[1,1.0,10e-1,true,"1"]}')).toEqual([
    1,
    true,
    "1",
  ]);
  const indexes = ["1", "true", "2"].map((value) => data(`GET list/index?key=l&value=${value}`));
  expect(await Promise.all(indexes)).toEqual([2, 1, -1]);
  await Promise.all(
    Array.from({ length: 20 }, (_, n) => data("POST list/add", { key: "many", values: [n % 5] })),
  );
  expect(await data("GET list/count?key=many")).toBe(5);
  expect(await data("POST list/write", { key: "l", values: [] })).toEqual([]);
  expect(await data("GET list/exists?key=l")).toBe(false);
});

test("a key of another type reads as missing and cannot be changed, and a prefix is literal", async () => {
  const { data, db } = await serve();
  db.call("HSET", "h", "f", 1);
  db.call("MSET", "a*", 1, "ab", 1);
  const lines = [
    "GET item/read?key=h",
    "GET list/read?key=h",
    "DELETE item/delete?key=h",
    "GET item/keys?prefix=a*",
  ];
  expect(await Promise.all(lines.map((line) => data(line)))).toEqual([
    "404 NOT_FOUND",
    [],
    "409 CONFLICT",
    ["a*"],
  ]);
  expect(await data("POST list/write", { key: "h", values: [1] })).toBe("409 CONFLICT");
  expect(db.call("TYPE", "h")).toBe("hash");
});

test("a request that is refused leaves the list as it was", async () => {
  const { data, db } = await serve();
  await data("POST list/write", { key: "l", values: [1] });
  db.faults.add({ command: "RPUSH", error: "ERR no" });
  expect(await data("POST list/write", { key: "l", values: [2] })).toBe("500 INTERNAL_ERROR");
  expect(db.call("LRANGE", "l", 0, -1)).toEqual(["1"]);
});

test("zero has one form", async () => {
  const { ask } = await serve();
  expect((await ask("POST list/write", '{"key":"l","values":[-0.0,0]}'))[1]).toBe('{"ok":true,"data":[0]}');
});

test("removing many values searches the list once, keeps its deadline and works at the memory limit", async () => {
  const { data, db } = await serve();
  db.call("RPUSH", "l", "plain", "1.0", '"kept"', "1", "true", "2", '"plain"');
  db.call("PEXPIRE", "l", 500);
  db.call("CONFIG", "SET", "maxmemory", 1);
  expect(await data("POST list/remove", { key: "l", values: ["plain", 1, true, 3] })).toEqual(["kept", 2]);
  expect([db.call("LRANGE", "l", 0, -1), db.call("PTTL", "l")]).toEqual([['"kept"', "2"], 500]);
  expect(db.call("INFO", "commandstats")).toContain("cmdstat_lrem:calls=1,");
});

test("a list past the limit on replies is refused, and not changed", async () => {
  const { ask, db } = await serve();
  db.call("RPUSH", "l", ...Array.from({ length: 3000 }, (_, n) => `item ${n}`));
  db.call("CONFIG", "SET", "max-reply-bytes", 2000);
  EmbeddedDatabase.instanceOf(db).engine.settings.maxReplyTreeBytes = 1;
  expect((await ask("POST list/add", { key: "l", values: [1] }))[1]).toContain("max-reply-bytes");
  expect(db.call("LLEN", "l")).toBe(3000);
});
