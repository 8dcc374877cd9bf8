/** The options that FT.SEARCH and FT.AGGREGATE share, which say what the query matches and how it scores. */
import type { Bytes } from "../../../base/bytes.js";
import { ReplyError } from "../../../engine/reply.js";
import type { Clause } from "../../../search/grammar/clauses.js";
import { ticked } from "../../../search/grammar/syntax-error.js";
import { keyword } from "../../shared/arguments.js";
import { badArguments, type OptionReader, unknownWord } from "../indexes/reading.js";
import { SCORERS, type Scorer } from "./scorers.js";

const MAX_DIALECT = 4;

/** The most names that RETURN, LOAD, GROUPBY and their like may have. */
export const MAX_NAMES = 4096;

export class Request {
  dialect = 1;
  scorer: Scorer = SCORERS.TFIDF;
  isVerbatim = false;
  keepsStopWords = false;
  slop = -1;
  inOrder = false;
  inFields: readonly Bytes[] | undefined;
  inKeys: readonly Bytes[] | undefined;
  readonly parameters = new Map<Bytes, Bytes>();

  /** From FILTER and GEOFILTER. */
  readonly filters: Clause[] = [];

  /** Reads an option whose name has been taken, or throws if it is none. */
  read(word: Bytes, reader: OptionReader): void {
    const option = keyword(word);
    if (option === "VERBATIM") this.isVerbatim = true;
    else if (option === "NOSTOPWORDS") this.keepsStopWords = true;
    else if (option === "INORDER") this.inOrder = true;
    else if (option === "SLOP") this.slop = reader.integer(option, -1);
    else if (option === "DIALECT") this.dialect = reader.integer(option, 1, MAX_DIALECT);
    else if (option === "INFIELDS") this.inFields = reader.counted(option, MAX_NAMES);
    else if (option === "INKEYS") this.inKeys = reader.counted(option);
    else if (option === "PARAMS") this.readParameters(reader.counted(option));
    else if (option === "SCORER") this.readScorer(reader.operand(option));
    else if (option === "LANGUAGE") reader.language();
    // Work is bounded in steps, so that a reply does not depend on the machine.
    else if (option === "TIMEOUT") reader.integer(option);
    else throw unknownWord(word);
  }

  private readParameters(words: readonly Bytes[]): void {
    if (words.length === 0 || words.length % 2 === 1)
      throw badArguments("PARAMS", "Parameters must be specified in PARAM VALUE pairs");
    for (let at = 0; at < words.length; at += 2) {
      if (this.parameters.has(words[at])) throw new ReplyError(`Duplicate parameter ${ticked(words[at])}`);
      this.parameters.set(words[at], words[at + 1]);
    }
  }

  private readScorer(name: Bytes): void {
    if (!Object.hasOwn(SCORERS, keyword(name))) throw unknownWord(name, `No such scorer ${ticked(name)}`);
    this.scorer = SCORERS[keyword(name)];
  }
}

/** The words of RETURN or LOAD: `field [AS name]`… */
export function namedFields(
  option: string,
  words: readonly Bytes[],
): [field: Bytes, name: Bytes | undefined][] {
  const pairs: [Bytes, Bytes | undefined][] = [];
  for (let at = 0; at < words.length; at++) {
    const isRenamed = at + 1 < words.length && keyword(words[at + 1]) === "AS";
    if (isRenamed && at + 2 === words.length)
      throw new ReplyError(`The ${option} path AS name - must be accompanied with NAME`);
    pairs.push([words[at], isRenamed ? words[at + 2] : undefined]);
    if (isRenamed) at += 2;
  }
  return pairs;
}

export function notLoaded(name: Bytes): ReplyError {
  return new ReplyError(`Property ${ticked(name)} not loaded nor in schema`);
}
