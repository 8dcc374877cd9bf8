/** `--users FILE`: users who reach the main database over HTTP, each with a role and the SHA-256 of a token. */
import { readFileSync } from "node:fs";
import { FileUsers, isRole } from "../access/file-users.js";
import { asBytes, fromText } from "../base/bytes.js";
import type { CommandTable } from "../engine/command-table.js";
import { MalformedBody, toPlainUtf8 } from "../http/body-encoding.js";
import { errorText } from "../storage/system-errors.js";

const SHA256 = /^[\da-f]{64}$/i;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function readEntries(path: string): [string, unknown][] {
  try {
    const content: unknown = JSON.parse(toPlainUtf8(readFileSync(path)).toString());
    if (isObject(content)) return Object.entries(content);
    throw new Error('it must be a JSON object, as in {"name": {"role": "rw", "tokenSHA": "..."}}');
  } catch (error) {
    const reason =
      error instanceof MalformedBody ? "it is neither UTF-8 nor UTF-16; save it as UTF-8" : errorText(error);
    throw new Error(`Cannot read the users in ${path}: ${reason}`);
  }
}

export function readUserFile(path: string, table: CommandTable, warn: (text: string) => void): FileUsers {
  const users = new FileUsers(table);
  for (const [name, entry] of readEntries(path)) {
    const who = `The user ${JSON.stringify(name)} in ${path}`;
    if (!isObject(entry)) throw new Error(`${who} must be an object with a "role" and a "tokenSHA"`);
    const { role, tokenSHA } = entry;
    if (!isRole(role)) {
      warn(`${who} is left out: its role is ${JSON.stringify(role) ?? "missing"}, and must be "rw" or "ro"`);
    } else if (typeof tokenSHA === "string" && SHA256.test(tokenSHA.trim())) {
      if (/[^ -~]/.test(name))
        warn(
          `${who} can log in only with --http node: uWebSockets.js cuts a header at a character outside ASCII`,
        );
      users.add(fromText(name), role, asBytes(tokenSHA.trim().toLowerCase()));
    } else {
      throw new Error(
        `${who} needs a "tokenSHA" of 64 hexadecimal digits: the SHA-256 of its token, not the token`,
      );
    }
  }
  return users;
}
