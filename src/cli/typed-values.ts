/**
 * Values as they arrive when no shell has read them: from a file with CRLF line ends, from `docker --env-file`,
 * which keeps quotes, or from a `.env` file, which keeps `~`.
 */
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { InvalidArgumentError } from "commander";
import { warn } from "./terminal.js";

const QUOTED = /^(?:"(.*)"|'(.*)'|“(.*)”|‘(.*)’)$/s;
const HOME = /^(?:~|\$HOME|\$\{HOME\}|%USERPROFILE%)(?=$|[/\\])/;

const SLIPS: [sign: RegExp, cause: string][] = [
  [/^$/, "It is empty."],
  [/\p{Cc}/u, "It holds a line break or another control character."],
  [/\s#(?:\s|$)/, "It seems to end in a comment. Put that on a line of its own."],
  [/^["'“‘]|["”]$/, "It has a quote without its partner."],
  [/^~/, "No shell has expanded its ~. Write the path in full."],
  [
    /\$\{|(?:^|[/\\])(?:\$[A-Z_]+|%\w+%)(?:$|[/\\])/,
    "No shell has expanded its variable. Write the path in full.",
  ],
];

/** Without the white space and the quotes around it. */
export function unwrap(text: string): string {
  const trimmed = text.trim();
  return QUOTED.test(trimmed) ? trimmed.slice(1, -1) : trimmed;
}

/** The path that was meant. One that exists just as it was typed may hold data, so it wins. */
export function typedPath(text: string): string {
  const unwrapped = unwrap(text);
  const slip = SLIPS.find(([sign]) => sign.test(unwrapped.replace(HOME, ".")));
  const meant = slip === undefined ? expand(unwrapped) : undefined;
  if (meant === text) return text;
  if (existsSync(text)) {
    if (meant !== undefined)
      warn(
        `Using ${JSON.stringify(text)}, which exists under that very name. To use ${meant}, move it there.`,
      );
    return text;
  }
  if (meant === undefined) throw new InvalidArgumentError(slip?.[1] ?? "");
  return meant;
}

function expand(path: string): string {
  if (path.startsWith("file:///")) return fileURLToPath(path);
  return HOME.test(path) ? join(homedir(), path.replace(HOME, "")) : path;
}
