/** Reading the arguments of FT.* commands. RediSearch's errors have no `ERR` in front. */
import type { Bytes } from "../../../base/bytes.js";
import { ReplyError } from "../../../engine/reply.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import { ArgumentReader, keyword } from "../../shared/arguments.js";
import { parseDouble, parseInt64 } from "../../shared/numbers.js";

/** Options, types and scorers of RediSearch that are left out. */
const LEFT_OUT = new Set(
  `TEMPORARY LANGUAGE_FIELD SCORE_FIELD PAYLOAD_FIELD INDEXALL PHONETIC GEOSHAPE SVS-VAMANA FLOAT16 BFLOAT16 INT8 UINT8
  SUMMARIZE EXPLAINSCORE EXPANDER PAYLOAD WITHPAYLOADS WITHSORTKEYS FORMAT BM25 BM25STD.NORM BM25STD.TANH HAMMING`.split(
    /\s+/,
  ),
);

export function badArguments(option: string, reason: string): ReplyError {
  return new ReplyError(`Bad arguments for ${option}: ${reason}`);
}

/** For a word that is not understood. If it is a feature that is left out, the error says so. */
export function unknownWord(word: Bytes, otherwise = `Unknown argument ${ticked(word)}`): ReplyError {
  return new ReplyError(
    LEFT_OUT.has(keyword(word)) ? `The option ${keyword(word)} is not supported` : otherwise,
  );
}

/** Each method takes the name of the option that is being read, for its errors. */
export class OptionReader extends ArgumentReader {
  operand(option: string): Bytes {
    if (!this.more) throw badArguments(option, "Expected an argument, but none provided");
    return this.next();
  }

  integer(option: string, min = 0, max = Number.MAX_SAFE_INTEGER): number {
    const value = parseInt64(this.operand(option));
    return Number(within(option, value, min, max));
  }

  number(option: string, min: number, max: number): number {
    return within(option, parseDouble(this.operand(option)), min, max);
  }

  words(option: string, count: number): Bytes[] {
    if (count > this.remaining) throw badArguments(option, "Expected an argument, but none provided");
    return Array.from({ length: count }, () => this.next());
  }

  /** A count, and then that many words. */
  counted(option: string, max?: number): Bytes[] {
    return this.words(option, this.integer(option, 0, max));
  }

  language(): void {
    const language = this.operand("LANGUAGE");
    if (keyword(language) !== "ENGLISH")
      throw new ReplyError(`The language ${ticked(language)} is not supported: only English is`);
  }
}

function within<T extends number | bigint>(
  option: string,
  value: T | undefined,
  min: number,
  max: number,
): T {
  if (value === undefined) throw badArguments(option, "Could not convert argument to expected type");
  if (value < min || value > max) throw badArguments(option, "Value is outside acceptable bounds");
  return value;
}
