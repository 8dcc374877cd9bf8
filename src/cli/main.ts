import { Command } from "commander";
import { VERSION } from "../base/version.js";
import { OptionError } from "../server/options.js";
import { errorText } from "../storage/system-errors.js";
import { checkCommand } from "./check.js";
import { copyCommand } from "./copy.js";
import { prepareVariables } from "./flags.js";
import { runCommand } from "./run.js";
import { serveCommand } from "./serve.js";
import { warn } from "./terminal.js";

function describe(error: unknown): string {
  if (!(error instanceof OptionError)) return errorText(error);
  return `--${error.option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)} must be ${error.expects}`;
}

const program = new Command("stashling")
  .description("A Redis-compatible database that serves Upstash's REST API and RESP.")
  .version(VERSION)
  .enablePositionalOptions()
  .hook("preSubcommand", (_program, command) => prepareVariables(command))
  .addCommand(serveCommand(), { isDefault: true })
  .addCommand(runCommand())
  .addCommand(copyCommand())
  .addCommand(checkCommand())
  .addHelpText("after", "\nRun `stashling serve --help` for the server's flags.");

program.parseAsync().catch((error: unknown) => {
  warn(describe(error));
  process.exitCode = 1;
});
