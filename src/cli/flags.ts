import { type Command, InvalidArgumentError, Option } from "commander";
import { EVICTION_POLICIES } from "../engine/limits/settings.js";
import { typedPath, unwrap } from "./typed-values.js";

export const DEFAULT_DIR = ".stashling";

const SWITCHED_ON = /^(?:1|true|yes|on)$/i;
const SWITCHED_OFF = /^(?:|0|false|no|off)$/i;

/** The name of a flag's value says how it is read. Quotes may be part of a token or a pattern. */
const TAKES_PATH = /<(?:path|file)>/;
const TAKES_ANY_TEXT = /<(?:token|pattern)>/;

/** An option that its `STASHLING_*` variable can set too. */
export function flag(flags: string, description: string): Option {
  const option = new Option(flags, description);
  if (TAKES_PATH.test(flags)) option.argParser(typedPath);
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
    flag("--load <file>", "fill an empty database from an RDB file, Redis's log or a file of commands"),
    flag("--max-memory <size>", "limit the data, as in 512mb"),
    flag("--eviction <policy>", "what happens at --max-memory (default: noeviction)").choices(
      EVICTION_POLICIES,
    ),
    flag("--clock <mode>", "a manual clock moves only when it is told to (default: real)").choices([
      "real",
      "manual",
    ]),
    flag("--vector", "also give the variables of @upstash/vector"),
    flag("--embed <model>", 'embed texts for vector indexes: "words", or an OpenAI-compatible URL'),
    flag("--dialect <names>", "also serve these HTTP APIs: smallplate, lightkv, or both with a comma"),
    flag("--users <file>", "a JSON file of users with hashed tokens, named by the X-Redis-User header"),
    flag("--test-controls", "offer the clock, snapshots, reset, faults and counts under /_/"),
    flag("--seed <number>", "make every random pick repeatable").argParser(wholeNumber),
    flag("--http <backend>", "HTTP back end (default: uws where it loads and is safe)").choices([
      "uws",
      "node",
    ]),
  ];
}

/**
 * Commander takes any variable that exists as given, so `STASHLING_STRICT=false` would switch strict mode
 * on. This tidies the variables, and unhooks those that say "no" or nothing, just before a command reads them.
 */
export function prepareVariables(command: Command): void {
  for (const option of command.options) {
    const name = option.envVar;
    const given = name === undefined ? undefined : process.env[name];
    if (name === undefined || given === undefined) continue;
    const value = TAKES_ANY_TEXT.test(option.flags) ? given.replace(/[\r\n]+$/, "") : unwrap(given);
    if (option.required ? value === "" : SWITCHED_OFF.test(value)) option.envVar = undefined;
    else if (!option.required && !SWITCHED_ON.test(value))
      command.error(`error: ${name} must be true or false`);
    else if (!TAKES_PATH.test(option.flags)) process.env[name] = value;
  }
}
