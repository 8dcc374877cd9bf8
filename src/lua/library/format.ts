import { untilZero } from "../../base/byte-text.js";
import { type Budget, Output } from "../runtime/budget.js";
import { ArgumentFault, Fault } from "../runtime/errors.js";
import { formatMagnitude, isNegative, toInt64, toUint64 } from "../runtime/numbers.js";
import { type Arguments, numberAt, stringAt } from "./arguments.js";

const DIRECTIVE = /([-+ #0]*)(\d{0,2})(?:\.(\d{0,2}))?(.?)/sy;
const MAX_FLAGS = 5;
const DEFAULT_PRECISION = 6;

/** Lua copies a string of this length whole, zero bytes included, instead of passing it to C. */
const VERBATIM_LENGTH = 100;

const QUOTED: Readonly<Record<string, string>> = { "\r": "\\r", "\0": "\\000" };

interface Directive {
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
  readonly conversion: string;
}

/** `string.format`. */
export function format(budget: Budget, args: Arguments): string {
  const template = stringAt(args, 0);
  const output = new Output(budget);
  let index = 0;
  let at = 0;
  for (let percent = template.indexOf("%"); percent >= 0; percent = template.indexOf("%", at)) {
    output.add(template.slice(at, percent));
    if (template[percent + 1] === "%") {
      output.add("%");
      at = percent + 2;
      continue;
    }
    if (++index >= args.length) throw new ArgumentFault(index, "no value");
    DIRECTIVE.lastIndex = percent + 1;
    const [text, flags, width, precision, conversion] = DIRECTIVE.exec(template) as RegExpExecArray;
    at = percent + 1 + text.length;
    if (flags.length > MAX_FLAGS) throw new Fault("invalid format (repeated flags)");
    if (conversion >= "0" && conversion <= "9")
      throw new Fault("invalid format (width or precision too long)");
    if (conversion === "q") quote(stringAt(args, index), output);
    else
      output.add(
        convert(
          {
            flags,
            width: Number(width),
            precision: precision === undefined ? undefined : Number(precision),
            conversion,
          },
          args,
          index,
        ),
      );
  }
  output.add(template.slice(at));
  return output.finish();
}

function quote(text: string, output: Output): void {
  output.add('"');
  output.addEscaped(text, /["\\\n\r\0]/g, (character) => QUOTED[character] ?? `\\${character}`);
  output.add('"');
}

function convert(directive: Directive, args: Arguments, index: number): string {
  const { conversion, precision } = directive;
  switch (conversion) {
    case "s": {
      const text = stringAt(args, index);
      if (precision === undefined && text.length >= VERBATIM_LENGTH) return text;
      return pad(directive, "", untilZero(text.slice(0, precision)), false);
    }
    case "c":
      return untilZero(pad(directive, "", String.fromCharCode(numberAt(args, index) & 255), false));
    case "d":
    case "i": {
      const value = toInt64(numberAt(args, index));
      return formatInteger(directive, signOf(directive, value < 0n), `${value < 0n ? -value : value}`);
    }
    case "u":
    case "o":
    case "x":
    case "X":
      return formatUnsigned(directive, toUint64(numberAt(args, index)));
    case "e":
    case "E":
    case "f":
    case "g":
    case "G":
      return formatFloat(directive, numberAt(args, index));
    default:
      throw new Fault(`invalid option '%${untilZero(conversion)}' to 'format'`);
  }
}

function formatUnsigned(directive: Directive, value: bigint): string {
  const { conversion, flags, precision } = directive;
  if (conversion === "u") return formatInteger(directive, "", `${value}`);
  const isMarked = flags.includes("#");
  if (conversion === "o") {
    const digits = value.toString(8);
    if (!isMarked) return formatInteger(directive, "", digits);
    return formatInteger(
      { ...directive, precision: precision === 0 ? 1 : precision },
      "",
      value === 0n ? digits : `0${digits}`,
    );
  }
  const text = formatInteger(directive, isMarked && value !== 0n ? "0x" : "", value.toString(16));
  return conversion === "X" ? text.toUpperCase() : text;
}

function formatInteger(directive: Directive, prefix: string, digits: string): string {
  const precision = directive.precision;
  if (precision === undefined) return pad(directive, prefix, digits, true);
  return pad(directive, prefix, (digits === "0" ? "" : digits).padStart(precision, "0"), false);
}

function formatFloat(directive: Directive, value: number): string {
  const { conversion, flags, precision = DEFAULT_PRECISION } = directive;
  const style = conversion.toLowerCase();
  const digits = formatMagnitude(Math.abs(value), style, precision, flags.includes("#"));
  const text = pad(directive, signOf(directive, isNegative(value)), digits, Number.isFinite(value));
  return style === conversion ? text : text.toUpperCase();
}

function signOf({ flags }: Directive, negative: boolean): string {
  if (negative) return "-";
  return flags.includes("+") ? "+" : flags.includes(" ") ? " " : "";
}

function pad({ flags, width }: Directive, prefix: string, body: string, mayUseZeros: boolean): string {
  if (flags.includes("-")) return (prefix + body).padEnd(width);
  if (mayUseZeros && flags.includes("0")) return prefix + body.padStart(width - prefix.length, "0");
  return (prefix + body).padStart(width);
}
