/**
 * Users' passwords, and the tokens that carry them over REST. A token is the user's name and password,
 * encoded. So the server keeps nothing for it but the password's hash, from which no token can be made,
 * and it works for exactly as long as the password does.
 */

import { asBytes, type Bytes, fromBuffer, toBuffer } from "../base/bytes.js";
import { hexDigest } from "../base/digests.js";
import type { Args } from "../engine/command.js";

const TOKEN_PREFIX = "acl_";
const SEPARATOR = "\0";

const MIN_STRENGTH_BITS = 60;
const ALPHABETS: [members: RegExp, size: number][] = [
  [/[a-z]/, 26],
  [/[A-Z]/, 26],
  [/\d/, 10],
  [/[^a-zA-Z\d]/, 33],
];

const REDACTED = asBytes("(redacted)");

/** A rule that names a password or a hash, alone or within a selector; or a token anywhere. */
const SECRET_START = new RegExp(`(?<=(?:^|[\\s(])[<>#!])|${TOKEN_PREFIX}`);

interface Credentials {
  readonly username: Bytes;
  readonly password: Bytes;
}

/** SHA-256 in hexadecimal, as in Redis's `#hash` rules. */
export function hashPassword(password: Bytes): Bytes {
  return asBytes(hexDigest("sha256", password));
}

/** A rough measure, by the kinds of character used. Repeating a few characters does not make up length. */
export function isStrong(password: Bytes): boolean {
  const alphabet = ALPHABETS.reduce(
    (total, [members, size]) => total + (members.test(password) ? size : 0),
    1,
  );
  const length = Math.min(password.length, 2 * new Set(password).size);
  return length * Math.log2(alphabet) >= MIN_STRENGTH_BITS;
}

export function userToken(username: Bytes, password: Bytes): Bytes {
  return asBytes(TOKEN_PREFIX + toBuffer(asBytes(username + SEPARATOR + password)).toString("base64url"));
}

export function readUserToken(token: Bytes): Credentials | undefined {
  if (!token.startsWith(TOKEN_PREFIX)) return undefined;
  const content = fromBuffer(Buffer.from(token.slice(TOKEN_PREFIX.length), "base64url"));
  const end = content.indexOf(SEPARATOR);
  const username = asBytes(content.slice(0, end));
  const password = asBytes(content.slice(end + 1));
  // Node's decoder skips what it does not understand, so many texts decode alike. Only one is the token.
  return end >= 0 && userToken(username, password) === token ? { username, password } : undefined;
}

/** The password in a token of this user; undefined for any other text. */
export function passwordIn(token: Bytes, username: Bytes): Bytes | undefined {
  const credentials = readUserToken(token);
  return credentials?.username === username ? credentials.password : undefined;
}

/** Rules as an error may repeat them: up to where a secret may begin. */
export function withoutSecrets(rules: Bytes): Bytes {
  const start = rules.search(SECRET_START);
  return start < 0 ? rules : asBytes(rules.slice(0, start) + REDACTED);
}

/** A command's `redact` that hides every argument from a position on. */
export function redactFrom(first: number): (args: Args) => Args {
  return (args) => args.map((argument, position) => (position < first ? argument : REDACTED));
}
