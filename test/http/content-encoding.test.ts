import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { testServer } from "../support/server.js";
import { startApi, TOKEN, TRANSPORTS } from "./support.js";

const ENCODINGS = [
  ["gzip", gzipSync],
  ["X-GZip", gzipSync],
  ["deflate", deflateSync],
  ["deflate", deflateRawSync],
  ["br", brotliCompressSync],
  ["deflate, gzip", (text) => gzipSync(deflateSync(text))],
  ["identity", Buffer.from],
];

async function start(transport) {
  const api = await startApi(transport);
  const post = async (path, encoding, body, token = TOKEN) => {
    const headers = { "Content-Encoding": encoding, Authorization: `Bearer ${token}` };
    const response = await api.request(path, { method: "POST", headers, body });
    return [response.status, await response.json()];
  };
  return { ...api, post };
}

describe.each(TRANSPORTS)("compressed bodies over %s", (transport) => {
  test("are decoded, as values and as commands", async () => {
    const { post } = await start(transport);
    for (const [index, [encoding, encode]] of ENCODINGS.entries()) {
      expect(await post("/set/k", encoding, encode(`héllo ${index}`))).toEqual([200, { result: "OK" }]);
      expect(await post("/", encoding, encode('["GET","k"]'))).toEqual([200, { result: `héllo ${index}` }]);
    }
    expect(await post("/ping", "gzip", "")).toEqual([200, { result: "PONG" }]);
  });

  test("may grow to the body limit and no further, and to little without a token", async () => {
    const { post, engine, call } = await start(transport);
    engine.settings.maxBodyBytes = 100_000;
    const tooLarge = [413, { error: "ERR request body is larger than 100000 bytes (max-body-bytes)" }];
    for (const [encoding, encode] of ENCODINGS) {
      expect((await post("/set/k", encoding, encode(Buffer.alloc(100_000))))[0]).toBe(200);
      expect(await post("/set/k", encoding, encode(Buffer.alloc(100_001)))).toEqual(tooLarge);
    }
    expect(call("STRLEN", "k")).toBe(100_000);
    expect((await post("/_/health", "gzip", gzipSync(Buffer.alloc(70_000)), "wrong"))[0]).toBe(401);
  });

  test("are refused, with nothing stored, if they cannot be decoded", async () => {
    const { post, call } = await start(transport);
    for (const [encoding, body, status, cause] of [
      ["zstd", "x", 415, "unsupported Content-Encoding 'zstd'"],
      ["gzip, gzip, gzip", "x", 415, "layers"],
      ["gzip", "plain text", 400, "not valid gzip"],
      ["gzip", gzipSync("cut short").subarray(0, -3), 400, "unexpected end"],
      ["br", gzipSync("another"), 400, "not valid br"],
    ])
      expect(await post("/set/k", encoding, body)).toEqual([
        status,
        { error: expect.stringContaining(cause) },
      ]);
    expect(call("EXISTS", "k")).toBe(0);
  });
});

test("the other APIs take compressed bodies too", async () => {
  const { url, token, databases } = await testServer();
  const headers = { "Content-Encoding": "gzip", Authorization: `Bearer ${token}` };
  await fetch(`${url}/_/databases`, { method: "POST", headers, body: gzipSync('{"name":"shop"}') });
  expect(databases.list().map(({ name }) => name)).toEqual(["shop"]);
});
