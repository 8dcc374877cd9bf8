/** @jest-environment jsdom */
const { createDatabase, startServer } = require("stashling");

test("db.fetch works, though the sandbox has no Request", async () => {
  expect(typeof Request).toBe("undefined");
  const db = createDatabase();
  const controller = new AbortController();
  const init = { method: "POST", body: '["INCR", "n"]', headers: new Headers(), signal: controller.signal };
  expect((await (await db.fetch("/", init)).json()).result).toBe(1);
  await db.fetch(new URL("http://localhost/subscribe/news"), { signal: controller.signal });
  expect(db.call("PUBLISH", "news", "hello")).toBe(1);
  controller.abort();
  expect(db.call("PUBLISH", "news", "again")).toBe(0);
  await db.close();
});

test("it is the build for Node", async () => {
  const server = await startServer();
  server.db.intercept();
  const headers = { authorization: `Bearer ${server.token}` };
  expect((await (await fetch(`${server.url}/ping`, { headers })).json()).result).toBe("PONG");
  await server.close();
});
