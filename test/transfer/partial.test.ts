/** A copy that is not whole must say so, in few words. */
import { describe, expect, test } from "vitest";
import { hasOracle } from "../support/oracle.js";
import { database, range, redis, run } from "./support.js";

const CAREFUL_USER = ["--user", "app", "on", ">word", "~*", "+@all", "-@dangerous"];
const asApp = (url) => url.replace("//", "//app:word@");

async function withKeys(count, value = "v") {
  const source = await database();
  source.call("MSET", ...range(count, (at) => [`key${at}`, value]).flat());
  return source;
}

async function failure(from, to) {
  const problems = [];
  const { message } = await run(from, to, {}, { onProblem: (text) => problems.push(text) }).catch((e) => e);
  return { message, problems };
}

describe.runIf(hasOracle("Partial copies"))("with real Redis", () => {
  test("every keyspace is found without INFO", async () => {
    const [source, target] = [await redis("--databases", "70", ...CAREFUL_USER), await database()];
    for (const index of [0, 3, 20, 69]) {
      await source.call("SELECT", index);
      await source.call("SET", "k", index);
    }
    expect(await run(asApp(source.url), target.resp)).toMatchObject({
      keys: 2,
      problems: [20, 69].map((index) => expect.stringContaining(`"k" (keyspace ${index}) was not copied`)),
    });
  });

  test("keyspaces that can be neither counted nor visited are a problem, unless one was chosen", async () => {
    const [{ url }, target] = [await redis(...CAREFUL_USER, "-select"), await database()];
    expect((await run(asApp(url), target.resp)).problems).toEqual([
      expect.stringContaining("neither INFO nor SELECT"),
    ]);
    expect((await run(`${asApp(url)}/0`, target.resp)).problems).toEqual([]);
  });

  test.each([
    [(url) => url, /^The target evicted keys during the copy \(\d+ of them\)/],
    [asApp, /^Keyspace 0 of the target holds only \d+ of the 400 keys copied/],
  ])("a target that evicts is found out (%#)", async (logIn, problem) => {
    const source = await withKeys(400, "x".repeat(10_000));
    const { url } = await redis("--maxmemory", "3mb", "--maxmemory-policy", "allkeys-lru", ...CAREFUL_USER);
    expect((await run(source.resp, logIn(url))).problems).toEqual([expect.stringMatching(problem)]);
  });

  test("a lone word before the @ is a password, or else a user without one", async () => {
    const source = await withKeys(1);
    const { url } = await redis("--user", "ann", "on", "nopass", "~*", "+@all");
    for (const login of ["ann", "ann:"]) {
      const to = url.replace("//", `//${login}@`);
      expect(await run(source.resp.replace("//:", "//"), to, { replace: true })).toMatchObject({ keys: 1 });
    }
    await expect(run(source.resp.replace(`:${source.token}`, `${source.token}:`), url)).rejects.toThrow(
      "WRONGPASS",
    );
  });
});

test.each([
  ["source", "rest"],
  ["target", "rest"],
  ["target", "resp"],
])("a used-up quota of the %s stops the copy at once over %s", async (side, protocol) => {
  const sides = { source: await database(), target: await database() };
  for (let at = 0; at < 300; at++) sides.source.call("RPUSH", `list${at}`, "a");
  sides[side].faults.add({ quota: 400 });
  expect(await failure(sides.source[protocol], sides.target[protocol])).toEqual({
    message: expect.stringMatching(/^The copy stopped, because .* max requests limit exceeded/),
    problems: [],
  });
});

test("a full target stops the copy after a few keys", async () => {
  const [source, target] = [await withKeys(500, "x".repeat(1000)), await database({ maxMemory: "100kb" })];
  const { message, problems } = await failure(source.resp, target.resp);
  expect(message).toMatch(/is full: .*OOM.*\nKeys copied by then: \d\d\./);
  expect(problems).toHaveLength(10);
});

test("keys that expire in the target are not taken for lost", async () => {
  const [source, target] = [await database({ clock: "manual" }), await database({ clock: "manual" })];
  source.call("SET", "brief", "v", "PX", 5000);
  target.engine.clock.advance(30_000);
  expect(await run(source.resp, target.resp)).toMatchObject({ keys: 1, problems: [] });
  expect(target.call("DBSIZE")).toBe(0);
});
