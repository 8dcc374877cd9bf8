/** Documents, arrays and vector indexes under the commands that take a key of any type. */
import { describe, expect, test } from "vitest";
import { createTestEngine, expectReplayToMatch } from "../../support/engine.js";
import { connectAndSend } from "../../support/linked-client.js";

const TYPES = [
  {
    type: "json",
    create: [["JSON.SET", "k", "$", '{"a":[1]}']],
    change: ["JSON.ARRAPPEND", "k", "$.a", 2],
    changeNothing: ["JSON.DEL", "k", "$.b"],
    fail: ["JSON.ARRINSERT", "k", "$.a", 9, 0],
    remove: ["JSON.DEL", "k"],
    read: (key) => ["JSON.GET", key],
    events: ["json.set", "json.arrappend", "json.del", "del"],
  },
  {
    type: "array",
    create: [["ARSET", "k", 5, "a"]],
    change: ["ARINSERT", "k", "b"],
    changeNothing: ["ARDEL", "k", 3],
    fail: ["ARMSET", "k", 5, "b", -1, "c"],
    remove: ["ARDELRANGE", "k", 0, 9],
    read: (key) => ["ARSCAN", key, 0, 9],
    events: ["arset", "arinsert", "ardelrange", "del"],
  },
  {
    type: "vector",
    create: [
      ["VECTOR.CREATE", "k", "DIM", 1, "METRIC", "DOT"],
      ["VECTOR.ADD", "k", "a", "VALUES", 1, 1],
    ],
    change: ["VECTOR.ADD", "k", "a", "VALUES", 1, 2],
    changeNothing: ["VECTOR.DEL", "k", "b"],
    fail: ["VECTOR.ADD", "k", "a", "VALUES", 2, 1, 1],
    remove: ["VECTOR.DROP", "k"],
    read: (key) => ["VECTOR.GET", key, "a"],
    events: ["vector.create", "vector.add", "vector.add", "del"],
  },
];

describe.each(TYPES)(
  "a key of type $type",
  ({ type, create, change, changeNothing, fail, remove, read, events }) => {
    function start() {
      const db = createTestEngine();
      for (const command of create) db.call(...command);
      return { ...db, content: db.call(...read("k")) };
    }

    test("is found by type, copied, renamed and deleted", () => {
      const { call, content, engine, journal } = start();
      call("SET", "other", "text");
      expect(call("SCAN", 0, "TYPE", type)).toEqual(["0", ["k"]]);
      expect(() => call("GET", "k")).toThrow("WRONGTYPE");
      expect(() => call(...read("other"))).toThrow("WRONGTYPE");
      expect(call("COPY", "k", "copy")).toBe(1);
      call(...change);
      expect(call(...read("k"))).not.toEqual(content);
      call("RENAME", "copy", "moved");
      expect(call(...read("moved"))).toEqual(content);
      expectReplayToMatch(engine, journal);
      expect(call("DEL", "k", "moved", "other")).toBe(3);
      expect(engine.dataBytes).toBe(0);
    });

    test("keeps its time to live through a change", () => {
      const { call, clock } = start();
      call("EXPIRE", "k", 10);
      call(...change);
      expect(call("TTL", "k")).toBe(10);
      clock.advance(10_001);
      expect(call("EXISTS", "k")).toBe(0);
    });

    test("trips WATCH only when it changes", () => {
      const { call, reply } = start();
      const execAfter = (command) => {
        call("WATCH", "k");
        reply(...command);
        call("MULTI");
        return call("EXEC");
      };
      expect([changeNothing, fail, change].map(execAfter)).toEqual([[], [], null]);
    });

    test("sends keyspace events", () => {
      const { call, reply, engine } = createTestEngine();
      const { received } = connectAndSend(engine, "SUBSCRIBE __keyspace@0__:k");
      call("CONFIG", "SET", "notify-keyspace-events", "Kdg");
      for (const command of [...create, changeNothing, fail, change, remove]) reply(...command);
      expect(received.map((message) => message[2])).toEqual(events);
    });

    test("survives DUMP and RESTORE", () => {
      const { call, content } = start();
      call("RESTORE", "restored", 0, call("DUMP", "k"));
      expect(call(...read("restored"))).toEqual(content);
    });

    test("is changed and read by a script", () => {
      const { call, engine, journal, content } = start();
      const run = (command) => call("EVAL", "return redis.call(unpack(ARGV))", 0, ...command);
      run(change);
      expect(run(read("k"))).toEqual(call(...read("k")));
      expect(run(read("k"))).not.toEqual(content);
      expectReplayToMatch(engine, journal);
    });
  },
);
