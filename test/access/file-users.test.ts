import { expect, test } from "vitest";
import { FileUsers } from "../../src/access/file-users.js";
import { hashPassword } from "../../src/access/passwords.js";
import { createRealm } from "../http/support.js";

test("the role ro has no command that may write", () => {
  const { commands } = createRealm().engine;
  const users = new FileUsers(commands);
  users.add("dash", "ro", hashPassword("t"));
  const user = users.find("dash", "t");
  const writes = commands.commands.filter((command) => command.mayWrite && !command.isInternal);
  expect(writes.length).toBeGreaterThan(100);
  expect(writes.filter((command) => !user.denial(command, [])).map(({ name }) => name)).toEqual([]);
});
