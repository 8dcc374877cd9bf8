import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "@upstash/redis";
import { expect, onTestFinished, test } from "vitest";
import { userToken } from "../../src/access/passwords.js";
import { ReplyError } from "../../src/engine/reply.js";
import { createRealm, follow } from "../http/support.js";
import { serve as serveResp } from "../resp/support.js";
import { expectReplayToMatch } from "../support/engine.js";
import { eventually } from "../support/eventually.js";
import { tempDir } from "../support/folders.js";
import { toPlain } from "../support/replies.js";
import { RespClient } from "../support/resp-client.js";

const PASSWORD = "correct-Horse-battery-9";

async function serve(options = {}) {
  const { server, port } = await serveResp(options);
  const call = (line: string) => server.db.call(...(line.split(" ") as [string]));
  /** Makes the user `app`, and gives its token. */
  const addUser = (rules: string) => {
    const token = call(`ACL GENTOKEN app ${PASSWORD}`) as string;
    call(`ACL SETUSER app on >${token} ${rules}`);
    return token;
  };
  const logIn = async (...credentials: string[]) => {
    const client = await RespClient.connect({ port });
    onTestFinished(() => client.close());
    toPlain(await client.call("AUTH", ...credentials));
    return client;
  };
  const get = (token: string, path: string) => fetch(`${server.url}/${path}?_token=${token}`);
  const status = async (token: string) => (await get(token, "ping")).status;
  return { server, call, addUser, logIn, get, status };
}

test("a token carries its user's permissions over REST, into transactions and scripts", async () => {
  const { server, call, addUser } = await serve();
  const redis = new Redis({ url: server.url, token: addUser("~app:* +@all -@dangerous"), retry: false });
  expect(await redis.set("app:1", "v")).toBe("OK");
  await expect(redis.get("other")).rejects.toThrow(
    "NOPERM this user has no permissions to access one of the keys",
  );
  await expect(redis.flushall()).rejects.toThrow(
    "NOPERM this user has no permissions to run the 'flushall' command",
  );
  await expect(redis.multi().set("app:2", 1).set("other", 1).exec()).rejects.toThrow();
  await expect(redis.eval("return redis.call('SET', 'other', 1)", [], [])).rejects.toThrow("can't access");
  expect(await redis.eval("return redis.acl_check_cmd('GET', 'unlogged') and 1 or 0", [], [])).toBe(0);
  expect(call("KEYS *")).toEqual(["app:1"]);
  expect(
    (call("ACL LOG") as string[][]).map((entry) => [1, 3, 5, 7, 9].map((at) => entry[at]).join(" ")),
  ).toEqual(["1 key lua other app", "2 key toplevel other app", "1 command toplevel flushall app"]);
});

test("the password and the token both log in over RESP, and nothing else does", async () => {
  const { server, call, addUser, logIn, status } = await serve();
  const token = addUser("+@all");
  for (const credentials of [["app", PASSWORD], ["app", token], [token]]) {
    expect(toPlain(await (await logIn(...credentials)).call("ACL", "WHOAMI"))).toBe("app");
  }
  const hash = call("ACL GETUSER app")[3][0];
  for (const credentials of [
    ["app", hash],
    ["app", server.token],
    ["other", token],
    ["default_ro", server.token],
    [PASSWORD],
  ]) {
    await expect(logIn(...credentials)).rejects.toThrow("WRONGPASS");
  }
  for (const wrong of [PASSWORD, hash, `${token}.`, token.slice(0, -2), userToken("app", hash)]) {
    expect(await status(wrong)).toBe(401);
  }
});

test("a user without a password has no REST token", async () => {
  const { call, logIn, status } = await serve();
  call("ACL SETUSER app on nopass +@all");
  await logIn("app", "anything");
  expect(await status(userToken("app", "anything"))).toBe(401);
  expect(() => call("ACL RESTTOKEN app anything")).toThrow("Wrong password");
});

test.each(["SETUSER app off", `SETUSER app <${PASSWORD}`, "SETUSER app resetpass", "DELUSER app"])(
  "ACL %s stops the token and ends its event stream",
  async (change) => {
    const { call, addUser, get, status } = await serve();
    const token = addUser("+@all &news");
    const stream = follow(await get(token, "subscribe/news"));
    call("ACL SETUSER app ~more >another");
    expect([await status(token), call("PUBLISH news hello")]).toEqual([200, 1]);
    call(`ACL ${change}`);
    expect([await status(token), call("PUBLISH news hello")]).toEqual([401, 0]);
    await eventually(() => expect(stream.outcome).toBe("ended"));
  },
);

test.each([
  ["PING", "DELUSER app"],
  ["SUBSCRIBE news", "SETUSER app resetchannels &other"],
  ["SSUBSCRIBE news", "SETUSER app resetchannels"],
  ["PSUBSCRIBE n*", "SETUSER app resetchannels &ne*"],
  ["MONITOR", "SETUSER app -@admin"],
])("after %s, ACL %s ends the connection", async (command, change) => {
  const { call, addUser, logIn } = await serve();
  const client = await logIn(addUser("+@all &n*"));
  toPlain(await client.call(...command.split(" ")));
  call("ACL SETUSER app -get");
  expect(call("CLIENT LIST")).toContain("user=app");
  call(`ACL ${change}`);
  await expect(async () => {
    for (;;) await client.read();
  }).rejects.toThrow("The connection closed");
});

test("a blocked command that loses its key takes nothing", async () => {
  const { call, addUser, logIn } = await serve();
  const client = await logIn(addUser("+@all ~jobs"));
  const popped = client.call("BLPOP", "jobs", 0);
  await eventually(() => expect(call("CLIENT LIST")).toContain("flags=b"));
  call("ACL SETUSER app resetkeys");
  call("RPUSH jobs one");
  expect([(await popped).text.split(" ")[0], call("LLEN jobs")]).toEqual(["NOPERM", 1]);
});

test("a user who removes itself can run no more of its pipeline", async () => {
  const { server, call, addUser } = await serve();
  const body = JSON.stringify([
    ["ACL", "DELUSER", "app"],
    ["SET", "k", "v"],
  ]);
  const response = await fetch(`${server.url}/pipeline?_token=${addUser("+@all ~*")}`, {
    method: "POST",
    body,
  });
  expect(await response.json()).toEqual([{ result: 1 }, { error: expect.stringContaining("NOPERM") }]);
  expect(call("DBSIZE")).toBe(0);
});

test("SORT's patterns need a selector that allows both SORT and every key", async () => {
  const { call, addUser, logIn } = await serve();
  const client = await logIn(addUser("+sort ~list (+strlen ~*)"));
  expect((await client.call("SORT", "list", "GET", "secret*")).text).toContain("denied");
  call("ACL SETUSER app %R~*");
  expect(toPlain(await client.call("SORT", "list", "GET", "secret*"))).toEqual([]);
});

test("users outlive a restart and a compaction, and the disk holds only hashes", async () => {
  const dir = tempDir();
  let running = await serve({ dir });
  const token = running.addUser("+ping +client|id %R~a (+get ~b)");
  running.call("ACL SETUSER gone on >x");
  running.call("ACL DELUSER gone");
  const users = running.call("ACL LIST");
  for (const compacts of [false, true]) {
    if (compacts) {
      running.call("BGREWRITEAOF");
      await eventually(() => expect(running.call("INFO persistence")).toContain("aof_rewrites:1"));
      await eventually(() => expect(running.call("INFO persistence")).toContain("aof_rewrite_in_progress:0"));
    }
    await running.server.close();
    const files = readdirSync(dir, { withFileTypes: true }).filter((entry) => entry.isFile());
    const stored = files.map(({ name }) => readFileSync(join(dir, name), "latin1")).join();
    expect([token, PASSWORD, "%R~a", "gone"].map((text) => stored.includes(text))).toEqual([
      false,
      false,
      true,
      !compacts,
    ]);
    // Strict mode would refuse these rules from a client, but never from the log.
    running = await serve({ dir, strict: compacts });
    expect([running.call("ACL LIST"), await running.status(token)]).toEqual([users, 200]);
  }
  await running.server.close();
});

test("no secret reaches an error, MONITOR, SLOWLOG or ACL LOG", async () => {
  const { server, call, addUser, logIn } = await serve();
  call("CONFIG SET slowlog-log-slower-than 0");
  const [monitor, client] = [await logIn(server.token), await logIn(server.token)];
  await monitor.call("MONITOR");
  const token = addUser("+@all");
  const shown: unknown[] = [];
  for (const line of [
    ...[`<${PASSWORD}x`, `#${PASSWORD}`, `(+get >${PASSWORD})`, `(>${PASSWORD}`, token].map(
      (rule) => `ACL SETUSER app ${rule}`,
    ),
    `ACL SETUSER other >${token}`,
    `ACL RESTTOKEN ${token} app`,
    `ACL DRYRUN app AUTH ${PASSWORD}`,
    `AUTH ${PASSWORD} app`,
    `AUTH app ${PASSWORD}x`,
    `HELLO 2 AUTH app ${PASSWORD}`,
    "ECHO last",
  ]) {
    shown.push(await client.call(...line.split(" ")));
  }
  call(`ACL RESTTOKEN app ${PASSWORD}`);
  do shown.push(await monitor.read());
  while (!JSON.stringify(shown.at(-1)).includes("last"));
  const text = JSON.stringify([shown, call("SLOWLOG GET -1"), call("ACL LOG"), call("ACL LIST")]);
  for (const secret of [PASSWORD, token, server.token]) expect(text).not.toContain(secret);
  for (const trace of ["(redacted)", "(unknown)", "RESTTOKEN"]) expect(text).toContain(trace);
});

test("strict mode refuses the rules that Upstash does", () => {
  const { call, engine } = createRealm();
  engine.settings.strict = true;
  for (const rule of ["nopass", ">plain", `#${"0".repeat(64)}`, "+client|id", "(+get)"]) {
    expect(() => call("ACL", "SETUSER", "app", rule), rule).toThrow("Upstash does not accept");
  }
  expect(call("ACL", "SETUSER", "app", "on", `>${call("ACL", "GENTOKEN", "app")}`, "+@read", "~a|b")).toBe(
    "OK",
  );
});

test("a failing disk refuses changes to users", () => {
  const { call, engine, journal } = createRealm();
  call("ACL", "SETUSER", "app");
  journal.failure = new ReplyError("MISCONF the disk is full");
  expect(() => call("ACL", "SETUSER", "new")).toThrow("MISCONF");
  expect(() => call("ACL", "DELUSER", "app")).toThrow("MISCONF");
  expect(call("ACL", "USERS")).toEqual(["app", "default"]);
  expectReplayToMatch(engine, journal);
});

test("a user's token opens its own database, or the main one if that shares the credentials", () => {
  const [main, other] = [createRealm(), createRealm()];
  main.realms.named.set("other", other.realm);
  const token = other.call("ACL", "GENTOKEN", "app");
  expect(main.call("ACL", "GENTOKEN", "app")).not.toBe(token);
  other.call("ACL", "SETUSER", "app", "on", `>${token}`);
  expect(main.realms.byToken(token)?.realm).toBe(other.realm);
  main.call("ACL", "SETUSER", "app", "on", `>${token}`);
  expect(main.realms.byToken(token)?.realm.engine === main.engine).toBe(true);
});

test("passwords have as many digits as their bits need, and ACL LOG stays small", async () => {
  const { call, addUser, logIn } = await serve();
  expect([call("ACL GENPASS"), call("ACL GENPASS 5")].join()).toMatch(/^[\da-f]{64},[\da-f]{2}$/);
  const client = await logIn(addUser("+get"));
  await Promise.all(Array.from({ length: 200 }, (_, n) => client.call("GET", `${n}`.padEnd(1000, "k"))));
  expect((call("ACL LOG 1000") as string[][]).map((entry) => entry[7].length)).toEqual(Array(128).fill(256));
});
