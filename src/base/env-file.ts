/** The variables by which clients find a database, and their lines in an `.env` file. */

interface Access {
  readonly url: string;
  readonly token: string;
  readonly readonlyToken?: string;
  readonly redisUrl?: string;
  readonly vectorUrl?: string;
}

export function variablesFor({
  url,
  token,
  readonlyToken,
  redisUrl,
  vectorUrl,
}: Access): Record<string, string> {
  return {
    UPSTASH_REDIS_REST_URL: url,
    UPSTASH_REDIS_REST_TOKEN: token,
    KV_REST_API_URL: url,
    KV_REST_API_TOKEN: token,
    ...(readonlyToken !== undefined && { KV_REST_API_READ_ONLY_TOKEN: readonlyToken }),
    ...(redisUrl !== undefined && { REDIS_URL: redisUrl }),
    ...(vectorUrl !== undefined && { UPSTASH_VECTOR_REST_URL: vectorUrl, UPSTASH_VECTOR_REST_TOKEN: token }),
  };
}

/** What needs no quotes in any reader of `.env` files, shells included. */
const PLAIN = /^[\w.,:/@%+=[\]-]*$/;

/** Readers know no escapes in common, so a value takes the first kind of quotes that leaves it as it is. */
const QUOTES: [quote: string, unfit: RegExp][] = [
  ["'", /'/],
  ['"', /["\\]/],
  ["`", /`/],
  ["", /#|^['"`]/],
];

/** A line of an `.env` file that reads back as this value. */
export function assignment(name: string, value: string): string {
  if (PLAIN.test(value)) return `${name}=${value}`;
  const quote = QUOTES.find(([, unfit]) => !unfit.test(value))?.[0];
  return quote === undefined
    ? comment(`${name} has too many kinds of quotes for an .env file. It is ${value}`)
    : `${name}=${quote}${value}${quote}`;
}

export function comment(text: string): string {
  return `# ${text.replace(/[\r\n\u2028\u2029]/g, "?")}`;
}
