import { join } from "node:path";
import { expect, test } from "vitest";
import { tempDir } from "../support/folders.js";
import { database, LATER, run } from "./support.js";

const send = (side, lines: string[]) => lines.map((line) => side.call(...line.split(" ")));
const VIEWS = [
  "SEARCH.DESCRIBE shop",
  'SEARCH.QUERY shop {"name":"Haus"}',
  "SEARCH.QUERY events {}",
  "PEXPIRETIME events",
  "SEARCH.LISTALIASES",
];

/** Without `indexSize`, an estimate that depends on earlier writes. */
const viewsOf = (side) => send(side, VIEWS).map((view, at) => (at === 0 ? view.toSpliced(8, 2) : view));

async function filled() {
  const source = await database();
  send(source, [
    "SEARCH.CREATE products ON HASH PREFIX 2 p: q: LANGUAGE german SCHEMA name TEXT raw TEXT FROM name NOSTEM n F64 FAST",
    "SEARCH.CREATE events ON STREAM log SCHEMA level KEYWORD",
    `PEXPIREAT events ${LATER}`,
    "HSET p:1 name Hauses n 2",
    "XADD log 1-1 level warn",
    "SEARCH.ALIASADD shop products",
    "SEARCH.ALIASADD dangling none",
  ]);
  return source;
}

test.each(["resp", "rest", "a file"])("copy carries definitions and aliases through %s", async (way) => {
  const [source, target] = [await filled(), await database()];
  const file = join(tempDir(), "dump.resp");
  if (way === "a file") expect((await run(source.resp, file)).problems).toEqual([]);
  expect(await run(source[way] ?? file, target[way] ?? target.resp)).toEqual({
    keys: 4,
    problems: [],
    warnings: [],
  });
  expect(viewsOf(source)[1]).toHaveLength(1);
  expect(viewsOf(target)).toEqual(viewsOf(source));
});

test("copy replaces an index or an alias only when told to, in each keyspace", async () => {
  const [source, target] = [await filled(), await database()];
  send(target, ["SEARCH.CREATE products ON JSON PREFIX 1 x SCHEMA a BOOL", "SEARCH.ALIASADD shop other"]);
  for (const side of [source, target]) send(side, ["SWAPDB 0 2", "SELECT 2"]);
  expect((await run(source.resp, target.resp)).problems).toEqual([
    '"products" (keyspace 2) was not copied: it exists in the target; --replace overwrites it',
    'The search alias "shop" was not copied: it names another index in the target; --replace overwrites it',
  ]);
  expect((await run(source.resp, target.resp, { replace: true })).problems).toEqual([]);
  expect(viewsOf(target)).toEqual(viewsOf(source));
});

test("aliases in a keyspace that has no keys are copied, or else reported", async () => {
  const source = await database();
  send(source, [
    "SELECT 3",
    "SEARCH.ALIASADD shop later",
    "SELECT 4",
    "SEARCH.ALIASADD a b",
    "SEARCH.ALIASDEL a",
  ]);
  send(source, ["ACL SETUSER plain on >secret ~* +@all -info"]);
  const withoutInfo = Object.assign(new URL(source.resp), { username: "plain", password: "secret" }).href;
  const file = join(tempDir(), "dump.resp");
  await run(source.resp, file);
  for (const from of [source.resp, withoutInfo, file]) {
    const target = await database();
    expect((await run(from, target.resp)).problems).toEqual([]);
    expect(send(target, ["SELECT 3", "SEARCH.LISTALIASES"])[1]).toEqual([["shop", "later"]]);
  }
  const { resp } = await database();
  expect((await run(source.rest, resp)).problems).toEqual([
    expect.stringContaining("Keyspace 3 was not copied"),
  ]);
  expect((await run(source.resp, resp, { fromKeyspace: 0 })).warnings).toEqual([
    expect.stringMatching(/^Keyspace 3 .* is left out/),
  ]);
});

test("what a target cannot hold, or an alias hides, is reported by name", async () => {
  const source = await filled();
  const { problems } = await run(source.resp, join(tempDir(), "dump.rdb"));
  expect(problems.map((text) => /"(\w+)"/.exec(text)[1]).sort()).toEqual([
    "dangling",
    "events",
    "products",
    "shop",
  ]);
  send(source, ["SEARCH.ALIASADD events products"]);
  expect((await run(source.resp, (await database()).resp)).problems).toEqual([
    '"events" was not copied: an alias of the same name hides its definition',
  ]);
});

test("a source of the release without search has no aliases to lose", async () => {
  const [source, target] = [await database(), await database()];
  source.call("SET", "k", "v");
  const error = "ERR SEARCH.LISTALIASES is not supported: Stashling has no full-text search";
  source.faults.add({ command: "SEARCH.LISTALIASES", error });
  expect(await run(source.resp, target.resp)).toEqual({ keys: 1, problems: [], warnings: [] });
});
