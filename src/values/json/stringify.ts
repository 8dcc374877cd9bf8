import { asBytes, type Bytes } from "../../base/bytes.js";
import { Refusal } from "../../base/refusal.js";
import type { WorkBudget } from "../../base/work-budget.js";
import { formatNumber } from "./number.js";
import { quote } from "./strings.js";
import { isArray, isObject, isString, type Json } from "./value.js";

interface Layout {
  readonly indent: string;
  readonly newline: string;
  readonly space: string;
}

export const COMPACT: Layout = { indent: "", newline: "", space: "" };

export function stringify(value: Json, budget: WorkBudget, layout: Layout = COMPACT): Bytes {
  try {
    return asBytes(new Printer(budget, layout).print(value, layout.newline));
  } catch (error) {
    if (error instanceof RangeError) throw new Refusal("the JSON text would be longer than 512 MB");
    throw error;
  }
}

class Printer {
  private readonly colon: string;

  constructor(
    private readonly budget: WorkBudget,
    private readonly layout: Layout,
  ) {
    this.colon = `:${layout.space}`;
  }

  /** `lineStart` is the line break and indentation of the level that the value is on. */
  print(value: Json, lineStart: string): string {
    this.budget.spend(1);
    this.budget.spendOnBytes(lineStart.length + this.colon.length);
    if (isString(value)) return this.string(value);
    if (value === null || typeof value === "boolean") return `${value}`;
    if (!isArray(value) && !isObject(value)) return formatNumber(value);

    const inner = lineStart + this.layout.indent;
    const comma = `,${inner}`;
    let separator = inner;
    let body = "";
    if (isArray(value)) {
      for (const item of value) {
        body += separator + this.print(item, inner);
        separator = comma;
      }
      return body === "" ? "[]" : `[${body}${lineStart}]`;
    }
    const names = value.keys();
    const members = value.values();
    for (let at = 0; at < names.length; at++) {
      body += separator + this.string(names[at]) + this.colon + this.print(members[at], inner);
      separator = comma;
    }
    return body === "" ? "{}" : `{${body}${lineStart}}`;
  }

  private string(content: Bytes): string {
    this.budget.spendOnBytes(content.length);
    return quote(content);
  }
}
