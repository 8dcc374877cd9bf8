import { expect, test } from "vitest";
import { createTestEngine } from "../support/engine.js";
import { connectAndSend } from "../support/linked-client.js";

test("field expiry announces each change once, in the hash class", () => {
  const { call, clock, engine } = createTestEngine();
  call("CONFIG", "SET", "notify-keyspace-events", "Kh");
  const { received } = connectAndSend(engine, "SUBSCRIBE __keyspace@0__:h");
  const eventsOf = (command: string) => {
    call(...command.split(" "));
    return received.splice(0).map((message) => message[2]);
  };
  received.length = 0;
  expect(eventsOf("HSETEX h EX 1 FIELDS 4 a 1 b 2 c 3 d 4")).toEqual(["hset", "hexpire"]);
  expect(eventsOf("HEXPIRE h 1 NX FIELDS 1 a")).toEqual([]);
  expect(eventsOf("HPERSIST h FIELDS 2 a b")).toEqual(["hpersist"]);
  expect(eventsOf("HGETEX h EX 1 FIELDS 1 a")).toEqual(["hexpire"]);
  expect(eventsOf("HEXPIRE h 0 FIELDS 1 b")).toEqual(["hdel"]);
  expect(eventsOf("HGETDEL h FIELDS 1 c")).toEqual(["hdel"]);
  clock.advance(1000);
  expect(eventsOf("PING")).toEqual(["hexpired"]);
});
