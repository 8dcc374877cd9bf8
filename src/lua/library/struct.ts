import { untilZero } from "../../base/byte-text.js";
import { type Budget, Output } from "../runtime/budget.js";
import { ArgumentFault, Fault } from "../runtime/errors.js";
import { toNumber, toUint64 } from "../runtime/numbers.js";
import type { Value } from "../runtime/values.js";
import {
  type Arguments,
  integerAt,
  type Library,
  MAX_STACK_VALUES,
  numberAt,
  stringAt,
} from "./arguments.js";
import { packFloat, packInteger, unpackFloat, unpackInteger } from "./binary.js";

const FIXED_SIZES: Readonly<Record<string, number>> = {
  b: 1,
  B: 1,
  h: 2,
  H: 2,
  l: 8,
  L: 8,
  T: 8,
  f: 4,
  d: 8,
  x: 1,
  s: 0,
};
const INT_SIZE = 4;
const MAX_INTEGER_SIZE = 32;
const NATIVE_ALIGNMENT = 8;
const MAX_COUNT = 2 ** 31 - 1;

interface Item {
  readonly code: string;
  readonly size: number;
  /** The item starts at a multiple of this. */
  readonly alignment: number;
  readonly isBigEndian: boolean;
}

export function structLibrary(budget: Budget): Library {
  return {
    pack: (...args) => pack(budget, args),
    unpack: (...args) => unpack(budget, args),
    size: (...args) => {
      let total = 0;
      for (const item of items(budget, stringAt(args, 0))) {
        if (item.code === "s" || (item.code === "c" && item.size === 0)) {
          throw new ArgumentFault(0, `option '${item.code === "s" ? "s" : "c0"}' has no fixed size`);
        }
        total += padding(total, item) + item.size;
      }
      return total;
    },
  };
}

function* items(budget: Budget, layout: string): Generator<Item> {
  let isBigEndian = false;
  let maxAlignment = 1;
  for (const [option, code, digits] of untilZero(layout).matchAll(/([ciI!])(\d*)|./gs)) {
    budget.burn(1);
    const count = digits ? Number(digits) : undefined;
    if (count !== undefined && count > MAX_COUNT) throw new Fault("integral size overflow");
    if (option === "<" || option === ">") {
      isBigEndian = option === ">";
    } else if (code === "!") {
      maxAlignment = count ?? NATIVE_ALIGNMENT;
      if (maxAlignment === 0 || maxAlignment & (maxAlignment - 1))
        throw new Fault(`alignment ${maxAlignment} is not a power of 2`);
    } else if (code === "c") {
      yield { code, size: count ?? 1, alignment: 1, isBigEndian };
    } else if (option !== " ") {
      const size = code === undefined ? FIXED_SIZES[option] : (count ?? INT_SIZE);
      if (size === undefined) throw new ArgumentFault(0, `invalid format option '${option}'`);
      if (size > MAX_INTEGER_SIZE)
        throw new Fault(`integral size ${size} is larger than limit of ${MAX_INTEGER_SIZE}`);
      yield { code: code ?? option, size, alignment: Math.max(Math.min(size, maxAlignment), 1), isBigEndian };
    }
  }
}

function padding(offset: number, { alignment }: Item): number {
  return (alignment - (offset & (alignment - 1))) & (alignment - 1);
}

function inOrder(bytes: string, { isBigEndian }: Item): string {
  return isBigEndian ? bytes : [...bytes].reverse().join("");
}

function pack(budget: Budget, given: Arguments): string {
  const output = new Output(budget);
  // Redis reports the first missing argument as nil, not as absent.
  const args = [...given, undefined];
  let index = 1;
  for (const item of items(budget, stringAt(given, 0))) {
    const { code, size } = item;
    output.add("\0".repeat(padding(output.length, item)));
    if (code === "x") {
      output.add("\0");
    } else if (code === "c" || code === "s") {
      const text = stringAt(args, index++);
      if (text.length < size) throw new ArgumentFault(index, "string too short");
      output.add(code === "s" ? `${text}\0` : text.slice(0, size || undefined));
    } else {
      const value = numberAt(args, index++);
      output.add(
        inOrder(
          code === "f" || code === "d" ? packFloat(value, size) : packInteger(toUint64(value), size),
          item,
        ),
      );
    }
  }
  return output.finish();
}

function unpack(budget: Budget, args: Arguments): Value[] {
  const layout = stringAt(args, 0);
  const data = stringAt(args, 1);
  let at = integerAt(args, 2, 1) - 1;
  if (at === -1) throw new ArgumentFault(2, "offset must be 1 or greater");
  const take = (size: number): string => {
    if (at < 0 || size < 0 || at + size > data.length) throw new ArgumentFault(1, "data string too short");
    budget.scan(size);
    at += size;
    return data.slice(at - size, at);
  };
  const values: Value[] = [];
  for (const item of items(budget, layout)) {
    const { code, size } = item;
    at += padding(at, item);
    const bytes = take(size);
    if (values.length + args.length >= MAX_STACK_VALUES) throw new Fault("stack overflow (too many results)");
    if (code === "s") {
      const end = data.indexOf("\0", at);
      if (end < 0) throw new Fault("unfinished string in data");
      values.push(take(end - at + 1).slice(0, -1));
    } else if (code === "c") {
      values.push(size === 0 ? take(previousSize(values)) : bytes);
    } else if (code === "f" || code === "d") {
      values.push(unpackFloat(inOrder(bytes, item)));
    } else if (code !== "x") {
      values.push(unpackInteger(inOrder(bytes, item), code === code.toLowerCase()));
    }
  }
  values.push(at + 1);
  return values;
}

/** `c0` takes its length from the value before it, which it replaces. */
function previousSize(values: Value[]): number {
  const size = toNumber(values.pop());
  if (size === undefined) throw new Fault("format 'c0' needs a previous size");
  return Number(toUint64(size));
}
