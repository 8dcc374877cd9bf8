import { untilZero } from "../../base/byte-text.js";
import type { Random } from "../../base/random.js";
import { elapsedMs } from "../../base/timers.js";
import { Fault } from "../runtime/errors.js";
import type { Machine } from "../runtime/machine.js";
import { toText } from "../runtime/numbers.js";
import type { Operators } from "../runtime/operators.js";
import { Table, Userdata, type Value } from "../runtime/values.js";
import type { Library } from "./arguments.js";
import { baseLibrary } from "./base.js";
import { bitLibrary } from "./bit.js";
import { cjsonLibrary } from "./cjson.js";
import { cmsgpackLibrary } from "./cmsgpack.js";
import { coroutineLibrary } from "./coroutine.js";
import { mathLibrary } from "./math.js";
import { stringLibrary } from "./string.js";
import { structLibrary } from "./struct.js";
import { tableLibrary } from "./table.js";

/** Every global but `redis`, `_G`, `KEYS` and `ARGV`. Also gives the machine's strings their methods. */
export function standardGlobals(machine: Machine, operators: Operators, random: Random): Library {
  const string = Table.of(stringLibrary(machine, operators));
  machine.stringMetatable.set("__index", string);
  machine.stringMetatable.freeze();
  return {
    ...baseLibrary(machine, operators),
    string,
    table: Table.of(tableLibrary(machine, operators)),
    math: Table.of(mathLibrary(machine, random)),
    coroutine: Table.of(coroutineLibrary(machine)),
    os: Table.of({ clock: () => elapsedMs() / 1000 }),
    bit: Table.of(bitLibrary()),
    cjson: Table.of(cjsonLibrary(machine, new Userdata())),
    cmsgpack: Table.of(cmsgpackLibrary(machine.budget)),
    struct: Table.of(structLibrary(machine.budget)),
  };
}

/** A table in which reading a missing name is an error. */
export function strictTable(fields: Library): Table {
  const table = Table.of(fields);
  table.metatable = Table.of({ __index: refuseMissing });
  return table;
}

function refuseMissing(_table: Value, key: Value): never {
  const name = toText(key);
  if (name === undefined)
    throw new Fault("Second argument to luaProtectedTableError must be a string or number");
  throw new Fault(`Script attempted to access nonexistent global variable '${untilZero(name)}'`);
}
