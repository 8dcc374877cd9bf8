import { expect, test } from "vitest";
import { testServer } from "../support/server.js";
import { answer, button, linkTo, see, selectKey, useBrowser } from "./support.js";

const open = useBrowser();
const rowButton = (page, text, name) => button(page.getByRole("row").filter({ hasText: text }), name);
const bytes = (text) => Buffer.from(text, "latin1");

test("a key and a value that hold HTML stay text", async () => {
  const server = await testServer();
  const html = '<img src=x onerror="window.ran=1"><script>window.ran=1</script>';
  await server.db.call("SET", html, `${html}!`);
  await server.db.call("HSET", "hash", html, html);
  await server.db.call("JSON.SET", "json", "$", JSON.stringify({ [html]: html }));
  const page = await open(linkTo(server));
  for (const [name, text] of [
    [html, `${html}!`],
    ["hash", html],
    ["json", JSON.stringify(html)],
  ]) {
    await selectKey(page, name);
    await see(page.getByRole("region"), text);
    expect(await page.locator("main img, main script").count()).toBe(0);
  }
  expect(await page.evaluate("window.ran")).toBeUndefined();
});

test("strings are made, edited with their TTL kept, given a TTL and deleted after a confirmation", async () => {
  const server = await testServer({ clock: "manual" });
  const { db } = server;
  const page = await open(linkTo(server));
  await see(page, "No keys yet");
  await answer(button(page, "New"), { Key: "é", Value: '{"id":12345678901234567890}' });
  await see(page, '"id": 12345678901234567890');
  await answer(button(page, "Set TTL"), { Seconds: "7200" });
  await see(page, "Expires in");
  await answer(button(page, "Edit"), { Value: "two\nlines ✓" });
  expect([await db.call("GET", "é"), await db.call("TTL", "é")]).toEqual(["two\nlines ✓", 7200]);
  await button(page, "Delete key").click();
  await button(page, "Cancel").click();
  expect(await db.call("EXISTS", "é")).toBe(1);
  await answer(button(page, "Delete key"));
  await see(page, "No keys yet");
  expect(await db.call("EXISTS", "é")).toBe(0);
});

test("saving changes no byte of a binary value, under a binary or awkward name", async () => {
  const server = await testServer({ clock: "manual" });
  const { db } = server;
  const everyByte = Buffer.from(Array.from({ length: 20_000 }, (_, at) => at % 256));
  const cases = [
    [bytes("a\xff/\x00?"), "a\\xff/\\x00?", everyByte],
    [bytes(".."), "..", everyByte],
    [bytes("crlf"), "crlf", bytes("\xef\xbb\xbfa\r\nb\\x41")],
    [bytes("\xfe"), "\\xfe", bytes("")],
  ];
  for (const [name, , value] of cases) await db.call("SET", name, value, "EX", 500);
  const page = await open(linkTo(server));
  for (const [name, shown, value] of cases) {
    await selectKey(page, shown);
    await answer(button(page, "Edit"));
    expect(await db.call("SET", name, value, "IFEQ", value, "KEEPTTL")).toBe("OK");
    expect(await db.call("TTL", name)).toBe(500);
    await answer(button(page, "Delete key"));
    expect(await db.call("EXISTS", name)).toBe(0);
  }
});

test("each type is shown and edited, and keeps its TTLs", async () => {
  const server = await testServer({ clock: "manual" });
  const call = (line) => server.db.call(...line.split(" "));
  const setUp = `HSET h name Ada;HEXPIRE h 90 FIELDS 1 name;RPUSH l twin other twin;SADD s only;EXPIRE s 50
ZADD z 1.5 ada;XADD x 1-1 level warn;XGROUP CREATE x workers 0;JSON.SET j $ {"a":1.0};EXPIRE j 60
ARSET a 5000000000 far;VECTOR.CREATE v DIM 2 METRIC COSINE;VECTOR.ADD v north VALUES 2 0 1`;
  for (const line of setUp.split(/[;\n]/)) await call(line);
  const page = await open(linkTo(server));
  const edits = [
    ["h", "1m 30s", { Value: "Grace" }, "HGET h name", "Grace"],
    ["s", "only", { Value: "new" }, "SMEMBERS s", ["new"]],
    ["z", "ada", { Score: "3" }, "ZSCORE z ada", "3"],
    ["a", "5000000000", { Value: "near" }, "ARGET a 5000000000", "near"],
    ["v", "north", { Value: "1, 0.5" }, "VECTOR.GET v north", ["1", "0.5"]],
  ];
  for (const [name, row, fields, check, expected] of edits) {
    await selectKey(page, name);
    await answer(rowButton(page, row, "Edit"), fields);
    expect(await call(check)).toEqual(expected);
  }
  await selectKey(page, "j");
  await see(page, '"a": 1.0');
  await answer(button(page, "Edit"), { JSON: "[2]" });
  await selectKey(page, "l");
  await answer(rowButton(page, "2twin", "Delete"));
  await selectKey(page, "x");
  await see(page, "level: warn");
  await see(page, "workers");
  const checks = ["JSON.GET j", "LRANGE l 0 -1", "HTTL h FIELDS 1 name", "TTL s", "TTL j"];
  expect(await Promise.all(checks.map(call))).toEqual(["[2]", ["twin", "other"], [90], 50, 60]);
});

test("a search index shows its definition", async () => {
  const server = await testServer();
  server.db.call("HSET", "p:1", "name", "kite");
  server.db.call(..."SEARCH.CREATE products ON HASH PREFIX 1 p: SCHEMA name TEXT NOSTEM".split(" "));
  const page = await open(linkTo(server));
  await selectKey(page, "products");
  await see(page, "1 document from hash keys under p:");
  expect(await page.locator("td").allTextContents()).toEqual(["name", "TEXT", "NOSTEM"]);
});

test("an element's JSON is viewed indented, and vectors are listed by ID", async () => {
  const server = await testServer();
  server.db.call("RPUSH", "jobs", '{"id":9007199254740993}');
  server.db.call("VECTOR.CREATE", "places", "DIM", 2, "METRIC", "COSINE");
  server.db.call("VECTOR.ADD", "places", "b", "VALUES", 2, 1, 0);
  server.db.call("VECTOR.ADD", "places", "a", "VALUES", 2, 0, 1);
  const page = await open(linkTo(server));
  await selectKey(page, "places");
  await expect.poll(() => page.locator("td:first-child").allTextContents()).toEqual(["a", "b"]);
  await selectKey(page, "jobs");
  await rowButton(page, "9007199254740993", "View").click();
  expect(await page.getByLabel("Value, as indented JSON").inputValue()).toBe(
    '{\n  "id": 9007199254740993\n}',
  );
});

test("a refused edit says why, and a list that has moved is not edited blindly", async () => {
  const server = await testServer();
  await server.db.call("RPUSH", "queue", "first", "second");
  const page = await open(linkTo(server));
  await selectKey(page, "queue");
  await rowButton(page, "first", "Edit").click();
  await server.db.call("LPOP", "queue");
  await button(page, "Save").click();
  await see(page, "changed or removed");
  expect(await server.db.call("LRANGE", "queue", 0, -1)).toEqual(["second"]);
});

test("long lists of keys and large values are paged, filtered and walked by keyboard", async () => {
  const server = await testServer();
  const { db } = server;
  await db.call("MSET", ...Array.from({ length: 20_000 }, (_, at) => [`key:${at}`, "v"]).flat());
  await db.call("RPUSH", "long", ...Array.from({ length: 150 }, (_, at) => `item-${at}`));
  await db.call("SET", "big", `${"x".repeat(65_536)}the end`);
  const page = await open(linkTo(server));
  await see(page, "of 20,002 loaded");
  await button(page, "Load all").click();
  await see(page, "20,002 keys");
  await page.getByRole("listbox").press("End");
  await page.locator('[aria-posinset="20002"][aria-selected=true]').waitFor();
  expect(await page.getByRole("listbox").getByRole("option").count()).toBeLessThan(50);

  await page.getByLabel("Filter keys").fill("key:1999?");
  await see(page, "10 keys");
  await page.getByLabel("Type").selectOption("list");
  await see(page, "No keys match");
  await page.getByLabel("Filter keys").fill("");
  await selectKey(page, "long");
  await button(page, "Next").click();
  await see(page, "item-149");
  await page.getByLabel("Type").selectOption("");
  await page.getByLabel("Filter keys").fill("big");
  await see(page, /^1 key$/);
  await selectKey(page, "big");
  await button(page, "Next").click();
  await see(page, "the end");
});

test("the main token switches between named databases", async () => {
  const server = await testServer();
  const other = await server.databases.create("staging");
  await other.db.call("SET", "only-in-staging", "1");
  const page = await open(linkTo(server));
  await see(page, "No keys yet");
  await page.getByLabel("Database").selectOption({ label: "staging" });
  await see(page, "only-in-staging");
});
