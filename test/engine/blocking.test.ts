import { expect, test } from "vitest";
import { createTestEngine, expectReplayToMatch } from "../support/engine.js";
import { connectAndSend } from "../support/linked-client.js";

function setUp(...commands: string[]) {
  const db = createTestEngine();
  const clients = commands.map((command) => connectAndSend(db.engine, command));
  return { ...db, clients, received: () => clients.map((client) => client.received) };
}

test("waiters are served in order of arrival, whatever their command", () => {
  const { call, received, journal, engine } = setUp(
    "BRPOP q 0",
    "BLMPOP 0 2 x q LEFT COUNT 2",
    "BLMOVE q d LEFT LEFT 0",
    "BLPOP q 0",
  );
  expect(call("RPUSH", "q", "a", "b", "c", "d")).toBe(4);
  expect(received()).toEqual([[["q", "d"]], [["q", ["a", "b"]]], ["c"], []]);
  call("RPUSH", "q", "e");
  expect(received()[3]).toEqual([["q", "e"]]);
  expect(journal.effects).toEqual([
    "RPUSH q a b c d",
    "rpop q 1",
    "lpop q 2",
    "LMOVE q d LEFT LEFT",
    "RPUSH q e",
    "lpop q 1",
  ]);
  expectReplayToMatch(engine, journal);
});

test("a waiter on several keys takes one item, and leaves the other key to the next", () => {
  const { call, received, engine } = setUp("BLPOP a b a 0", "BLPOP a 0");
  call("MULTI");
  call("RPUSH", "b", "1");
  call("RPUSH", "a", "2");
  call("EXEC");
  expect(received()).toEqual([[["b", "1"]], [["a", "2"]]]);
  expect(engine.keyspace(0).waiters.size).toBe(0);
});

test("an item travels down a chain of moves before the push returns", () => {
  const { call, received, journal, engine } = setUp(
    "BLPOP c 0",
    "BRPOPLPUSH b c 0",
    "BLMOVE a b LEFT RIGHT 0",
  );
  call("LPUSH", "a", "item");
  expect(received()).toEqual([[["c", "item"]], ["item"], ["item"]]);
  expect(call("DBSIZE")).toBe(0);
  expectReplayToMatch(engine, journal);
});

test("a circle of moves goes round once", () => {
  const { call, received } = setUp("BRPOPLPUSH a b 0", "BRPOPLPUSH b a 0", "BRPOPLPUSH a a 0");
  call("LPUSH", "a", "item");
  expect(received()).toEqual([["item"], ["item"], ["item"]]);
  expect(call("LRANGE", "a", 0, -1)).toEqual(["item"]);
});

test("a list that comes and goes within a transaction wakes nobody", () => {
  const { call, received } = setUp("BLPOP q 0");
  call("MULTI");
  call("RPUSH", "q", "a");
  call("DEL", "q");
  call("EXEC");
  expect(received()).toEqual([[]]);
});

test("a timeout ends the wait on the dot, and 0 never does", () => {
  const { call, clock, received } = setUp("BLPOP q 1.5", "BLPOP q 0", "BLPOP q 1000");
  clock.advance(1499);
  expect(received()).toEqual([[], [], []]);
  clock.advance(1);
  expect(received()).toEqual([[null], [], []]);
  call("RPUSH", "q", "a", "b");
  clock.advance(2_000_000);
  expect(received()).toEqual([[null], [["q", "a"]], [["q", "b"]]]);
});

test("a client that has disconnected takes nothing", () => {
  const { call, clients, received } = setUp("BLPOP q 0", "BLMOVE q d LEFT LEFT 5", "BLPOP q 0");
  clients[0].session.disconnect();
  clients[1].session.disconnect();
  call("RPUSH", "q", "a", "b");
  expect(received()).toEqual([[], [], [["q", "a"]]]);
  expect(call("LRANGE", "q", 0, -1)).toEqual(["b"]);
});

test.each(["RENAME l q", "COPY l q", "SORT l STORE q", "LMOVE l q LEFT LEFT"])(
  "%s wakes a waiter",
  (command) => {
    const { call, received } = setUp("BLPOP q 0");
    call("RPUSH", "l", "1");
    call(...command.split(" "));
    expect(received()).toEqual([[["q", "1"]]]);
  },
);

test("a waiter sees only its own keyspace, and what SWAPDB brings there", () => {
  const { call, received, engine, journal } = setUp("BLPOP q 0");
  call("SELECT", 1);
  call("RPUSH", "q", "a");
  expect(received()).toEqual([[]]);
  call("SWAPDB", 0, 1);
  expect(received()).toEqual([[["q", "a"]]]);
  expectReplayToMatch(engine, journal);
});
