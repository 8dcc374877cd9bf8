/** One verdict on memory for a whole transaction, and what a rollback does and does not take back. */
import { expect, test } from "vitest";
import { NIL_ARRAY } from "../../src/engine/reply.js";
import { Aborted, executeAll, executeAllOrNothing } from "../../src/engine/run/transaction.js";
import { createTestEngine, digest, expectReplayToMatch } from "../support/engine.js";
import { connectAndSend } from "../support/linked-client.js";

const split = (...lines: string[]) => lines.map((line) => line.split(","));
const FAILS = "EVAL,return redis.error_reply('ERR no'),0";

function limited(policy: string) {
  const database = createTestEngine();
  database.call("CONFIG", "SET", "maxmemory", "3mb", "maxmemory-policy", policy);
  return database;
}

function exec({ call, reply }, commands) {
  call("MULTI");
  for (const args of commands) call(...args);
  return reply("EXEC");
}

test.each(
  ["allkeys-lru", "noeviction"].flatMap((policy) => [
    [policy, "EXEC", exec],
    [policy, "/multi-exec", (db, commands) => executeAll(db.session, commands)],
    [policy, "/transaction", (db, commands) => executeAllOrNothing(db.session, commands)],
  ]),
)("under %s, a script in %s neither evicts nor fails halfway", (policy, _name, run) => {
  const commands = split("SETRANGE,a,4000000,x", "EVAL,return 1,0", "STRLEN,a");
  commands.splice(2, 0, ["EVAL", "return redis.call('INCR', 'n')", "0"]);
  expect(run(limited(policy), commands)).toEqual([4000001, 1, 1, 4000001]);
});

test("a transaction whose only growth is a script's evicts before its first command", () => {
  const { call, session } = limited("allkeys-lru");
  call("SETRANGE", "a", 4_000_000, "x");
  expect(executeAll(session, split("EXISTS,a", "EVAL,return 1,0", "EXISTS,a"))).toEqual([0, 1, 0]);
});

test("an eviction is logged", () => {
  const { call, engine, journal } = limited("allkeys-lru");
  call("SETRANGE", "a", 4_000_000, "x");
  call("SET", "b", "1");
  expect(journal.effects.slice(-2)).toEqual(["DEL a", "SET b 1"]);
  expectReplayToMatch(engine, journal);
});

test("an eviction stands, is logged and wakes its waiters, though the transaction that needed it fails", () => {
  const { call, engine, session, journal } = limited("allkeys-lru");
  call("XGROUP", "CREATE", "s", "g", "$", "MKSTREAM");
  call("XADD", "s", "*", "f", "v".repeat(4_000_000));
  call("XGROUP", "SETID", "s", "g", "$");
  const reader = connectAndSend(engine, "XREADGROUP GROUP g w BLOCK 0 STREAMS s >");
  expect(reader.session.waiter).toBeDefined();
  expect(executeAllOrNothing(session, split("SET,k,v", FAILS))).toBeInstanceOf(Aborted);
  expect(reader.received).toEqual([expect.stringMatching(/^UNBLOCKED/)]);
  expect([journal.effects.at(-1), call("DBSIZE")]).toEqual(["DEL s", 0]);
  expectReplayToMatch(engine, journal);
});

test.each(["EXPIRE,plain,10", "EXPIRE,due,500", "PERSIST,due", "GETEX,due,PERSIST"])(
  "a rollback takes back %s",
  (line) => {
    const { call, engine, session } = createTestEngine();
    call("SET", "plain", "v");
    call("SET", "due", "v", "EX", 100);
    const before = digest(engine);
    expect(executeAllOrNothing(session, split(line, FAILS))).toMatchObject({ position: 1 });
    expect(digest(engine)).toEqual(before);
  },
);

test("a rollback forgets the scripts that it brought, and keeps those that were there", () => {
  const { call, session } = createTestEngine();
  const shas = [1, 2, 3].map((n) => call("EVAL", "return redis.sha1hex(ARGV[1])", 0, `return ${n}`));
  call("SCRIPT", "LOAD", "return 1");
  executeAllOrNothing(
    session,
    split("SCRIPT,LOAD,return 1", "SCRIPT,LOAD,return 2", "EVAL,return 3,0", FAILS),
  );
  expect(call("SCRIPT", "EXISTS", ...shas)).toEqual([1, 0, 0]);
});

test("WATCH sees a key that is due but has not been swept", () => {
  const { call, reply, clock, engine } = createTestEngine();
  call("SET", "k", "v", "PX", 10);
  call("WATCH", "k");
  clock.set(clock.now() + 10);
  expect(engine.keyspace(0).table.size).toBe(1);
  call("MULTI");
  expect(reply("EXEC")).toBe(NIL_ARRAY);
});

test("an observer hears of each change and of its undoing", () => {
  const { call, engine, session } = createTestEngine();
  call("SET", "old", "1");
  const heard = [];
  engine.observers.push({
    keyChanged: (_keyspace, key, event, value) => heard.push(`${event} ${key} ${value}`),
    tableReplaced: ({ table }, old, isUndoing) =>
      heard.push(`${old.size} to ${table.size} keys ${isUndoing}`),
  });
  executeAllOrNothing(session, split("SET,new,2", "DEL,old", "FLUSHDB", FAILS));
  expect(heard).toEqual([
    ...["set new 2", "del old undefined", "1 to 0 keys false"],
    ...["0 to 1 keys true", "undone old 1", "undone new undefined"],
  ]);
});
