import { once } from "node:events";
import { createServer } from "node:http";
import { parseEnv } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { FREE_PORTS, serveCli } from "../support/cli.js";
import { testServer } from "../support/server.js";
import { button, linkTo, see, useBrowser } from "./support.js";

const open = useBrowser();

async function run(page, line) {
  await page.getByLabel("Command", { exact: true }).fill(line);
  await page.keyboard.press("Enter");
}

test("the banner's link signs in, and its token leaves the address bar", async () => {
  const { output, url } = await serveCli([...FREE_PORTS, "--token", "a+b/c=&d"]);
  const page = await open(/^# Console: (.+)$/m.exec(output.stdout)[1]);
  await see(page, "No keys yet");
  expect(page.url()).toBe(`${url}/_/console`);
  await page.reload();
  await button(page, "Sign out").click();
  await page.getByLabel("Token").fill("wrong");
  await page.keyboard.press("Enter");
  await see(page, "does not take this token");
  await page.getByLabel("Token").fill("a+b/c=&d");
  await page.keyboard.press("Enter");
  await see(page, "No keys yet");
});

test("the command line has hints, completion, quoting and history", async () => {
  const page = await open(linkTo(await testServer()));
  await button(page, "Command line").click();
  const input = page.getByLabel("Command", { exact: true });
  await input.fill("hincrbyf");
  await see(page, "HINCRBYFLOAT key field increment");
  await input.press("Tab");
  await expect.poll(() => input.inputValue()).toBe("HINCRBYFLOAT ");
  await run(page, 'RPUSH l "a \\"b\\"\\xff" \'\'');
  await run(page, "LRANGE l 0 -1");
  await see(page, '1) "a \\"b\\"\\xff" 2) ""');
  await run(page, 'INCR "\\xff" extra');
  await see(page, "(error) ERR wrong number of arguments");
  await input.press("ArrowUp");
  await input.press("ArrowUp");
  await expect.poll(() => input.inputValue()).toBe("LRANGE l 0 -1");
  await button(page, "Browse").click();
  await see(page, /^1 key$/);
});

test("the feed shows the app's commands and another tab's, but not its own", async () => {
  const server = await testServer();
  const [page, other] = [await open(linkTo(server)), await open(linkTo(server))];
  await button(page, "Live").click();
  await see(page, "Listening");
  await button(other, "Command line").click();
  await run(other, "ECHO from-another-tab");
  await see(page, "from-another-tab");
  await server.db.call("SET", "<b>app</b>", "1");
  await see(page, "SET <b>app</b> 1");

  // A hidden form still publishes, so this tab runs a command while its feed listens.
  await button(page, "Pub/Sub").click();
  await button(page, "Live").click();
  await see(page, "Listening");
  await page.locator("form.prompt").evaluate((form) => form.requestSubmit());
  await page.getByText("Sent to 0 subscribers").waitFor({ state: "attached" });
  await server.db.call("ECHO", "last");
  await see(page, '"last"');
  expect(await page.locator(".requests").innerText()).not.toContain("PUBLISH");
  await expect
    .poll(() => page.locator("figure strong").allInnerTexts())
    .toEqual(["0", expect.stringMatching(/ B$/), "1"]);
});

test("messages are published and shown", async () => {
  const server = await testServer();
  const page = await open(linkTo(server));
  await button(page, "Pub/Sub").click();
  await page.getByLabel("Channel or pattern").fill("chat,*");
  await button(page, "Subscribe").click();
  await see(page, "Listening");
  await server.db.call("PUBLISH", "chat,1", Buffer.from("<i>a</i>,\nb\xff", "latin1"));
  await see(page, "<i>a</i>,\\nb\\xff");
  await page.getByLabel("Channel", { exact: true }).fill("chat,2");
  await button(page, "Publish").click();
  await see(page, "Sent to 1 subscriber");
  await page.getByRole("cell", { name: "chat,2" }).waitFor();
});

test("snippets hide the token on screen and copy it", async () => {
  // Its start needs quoting and escaping, and its end reads the same in every snippet.
  const secret = "4f9c2e71";
  const server = await testServer({ token: `it's#${secret}` });
  const page = await open(linkTo(server));
  await button(page, "Connect").click();
  await button(page.getByRole("region", { name: ".env" }), "Copy").click();
  await see(page, "Copied");
  const { KV_REST_API_READ_ONLY_TOKEN: _unknownToThePage, ...variables } = server.env;
  expect(parseEnv(await page.evaluate(() => navigator.clipboard.readText()))).toEqual(variables);
  expect(await page.content()).not.toContain(secret);
});

test("the read-only token and strict mode say what they lack", async () => {
  const server = await testServer({ strict: true });
  await server.db.call("HSET", "user:1", "name", "Ada");
  const page = await open(linkTo(server, server.readonlyToken));
  await see(page, "Strict mode");
  await page.getByLabel("Key name").fill("user:1");
  await page.keyboard.press("Enter");
  await see(page, "Ada");
  expect(await page.getByRole("button", { name: /Edit|Delete|Add|TTL/ }).count()).toBe(0);
  await button(page, "Command line").click();
  await see(page, "strict mode hides the command table");
  await button(page, "Live").click();
  await see(page, "The feed needs the full token");
});

test("it says when the server is gone, and carries on when it is back", async () => {
  const server = await testServer();
  const page = await open(linkTo(server));
  await see(page, "No keys yet");
  await server.close();
  await see(page, "The server cannot be reached");
  const next = await testServer({ port: Number(new URL(server.url).port), token: server.token });
  await next.db.call("SET", "back", "1");
  await page.getByRole("option", { name: "back" }).waitFor();
});

test("a page on another origin reads with the read-only token and listens by EventSource", async () => {
  const server = await testServer();
  await server.db.call("SET", "greeting", "hello");
  const site = createServer((_, response) =>
    response.setHeader("Content-Type", "text/html").end("<p>App</p>"),
  );
  await once(site.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void site.close());
  const page = await open(`http://127.0.0.1:${site.address().port}/`);
  const replies = await page.evaluate(
    async ([url, token]) => {
      window.events = [];
      new EventSource(`${url}/subscribe/chat?_token=${token}`).onmessage = ({ data }) =>
        window.events.push(data);
      const ask = async (path) =>
        (await fetch(url + path, { headers: { Authorization: `Bearer ${token}` } })).json();
      return [await ask("/get/greeting"), await ask("/del/greeting")];
    },
    [server.url, server.readonlyToken],
  );
  expect(replies).toEqual([{ result: "hello" }, { error: expect.stringContaining("NOPERM") }]);
  await expect.poll(() => page.evaluate("events")).toEqual(["subscribe,chat,1"]);
  await server.db.call("PUBLISH", "chat", "two\nlines");
  await expect.poll(() => page.evaluate("events[1]")).toBe("message,chat,two\nlines");
});
