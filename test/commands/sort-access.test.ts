import { expect, test } from "vitest";
import { READ_ONLY_USER } from "../../src/access/read-only-user.js";
import { createTestEngine } from "../support/engine.js";

function callAs(user) {
  const { call, session } = createTestEngine();
  call("RPUSH", "l", 2, 1);
  call("SET", "secret1", "hidden");
  session.user = user;
  return call;
}

test.each(["SORT", "SORT_RO"])("%s refuses patterns to a user who may not read every key", (command) => {
  const call = callAs({ name: "limited", refusal: () => undefined });
  expect(() => call(command, "l", "BY", "secret*")).toThrow("ERR BY option of SORT denied");
  expect(() => call(command, "l", "GET", "secret*")).toThrow("ERR GET option of SORT denied");
  expect(call(command, "l", "BY", "nosort")).toEqual(["2", "1"]);
});

test("the read-only token may use patterns", () => {
  expect(callAs(READ_ONLY_USER)("SORT_RO", "l", "GET", "secret*")).toEqual(["hidden", null]);
});
