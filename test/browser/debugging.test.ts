import { expect, test } from "vitest";
import { testServer } from "../support/server.js";
import { send } from "../testing/support.js";
import { answer, button, linkTo, see, useBrowser } from "./support.js";

const open = useBrowser();

const MARKUP = "<img src=x onerror=alert(1)>";

const region = (page, name) => page.getByRole("region", { name, exact: true });
const textsOf = (locator) =>
  expect.poll(async () => (await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim()));

async function enter(page, label, text) {
  await page.getByLabel(label, { exact: true }).fill(text);
  await page.keyboard.press("Enter");
}

async function openTab(server, tab, options = {}) {
  const page = await open(linkTo(server), options);
  await button(page, tab).press("Enter");
  return page;
}

test("the feed groups a request's commands, filters them and pauses", async () => {
  const server = await testServer();
  const page = await openTab(server, "Live");
  await see(page, "Listening");
  await send(server, "POST", "/pipeline", [
    ["SET", "user:1", MARKUP],
    ["EVAL", "redis.call('get', 'é') return redis.pcall('incr', 'user:1') and 1", 0],
  ]);
  await send(server, "POST", "/transaction", [
    ["SET", "a", 1],
    ["LPOP", "a"],
  ]);
  const names = page.locator(".call b");
  await textsOf(region(page, "Pipeline of 2").locator("b")).toEqual(["SET", "EVAL", "GET", "INCR"]);
  await see(region(page, "Transaction of 2"), "Rolled back");
  const set = page.getByRole("button", { name: MARKUP });
  await set.press("Enter");
  await expect.poll(() => set.getAttribute("aria-expanded")).toBe("true");
  expect(await set.innerText()).toMatch(/OK\s+[\d.]+ [µm]s$/);

  await page.getByLabel("Errors only").press("Space");
  await textsOf(names).toEqual(["LPOP", "EVAL", "INCR"]);
  await page.getByLabel("Errors only").press("Space");
  await page.getByLabel("Filter by key").fill("é");
  await textsOf(names).toEqual(["EVAL", "GET"]);
  await page.getByLabel("Filter by key").fill("");
  await page.getByLabel("Filter by command").fill("set");
  await textsOf(names).toEqual(["SET", "SET"]);

  await button(page, "Pause").press("Enter");
  await expect.poll(() => server.db.call("CLIENT", "LIST")).not.toContain("cmd=monitor");
  server.db.call("SET", "unseen", 1);
  await button(page, "Resume").press("Enter");
  await see(page, "Listening");
  server.db.call("SETNX", "seen", 1);
  await textsOf(names).toEqual(["SETNX", "SET", "SET"]);
});

test("the cost is shown by command and by prefix", async () => {
  const server = await testServer();
  const page = await openTab(server, "Cost");
  await button(page, "Reset").press("Enter");
  await see(page, "Since the reset");
  for (let count = 0; count < 3; count++) server.db.call("GET", `${MARKUP}:user:${count}`);
  server.db.call("SLOWLOG", "LEN");
  server.db.call("PING");
  await textsOf(region(page, "By command").getByRole("listitem")).toEqual([
    "GET 3",
    "SLOWLOG LEN Strict mode refuses it 1",
    "PING Free 1",
  ]);
  await page.getByLabel("Prefix length").press("ArrowDown");
  await textsOf(region(page, "By key prefix").getByRole("listitem")).toEqual([
    `${MARKUP}:user: 3`,
    "No key 1",
  ]);
  await page.getByLabel("$ per 100,000").fill("50000");
  await textsOf(page.getByRole("definition").nth(1)).toEqual(["$2.00"]);
  await button(page, "Stop").press("Enter");
  await see(page, "Reset to count by prefix");
});

test("the tree is walked with the keyboard, and hands a long folder to the list", async () => {
  const server = await testServer();
  server.db.call("SET", `a:b:${MARKUP}`, "deep");
  server.db.call("SET", "zz:decoy", "");
  for (let key = 0; key < 250; key++) server.db.call("SET", `z*\\x41\n:${key}`, "");
  const page = await open(linkTo(server));
  await button(page, "Tree").press("Enter");
  const [tree, items] = [page.getByRole("tree"), page.getByRole("treeitem")];
  await textsOf(items.first()).toEqual([expect.stringMatching(/^a: 1 \d+ B$/)]);
  for (const count of [4, 5]) {
    await tree.press("ArrowDown");
    await tree.press("ArrowRight");
    await expect.poll(() => items.count()).toBe(count);
  }
  await tree.press("ArrowDown");
  await page.getByRole("heading", { name: `a:b:${MARKUP}` }).waitFor();
  await tree.press("ArrowLeft");
  await tree.press("ArrowLeft");
  await expect.poll(() => items.count()).toBe(4);
  await answer(button(page, "Delete key"));
  await expect.poll(() => items.count()).toBe(2);

  await items.first().click();
  await page.getByRole("treeitem", { name: "List 50 more keys" }).click();
  await see(page, /^250 keys$/);
});

test("the clock, snapshots and faults are controlled", async () => {
  const server = await testServer({ testControls: true, clock: "manual" });
  const { db } = server;
  db.call("SET", "brief", "v", "EX", 100);
  const page = await openTab(server, "Controls");
  await button(page, "Take snapshot").press("Enter");
  await see(page, "Snapshot 1");
  await enter(page, "Amount", "-1");
  await see(page, "only moves forward");
  await enter(page, "Amount", "2");
  await expect.poll(() => db.call("GET", "brief")).toBeNull();
  db.call("SET", "later", "v");
  await answer(button(page, "Restore"));
  expect(db.call("EXISTS", "later")).toBe(0);
  await button(region(page, "Snapshots"), "Delete").press("Enter");
  await see(page, "None yet");

  await page.getByLabel("Value").fill(`ERR ${MARKUP}`);
  await enter(page, "Commands", "GETT");
  await see(page, '"GETT" is not');
  await enter(page, "Commands", "get, incr");
  await see(page, `error: ERR ${MARKUP}`);
  expect(() => db.call("INCR", "n")).toThrow(MARKUP);
  await page.getByLabel("Effect").selectOption("HTTP status");
  await enter(page, "Times", "5");
  await see(page, "status: 503");
  await button(page, "Remove").first().press("Enter");
  await expect.poll(() => db.call("INCR", "n")).toBeGreaterThan(0);
  expect((await send(server, "GET", "/get/n")).status).toBe(503);
  await page.reload();
  await button(page, "Controls").click();
  await see(page, "status: 503");
  await button(page, "Clear faults").press("Enter");
  await expect.poll(async () => (await send(server, "GET", "/_/faults")).faults).toEqual([]);
});

test("named databases are created, opened and deleted", async () => {
  const server = await testServer();
  const page = await openTab(server, "Controls");
  await see(page, "Start the server with --test-controls");
  await enter(page, "New database's name", MARKUP);
  await region(page, "Named databases").getByRole("alert").waitFor();
  await enter(page, "New database's name", "shop");
  await button(page, "Open").waitFor();
  server.databases.get("shop").db.call("SET", "in-shop", 1);
  await button(page, "Open").press("Enter");
  await see(page, "in-shop");
  await button(page, "Controls").click();
  await button(page, "Delete").press("Enter");
  await button(page.getByRole("dialog"), "Delete").press("Enter");
  await see(page, "No keys yet");
  expect(server.databases.get("shop")).toBeUndefined();
});

test("every kind of index shows its definition and scored hits", async () => {
  const server = await testServer();
  const call = (line) => server.db.call(...line.split(" "));
  const vector = (...numbers) => Buffer.from(Float32Array.from(numbers).buffer);
  server.db.call("HSET", "item:1", "name", `red kites ${MARKUP}`, "v", vector(1, 0));
  server.db.call("HSET", "item:2", "name", "blue bike", "v", vector(0, 2));
  call("SEARCH.CREATE upstash ON HASH PREFIX 1 item: SCHEMA name TEXT");
  call(
    "FT.CREATE redis PREFIX 1 item: SCHEMA name TEXT v VECTOR FLAT 6 TYPE FLOAT32 DIM 2 DISTANCE_METRIC L2",
  );
  call("VECTOR.CREATE plain DIM 2 METRIC COSINE");
  call("VECTOR.ADD plain east VALUES 2 1 0");
  await send(server, "POST", "/_/vector-indexes", { name: "texts", embeddingModel: "words" });
  await send(server, "POST", "/_/vector/texts/upsert-data", { id: MARKUP, data: "red kites" });
  await send(server, "POST", "/_/vector/default/upsert/books", [
    { id: "dune", vector: [0.6, 0.8], metadata: { year: 1965 } },
    { id: "emma", vector: [1, 0], metadata: { year: 1815 } },
  ]);
  const page = await openTab(server, "Indexes");
  const hits = () => textsOf(region(page, "Hits").locator("tbody tr"));
  const choose = async (name, fact) => {
    await button(page, name).press("Enter");
    await see(page, fact);
  };
  const kites = expect.stringMatching(/^item:1 [\d.]+ name: red kites <img/);

  await choose("upstash", "2 documents from hash keys under item:");
  await enter(page, "Query", "kite");
  await hits().toEqual([kites]);
  await enter(page, "Query", '{"missing": 1}');
  await region(page, "Selected index").getByRole("alert").waitFor();

  await choose("redis", "FLOAT32");
  await enter(page, "Query", "@name:kite");
  await hits().toEqual([kites]);
  await page.getByLabel("Query").fill("");
  await enter(page, "Vector", "0, 1");
  await hits().toEqual(["item:2 1 name: blue bike", expect.stringMatching(/^item:1 2 /)]);

  await choose("plain", "1 vector");
  await enter(page, "Query", "north");
  await see(page, "Give the vector as numbers");
  await enter(page, "Query", "[0, 1]");
  await hits().toEqual(["east 0.5"]);

  await choose("texts", "embedded by words");
  await enter(page, "Query", "red kites");
  await hits().toEqual([`${MARKUP} 1 red kites`]);

  await choose("default", "2 dense vectors");
  await page.getByLabel("Namespace").fill("books");
  await page.getByLabel("Filter", { exact: true }).fill("year > 1900");
  await enter(page, "Query", "1 0");
  await hits().toEqual(['dune 0.8 {"year":1965}']);
});

test("no view is wider than a phone", async () => {
  const server = await testServer({ testControls: true });
  server.db.call("VECTOR.CREATE", "long".repeat(40), "DIM", 2, "METRIC", "DOT");
  const page = await open(linkTo(server), { viewport: { width: 360, height: 700 } });
  const views = { Live: "Listening", Cost: "By command", Indexes: "0 vectors", Controls: "Add fault" };
  for (const [tab, text] of Object.entries(views)) {
    await button(page, tab).click();
    await see(page, text);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
  }
});
