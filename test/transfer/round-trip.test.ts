import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createCertificate, hasOpenssl } from "../support/certificate.js";
import { runCli, spawnCli } from "../support/cli.js";
import { tempDir } from "../support/folders.js";
import { hasOracle } from "../support/oracle.js";
import {
  BINARY,
  database,
  fillBeyondRedis,
  fillBeyondUpstash,
  fillCommon,
  LATER,
  range,
  redis,
  run,
} from "./support.js";

async function filled(...fills) {
  const source = await database();
  for (const fill of fills) fill(source);
  return source;
}

async function expectRoundTrip(source, ...stops) {
  const target = await database();
  const route = [source.resp, ...stops, target.resp];
  for (let at = 1; at < route.length; at++)
    expect((await run(route[at - 1], route[at])).problems).toEqual([]);
  expect(target.digest()).toEqual(source.digest());
}

describe.runIf(hasOracle("Copying through Redis"))("real Redis", () => {
  test("holds every type it knows, and gives it back", async () => {
    const { port } = await redis("--user", "app", "on", ">p@ss/word", "~*", "+@all", "-info", "-memory");
    await expectRoundTrip(
      await filled(fillCommon, fillBeyondUpstash),
      `redis://app:p%40ss%2Fword@127.0.0.1:${port}`,
    );
  });

  test("loads a file with redis-cli --pipe, twice over", async () => {
    const [source, target, { port, url }] = [await filled(fillCommon), await database(), await redis()];
    const file = join(tempDir(), "data.resp");
    await run(source.resp, file);
    for (const _time of [1, 2]) {
      const output = execFileSync("redis-cli", ["-p", `${port}`, "--pipe"], { input: readFileSync(file) });
      expect(`${output}`).toContain("errors: 0");
    }
    await run(url, target.resp);
    expect(target.digest()).toEqual(source.digest());
  });

  test("what it cannot hold is listed, and does not cost the key it would replace", async () => {
    const [source, target, { url }] = [await filled(fillBeyondRedis), await database(), await redis()];
    target.call("SET", "json", "old");
    await run(target.resp, url);
    const { code, stderr } = await runCli(["copy", source.resp, url, "--replace"]);
    expect(code).toBe(1);
    expect(stderr).toContain(`"json" was not copied: the target answered: ERR unknown command 'JSON.SET'`);
    expect(stderr).toContain(`"fields" was copied without its fields' TTLs`);
    expect(stderr).toMatch(/Copied 1 key from .* with the 4 problems listed above/);
    await run(url, target.resp, { replace: true });
    expect(target.call("KEYS", "*").sort()).toEqual(["fields", "json"]);
    expect(target.call("GET", "json")).toBe("old");
  });

  test("without PEXPIRETIME, as before 7.0, deadlines come from TTLs", async () => {
    const [source, target] = [await database(), await database()];
    const { url } = await redis("--rename-command", "PEXPIRETIME", "hidden");
    source.call("SET", "key", "value", "PXAT", LATER);
    await run(source.resp, url);
    await run(url, target.resp);
    expect(Math.abs(target.call("PEXPIRETIME", "key") - LATER)).toBeLessThan(60_000);
  });
});

test("through a directory and a file", async () => {
  const source = await filled(fillCommon, fillBeyondUpstash, fillBeyondRedis);
  await expectRoundTrip(source, join(tempDir(), "data"), join(tempDir(), "data.resp"));
});

test.each(["uws", "node"])("through strict REST on %s", async (http) => {
  const upstash = await database({ strict: true, http: http === "node" ? http : undefined });
  await expectRoundTrip(await filled(fillCommon, fillBeyondRedis), upstash.rest);
});

test("values beyond Upstash's request limit go in parts", { timeout: 60_000 }, async () => {
  const source = await database();
  const megabyte = "abcdefg\xc3\xa9".repeat(120_000);
  source.call("SET", "string", megabyte.repeat(10) + BINARY, "EX", 1000);
  source.call("RPUSH", "list", ...range(10, (at) => at + megabyte));
  source.call("HSET", "hash", ...range(10, (at) => [at, megabyte]).flat());
  const items = range(8, (at) => `{"id":${at},"text":"${megabyte}"}`);
  source.call("JSON.SET", "json", "$", `{"a\\"b":[1.0,${items},2],"text":"${megabyte.repeat(3)}"}`);
  const [upstash, target] = [await database({ strict: true }), await database()];
  expect((await run(source.resp, upstash.rest)).problems).toEqual([]);
  expect((await run(upstash.rest, target.resp)).problems).toEqual([]);
  expect(target.digest().join() === source.digest().join()).toBe(true);
});

test("Upstash keeps a trimmed stream's entries, last ID and pending list, and the rest is listed", async () => {
  const [source, upstash] = [await filled(fillBeyondUpstash), await database({ strict: true })];
  const { problems } = await run(source.resp, upstash.resp);
  expect(problems.sort()).toEqual([
    expect.stringMatching(/^"elsewhere" \(keyspace 3\) was not copied: the target has no keyspace 3/),
    expect.stringMatching(/^"emptied" was copied without its counts/),
  ]);
  const state = ({ call }) => [
    call("XRANGE", "trimmed", "-", "+"),
    call("XPENDING", "trimmed", "g"),
    call("XLEN", "emptied"),
    call("XADD", "trimmed", "6-*", "a", "b"),
    call("XADD", "emptied", "9-*", "a", "b"),
  ];
  expect(state(upstash)).toEqual(state(source));
});

test.runIf(hasOpenssl)("over TLS, once the certificate is trusted", async () => {
  const { certFile, keyFile } = createCertificate();
  const tls = { tlsCert: certFile, tlsKey: keyFile };
  const [source, target] = [await database(tls), await database(tls)];
  fillBeyondRedis(source);
  for (const url of [source.resp, source.rest])
    await expect(run(url, target.rest)).rejects.toThrow("NODE_EXTRA_CA_CERTS");
  const { code } = await runCli(["copy", source.resp, target.rest], {
    env: { NODE_EXTRA_CA_CERTS: certFile },
  });
  expect(code).toBe(0);
  expect(target.digest()).toEqual(source.digest());
});

test("through a pipe between two processes", async () => {
  const [source, target, cwd] = [await filled(fillBeyondRedis), await database(), tempDir()];
  const writer = spawnCli(["copy", source.resp, "-"], { cwd });
  const reader = spawnCli(["copy", "-", target.resp], { cwd });
  writer.child.stdout.setEncoding("latin1").on("data", (text) => reader.child.stdin.write(text, "latin1"));
  expect((await writer.ended).code).toBe(0);
  reader.child.stdin.end();
  expect((await reader.ended).stderr).toContain("Copied 4 keys from standard input");
  expect(target.digest()).toEqual(source.digest());
  expect(readdirSync(cwd)).toEqual([]);
});
