import { type Command, InvalidArgumentError, Option } from "commander";
import { EVICTION_POLICIES } from "../engine/limits/settings.js";

export const DEFAULT_DIR = ".stashling";

const SWITCHED_ON = /^(?:1|true|yes|on)$/i;
const SWITCHED_OFF = /^(?:|0|false|no|off)$/i;

/** An option that its `STASHLING_*` variable can set too. */
export function flag(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`STASHLING_${option.name().replaceAll("-", "_").toUpperCase()}`);
}

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("It must be a whole number.");
  return Number(text);
}

/** The flags that shape a database, for every command that starts one. */
export function databaseFlags(): Option[] {
  return [
    flag("--strict", "refuse what Upstash refuses"),
    flag("--load <file>", "fill an empty database from a file of commands"),
    flag("--max-memory <size>", "limit the data, as in 512mb"),
    flag("--eviction <policy>", "what happens at --max-memory (default: noeviction)").choices(
      EVICTION_POLICIES,
    ),
    flag("--clock <mode>", "a manual clock moves only when it is told to (default: real)").choices([
      "real",
      "manual",
    ]),
    flag("--test-controls", "offer the clock, snapshots, reset, faults and counts under /_/"),
    flag("--seed <number>", "make every random pick repeatable").argParser(wholeNumber),
    flag("--http <backend>", "uWebSockets.js or node:http (default: uws where it loads)").choices([
      "uws",
      "node",
    ]),
  ];
}

/**
 * Commander takes any variable that exists as given, so `STASHLING_STRICT=false` would switch strict mode
 * on. This unhooks the variables that say "no" or nothing, just before a command reads them.
 */
export function ignoreUnsetVariables(command: Command): void {
  for (const option of command.options) {
    const value = option.envVar === undefined ? undefined : process.env[option.envVar];
    if (value === undefined) continue;
    if (option.required ? value === "" : SWITCHED_OFF.test(value)) option.envVar = undefined;
    else if (!option.required && !SWITCHED_ON.test(value))
      command.error(`error: ${option.envVar} must be true or false`);
  }
}
