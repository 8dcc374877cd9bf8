import type { Random } from "../../base/random.js";
import { ArgumentFault, Fault } from "../runtime/errors.js";
import type { Machine } from "../runtime/machine.js";
import { power, scaleByTwo } from "../runtime/numbers.js";
import { type LuaFunction, NO_RESULTS, type Results, type Value } from "../runtime/values.js";
import { type Arguments, int32At, type Library, numberAt } from "./arguments.js";

const RADIANS_PER_DEGREE = Math.PI / 180;

const PLAIN_FUNCTIONS = [
  "abs",
  "acos",
  "asin",
  "atan",
  "ceil",
  "cos",
  "cosh",
  "exp",
  "log",
  "log10",
  "sin",
  "sinh",
  "sqrt",
  "tan",
  "tanh",
] as const;

/** POSIX's `lrand48`, so that a seed gives the same numbers as in Redis. */
const RAND48 = { multiplier: 0x5deece66dn, increment: 0xbn, seedSuffix: 0x330en, largest: 2 ** 31 - 1 };

export function mathLibrary(machine: Machine, random: Random): Library {
  const fmod: LuaFunction = (...args) => numberAt(args, 0) % numberAt(args, 1);
  const library: Library = {
    pi: Math.PI,
    huge: Number.POSITIVE_INFINITY,
    floor: (...args) => Math.floor(numberAt(args, 0)),
    deg: (...args) => numberAt(args, 0) / RADIANS_PER_DEGREE,
    rad: (...args) => numberAt(args, 0) * RADIANS_PER_DEGREE,
    atan2: (...args) => Math.atan2(numberAt(args, 0), numberAt(args, 1)),
    pow: (...args) => power(numberAt(args, 0), numberAt(args, 1)),
    ldexp: (...args) => scaleByTwo(numberAt(args, 0), int32At(args, 1)),
    fmod,
    mod: fmod,
    modf,
    frexp,
    min: (...args) => extreme(args, -1),
    max: (...args) => extreme(args, 1),
    ...randomFunctions(machine, random),
  };
  for (const name of PLAIN_FUNCTIONS) library[name] = (...args) => Math[name](numberAt(args, 0));
  return library;
}

function extreme(args: Arguments, direction: 1 | -1): number {
  let best = numberAt(args, 0);
  for (let index = 1; index < args.length; index++) {
    const value = numberAt(args, index);
    if (value * direction > best * direction) best = value;
  }
  return best;
}

function modf(...args: Value[]): Results {
  const value = numberAt(args, 0);
  return [Math.trunc(value), Math.abs(value) === Number.POSITIVE_INFINITY ? 1 / value : value % 1];
}

function frexp(...args: Value[]): Results {
  const value = numberAt(args, 0);
  if (value === 0 || !Number.isFinite(value)) return [value, 0];
  let exponent = Math.floor(Math.log2(Math.abs(value)));
  while (Math.abs(scaleByTwo(value, -exponent)) >= 1) exponent++;
  return [scaleByTwo(value, -exponent), exponent];
}

/** A script that sets no seed draws from the database's generator. A seed lasts for one run. */
function randomFunctions(machine: Machine, random: Random): Library {
  let state = 0n;
  let seededRun = -1;
  const fraction = (): number => {
    if (seededRun !== machine.run) return random.fraction();
    state = BigInt.asUintN(48, state * RAND48.multiplier + RAND48.increment);
    return (Number(state >> 17n) % RAND48.largest) / RAND48.largest;
  };
  return {
    randomseed: (...args) => {
      state = (BigInt(int32At(args, 0) >>> 0) << 16n) | RAND48.seedSuffix;
      seededRun = machine.run;
      return NO_RESULTS;
    },
    random: (...args) => {
      const drawn = fraction();
      if (args.length === 0) return drawn;
      if (args.length > 2) throw new Fault("wrong number of arguments");
      const low = args.length === 1 ? 1 : int32At(args, 0);
      const high = int32At(args, args.length - 1);
      if (low > high) throw new ArgumentFault(args.length - 1, "interval is empty");
      return Math.floor(drawn * (high - low + 1)) + low;
    },
  };
}
