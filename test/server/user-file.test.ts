import { execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { ROOT, tempDir } from "../support/folders.js";
import { testServer } from "../support/server.js";
import { send } from "../testing/support.js";

const sha = (token: string) => createHash("sha256").update(token).digest("hex");
const USERS = {
  readwrite: { role: "rw", tokenSHA: sha("w") },
  dash: { role: "ro", tokenSHA: sha("r"), note: 1 },
};

async function serve(content: string | Buffer = JSON.stringify(USERS)) {
  const users = join(tempDir(), "users.json");
  writeFileSync(users, content);
  const server = await testServer({ users });
  const ask = async (user: string, token: string, body, path = "/") => {
    const headers = { authorization: `Bearer ${token}`, ...(user && { "x-redis-user": user }) };
    const response = await fetch(server.url + path, { method: "POST", headers, body: JSON.stringify(body) });
    return [response.status, await response.json()];
  };
  return { server, ask };
}

test("the header names the user whose hash the token must match", async () => {
  const { server, ask } = await serve();
  const logins = [
    ["", "w"],
    ["readwrite", "w"],
    ["dash", "r"],
    ["", server.token],
    ["dash", "w"],
    ["", "r"],
    ["dash", server.token],
    ["constructor", "r"],
    ["dash", sha("r")],
  ];
  const answers = await Promise.all(logins.map(([user, token]) => ask(user, token, ["PING"])));
  expect(answers.map(([status]) => status)).toEqual([200, 200, 200, 200, 401, 401, 401, 401, 401]);
  const { url, token } = await testServer();
  expect(
    (await fetch(`${url}/ping`, { headers: { authorization: token, "x-redis-user": "dash" } })).status,
  ).toBe(200);
});

test.each([
  ["GET k,PING,ECHO a,EVAL_RO return 0", true, true],
  ["SET k v,KEYS *,SCAN 0,PUBLISH c m,EVAL return 0", true, false],
  ["FLUSHALL,INFO,SORT k,XREAD STREAMS s 0,ACL WHOAMI,PUBSUB CHANNELS,COMMAND COUNT", false, false],
])("the roles judge %s", async (lines, forWriter, forReader) => {
  const { ask } = await serve();
  const commands = lines.split(",").map((line) => line.split(" "));
  for (const [user, token, isAllowed] of [
    ["", "w", forWriter],
    ["dash", "r", forReader],
  ]) {
    const [, replies] = await ask(user, token, commands, "/pipeline");
    expect(replies.map(({ error }) => !error?.startsWith("NOPERM"))).toEqual(commands.map(() => isAllowed));
  }
});

test("a refusal or a wrong arity fails a whole transaction", async () => {
  const { ask } = await serve();
  expect(
    await ask(
      "dash",
      "r",
      [
        ["GET", "k"],
        ["SET", "k", "v"],
      ],
      "/multi-exec",
    ),
  ).toEqual([400, { error: "NOPERM this user has no permissions to run the 'set' command" }]);
  expect(await ask("", "w", [["GET"]], "/multi-exec")).toEqual([
    400,
    { error: "EXECABORT Transaction discarded because of previous errors." },
  ]);
});

const SAVED = `{\r\n"__proto__": {"role": "rw", "tokenSHA": "${sha("w").toUpperCase()}"}\r\n}\r\n`;

test.each([
  ["UTF-8 with a mark", Buffer.from(`\ufeff${SAVED}`)],
  ["UTF-16", Buffer.from(`\ufeff${SAVED}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\ufeff${SAVED}`, "utf16le").swap16()],
])("the file opens as %s, with CRLF and upper-case digits", async (_name, content) => {
  expect(await (await serve(content)).ask("__proto__", "w", ["PING"])).toEqual([200, { result: "PONG" }]);
});

test("a mistake names the user and the cause", async () => {
  await expect(serve('{"ann": {"role": "rw", "tokenSHA": "secret"}}')).rejects.toThrow(
    /"ann" .* 64 hexadecimal digits/,
  );
  await expect(serve('{"ann": "rw"}')).rejects.toThrow(/"ann" .* must be an object/);
  await expect(serve('{"ann": ')).rejects.toThrow(/Cannot read the users in .*users.json/);
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const { ask } = await serve(JSON.stringify({ ann: { role: "admin", tokenSHA: sha("w") } }));
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/"ann" .* is left out: its role is "admin"/)]]);
  expect((await ask("ann", "w", ["PING"]))[0]).toBe(401);
  await serve(JSON.stringify({ zoë: { role: "rw", tokenSHA: sha("w") } }));
  expect(warn).toHaveBeenLastCalledWith(expect.stringMatching(/"zoë" .* only with --http node/));
});

test("the manual's line makes an entry that works", async () => {
  const [line] = /^node -e .*/m.exec(readFileSync(join(ROOT, "docs/dialects.md"), "utf8"));
  const cwd = tempDir();
  const token = execSync(`(${line}) 2>&1`, { cwd }).toString().trim();
  const { ask } = await serve(readFileSync(join(cwd, "users.json")));
  expect(await ask("dash", token, ["GET", "k"])).toEqual([200, { result: null }]);
});

test("one database's state, limit and usage are open to its own token and the main one's", async () => {
  const server = await testServer();
  const shop = await server.databases.create("shop", { maxMemory: "1mb" });
  shop.db.call("SET", "k", "v");
  const expected = {
    status: 200,
    name: "shop",
    state: "ok",
    maxMemory: 1048576,
    eviction: "noeviction",
    keys: 1,
    clients: 0,
    commands: 1,
  };
  for (const place of [server, shop]) {
    const { usedMemory, ...rest } = await send(place, "GET", "/_/databases/shop");
    expect([rest, usedMemory > 0]).toEqual([expected, true]);
  }
  const reader = { url: server.url, token: shop.readonlyToken };
  const asked = [
    [server, "main"],
    [server, "none"],
    [shop, "main"],
    [reader, "shop"],
  ];
  const answers = await Promise.all(asked.map(([place, name]) => send(place, "GET", `/_/databases/${name}`)));
  expect(answers.map(({ status }) => status)).toEqual([200, 404, 403, 403]);
});
