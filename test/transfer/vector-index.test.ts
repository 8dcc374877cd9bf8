import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { copy } from "../../src/transfer/copy.js";
import { copyIndex, isIndexCopy } from "../../src/transfer/vector-index/copy.js";
import { apiOf, idsOf, vectorDatabase } from "../apis/vector/support.js";
import { runCli } from "../support/cli.js";
import { tempDir } from "../support/folders.js";
import { testServer } from "../support/server.js";

const ALL = { limit: 999, includeVectors: true, includeMetadata: true, includeData: true };
const urlOf = (server, name) => `${server.url}/_/vector/${name}?_token=${server.token}`;

async function run(from, to, options = {}, command = copyIndex) {
  const notes = [];
  const note = (text) => notes.push(text);
  return { ...(await command(from, to, options, { onWarning: note, onProblem: note })), notes };
}

function fileOf(content) {
  const path = join(tempDir(), "index.jsonl");
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

/** A strict index at a URL's root, as Upstash's is. The first upsert meets a passing failure. */
async function likeUpstash(settings) {
  const { db, create, ask } = vectorDatabase({ strict: true });
  await create(settings);
  db.faults.add({ command: "VINDEX UPSERT", status: 503, times: 1 });
  const server = createServer(async (request, response) => {
    const answer = await db.fetch(`/_/vector/default${request.url}`, {
      method: "POST",
      body: await buffer(request),
    });
    response.writeHead(answer.status).end(await answer.text());
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://:token@127.0.0.1:${server.address().port}`, ask };
}

test("an index goes through a file and an Upstash-style URL, and comes back the same", async () => {
  const server = await testServer();
  const { create, ask, send } = apiOf(server);
  const settings = {
    type: "HYBRID",
    dimension: 2,
    similarityFunction: "EUCLIDEAN",
    sparseEmbeddingModel: "BM25",
  };
  await create({ name: "first", ...settings });
  const record = (id) => ({
    id,
    vector: [0.1, id],
    sparseVector: { indices: [id], values: [0.7] },
    data: "é\n",
  });
  await ask(
    "upsert",
    Array.from({ length: 230 }, (_, id) => record(id)),
    "first",
  );
  await ask(
    "upsert/a%3F%2Fé",
    JSON.stringify(record(1)).replace(/}$/, ',"metadata":{"n":9007199254740993}}'),
    "first",
  );
  const [file, upstash] = [fileOf(), await likeUpstash(settings)];
  const route = [urlOf(server, "first"), file, upstash.url, urlOf(server, "last")];
  for (let step = 0; step < 3; step++) {
    expect(isIndexCopy(route[step], route[step + 1])).toBe(true);
    const notes = step === 0 ? [] : [expect.stringContaining("does not embed texts as the source did")];
    expect(await run(route[step], route[step + 1])).toMatchObject({ records: 231, problems: 0, notes });
  }
  for (const path of ["info", "range", "range/a%3F%2Fé"])
    expect((await send(`/_/vector/last/${path}`, ALL)).text).toBe(
      (await send(`/_/vector/first/${path}`, ALL)).text,
    );
  await expect(run(route[0], file)).rejects.toThrow("exists. Add --replace");
});

test.each(["utf8", "utf16le"])(
  "a hand-written file in %s is read, and replaces records only if asked",
  async (encoding) => {
    const server = await testServer({ embed: () => [[3, 4]] });
    const { ask } = apiOf(server);
    await ask("upsert", { id: "a1", vector: [9, 9] });
    const lines =
      '\ufeff{"id":"a1","vector":[1,2]}\r\n\r\n {"id":"aé","data":"text"}\r\n{"id":7,"vector":[5,6]}';
    const sides = [fileOf(Buffer.from(lines, encoding)), urlOf(server, "default")];
    expect(await run(...sides, { match: "a*" })).toMatchObject({
      records: 1,
      problems: 1,
      notes: [expect.stringContaining('"a1" was not copied: it exists')],
    });
    expect((await ask("range", ALL)).vectors).toEqual([
      { id: "a1", vector: [9, 9] },
      { id: "aé", vector: [3, 4], data: "text" },
    ]);
    await run(...sides, { replace: true });
    expect((await ask("range", ALL)).vectors.map(({ vector }) => vector)).toEqual([
      [1, 2],
      [3, 4],
      [5, 6],
    ]);
  },
);

test.each([
  ['{"id":"a","vector":[1,2]}\n{"id":"b","vec', "line 2: invalid JSON"],
  ['\n{"vector":[1,2]}', "line 2: the record has no id"],
  ["\n", "it is empty"],
  ['{"id":"a"}', "This index requires dense vectors"],
  ["SET k v", "line 1: expected a record"],
  [
    '{"id":"a","vector":[1]}',
    'starts with the record "a" failed. .*Invalid vector dimension: 1, expected: 2',
  ],
  ['{"index":{"type":"DENSE","dimension":3}}', "The dimension of .* is 2, and the source's is 3"],
])("the file %j is refused", async (content, reason) => {
  const server = await testServer();
  const index = await apiOf(server).create({ dimension: 2 });
  await expect(run(fileOf(content), urlOf(server, "default"))).rejects.toThrow(new RegExp(reason));
  expect((await index.info()).vectorCount).toBe(0);
});

test("an id that is written as a float finds the record that it would replace", async () => {
  const server = await testServer();
  await apiOf(server).ask("upsert", { id: 1, vector: [9, 9] });
  const url = urlOf(server, "default");
  expect(await run(fileOf('{"id":1.0,"vector":[1,2]}'), url)).toMatchObject({ records: 0, problems: 1 });
});

test("a file of another format is refused with the one that an index takes", async () => {
  const url = urlOf(await testServer(), "default");
  await expect(run(url, `${fileOf("")}.json`)).rejects.toThrow("as in index.jsonl");
});

test("a side that is no index is named, and leaves no file", async () => {
  const [server, file] = [await testServer(), fileOf()];
  await expect(run(urlOf(server, "missing"), file)).rejects.toThrow("Index missing does not exist");
  await expect(run(urlOf(server, "default"), file, { fromToken: "wrong" })).rejects.toThrow(
    "refused the token",
  );
  await expect(run(urlOf(server, "default"), server.redisUrl)).rejects.toThrow(
    "<to> must be an index's URL or a file",
  );
  await expect(run(server.url, file, { fromToken: server.token })).rejects.toThrow(server.url);
  expect(existsSync(file)).toBe(false);
  expect(isIndexCopy("https://a-b-1-us1-vector.upstash.io/", "-")).toBe(true);
  expect(isIndexCopy(fileOf('["SET","k","v"]'), server.url)).toBe(false);
});

test("a copy of a database says that it leaves its indexes out", async () => {
  const server = await testServer();
  await apiOf(server).create({});
  const { notes } = await run(server.redisUrl, join(tempDir(), "data.resp"), {}, copy);
  expect(notes).toEqual([expect.stringContaining("was not copied. To copy it, name its URL")]);
});

test("the command line takes the SDK's token from its variable", async () => {
  const [server, file] = [await testServer({ vector: true }), fileOf()];
  await apiOf(server).ask("upsert", { id: "a", vector: [0.1] });
  const { stderr } = await runCli(["copy", server.env.UPSTASH_VECTOR_REST_URL, file], { env: server.env });
  expect(stderr).toContain("Copied 1 record from");
  expect(
    idsOf(
      readFileSync(file, "utf8")
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line)),
    ),
  ).toEqual([null, "a"]);
});
