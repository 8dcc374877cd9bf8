import { asBytes } from "../../src/base/bytes.js";
import { COMMANDS } from "../../src/commands/index.js";
import { caseFamilies, readCases } from "../differential/case-file.js";

/** Every command of the written cases that succeeds there, with the commands that led up to it. */
export const WORKING_COMMANDS = caseFamilies()
  .flatMap(readCases)
  .flatMap(({ lines }) =>
    lines.flatMap((line, at) => {
      const args = line.args.map(asBytes);
      const command = args.length > 0 ? COMMANDS.find(args) : undefined;
      if (command === undefined || line.replies[2]?.type === "error") return [];
      return [{ command, args, isOurOwn: "spec" in line.markers, before: lines.slice(0, at) }];
    }),
  );
