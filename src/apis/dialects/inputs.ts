/** The kinds of input that a route can declare. Each checks a value, and says in JSON Schema what it takes. */
import { asBytes, type Bytes } from "../../base/bytes.js";
import { MAX_INT64, MIN_INT64 } from "../../base/exact.js";
import { Decimal, type Json, jsonText, sortedMembers } from "./json.js";

/** "form" is a value of the wrong type or an unknown field. "rule" is one that is missing or not allowed. */
export class BadInput {
  constructor(
    readonly kind: "form" | "rule",
    readonly message: string,
  ) {}
}

export type Schema = Record<string, unknown>;

export interface Input<T = unknown> {
  readonly schema: Schema;
  /** Stands for a missing one. Without it the input is required. */
  readonly fallback?: { readonly value: T };
  /** Whether null is a value, rather than a missing one. */
  readonly takesNull?: boolean;
  /** Throws `BadInput`, whose message goes on from the input's name. */
  read(value: Json): T;
  /** The value that a path's part or a query's text stands for, if not that string. */
  fromText?(text: Bytes): Json;
}

export type Inputs = Readonly<Record<string, Input>>;
export type Values<I extends Inputs> = {
  readonly [Name in keyof I]: I[Name] extends Input<infer T> ? T : never;
};

const mustBe = (what: string, kind: BadInput["kind"] = "form"): BadInput =>
  new BadInput(kind, ` must be ${what}`);

/** `trim` would also take the bytes of characters such as "à" for spaces. */
export function trimmed(text: Bytes): Bytes {
  const isSpace = (at: number): boolean => " \t\r\n\v\f".includes(text[at]);
  let [start, end] = [0, text.length];
  while (start < end && isSpace(start)) start++;
  while (end > start && isSpace(end - 1)) end--;
  return asBytes(text.slice(start, end));
}

export const text: Input<Bytes> = {
  schema: { type: "string" },
  read(value) {
    if (typeof value !== "string") throw mustBe("a string");
    return value;
  },
};

export function notEmpty(input: Input<Bytes>): Input<Bytes> {
  const read = (value: Json): Bytes => {
    const result = input.read(value);
    if (result === "") throw new BadInput("rule", " must not be blank");
    return result;
  };
  return { schema: { ...input.schema, minLength: 1 }, read };
}

/** A key, a group or the like, trimmed. */
export const name = notEmpty({ ...text, read: (value) => trimmed(text.read(value)) });

/** Any JSON but null, as the text that is stored for it. */
export const value: Input<Bytes> = {
  schema: { not: { type: "null" } },
  read(given) {
    if (given === null) throw mustBe("a value other than null", "rule");
    return typeof given === "string" ? given : jsonText(given);
  },
};

export const anyJson: Input<Json> = { schema: {}, takesNull: true, read: (given) => given };

export const decimal: Input<Bytes> = {
  schema: { type: "number" },
  fromText: (given) => Decimal.from(given) ?? given,
  read(given) {
    if (!(given instanceof Decimal)) throw mustBe("a number");
    return given.text;
  },
};

export function integer(least?: number, most?: number): Input<bigint> {
  const read = (given: Json): bigint => {
    if (!(given instanceof Decimal) || !/^-?\d{1,19}$/.test(given.text)) throw mustBe("a 64-bit integer");
    const number = BigInt(given.text);
    if (number < MIN_INT64 || number > MAX_INT64) throw mustBe("a 64-bit integer");
    if (least !== undefined && number < least) throw mustBe(`at least ${least}`, "rule");
    if (most !== undefined && number > most) throw mustBe(`at most ${most}`, "rule");
    return number;
  };
  return { schema: { type: "integer", minimum: least, maximum: most }, fromText: decimal.fromText, read };
}

export const flag: Input<boolean> = {
  schema: { type: "boolean" },
  fallback: { value: false },
  fromText: (given) => /^(?:1|true|yes)$/i.test(given),
  read(given) {
    if (typeof given !== "boolean") throw mustBe("true or false");
    return given;
  },
};

/** Takes any case, and gives upper case, as a command's keyword. */
export function choice(...choices: string[]): Input<string> {
  const read = (given: Json): string => {
    const word = trimmed(text.read(given)).toLowerCase();
    if (!choices.includes(word)) throw mustBe(`one of ${choices.join(", ")}`, "rule");
    return word.toUpperCase();
  };
  return { schema: { type: "string", enum: choices }, read };
}

export function optional<T>(input: Input<T>): Input<T | undefined> {
  return { ...input, fallback: { value: undefined } };
}

export function orElse<T>(input: Input<T>, standIn: string | number): Input<T> {
  const given = typeof standIn === "string" ? asBytes(standIn) : new Decimal(`${standIn}`);
  return { ...input, schema: { ...input.schema, default: standIn }, fallback: { value: input.read(given) } };
}

function within<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (thrown) {
    throw thrown instanceof BadInput ? new BadInput(thrown.kind, place + thrown.message) : thrown;
  }
}

export function list<T>(item: Input<T>, least = 1): Input<T[]> {
  const read = (given: Json): T[] => {
    if (!Array.isArray(given)) throw mustBe("an array");
    if (given.length < least) throw new BadInput("rule", " must not be empty");
    return given.map((each, at) => within(`[${at}]`, () => item.read(each)));
  };
  return { schema: { type: "array", items: item.schema, minItems: least }, read };
}

/** An object, as names and values in turn, in order of name. */
export const pairs: Input<Bytes[]> = {
  schema: { type: "object", additionalProperties: value.schema, minProperties: 1 },
  read(given) {
    if (!(given instanceof Map)) throw mustBe("an object");
    if (given.size === 0) throw new BadInput("rule", " must not be empty");
    return sortedMembers(given).flatMap(([field, each]) => [
      field,
      within(`.${field}`, () => value.read(each)),
    ]);
  },
};

/** Reads each input from what `find` gives for its name. */
export function readAll<I extends Inputs>(
  inputs: I,
  find: (name: string) => Json | undefined,
  prefix = "",
): Values<I> {
  const entries = Object.entries(inputs).map(([field, input]) => {
    const given = find(field);
    const isMissing = given === undefined || (given === null && !input.takesNull);
    if (!isMissing) return [field, within(prefix + field, () => input.read(given))];
    if (input.fallback === undefined) throw new BadInput("rule", `${prefix}${field} is required`);
    return [field, input.fallback.value];
  });
  return Object.fromEntries(entries);
}

export function objectSchema(inputs: Inputs, isExact: boolean): Schema {
  const entries = Object.entries(inputs);
  return {
    type: "object",
    properties: Object.fromEntries(entries.map(([field, { schema }]) => [field, schema])),
    required: entries.filter(([, { fallback }]) => fallback === undefined).map(([field]) => field),
    additionalProperties: !isExact,
  };
}

/** An object's members by their names in lower case. It refuses a name that is none of the inputs'. */
export function exactMembers(
  inputs: Inputs,
  object: ReadonlyMap<Bytes, Json>,
  prefix = "",
): Map<string, Json> {
  const members = new Map<string, Json>();
  for (const [field, member] of object) {
    if (!Object.hasOwn(inputs, field.toLowerCase()))
      throw new BadInput("form", `${prefix}${field.slice(0, 64)} is not a field of this route`);
    members.set(field.toLowerCase(), member);
  }
  return members;
}

export function fields<I extends Inputs>(inputs: I): Input<Values<I>> {
  const read = (given: Json): Values<I> => {
    if (!(given instanceof Map)) throw mustBe("an object");
    const members = exactMembers(inputs, given, ".");
    return readAll(inputs, (field) => members.get(field), ".");
  };
  return { schema: objectSchema(inputs, true), read };
}
