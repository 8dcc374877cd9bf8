import { untilZero } from "../../base/byte-text.js";
import { measureHeap } from "../../engine/limits/heap.js";
import { compile } from "../compiler/compile.js";
import { Output } from "../runtime/budget.js";
import { ArgumentFault, BareFault, Fault, SyntaxFault } from "../runtime/errors.js";
import type { TableCursor } from "../runtime/iteration.js";
import type { Machine } from "../runtime/machine.js";
import { skipSpaces, toNumber, toText } from "../runtime/numbers.js";
import type { Operators } from "../runtime/operators.js";
import {
  allResults,
  firstResult,
  isTruthy,
  type LuaFunction,
  READ_ONLY_MESSAGE,
  type Results,
  Table,
  Thrown,
  typeName,
  Userdata,
  type Value,
} from "../runtime/values.js";
import {
  type Arguments,
  anyAt,
  functionAt,
  int32At,
  type Library,
  MAX_STACK_VALUES,
  optionAt,
  stringAt,
  tableAt,
} from "./arguments.js";

const COLLECTOR_OPTIONS = ["stop", "restart", "collect", "count", "step", "setpause", "setstepmul"];

/** What compiling costs beyond a pass over the source, in loop passes. */
const COMPILE_STEPS = 1000;

/** In any base, this many digits are more than 64 bits. */
const OVERFLOWING_DIGITS = 65;

export function baseLibrary(machine: Machine, operators: Operators): Library {
  return {
    _VERSION: "Lua 5.1",
    ...conversions(machine),
    ...iteration(operators),
    ...errors(machine),
    ...loading(machine, operators),
    rawequal: (...args) => anyAt(args, 0) === anyAt(args, 1),
    rawget: (...args) => tableAt(args, 0).get(anyAt(args, 1)),
    rawset: (...args) => {
      tableAt(args, 0).set(anyAt(args, 1), anyAt(args, 2));
      return args[0];
    },
    getmetatable: (...args) => {
      const metatable = machine.metatableOf(anyAt(args, 0));
      return metatable?.get("__metatable") ?? metatable;
    },
    setmetatable,
    select,
    unpack: (...args) => {
      const values = unpack(args);
      machine.budget.burn(values.length >>> 3);
      return values;
    },
    // The collector is V8's, which a script may ask about but not steer.
    collectgarbage: (...args) => {
      const option = optionAt(args, 0, COLLECTOR_OPTIONS, "collect");
      return option === "count" ? heapKilobytes() : option === "step" || 0;
    },
    gcinfo: () => Math.floor(heapKilobytes()),
  };
}

function heapKilobytes(): number {
  return measureHeap().usedBytes / 1024;
}

function conversions(machine: Machine): Library {
  const addresses = new WeakMap<object, number>();
  let addressCount = 0;
  const addressOf = (value: object): string => {
    if (!addresses.has(value)) addresses.set(value, ++addressCount);
    return `0x${addresses.get(value)?.toString(16).padStart(12, "0")}`;
  };
  return {
    type: (...args) => typeName(anyAt(args, 0)),
    tonumber: (...args) => {
      const value = args[0];
      if (typeof value === "string") machine.budget.scan(value.length);
      const base = args.length > 1 ? int32At(args, 1, 10) : 10;
      return base === 10 ? toNumber(anyAt(args, 0)) : parseInBase(untilZero(stringAt(args, 0)), base);
    },
    tostring: (...args) => {
      const value = anyAt(args, 0);
      if (typeof value !== "object" && typeof value !== "function")
        return toText(value) ?? `${value ?? "nil"}`;
      if (value instanceof Userdata) return value.description;
      const handler = machine.metamethod(value, "__tostring");
      return handler === undefined
        ? `${typeName(value)}: ${addressOf(value)}`
        : firstResult(machine.call(handler, [value]));
    },
  };
}

/** C's `strtoul`: a negative number wraps round, and one too large stops at the largest. */
function parseInBase(text: string, base: number): number | undefined {
  if (base < 2 || base > 36) throw new ArgumentFault(1, "base out of range");
  const numeral = (base === 16 ? /^([+-]?)(?:0x)?([\da-z]+)/i : /^([+-]?)([\da-z]+)/i).exec(
    text.slice(skipSpaces(text, 0)),
  );
  if (numeral === null || skipSpaces(numeral.input, numeral[0].length) < numeral.input.length)
    return undefined;
  const [, sign, digits] = numeral;
  const largest = (base - 1).toString(base);
  if (new RegExp(base > 10 ? `[^0-9a-${largest}]` : `[^0-${largest}]`, "i").test(digits)) return undefined;
  let value = 0n;
  for (const digit of digits.replace(/^0+/, "").slice(0, OVERFLOWING_DIGITS)) {
    value = value * BigInt(base) + BigInt(Number.parseInt(digit, base));
  }
  return value >= 2n ** 64n ? 2 ** 64 : Number(BigInt.asUintN(64, sign === "-" ? -value : value));
}

function iteration(operators: Operators): Library {
  // Remembers where `next` stopped in each table, because a Map cannot resume from a key.
  const cursors = new WeakMap<Table, TableCursor>();
  const next: LuaFunction = (...args) => {
    const table = tableAt(args, 0);
    const key = args[1];
    let cursor = key === undefined ? undefined : cursors.get(table);
    if (cursor === undefined || cursor.key !== key) {
      cursor = operators.traverse(table);
      if (key !== undefined && !cursor.seek(key)) throw new BareFault("invalid key to 'next'");
      if (key !== undefined) cursors.set(table, cursor);
    }
    if (cursor.step()) return [cursor.key, cursor.value];
    cursors.delete(table);
    return undefined;
  };
  const nextInSequence: LuaFunction = (...args) => {
    const index = int32At(args, 1) + 1;
    const value = tableAt(args, 0).get(index);
    return value === undefined ? [] : [index, value];
  };
  operators.tableIterator = next;
  operators.sequenceIterator = nextInSequence;
  return {
    next,
    pairs: (...args) => [next, tableAt(args, 0), undefined],
    ipairs: (...args) => [nextInSequence, tableAt(args, 0), 0],
  };
}

function errors(machine: Machine): Library {
  return {
    error: (...args) => {
      const level = int32At(args, 1, 1);
      const message = toText(args[0]);
      if (message === undefined || level <= 0) throw new Thrown(args[0]);
      machine.budget.reserve(message.length);
      throw new Thrown(machine.positionAt(level) + message);
    },
    assert: (...args) => {
      if (isTruthy(anyAt(args, 0))) return args;
      throw new Fault(untilZero(stringAt(args, 1, "assertion failed!")));
    },
    pcall: (...args) => {
      const outcome = machine.protectedCall(anyAt(args, 0), args.slice(1));
      if (!(outcome instanceof Thrown)) return [true, ...allResults(outcome)];
      // Redis raises its errors as tables, and its `pcall` unwraps them for scripts that expect text.
      return [
        false,
        (outcome.value instanceof Table ? toText(outcome.value.get("err")) : undefined) ?? outcome.value,
      ];
    },
    xpcall: (...args) => {
      const handler = anyAt(args, 1);
      const outcome = machine.protectedCall(args[0], []);
      if (!(outcome instanceof Thrown)) return [true, ...allResults(outcome)];
      const handled = machine.protectedCall(handler, [outcome.value]);
      return [false, handled instanceof Thrown ? "error in error handling" : firstResult(handled)];
    },
  };
}

function loading(machine: Machine, operators: Operators): Library {
  const load = (source: string, name: string): Results => {
    machine.budget.burn(COMPILE_STEPS + source.length);
    try {
      return compile(source, { name }, machine, operators);
    } catch (error) {
      if (error instanceof SyntaxFault) return [undefined, error.message];
      throw error;
    }
  };
  return {
    loadstring: (...args) => load(stringAt(args, 0), stringAt(args, 1, stringAt(args, 0))),
    load: (...args) => {
      const name = stringAt(args, 1, "=(load)");
      const reader = functionAt(args, 0);
      const source = new Output(machine.budget);
      for (;;) {
        const outcome = machine.protectedCall(reader, []);
        if (outcome instanceof Thrown) return [undefined, outcome.value];
        const piece = firstResult(outcome);
        if (piece === undefined || piece === "") return load(source.finish(), name);
        const text = toText(piece);
        if (text === undefined)
          return [undefined, `${machine.site.prefix}reader function must return a string`];
        source.add(text);
      }
    },
  };
}

function setmetatable(...args: Value[]): Table {
  const table = tableAt(args, 0);
  const metatable = args[1];
  if (args.length < 2 || !(metatable === undefined || metatable instanceof Table)) {
    throw new ArgumentFault(1, "nil or table expected");
  }
  if (table.metatable?.get("__metatable") !== undefined)
    throw new Fault("cannot change a protected metatable");
  if (table.readOnly) throw new BareFault(READ_ONLY_MESSAGE);
  table.metatable = metatable;
  return table;
}

function select(...args: Value[]): Results {
  if (typeof args[0] === "string" && args[0][0] === "#") return args.length - 1;
  const index = int32At(args, 0);
  const start = index < 0 ? args.length + index : index;
  if (start < 1) throw new ArgumentFault(0, "index out of range");
  return args.slice(start);
}

function unpack(args: Arguments): Value[] {
  const table = tableAt(args, 0);
  const first = int32At(args, 1, 1);
  const last = int32At(args, 2, table.length());
  if (last - first + 1 + args.length > MAX_STACK_VALUES) throw new Fault("too many results to unpack");
  const values: Value[] = [];
  for (let index = first; index <= last; index++) values.push(table.get(index));
  return values;
}
