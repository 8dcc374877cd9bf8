import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openDatabase } from "../../src/index.js";
import { AnswerParser } from "../../src/transfer/clients/wire.js";
import { runCli, spawnCli } from "../support/cli.js";
import { tempDir } from "../support/folders.js";
import { freePort } from "../support/oracle.js";
import { BINARY, database, fileWith, range, run } from "./support.js";

const pair = async (options = {}) => [await database(), await database(options)];

/** Stands before a REST server. A request that `drops` picks is run, and its answer is lost. */
async function proxy(server, drops, edit = (text) => text) {
  const { origin } = new URL(server.rest);
  const front = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const headers = { authorization: request.headers.authorization, "upstash-encoding": "base64" };
    const text = await (await fetch(origin + request.url, { method: "POST", headers, body })).text();
    if (drops(`${body}`)) response.destroy();
    else response.end(edit(text));
  }).listen(0, "127.0.0.1");
  await once(front, "listening");
  onTestFinished(() => front.close().closeAllConnections());
  return `http://127.0.0.1:${front.address().port}?_token=${server.token}`;
}

test("existing keys are listed, escaped, and replaced only on request", async () => {
  const [source, target] = await pair();
  source.call("RPUSH", "a\x1b[2J\n", "new");
  source.call("SET", "b", "new");
  target.call("RPUSH", "a\x1b[2J\n", "old");
  target.call("EXPIRE", "a\x1b[2J\n", 100);
  expect(await run(source.resp, target.resp)).toMatchObject({
    keys: 1,
    problems: ['"a\\x1b[2J\\n" was not copied: it exists in the target; --replace overwrites it'],
  });
  expect(target.call("LRANGE", "a\x1b[2J\n", 0, -1)).toEqual(["old"]);
  expect((await run(source.resp, target.resp, { replace: true })).problems).toEqual([]);
  expect(target.digest()).toEqual(source.digest());
});

test("a server copied onto itself loses nothing", async () => {
  const server = await database();
  server.call("RPUSH", "list", ...range(3000, String));
  const before = server.digest();
  await run(server.resp, server.rest, { replace: true });
  expect(server.digest()).toEqual(before);
});

test("--match picks keys, and says that functions stay behind", async () => {
  const target = await database();
  const library = `FUNCTION LOAD "#!lua name=lib\\nredis.register_function('f', function() end)"`;
  const { warnings } = await run(fileWith(`MSET é:1 a é:2 b other c\n${library}`), target.resp, {
    match: "é:*",
  });
  expect(target.call("KEYS", "*").sort()).toEqual(["\xc3\xa9:1", "\xc3\xa9:2"]);
  expect(warnings).toEqual([expect.stringContaining('"lib" is left out')]);
});

test("a file without commands is remarked on", async () => {
  const { warnings } = await run(fileWith(""), (await database()).resp);
  expect(warnings).toEqual([expect.stringContaining("There are no commands in")]);
});

test("no keyspace is left out silently", async () => {
  const [source, target] = await pair();
  source.call("SET", "zero", 0);
  source.call("SELECT", 2);
  source.call("SET", "two", 2);
  const chosen = await run(`${source.resp}/2`, target.rest);
  expect(chosen).toMatchObject({ problems: [], warnings: [expect.stringContaining("Keyspace 0")] });
  expect(target.call("KEYS", "*")).toEqual(["two"]);
  expect((await run(source.resp, `${target.resp}/5`)).problems).toEqual([
    expect.stringContaining("Keyspace 2"),
  ]);
  await run(source.resp, `${target.resp}/5`, { fromKeyspace: 2 });
  target.call("SELECT", 5);
  expect(target.call("KEYS", "*").sort()).toEqual(["two", "zero"]);
  const { problems } = await run(source.rest, (await database()).resp);
  expect(problems).toEqual([expect.stringContaining("Keyspace 2 was not copied")]);
});

test("a key that the target stops taking is removed", async () => {
  const [source, target] = await pair({ maxMemory: "1mb" });
  source.call("SET", "large", "x".repeat(4_000_000));
  expect((await run(source.resp, target.resp)).problems).toEqual([expect.stringContaining("OOM")]);
  expect(target.digest()).toEqual([]);
});

test("an interruption removes the key under way, and leaves no file", async () => {
  const [source, target] = await pair();
  source.call("SET", "large", "x".repeat(4_000_000));
  const controller = new AbortController();
  const url = await proxy(
    source,
    (body) => body.includes('"large","2097152"') && controller.abort(new Error("Stop")),
  );
  const reporter = { onStart: () => controller.signal };
  await expect(run(url, target.resp, {}, reporter)).rejects.toThrow("Stop");
  expect(target.digest()).toEqual([]);
  const folder = tempDir();
  await expect(run(url, join(folder, "out.resp"), {}, reporter)).rejects.toThrow("Stop");
  expect(readdirSync(folder)).toEqual([]);
});

test("a hang-up waits for a slow source, says so, and leaves no draft", async () => {
  const [source, cwd] = [await database(), tempDir()];
  source.call("SET", "k", "v");
  source.faults.add({ command: "SCAN", delay: 60_000 });
  const { child, output, ended } = spawnCli(["copy", source.resp, "out.resp"], { cwd });
  await expect.poll(() => source.faults.waiting, { timeout: 10_000 }).toBe(1);
  child.kill("SIGHUP");
  await expect.poll(() => output.stderr, { timeout: 10_000 }).toContain("Interrupt again");
  source.faults.clear();
  expect(await ended).toMatchObject({ code: 1, stderr: expect.stringContaining("was interrupted") });
  expect(readdirSync(cwd)).toEqual([]);
});

test("a lost read is repeated; a lost write is not, and its key is named", async () => {
  const [source, target] = await pair();
  source.call("RPUSH", "list", "a");
  let reads = 0;
  const from = await proxy(source, (body) => body.includes("LRANGE") && reads++ === 0);
  const to = await proxy(target, (body) => body.includes("RPUSH"));
  const problems = [];
  await expect(run(from, to, {}, { onProblem: (text) => problems.push(text) })).rejects.toThrow(
    "The connection to",
  );
  expect(problems).toEqual(['"list" may be half-written in the target; delete it there']);
  expect(target.call("LRANGE", "list", 0, -1)).toEqual(["a"]);
});

test("a key that shifts or vanishes between pages is not passed off as whole", async () => {
  const [source, target] = await pair();
  source.call("RPUSH", "list", ...range(1500, String));
  source.call("SADD", "set", ...range(1500, String));
  const from = await proxy(source, (body) => {
    if (body.includes("LRANGE")) source.call("LPOP", "list");
    if (body.includes("SSCAN")) source.call("DEL", "set");
  });
  expect((await run(from, target.resp)).problems).toEqual([
    expect.stringMatching(/^"list" .* changed while/),
  ]);
  expect(target.digest()).toEqual([]);
});

test("what REST cannot carry is named", async () => {
  const [source, target] = await pair();
  source.call("XADD", "stream", 1, "a", BINARY.repeat(500), "b", BINARY.repeat(500));
  expect((await run(source.resp, target.rest)).problems).toEqual([
    expect.stringMatching(/^"stream" .*use a redis:\/\/ URL/),
  ]);
});

async function withVectors(count) {
  const source = await database();
  source.call("VECTOR.CREATE", "vectors", "DIM", 3, "METRIC", "COSINE");
  for (const id of [BINARY, ...range(count - 1, String)])
    source.call("VECTOR.ADD", "vectors", id, "VALUES", 3, id.length / 7, "-3.4e38", "1e-45");
  return source;
}

test.each([
  [1000, "rest"],
  [2500, "rest"],
  [2500, "resp"],
])("an index of %i vectors leaves whole over %s", async (count, side) => {
  const [source, target] = [await withVectors(count), await database({ strict: true })];
  expect((await run(source[side], target[side])).problems).toEqual([]);
  const read = ({ call }) => [BINARY, ...range(count, String)].map((id) => call("VECTOR.GET", "vectors", id));
  expect(read(target)).toEqual(read(source));
});

test("a large index that the source will not dump is named", async () => {
  const [source, target] = [await withVectors(1001), await database()];
  source.call("ACL", "SETUSER", "ann", "on", ">word", "~*", "+@all", "-dump");
  const { problems } = await run(source.resp.replace(`:${source.token}`, "ann:word"), target.resp);
  expect(problems).toEqual([expect.stringMatching(/^"vectors" .*DUMP was refused .*data directory/)]);
  expect(target.digest()).toEqual([]);
});

test("a dump that no REST response could hold is not asked for", async () => {
  const [source, target] = [await withVectors(1001), await database()];
  const exaggerate = (text) => text.replace('{"result":1001}', '{"result":50000000}');
  const from = await proxy(source, (body) => body.includes("DUMP"), exaggerate);
  expect((await run(from, target.resp)).problems).toEqual([expect.stringContaining("too large for REST")]);
});

test.each([undefined, "node"])("redis:// on an HTTP port is told at once (back end: %s)", async (http) => {
  const { rest, resp } = await database({ http });
  await expect(run(rest.replace("http", "redis"), resp)).rejects.toThrow(/an HTTP port. Check the scheme/);
  await expect(run(resp, resp.replace("redis", "http"))).rejects.toThrow("Check the scheme");
});

test("a server that is slow to answer the login is waited for", async () => {
  const [source, target] = await pair();
  source.call("SET", "k", "v");
  source.faults.add({ command: "AUTH", delay: 700 });
  expect(await run(source.resp, target.resp)).toMatchObject({ keys: 1, problems: [] });
});

test("a source directory is refused while in use, and is never changed", async () => {
  const [dir, target] = [tempDir(), await database()];
  const db = await openDatabase({ dir });
  db.call("VECTOR.CREATE", "vectors", "DIM", 1, "METRIC", "DOT");
  for (let id = 0; id <= 1000; id++) db.call("VECTOR.ADD", "vectors", id, "VALUES", 1, id);
  await expect(run(dir, target.resp)).rejects.toThrow("Stop its server, or name that server's URL");
  await expect(run(target.resp, dir)).rejects.toThrow("in use");
  await db.close();
  const times = () => [".", ...readdirSync(dir)].map((name) => statSync(join(dir, name)).mtimeMs);
  const before = times();
  await run(dir, target.resp);
  expect(times()).toEqual(before);
  expect(target.call("VECTOR.COUNT", "vectors")).toBe(1001);
  await expect(run(dir, `${dir}/.`)).rejects.toThrow("the same");
});

test("a mistake in the source makes no target", async () => {
  const [folder, server] = [tempDir(), await database({ http: "node" })];
  const target = join(folder, "data");
  const cases = [
    [join(folder, "typo"), "There is no file or directory"],
    [folder, "not a data directory"],
    [fileWith("SET a 1\nSET b"), "line 2"],
    [`redis://127.0.0.1:${await freePort()}`, "ECONNREFUSED"],
    [server.resp.replace(server.token, "secret"), "WRONGPASS"],
    [server.rest.replace(server.token, "secret"), "refused the token"],
    [server.rest.replace(`:${server.token}@`, ""), "needs a token"],
    [server.rest.replace("http", "rediss"), "it does not speak TLS. Check the scheme"],
    [server.rest.replace("http", "https"), "it does not speak TLS. Check the scheme"],
    ["redis://:secret/word@127.0.0.1", "not a valid"],
    ["127.0.0.1:1", "not a valid"],
    [`${server.resp}/secret`, "only a keyspace's number"],
  ];
  for (const [from, text] of cases) {
    const { message } = await run(from, target).catch((error) => error);
    expect(message).toContain(text);
    expect(message).not.toMatch(new RegExp(`secret|${server.token}`));
    expect(existsSync(target)).toBe(false);
  }
});

test("a file is overwritten only on request, and a folder of other files never", async () => {
  const [source, folder] = [fileWith("SET a 1"), tempDir()];
  const file = join(folder, "out.resp");
  writeFileSync(file, "old");
  await expect(run(source, file)).rejects.toThrow("--replace");
  await expect(run(source, folder)).rejects.toThrow("holds other files");
  await expect(run(source, join(folder, "out.json"))).rejects.toThrow("RESP commands");
  await expect(run(source, join(folder, "typo", "out.resp"))).rejects.toThrow("its folder does not exist");
  await expect(run(source, file, { replace: true, fromKeyspace: 99 })).rejects.toThrow("no keyspace 99");
  const backup = join(tempDir(), "old.rdb");
  writeFileSync(backup, "old");
  await expect(run(fileWith("ARSET a 0 x"), backup, { replace: true })).rejects.toThrow("left as it was");
  expect(readFileSync(backup, "utf8")).toBe("old");
  expect(readFileSync(file, "utf8")).toBe("old");
  await run(source, file, { replace: true });
  expect(readFileSync(file, "utf8")).toBe("*3\r\n$3\r\nSET\r\n$1\r\na\r\n$1\r\n1\r\n");
  expect(readdirSync(folder)).toEqual(["out.resp"]);
});

test("data that outgrows the heap ends a copy with the remedy, not with an abort", async () => {
  const [dir, env] = [tempDir(), { NODE_OPTIONS: "--max-old-space-size=48" }];
  const file = fileWith(range(6000, (at) => `SET key${at} ${"x".repeat(10_000)}`).join("\n"));
  await run(file, dir);
  for (const sides of [
    [dir, "out.resp"],
    [fileWith("SET a 1"), dir],
  ]) {
    const { code, stderr } = await runCli(["copy", ...sides], { env });
    expect([code, stderr]).toEqual([1, expect.stringContaining("does not fit Node's heap")]);
  }
});

test("the summary tells a path from a server", async () => {
  const { stderr } = await runCli(["copy", fileWith("SET a 1"), "localhost"]);
  expect(stderr).toContain("to the directory localhost");
});

test("the SDK's token goes only to the SDK's URL, and is not printed", async () => {
  const [source, target] = await pair();
  const [from, to] = [source, target].map(({ rest }) => new URL(rest).origin);
  const env = { UPSTASH_REDIS_REST_URL: from, UPSTASH_REDIS_REST_TOKEN: source.token };
  expect((await runCli(["copy", from, to], { env })).stderr).toContain(`${to} needs a token`);
  const { code, stderr } = await runCli(["copy", from, to], {
    env: { ...env, STASHLING_TO_TOKEN: target.token },
  });
  expect([code, stderr.replace(/[\d.]+ s/, "1 s")]).toEqual([
    0,
    `Copied 0 keys from ${from} to ${to} in 1 s.\n`,
  ]);
});

test("replies are read wherever they are cut", () => {
  const bytes = Buffer.from("*3\r\n$2\r\n\r\n\r\n*2\r\n:9007199254740993\r\n$-1\r\n*0\r\n+OK\r\n");
  const [parser, answers] = [new AnswerParser(), []];
  for (const byte of bytes) parser.feed(Buffer.of(byte), answers);
  expect(answers).toEqual([["\r\n", [9007199254740993n, null], []], "OK"]);
});
