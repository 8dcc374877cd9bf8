/**
 * Compiles Lua to JavaScript source, which V8 then optimises like any other code. No text of the
 * script appears in that source: variables are numbered, numbers are printed from their values, and
 * strings and names are read from the array `K`. So a script can reach only what is passed in here.
 */

import { untilZero } from "../../base/byte-text.js";
import { SyntaxFault } from "../runtime/errors.js";
import type { Machine } from "../runtime/machine.js";
import { power } from "../runtime/numbers.js";
import type { Operators } from "../runtime/operators.js";
import { resumable } from "../runtime/resumable.js";
import { allResults, firstResult, type LuaFunction, NO_RESULTS, Table } from "../runtime/values.js";
import { parse } from "./parser.js";
import { Statements } from "./statements.js";
import { type Chunk, Unit } from "./unit.js";

/** The room Lua gives a chunk's name in run-time and in syntax errors. */
const RUNTIME_NAME_BYTES = 60;
const SYNTAX_NAME_BYTES = 80;

/** Reading a source cannot be interrupted, however few tokens it has. */
export const MAX_SOURCE_BYTES = 2 ** 22;

const CODE_GENERATION_FORBIDDEN =
  "Stashling compiles Lua to JavaScript, and this runtime forbids code generation. Run 'npx stashling' and " +
  "connect to it over HTTP, or in a page allow 'unsafe-eval' in the Content-Security-Policy";

/** Throws a `SyntaxFault` for source that is not Lua, or too large to compile. */
export function compile(source: string, chunk: Chunk, machine: Machine, operators: Operators): LuaFunction {
  const name = displayName(chunk.name, SYNTAX_NAME_BYTES);
  if (source.length > MAX_SOURCE_BYTES)
    throw new SyntaxFault(`${name}: source longer than ${MAX_SOURCE_BYTES} bytes`);
  const unit = new Unit(chunk, displayName(chunk.name, RUNTIME_NAME_BYTES), /\bcoroutine\b/.test(source));
  const scope = {
    K: unit.constants,
    M: machine,
    B: machine.budget,
    O: operators,
    Table,
    first: firstResult,
    all: allResults,
    none: NO_RESULTS,
    power,
    resumable,
  };
  try {
    const code = new Statements(unit).closure(parse(source, name));
    return new Function("scope", `"use strict";const{${Object.keys(scope).join()}}=scope;return ${code}`)(
      scope,
    );
  } catch (error) {
    if ((error as Error).name === "EvalError") throw new SyntaxFault(CODE_GENERATION_FORBIDDEN);
    throw error instanceof RangeError ? unit.tooComplex() : error;
  }
}

function displayName(chunkName: string, room: number): string {
  const name = untilZero(chunkName);
  if (name[0] === "=") return name.slice(1, room);
  if (name[0] === "@") return name.length - 1 > room - 8 ? `...${name.slice(8 - room)}` : name.slice(1);
  const shown = name.slice(0, room - 17).split(/[\r\n]/)[0];
  return `[string "${shown}${shown.length < name.length ? "..." : ""}"]`;
}
