/** What a CONFIG parameter is, and how its values are read. */
import type { Bytes } from "../../base/bytes.js";
import type { Engine } from "../../engine/engine.js";
import { parseByteSize } from "../../engine/limits/settings.js";
import { parseInt64 } from "../shared/numbers.js";

/** Thrown by `set`, with the reason. */
export class BadValue extends Error {}

export interface Parameter {
  get(engine: Engine): string;
  /** Takes whatever `get` gave, because a CONFIG SET that fails puts the old values back. */
  set(engine: Engine, value: Bytes): void;
}

export function readWhole(value: string, min = 0): number {
  const number = parseInt64(value as Bytes);
  if (number === undefined) throw new BadValue("argument couldn't be parsed into an integer");
  return atLeast(Number(number), min);
}

export function readSize(value: string, min = 0): number {
  const bytes = parseByteSize(value);
  if (bytes === undefined) throw new BadValue("argument must be a memory value");
  return atLeast(bytes, min);
}

export function readSwitch(value: string): string {
  const word = value.toLowerCase();
  if (word !== "yes" && word !== "no") throw new BadValue("argument must be 'yes' or 'no'");
  return word;
}

export function readChoice<T extends string>(value: string, choices: readonly T[]): T {
  const choice = choices.find((name) => name === value.toLowerCase());
  if (choice === undefined)
    throw new BadValue(`argument(s) must be one of the following: ${choices.join(", ")}`);
  return choice;
}

export function wordsOf(value: string): string[] {
  return value.split(" ").filter((word) => word !== "");
}

function atLeast(number: number, min: number): number {
  if (number < min) throw new BadValue(`argument must be between ${min} and 9223372036854775807 inclusive`);
  return number;
}
