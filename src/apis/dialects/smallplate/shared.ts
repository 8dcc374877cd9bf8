/** The inputs and shapes that SmallPlate's families have in common. */
import { asBytes, type Bytes, EMPTY } from "../../../base/bytes.js";
import type { Args } from "../../../engine/command.js";
import { MapReply, type Reply, record } from "../../../engine/reply.js";
import { BadInput, type Input, integer, list, name, optional, orElse, text, value } from "../inputs.js";
import { itemsOf, type Shape, type Words } from "../route.js";

export const key = name;
export const destination = name;
export const keys = list(text);
export const values = list(value);

/** An integer in a body is 0 if it is left out. */
export const whole = orElse(integer(), 0);
export const natural = orElse(integer(0), 0);
export const anyCount = optional(integer());
export const positiveCount = optional(integer(1));
export const start = orElse(integer(), 0);
export const last = orElse(integer(), -1);

/** An argument of a raw command. */
export const rawArgument: Input<Bytes> = {
  schema: {},
  read(given) {
    if (given === null) return EMPTY;
    return typeof given === "boolean" ? asBytes(`${Number(given)}`) : value.read(given);
  },
};

/** An option and its argument, or nothing. */
export const option = (word: string, argument: Words): Words => argument !== undefined && [word, argument];

export function ensure(holds: boolean, message: string): void {
  if (!holds) throw new BadInput("rule", message);
}

export function condition({ nx, xx }: { nx: boolean; xx: boolean }): Words {
  ensure(!(nx && xx), "nx and xx cannot both be set");
  return (nx && "NX") || (xx && "XX");
}

export const isFloat = (amount: string): boolean => /[.eE]/.test(amount);

/** The original keeps key `k` as `{plateId}:k`, and lets that show in these replies. Programs expect it. */
export function withPrefixes(reply: Reply, [command]: Args, database: string): Reply {
  const prefixed = (each: Reply): Reply => asBytes(`${database}:${each}`);
  if (/^xread/i.test(command) && reply instanceof MapReply)
    return new MapReply(itemsOf(reply.items).map((item, at) => (at % 2 === 0 ? prefixed(item) : item)));
  if (command.toUpperCase() !== "SCAN") return reply;
  const [cursor, found] = itemsOf(reply);
  return [cursor, itemsOf(found).map(prefixed)];
}

/** `{"result": R}`, where R has one of these JSON types. */
export function result(...types: string[]): Shape {
  return {
    schema: { type: "object", properties: { result: types.length === 0 ? {} : { type: types } } },
    make: (reply, command, database) => record({ result: withPrefixes(reply, command, database) }),
  };
}

export const INTEGER = result("integer");
export const STRING = result("string");
export const MAYBE_STRING = result("string", "null");
export const ARRAY = result("array");
export const ONE_OR_MANY = result("string", "array", "null");
export const SUM = result("integer", "string");
