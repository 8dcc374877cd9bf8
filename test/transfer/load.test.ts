import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openDatabase } from "../../src/index.js";
import { FREE_PORTS, runCli, serveCli } from "../support/cli.js";
import { tempDir } from "../support/folders.js";
import { testServer } from "../support/server.js";
import { fileWith, range } from "./support.js";

const TEXT = `SET name "Zoë \\"Z\\""\nRPUSH list 1 '#2'\n`;
const JSON_LINES = `["SET","name","Zoë \\"Z\\""]\n["RPUSH","list",1,"#2"]\n`;
const RESP =
  '*3\r\n$3\r\nSET\r\n$4\r\nname\r\n$8\r\nZoë "Z"\r\n*4\r\n$5\r\nRPUSH\r\n$4\r\nlist\r\n$1\r\n1\r\n$2\r\n#2\r\n';

const SAVED_AS = {
  plain: (text) => text,
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE without a mark": (text) => Buffer.from(text, "utf16le").swap16(),
  CRLF: (text) => text.replace(/\r?\n/g, "\r\n"),
  LF: (text) => text.replaceAll("\r", ""),
  "no last line end": (text) => text.trimEnd(),
  "comments and blank lines": (text) => `# it's a seed\n\n  // more\n${text} \t\n`,
  "lower case": (text) => text.replace(/SET|RPUSH/g, (name) => name.toLowerCase()),
};

async function load(content, options = {}) {
  const server = await testServer({ load: fileWith(content), ...options });
  return server.db;
}

test.each(Object.keys(SAVED_AS))("every format loads the same with %s", async (name) => {
  for (const text of [TEXT, JSON_LINES, RESP]) {
    const db = await load(SAVED_AS[name](text));
    expect([db.call("GET", "name"), db.call("LRANGE", "list", 0, -1)]).toEqual(['Zoë "Z"', ["1", "#2"]]);
  }
});

test("a lone CR ends a line, and joined files keep working", async () => {
  const db = await load("RPUSH a 1\rRPUSH a 2\r\n\ufeffRPUSH a 3");
  expect(db.call("LRANGE", "a", 0, -1)).toEqual(["1", "2", "3"]);
});

test("lines and values may cross the chunks that are read", async () => {
  const long = "x".repeat(2_500_000);
  const lines = range(30_000, (at) => `*3\r\n$3\r\nSET\r\n$6\r\n${100_000 + at}\r\n$9\r\n123456789\r\n`);
  const db = await load(
    `${lines.join("")}SET long ${long}\n*3\r\n$6\r\nAPPEND\r\n$4\r\nlong\r\n$2500000\r\n${long}\r\n`,
  );
  expect([db.call("DBSIZE"), db.call("STRLEN", "long")]).toEqual([30_001, 5_000_000]);
});

test("a UTF-16 character may cross the chunks that are read", async () => {
  const long = "🌱".repeat(600_000);
  const db = await load(Buffer.from(`\ufeffSET a ${long}\nSET bc ${long}`, "utf16le").swap16());
  expect(db.call("MGET", "a", "bc").map((value) => value === long)).toEqual([true, true]);
});

test("a value may end in a line end of its own", async () => {
  const db = await load("*3\r\n$5\r\nRPUSH\r\n$2\r\nl\r\r\n$3\r\na\r\n\r\n");
  expect(db.call("LRANGE", "l\r", 0, -1)).toEqual(["a\r\n"]);
});

test("a URL is not loaded, and its password is not printed", async () => {
  const { message } = await testServer({ load: "redis://:secret@127.0.0.1:1" }).catch((error) => error);
  expect(message).toContain("use stashling copy");
  expect(message).not.toContain("secret");
});

test.each([
  ["SET a 1\n\n# note\nSETT b 2", "line 4: ERR unknown command 'SETT'"],
  ["SET a 1\rSET b 2\nLPUSH a 2", "line 3: WRONGTYPE"],
  ['SET a 1\nSET b "open', "line 2: a quote is not closed"],
  ['["SET","a",1]\n["SET","b",', "line 2: ERR failed to parse"],
  ['["SET","a",1]\n{"b":2}', "line 2: each line must be one array"],
  [Buffer.from("SET a 1\nSET b caf\xe9", "latin1"), "line 2: it is not UTF-8"],
  ["*3\r\n$3\r\nSET\r\n$1\r\na\r\n$3\r\n1\n2\r\nNOPE", "line 9: ERR unknown command"],
  ["*3\r\n$3\r\nSET\r\n$1\r\na\r\n$1\r\n12\r\n", "line 6: the value does not have the 1 bytes"],
  ["*3\r\n$3\r\nSET\r\n$1\r\na\r\n$3\r\n12\r\nSET b 1", "line 6: the value does not have the 3 bytes"],
  ["*3\r\n$3\r\nSET\r\n$1\r\na\r\n$4\r\n12\r\n", "line 6: the value does not have the 4 bytes"],
  ["SET a 1\n*3\r\n$3\r\nSET\r\n$1\r\nb\r\n$5\r\n12", "line 2: the file ends"],
  ["SET a x\nMULTI\nSET b 1\nINCR a\nEXEC", "line 4: ERR value is not an integer"],
  ["SET a 1\nMULTI\nSET b 1", "line 2: this MULTI has no EXEC"],
  ["SET a 1\nACL SETUSER eve on nopass", "line 2: ACL SETUSER has no place"],
  ["SET\u00a0a 1", "line 1: ERR unknown command 'SET\\xc2\\xa0a'"],
  ["REDIS0010\0", "the RDB data is damaged"],
  ["STASHLOG\x01\0", "the log of a data directory"],
  [Buffer.from("\xff\xfe\0\0S\0\0\0", "latin1"), "UTF-32"],
  [Buffer.from("SET a 12", "utf16le").subarray(0, -1), "nor valid UTF-16"],
])("%j loads nothing, on disk either", async (content, text) => {
  const dir = tempDir();
  await expect(load(content, { dir })).rejects.toThrow(text);
  const db = await openDatabase({ dir });
  onTestFinished(() => db.close());
  expect(db.call("DBSIZE")).toBe(0);
});

test("a file that does not fit is an error, not evicted from", async () => {
  const content = range(3000, (at) => `SET key${at} ${"x".repeat(100)}`).join("\n");
  await expect(load(content, { maxMemory: "100kb", eviction: "allkeys-lru" })).rejects.toThrow("OOM");
});

test("strict mode takes the XSETID of an export, and nothing else that Upstash refuses", async () => {
  const db = await load("XADD s 1 a b\nXSETID s 5", { strict: true });
  expect(db.call("XADD", "s", "5-*", "a", "b")).toBe("5-1");
  expect(() => db.call("XSETID", "s", 9)).toThrow("not available");
  await expect(load("SELECT 1", { strict: true })).rejects.toThrow("line 1");
});

test("--load survives a kill, and a restart leaves the data alone", async () => {
  const dir = tempDir();
  const args = [...FREE_PORTS, "--dir", dir, "--load", fileWith("INCR starts")];
  for (const note of ["", "was not loaded"]) {
    const { child, ended, url, token } = await serveCli(args);
    expect(await (await fetch(`${url}/get/starts?_token=${token}`)).json()).toEqual({ result: "1" });
    child.kill("SIGKILL");
    expect((await ended).stderr).toEqual(note && expect.stringContaining(note));
  }
  const missing = await runCli([...FREE_PORTS, "--memory", "--load", join(dir, "typo.txt")]);
  expect([missing.code, missing.stderr]).toEqual([1, expect.stringContaining("there is no such file")]);
});
