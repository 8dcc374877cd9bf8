/** Nothing done in one database reaches another. */
import { expect, test } from "vitest";
import { serve } from "../resp/support.js";
import { send } from "../testing/support.js";

async function twoDatabases() {
  const served = await serve({ clock: "manual" });
  return { ...served, named: await served.server.databases.create("named") };
}

/** Logs in, and says in which database a write then lands. */
async function whereTo({ client, db, named }, ...logins: string[][]) {
  const resp = await client();
  for (const login of logins) if ((await resp.call("AUTH", ...login)) !== "OK") return "refused";
  await resp.call("SET", "here", "1");
  return db.call("DEL", "here") ? "main" : named.db.call("DEL", "here") && "named";
}

test.each([["AUTH"], ["HELLO", "2", "AUTH", "default"]])(
  "a transaction that would leave its database by %s runs nothing",
  async (...login) => {
    const { server, db, named, client } = await twoDatabases();
    const resp = await client();
    const transact = async (token: string) => {
      for (const args of [["MULTI"], [...login, token], ["SET", "who", "w"]]) await resp.call(...args);
      return resp.call("EXEC");
    };
    expect(await transact(named.token)).toMatch(/^-EXECABORT .* cannot log in to another database/);
    expect([db.call("DBSIZE"), named.db.call("DBSIZE")]).toEqual([0, 0]);
    expect((await transact(server.token))[1]).toBe("OK");
  },
);

test("a named database's user neither locks out the main one's nor takes in a mistyped password", async () => {
  const world = await twoDatabases();
  const { db, named } = world;
  named.db.call("ACL", "SETUSER", "app", "on", "nopass", "+@all", "~*");
  expect(await whereTo(world, ["app", "anything"])).toBe("named");
  db.call("ACL", "SETUSER", "app", "on", ">secret", "+@all", "~*");
  expect(await whereTo(world, ["app", "secret"])).toBe("main");
  expect(await whereTo(world, ["app", "secert"])).toBe("refused");
  expect(await whereTo(world, [named.token], ["app", "anything"])).toBe("named");
  named.db.call("ACL", "SETUSER", "app", ">secret");
  expect(await whereTo(world, ["app", "secret"])).toBe("main");
  expect(await whereTo(world, [named.token], ["app", "secret"])).toBe("named");
});

test("RESET does not drop a named database's client into the main one", async () => {
  const { named, client } = await twoDatabases();
  const resp = await client();
  await resp.call("AUTH", named.token);
  await resp.call("RESET");
  expect(await resp.call("SET", "k", "v")).toMatch(/^-NOAUTH/);
});

test("credentials that fit two named databases open neither", async () => {
  const world = await twoDatabases();
  const third = await world.server.databases.create("third");
  for (const { db } of [world.named, third]) db.call("ACL", "SETUSER", "app", "on", ">secret", "+@all", "~*");
  expect(await whereTo(world, ["app", "secret"])).toBe("refused");
});

test("requests that one database's pause holds take no room from another's", async () => {
  const { server, db, named } = await twoDatabases();
  db.call("CONFIG", "SET", "max-upload-bytes", 1024);
  const set = ["SET", "k", "v".repeat(800)];
  for (const { faults } of [db, named.db]) faults.add({ delay: 10 });
  const answers = [named, named, server].map((place) => send(place, "POST", "/", set));
  await expect.poll(() => [named.db.faults.waiting(), db.faults.waiting()]).toEqual([2, 1]);
  for (const { clock } of [db, named.db]) clock.advance(10);
  expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([200, 200, 200]);
});
