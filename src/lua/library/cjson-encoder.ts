import { type Budget, Output } from "../runtime/budget.js";
import { Fault } from "../runtime/errors.js";
import { TableCursor } from "../runtime/iteration.js";
import { formatNumber } from "../runtime/numbers.js";
import { Table, Thread, typeName, type Value } from "../runtime/values.js";

// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON must escape them
const SPECIAL = /[\0-\x1f"\\/\x7f]/g;

interface EncoderOptions {
  readonly maxDepth: number;
  readonly precision: number;
  /** What becomes of NaN and the infinities: an error, their C names, or `null`. */
  readonly invalidNumbers: Value;
  readonly convertsSparse: boolean;
  readonly sparseRatio: number;
  readonly safeSparseLength: number;
}

export function encodeJson(value: Value, options: EncoderOptions, budget: Budget): string {
  const encoder = new Encoder(options, budget);
  encoder.value(value, 0);
  return encoder.output.finish();
}

class Encoder {
  readonly output: Output;

  constructor(
    private readonly options: EncoderOptions,
    private readonly budget: Budget,
  ) {
    this.output = new Output(budget);
  }

  value(value: Value, depth: number): void {
    if (typeof value === "string") this.string(value);
    else if (typeof value === "number") this.output.add(this.number(value));
    else if (value instanceof Table) this.table(value, depth + 1);
    else if (typeof value === "function" || value instanceof Thread)
      throw cannotSerialise(value, "type not supported");
    else this.output.add(typeof value === "boolean" ? `${value}` : "null");
  }

  private string(text: string): void {
    this.output.add('"');
    this.output.addEscaped(text, SPECIAL, escapeCharacter);
    this.output.add('"');
  }

  private number(value: number): string {
    const { invalidNumbers, precision } = this.options;
    if (Number.isFinite(value)) return formatNumber(value, precision);
    if (invalidNumbers === false) throw cannotSerialise(value, "must not be NaN or Inf");
    if (invalidNumbers === "null") return "null";
    return Number.isNaN(value) ? "nan" : formatNumber(value);
  }

  private table(table: Table, depth: number): void {
    if (depth > this.options.maxDepth) throw new Fault(`Cannot serialise, excessive nesting (${depth})`);
    this.budget.burn(table.capacity());
    const output = this.output;
    const length = this.arrayLength(table);
    if (length > 0) {
      for (let index = 1; index <= length; index++) {
        output.add(index === 1 ? "[" : ",");
        this.value(table.get(index), depth);
      }
      output.add("]");
      return;
    }
    output.add("{");
    for (let cursor = new TableCursor(table), count = 0; cursor.step(); count++) {
      const key = typeof cursor.key === "number" ? this.number(cursor.key) : cursor.key;
      if (typeof key !== "string") throw cannotSerialise(key, "table key must be a number or string");
      if (count > 0) output.add(",");
      this.string(key);
      output.add(":");
      this.value(cursor.value, depth);
    }
    output.add("}");
  }

  /** The largest key if the table is to be an array, or else 0. */
  private arrayLength(table: Table): number {
    let largest = 0;
    let count = 0;
    for (const cursor = new TableCursor(table); cursor.step(); count++) {
      const key = cursor.key;
      if (typeof key !== "number" || !Number.isInteger(key) || key < 1) return 0;
      largest = Math.max(largest, key);
    }
    const { sparseRatio, safeSparseLength, convertsSparse } = this.options;
    if (sparseRatio === 0 || largest <= count * sparseRatio || largest <= safeSparseLength) return largest;
    if (!convertsSparse) throw cannotSerialise(table, "excessively sparse array");
    return 0;
  }
}

function escapeCharacter(character: string): string {
  if (character === "/") return "\\/";
  return character === "\x7f" ? "\\u007f" : JSON.stringify(character).slice(1, -1);
}

function cannotSerialise(value: Value, reason: string): Fault {
  return new Fault(`Cannot serialise ${typeName(value)}: ${reason}`);
}
