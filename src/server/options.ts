/** Checks options from callers that no compiler has checked. A misspelt one must not pass for a default. */
import { EVICTION_POLICIES, parseByteSize } from "../engine/limits/settings.js";
import type { DatabaseOptions, Fault, ServerOptions, StorageOptions, VectorOptions } from "../library/api.js";

interface Rule {
  readonly expects: string;
  accepts(value: unknown): boolean;
}

type Rules<Options> = Record<keyof Options, Rule>;

/** `expects` lets the command line word the same complaint with its own flag's name. */
export class OptionError extends TypeError {
  constructor(
    readonly option: string,
    readonly expects: string,
  ) {
    super(`The option ${option} must be ${expects}`);
  }
}

function oneOf(...choices: string[]): Rule {
  return { expects: `one of ${choices.join(", ")}`, accepts: (value) => choices.includes(value as string) };
}

function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): Rule {
  return {
    expects: `a whole number from ${least}${most === Number.MAX_SAFE_INTEGER ? " up" : ` to ${most}`}`,
    accepts: (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
  };
}

function isPlainUrl(value: unknown): boolean {
  return typeof value === "string" && /^https?:\/\/[^@/]+(?:\/|$)/.test(value) && URL.canParse(value);
}

const BOOLEAN: Rule = { expects: "true or false", accepts: (value) => typeof value === "boolean" };
const TEXT: Rule = {
  expects: "a string that is not empty",
  accepts: (value) => typeof value === "string" && value !== "",
};
const PORT: Rule = {
  expects: "a port from 1 to 65535, or 0 for a free one",
  accepts: (value) => Number.isInteger(value) && (value as number) >= 0 && (value as number) <= 65535,
};
const TOKEN: Rule = {
  expects: "printable ASCII without spaces",
  accepts: (value) => typeof value === "string" && /^[!-~]+$/.test(value),
};

export const DATABASE_RULES: Rules<DatabaseOptions> = {
  clock: oneOf("real", "manual"),
  seed: { expects: "a whole number", accepts: Number.isInteger },
  strict: BOOLEAN,
  maxMemory: { expects: "a size such as 512mb", accepts: (value) => parseByteSize(`${value}`) !== undefined },
  eviction: oneOf(...EVICTION_POLICIES),
};

/** A named database takes its server's `embed`, so that no request can choose where texts and the key go. */
export const EMBEDDED_RULES: Rules<DatabaseOptions & VectorOptions> = {
  ...DATABASE_RULES,
  vector: BOOLEAN,
  embed: {
    expects: '"words", or an http:// or https:// URL without a password (or, in the library, a function)',
    accepts: (value) => typeof value === "function" || value === "words" || isPlainUrl(value),
  },
};

export const PERSISTENT_RULES: Rules<DatabaseOptions & VectorOptions & StorageOptions> = {
  ...EMBEDDED_RULES,
  dir: TEXT,
  fsync: oneOf("everysec", "always", "no"),
};

const SERVER_RULES: Rules<ServerOptions> = {
  ...PERSISTENT_RULES,
  host: TEXT,
  port: PORT,
  respPort: PORT,
  resp: BOOLEAN,
  memory: BOOLEAN,
  load: TEXT,
  token: TOKEN,
  readonlyToken: TOKEN,
  respAuth: BOOLEAN,
  testControls: BOOLEAN,
  dialect: {
    expects: "smallplate, lightkv, or both with a comma between",
    accepts: (value) =>
      [value].flat().every(TEXT.accepts) &&
      dialectNames(value as string).every(oneOf("smallplate", "lightkv").accepts),
  },
  users: TEXT,
  tlsCert: TEXT,
  tlsKey: TEXT,
  http: oneOf("uws", "node"),
};

const FAULT_EFFECTS = {
  error: TEXT,
  quota: wholeNumber(0),
  delay: wholeNumber(1),
  status: wholeNumber(400, 599),
  drop: oneOf("before", "after"),
};

const FAULT_RULES: Rules<Fault> = {
  command: {
    expects: "a command's name, or a list of names that is not empty",
    accepts: (value) => [value].flat().length > 0 && [value].flat().every(TEXT.accepts),
  },
  key: TEXT,
  times: wholeNumber(1),
  probability: {
    expects: "a number from 0 to 1",
    accepts: (value) => typeof value === "number" && value >= 0 && value <= 1,
  },
  ...FAULT_EFFECTS,
};

/** A name is also a folder's: one case only, and none of the names that Windows keeps for devices. */
const DATABASE_NAME = /^(?!(?:main|con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9_-]{0,63}$/;

export function dialectNames(dialect: ServerOptions["dialect"] = []): string[] {
  return [dialect].flat().flatMap((names) =>
    names
      .toLowerCase()
      .split(",")
      .map((name) => name.trim()),
  );
}

export function checkOptions(options: object, rules: Record<string, Rule>): void {
  if (typeof options !== "object" || options === null)
    throw new TypeError(`Expected an object of options, out of ${Object.keys(rules).join(", ")}`);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      throw new TypeError(
        `There is no option ${name} here. The options are ${Object.keys(rules).join(", ")}`,
      );
    }
    if (value !== undefined && !rules[name].accepts(value)) throw new OptionError(name, rules[name].expects);
  }
}

export function checkServerOptions(options: ServerOptions): void {
  checkOptions(options, SERVER_RULES);
  const { memory, dir, fsync, tlsCert, tlsKey } = options;
  if (memory && dir !== undefined) throw new OptionError("dir", "left out in memory mode");
  if (dir === undefined && !memory && (memory === false || fsync !== undefined))
    throw new OptionError("dir", "given for the data to be kept on disk");
  if (tlsCert === undefined && tlsKey !== undefined)
    throw new OptionError("tlsCert", "given along with the key");
  if (tlsKey === undefined && tlsCert !== undefined)
    throw new OptionError("tlsKey", "given along with the certificate");
}

export function checkFault(fault: Fault): void {
  checkOptions(fault, FAULT_RULES);
  const effects = Object.keys(FAULT_EFFECTS) as (keyof Fault)[];
  if (effects.filter((effect) => fault[effect] !== undefined).length !== 1)
    throw new TypeError(
      `A fault needs exactly one of ${effects.join(", ")}. For two effects, add two faults`,
    );
}

export function isDatabaseName(name: unknown): boolean {
  return typeof name === "string" && DATABASE_NAME.test(name);
}

export function checkDatabaseName(name: unknown): void {
  if (isDatabaseName(name)) return;
  throw new TypeError(
    'A database name is 1 to 64 of a-z, 0-9, "-" and "_", and starts with a letter or digit. "main" and device names such as "nul" are reserved',
  );
}
