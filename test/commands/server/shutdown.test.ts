import { expect, test } from "vitest";
import { openDatabase } from "../../../src/index.js";
import { rawClient, serve } from "../../resp/support.js";
import { FREE_PORTS, serveCli } from "../../support/cli.js";
import { eventually } from "../../support/eventually.js";
import { tempDir } from "../../support/folders.js";

async function expectKept(dir) {
  const db = await openDatabase({ dir });
  expect([db.call("GET", "before"), db.call("GET", "after")]).toEqual(["1", null]);
  await db.close();
}

async function shutDown(port) {
  const client = await rawClient(port);
  client.write("SET before 1\r\nSHUTDOWN NOSAVE\r\nSET after 1\r\n");
  expect(await client.closed).toBe("+OK\r\n");
}

test("SHUTDOWN closes a library's server, after the replies before it", async () => {
  const dir = tempDir();
  const { server, port } = await serve({ dir });
  await shutDown(port);
  await eventually(() => expect(() => server.db.call("PING")).toThrow(/closed/));
  await expect(rawClient(port)).rejects.toThrow("ECONNREFUSED");
  await server.close();
  await expectKept(dir);
});

test("SHUTDOWN ends the command line with 0", async () => {
  const dir = tempDir();
  const cli = await serveCli([...FREE_PORTS, "--dir", dir]);
  await shutDown(Number(new URL(cli.redisUrl).port));
  expect(await cli.ended).toMatchObject({ code: 0, stderr: "" });
  await expectKept(dir);
});

test("only the main database's owner may shut down, and only over RESP", async () => {
  const { server, db, client } = await serve();
  const other = await server.databases.create("other");
  db.call("ACL", "SETUSER", "admin", "on", "nopass", "+@all");
  const { call } = await client();
  for (const credentials of [["admin", "any"], [server.readonlyToken], [other.token]]) {
    expect(await call("AUTH", ...credentials)).toBe("OK");
    expect(await call("SHUTDOWN")).toMatch(/^-NOPERM/);
  }
  expect(() => db.call("SHUTDOWN")).toThrow("needs a RESP connection");
  const response = await fetch(`${server.url}/shutdown`, {
    headers: { authorization: `Bearer ${server.token}` },
  });
  expect(response.status).toBe(400);
  expect(await call("PING")).toBe("PONG");
});
