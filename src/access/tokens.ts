import { fillRandom } from "./entropy.js";

/** A database's credentials. Each is a REST token and a RESP password. */
export interface Tokens {
  readonly token: string;
  readonly readonlyToken: string;
}

/** For clients that insist on a token. They are no secret, so they work only where there is no socket. */
export const IN_PROCESS_TOKENS: Tokens = { token: "stashling", readonlyToken: "stashling-read-only" };

const TOKEN_BYTES = 24;

/** In hexadecimal, so that it needs no quoting in a URL, a shell or an `.env` file. */
export function randomToken(bytes = TOKEN_BYTES): string {
  const random = Buffer.alloc(bytes);
  fillRandom(random);
  return random.toString("hex");
}

/** Takes a time that depends on the length of `given` alone, so that timing reveals nothing of the secret. */
export function equalsSecret(given: string, secret: string): boolean {
  let difference = given.length ^ secret.length;
  for (let position = 0, inSecret = 0; position < given.length; position++) {
    difference |= given.charCodeAt(position) ^ secret.charCodeAt(inSecret);
    inSecret = inSecret + 1 < secret.length ? inSecret + 1 : 0;
  }
  return difference === 0;
}
