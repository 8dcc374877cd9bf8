import { constants } from "node:buffer";
import { asBytes, type Bytes, detach, fromBuffer } from "../../base/bytes.js";
import { OutputBuffer, OutputOverflow } from "../../base/output-buffer.js";
import { Refusal } from "../../base/refusal.js";
import type { WorkBudget } from "../../base/work-budget.js";
import { formatNumber } from "./number.js";
import { quote, quotedParts } from "./strings.js";
import { isArray, isObject, isString, type Json } from "./value.js";

interface Layout {
  readonly indent: string;
  readonly newline: string;
  readonly space: string;
}

export const COMPACT: Layout = { indent: "", newline: "", space: "" };

/** Text that is joined from tiny pieces takes many times its length, so a longer one is made in a buffer. */
const PART_LENGTH = 16 * 1024;

export function stringify(value: Json, budget: WorkBudget, layout: Layout = COMPACT): Bytes {
  const printer = new Printer(budget, layout);
  try {
    printer.print(value, layout.newline);
    return printer.finish();
  } catch (error) {
    if (!(error instanceof OutputOverflow || error instanceof RangeError)) throw error;
    throw new Refusal("the JSON text would be longer than 512 MB");
  }
}

class Printer {
  private readonly colon: string;
  private text = "";
  private output: OutputBuffer | undefined = undefined;

  constructor(
    private readonly budget: WorkBudget,
    private readonly layout: Layout,
  ) {
    this.colon = `:${layout.space}`;
  }

  /** `lineStart` is the line break and indentation of the level that the value is on. */
  print(value: Json, lineStart: string): void {
    this.budget.spend(1);
    this.budget.spendOnBytes(lineStart.length + this.colon.length);
    if (isString(value)) this.string(value);
    else if (isArray(value)) this.container("[", undefined, value, "]", lineStart);
    else if (isObject(value)) this.container("{", value.keys(), value.values(), "}", lineStart);
    else this.add(value === null || typeof value === "boolean" ? `${value}` : formatNumber(value));
  }

  finish(): Bytes {
    return this.output === undefined ? detach(asBytes(this.text)) : fromBuffer(this.output.view());
  }

  private container(
    open: string,
    names: readonly Bytes[] | undefined,
    values: readonly Json[],
    close: string,
    lineStart: string,
  ): void {
    const inner = lineStart + this.layout.indent;
    const comma = `,${inner}`;
    for (let at = 0; at < values.length; at++) {
      this.add(at === 0 ? open + inner : comma);
      if (names !== undefined) {
        this.string(names[at]);
        this.add(this.colon);
      }
      this.print(values[at], inner);
    }
    this.add((values.length === 0 ? open : lineStart) + close);
  }

  private string(content: Bytes): void {
    this.budget.spendOnBytes(content.length);
    if (content.length <= PART_LENGTH) {
      this.add(quote(content));
      return;
    }
    this.add('"');
    for (const part of quotedParts(content, PART_LENGTH)) this.add(part);
    this.add('"');
  }

  private add(piece: string): void {
    if (this.output !== undefined) {
      this.output.string(piece);
      return;
    }
    this.text += piece;
    if (this.text.length < PART_LENGTH) return;
    this.output = new OutputBuffer();
    this.output.maxBytes = constants.MAX_STRING_LENGTH;
    this.output.string(this.text);
  }
}
