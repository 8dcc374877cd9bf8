/** A data directory itself, and the small files beside its log. */
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import type { Tokens } from "../access/tokens.js";
import { Directory } from "./disk.js";
import { errorCode, errorText } from "./system-errors.js";

export const TOKENS_FILE = "tokens.json";
export const OPTIONS_FILE = "options.json";

const NOT_WRITABLE = ["EROFS", "EACCES", "EPERM"];

/** The same error, unless it comes of a directory that cannot be written. */
export function explainIfReadOnly(path: string, error: unknown): unknown {
  if (!NOT_WRITABLE.includes(errorCode(error))) return error;
  const whose = errorCode(error) === "EROFS" ? "on a read-only file system" : "read-only for this user";
  const message =
    `The data directory ${path} is ${whose} (${errorText(error)}). ` +
    "Make it and its files writable, choose another with --dir, or keep nothing on disk with --memory.";
  return Object.assign(new Error(message, { cause: error }), { code: errorCode(error) });
}

export function makeDirectory(path: string): void {
  if (fs.statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  const missing: string[] = [];
  for (let level = path; !fs.existsSync(level) && level !== dirname(level); level = dirname(level)) {
    missing.push(level);
  }
  try {
    fs.mkdirSync(path, { recursive: true, mode: 0o700 });
    for (const level of missing) new Directory(dirname(level)).syncNow();
  } catch (error) {
    const remedy = NOT_WRITABLE.includes(errorCode(error))
      ? ". The folder above it is read-only for this user: choose another with --dir, or use --memory."
      : "";
    throw new Error(`Cannot make the data directory ${path}: ${errorText(error)}${remedy}`, { cause: error });
  }
}

export function ignoreInGit(path: string, warn?: (text: string) => void): void {
  try {
    fs.writeFileSync(join(path, ".gitignore"), "*\n", { flag: "wx" });
  } catch (error) {
    if (errorCode(error) !== "EEXIST") warn?.(`Could not keep ${path} out of git: ${errorText(error)}`);
  }
}

/** Throws if the file is there but holds no tokens. */
export function loadTokens(directory: string): Tokens | undefined {
  const path = join(directory, TOKENS_FILE);
  if (!fs.existsSync(path)) return undefined;
  // An editor may have added a byte order mark, which `trim` removes.
  const tokens = parseTokens(fs.readFileSync(path, "utf8").trim());
  if (tokens !== undefined) return tokens;
  throw new Error(
    `${path} is not JSON with a "token" and a "readonlyToken". Mend it, or delete it to get new tokens.`,
  );
}

function parseTokens(text: string): Tokens | undefined {
  try {
    const { token, readonlyToken } = JSON.parse(text);
    const areTokens = [token, readonlyToken].every((value) => typeof value === "string" && value !== "");
    return areTokens ? { token, readonlyToken } : undefined;
  } catch {
    // The parser's message quotes the file, which is secret.
    return undefined;
  }
}

/** A crash leaves the old file or the new one. */
export function replaceFile(directory: Directory, name: string, content: string | Buffer): void {
  const draft = `${name}.tmp`;
  fs.writeFileSync(join(directory.path, draft), content, { mode: 0o600, flush: true });
  directory.renameNow(draft, name);
  directory.syncNow();
}
