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
