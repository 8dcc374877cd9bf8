/** Running a library's source to learn its functions. */

import type { Bytes } from "../../base/bytes.js";
import { ReplyError } from "../../engine/reply.js";
import type { Arguments } from "../library/arguments.js";
import { TableCursor } from "../runtime/iteration.js";
import { toText } from "../runtime/numbers.js";
import { type LuaFunction, NO_RESULTS, Table, type Value } from "../runtime/values.js";
import { loadTimeApi, raised } from "./api.js";
import { flagNamed, INVALID_NAME, isValidName, type ScriptFlag, withoutHeader } from "./header.js";
import type { Program, Sandbox } from "./sandbox.js";

export interface RegisteredFunction extends Program {
  readonly flags: ReadonlySet<ScriptFlag>;
  readonly description: string | undefined;
}

export function registerFunctions(sandbox: Sandbox, source: Bytes): RegisteredFunction[] {
  const functions = new Map<string, RegisteredFunction>();
  let isLoading = true;
  const register: LuaFunction = (...args) => {
    if (!isLoading) throw raised("ERR redis.register_function can only be called on FUNCTION LOAD command");
    if (args.length !== 1 && args.length !== 2)
      throw raised("ERR wrong number of arguments to redis.register_function");
    const registered = args.length === 1 ? readNamed(args[0]) : readPositional(args);
    if (!isValidName(registered.name)) throw raised(INVALID_NAME);
    const key = registered.name.toLowerCase();
    if (functions.has(key)) throw raised("ERR Function already exists in the library");
    functions.set(key, registered);
    return NO_RESULTS;
  };
  sandbox.loadLibrary(withoutHeader(source), { ...loadTimeApi(), register_function: register });
  isLoading = false;
  if (functions.size === 0) throw new ReplyError("ERR No functions registered");
  return [...functions.values()];
}

function readPositional([first, main]: Arguments): RegisteredFunction {
  const name = toText(first);
  if (name === undefined) throw raised("ERR first argument to redis.register_function must be a string");
  if (typeof main !== "function")
    throw raised("ERR second argument to redis.register_function must be a function");
  return { name, main, flags: new Set(), description: undefined };
}

function readNamed(fields: Value): RegisteredFunction {
  if (!(fields instanceof Table)) {
    throw raised(
      "ERR calling redis.register_function with a single argument is only applicable to Lua table (representing named arguments).",
    );
  }
  let name: string | undefined;
  let main: LuaFunction | undefined;
  let description: string | undefined;
  let flags = new Set<ScriptFlag>();
  for (const cursor = new TableCursor(fields); cursor.step(); ) {
    const field = toText(cursor.key)?.toLowerCase();
    const value = cursor.value;
    if (field === undefined)
      throw raised("ERR named argument key given to redis.register_function is not a string");
    if (field === "function_name") name = readText(field, value);
    else if (field === "description") description = readText(field, value);
    else if (field === "flags") flags = readFlags(value);
    else if (field !== "callback") throw raised("ERR unknown argument given to redis.register_function");
    else if (typeof value === "function") main = value;
    else throw raised("ERR callback argument given to redis.register_function must be a function");
  }
  if (name === undefined) throw raised("ERR redis.register_function must get a function name argument");
  if (main === undefined) throw raised("ERR redis.register_function must get a callback argument");
  return { name, main, flags, description };
}

function readText(field: string, value: Value): string {
  const text = toText(value);
  if (text === undefined)
    throw raised(`ERR ${field} argument given to redis.register_function must be a string`);
  return text;
}

function readFlags(list: Value): Set<ScriptFlag> {
  if (!(list instanceof Table)) {
    throw raised("ERR flags argument to redis.register_function must be a table representing function flags");
  }
  const flags = new Set<ScriptFlag>();
  for (let index = 1; list.get(index) !== undefined; index++) {
    const flag = flagNamed(toText(list.get(index))?.toLowerCase() ?? "");
    if (flag === undefined) throw raised("ERR unknown flag given");
    flags.add(flag);
  }
  return flags;
}
