import { expect, test } from "vitest";
import { asBytes } from "../../src/base/bytes.js";
import { COMMANDS } from "../../src/commands/index.js";
import { caseFamilies, readCases } from "./case-file.js";

test("every command and subcommand has a written case with the right number of arguments", () => {
  const lines = caseFamilies().flatMap((family) => readCases(family).flatMap((written) => written.lines));
  const covered = new Set<string>();
  for (const { args } of lines) {
    const command = args.length > 0 ? COMMANDS.find(args.map(asBytes)) : undefined;
    if (command?.accepts(args.length)) covered.add(command.name);
  }
  expect(
    COMMANDS.commands
      .filter(({ isInternal }) => !isInternal)
      .map(({ name }) => name)
      .filter((name) => !covered.has(name)),
  ).toEqual([]);
});
