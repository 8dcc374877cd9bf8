import { BareFault, LimitExceeded } from "./errors.js";

/** A Lua value. `undefined` is nil, and a string holds one byte in each character. */
export type Value = undefined | boolean | number | string | Table | LuaFunction | Userdata | Thread;

/** One result is returned as it is and any other number as an array, which nobody may change. */
export type Results = Value | readonly Value[];

export type LuaFunction = (...args: Value[]) => Results;

/** A call that a coroutine can suspend. It yields the values given to `yield`, and gets those of `resume`. */
export type Steps = Generator<readonly Value[], Results, readonly Value[]>;

export const NO_RESULTS: readonly Value[] = [];

/** An opaque value. The only one is `cjson.null`. */
export class Userdata {
  readonly description = "userdata: (nil)";
}

/** A coroutine. Only its library looks inside. */
export abstract class Thread {
  readonly isThread = true;
}

/** A value raised by `error`, on its way to a `pcall`. */
export class Thrown {
  constructor(readonly value: Value) {}
}

/** V8 aborts the process, with no exception to catch, when an array outgrows about twice this. */
const MAX_ARRAY_LENGTH = 2 ** 26;

const MIN_CLEARED_TO_PURGE = 8;

export const READ_ONLY_MESSAGE = "Attempt to modify a readonly table";

/**
 * Keys 1 to `array.length` live in `array`, which may hold nils, and all others in `hash`. The key
 * `array.length + 1` is never in use in `hash`. A cleared entry stays until a new key is added,
 * so a traversal can go on from it.
 */
export class Table {
  hash: Map<Value, Value> | undefined = undefined;
  metatable: Table | undefined = undefined;
  readOnly = false;
  private cleared = 0;

  constructor(readonly array: Value[] = []) {}

  static of(fields: Record<string, Value>): Table {
    const table = new Table();
    table.hash = new Map(Object.entries(fields));
    return table;
  }

  /** Makes this table, and every table that it reaches, read-only. */
  freeze(): this {
    if (this.readOnly) return this;
    this.readOnly = true;
    this.metatable?.freeze();
    for (const value of this.hash?.values() ?? []) if (value instanceof Table) value.freeze();
    return this;
  }

  get(key: Value): Value {
    if (typeof key === "number" && (key | 0) === key && key > 0 && key <= this.array.length) {
      return this.array[key - 1];
    }
    return this.hash?.get(key);
  }

  set(key: Value, value: Value): void {
    if (this.readOnly) throw new BareFault(READ_ONLY_MESSAGE);
    if (typeof key === "number" && (key | 0) === key && key > 0 && key <= this.array.length + 1) {
      if (key <= this.array.length) this.array[key - 1] = value;
      else if (value !== undefined) this.append(value);
    } else {
      this.setHashed(key, value);
    }
  }

  /** A border, as `#` gives it: an index that holds a value and is followed by nil. */
  length(): number {
    const array = this.array;
    let absent = array.length;
    if (absent === 0 || array[absent - 1] !== undefined) return absent;
    let present = 0;
    while (absent - present > 1) {
      const middle = (present + absent) >>> 1;
      if (array[middle - 1] === undefined) absent = middle;
      else present = middle;
    }
    return present;
  }

  /** At least the number of entries, and what a traversal costs. */
  capacity(): number {
    return this.array.length + (this.hash?.size ?? 0);
  }

  private append(value: Value): void {
    const { array, hash } = this;
    if (array.length >= MAX_ARRAY_LENGTH) throw new LimitExceeded("table overflow");
    array.push(value);
    if (hash === undefined) return;
    for (let next = hash.get(array.length + 1); next !== undefined; next = hash.get(array.length + 1)) {
      hash.delete(array.push(next));
    }
  }

  private setHashed(key: Value, value: Value): void {
    const problem = keyProblem(key);
    if (problem !== undefined) throw new BareFault(problem);
    if (value === undefined) {
      if (this.hash?.get(key) === undefined) return;
      this.cleared++;
    }
    this.hash ??= new Map();
    const hash = this.hash;
    const size = hash.size;
    hash.set(key, value);
    if (this.cleared > MIN_CLEARED_TO_PURGE && hash.size > size && this.cleared * 2 > size) {
      for (const [name, held] of hash) if (held === undefined) hash.delete(name);
      this.cleared = 0;
    }
  }
}

/** Why a value cannot be a key, if it cannot. */
export function keyProblem(key: Value): string | undefined {
  if (key === undefined) return "table index is nil";
  return Number.isNaN(key) ? "table index is NaN" : undefined;
}

export function typeName(value: Value): string {
  if (value === undefined) return "nil";
  if (typeof value !== "object") return typeof value;
  return value instanceof Table ? "table" : value instanceof Thread ? "thread" : "userdata";
}

export function isTruthy(value: Value): boolean {
  return value !== undefined && value !== false;
}

export function firstResult(results: Results): Value {
  return typeof results === "object" && Array.isArray(results) ? results[0] : (results as Value);
}

export function allResults(results: Results): readonly Value[] {
  return Array.isArray(results) ? results : [results as Value];
}
