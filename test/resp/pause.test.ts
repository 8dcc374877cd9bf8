import { describe, expect, test } from "vitest";
import { BACKENDS } from "../http/support.js";
import { eventually } from "../support/eventually.js";
import { serve } from "./support.js";

const expectWaiting = (db, count: number) =>
  eventually(() => expect(db.call("INFO", "clients")).toContain(`blocked_clients:${count}\r`));

test("a pause ends by the clock, and commands then run in order of arrival", async () => {
  const { db, client } = await serve({ clock: "manual" });
  const [first, second] = [await client(), await client()];
  expect(await first.call("CLIENT", "PAUSE", "1000")).toBe("OK");
  db.call("CLIENT", "PAUSE", 10, "WRITE");
  second.send("INCR", "n");
  second.send("ECHO", "behind");
  await expectWaiting(db, 1);
  first.send("GET", "n");
  await expectWaiting(db, 2);
  db.clock.advance(999);
  await expectWaiting(db, 2);
  db.clock.advance(1);
  expect([await second.read(), await second.read(), await first.read()]).toEqual([1, "behind", "1"]);
});

test("a client that leaves takes its command with it, and none can be unblocked", async () => {
  const { db, client } = await serve();
  const [leaver, stayer] = [await client(), await client()];
  const id = await stayer.call("CLIENT", "ID");
  db.call("CLIENT", "PAUSE", 100_000, "WRITE");
  leaver.send("INCR", "n");
  stayer.send("INCR", "n");
  await expectWaiting(db, 2);
  leaver.close();
  await expectWaiting(db, 1);
  expect(db.call("CLIENT", "UNBLOCK", id)).toBe(0);
  db.call("CLIENT", "UNPAUSE");
  expect([await stayer.read(), db.call("GET", "n")]).toEqual([1, "1"]);
});

test("a held command may go on to block, meet a new pause, or have lost its permission", async () => {
  const { db, client } = await serve();
  const [popper, user] = [await client(), await client()];
  db.call("ACL", "SETUSER", "ann", "on", ">secret", "+@all", "~*");
  db.call("CLIENT", "PAUSE", 100_000);
  expect(await user.call("AUTH", "ann", "secret")).toBe("OK");
  popper.send("BLPOP", "jobs", "0");
  user.send("SET", "k", "v");
  await expectWaiting(db, 2);
  db.call("ACL", "SETUSER", "ann", "-set");
  db.call("CLIENT", "UNPAUSE");
  db.call("CLIENT", "PAUSE", 100_000, "WRITE");
  expect(await user.read()).toContain("NOPERM");
  db.call("RPUSH", "jobs", "first");
  expect(db.call("LPOP", "jobs")).toBe("first");
  db.call("CLIENT", "UNPAUSE");
  await eventually(() => expect(db.call("INFO", "clients")).toContain("total_blocking_keys:1"));
  db.call("RPUSH", "jobs", "second");
  expect(await popper.read()).toEqual(["jobs", "second"]);
});

describe.each(BACKENDS)("over REST on %s", (http) => {
  test("a request that writes waits whole, within the limit on uploads", async () => {
    const { db, server } = await serve({ http });
    const post = async (...rows: string[][]) => {
      const headers = { Authorization: `Bearer ${server.token}` };
      const response = await fetch(`${server.url}/pipeline`, {
        method: "POST",
        headers,
        body: JSON.stringify(rows),
      });
      return [response.status, await response.json()];
    };
    db.call("CONFIG", "SET", "max-upload-bytes", 1024);
    db.call("CLIENT", "PAUSE", 100_000, "WRITE");
    const writes = [1, 2].map(() => post(["EXISTS", "k"], ["APPEND", "k", "v".repeat(600)]));
    expect(await Promise.race(writes)).toEqual([503, { error: expect.stringContaining("max-upload-bytes") }]);
    expect(await post(["EXISTS", "k"])).toEqual([200, [{ result: 0 }]]);
    db.call("CLIENT", "UNPAUSE");
    expect(await Promise.all(writes)).toContainEqual([200, [{ result: 0 }, { result: 600 }]]);
  });
});

test("closing the database fails a held request", async () => {
  const { db, server } = await serve();
  db.call("CLIENT", "PAUSE", 100_000);
  const held = expect(db.fetch("/ping")).rejects.toThrow("fetch failed");
  await server.close();
  await held;
});
