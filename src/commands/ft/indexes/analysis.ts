/** How RediSearch turns text and tags into terms. */
import { foldCase, isBinary } from "../../../base/byte-text.js";
import { asBytes, type Bytes, fromText, toText } from "../../../base/bytes.js";
import { eachWord, unescaped } from "../../../search/grammar/words.js";
import { type Analyser, remembering } from "../../../search/text/analysis.js";
import { type Stemmer, stemmerFor } from "../../../search/text/stemmers.js";

export const DEFAULT_STOP_WORDS =
  `a an and are as at be but by for if in into is it no not of on or such that the their
  then there these they this to was will with`.split(/\s+/);

/** Begins the term of a stem, which keeps it from matching a quoted word. No word has a control character. */
export const STEM_MARK = "\x01";

const MIN_STEMMED_LENGTH = 4;

/** Stemming is for words, and takes long on a run of letters that is none. */
const MAX_STEMMED_LENGTH = 128;

/** All but the tab, which is in a word only if it was escaped. */
const CONTROLS = /[^\t -~\x80-\xff]/g;

export function lowerCase(bytes: Bytes): Bytes {
  return isBinary(bytes) ? foldCase(bytes) : fromText(toText(bytes).toLowerCase());
}

/** For a word that has lost its escapes. */
export function termOf(word: Bytes): string {
  return toText(asBytes(word.replace(CONTROLS, ""))).toLowerCase();
}

export function trimmed(bytes: string, blanks = " \t\r\n"): Bytes {
  let [start, end] = [0, bytes.length];
  while (start < end && blanks.includes(bytes[start])) start++;
  while (start < end && blanks.includes(bytes[end - 1])) end--;
  return asBytes(bytes.slice(start, end));
}

interface Word {
  readonly term: string;
  readonly stem: string | undefined;
}

/** One index's words. Its fields share what has been analysed so far. */
export class Lexicon {
  private stemmer: Stemmer | undefined;
  private readonly wordAt = remembering((word) => this.analyse(word));

  constructor(readonly stopWords: ReadonlySet<string>) {}

  /** The terms that a query's word matches: itself, words with its stem, and the stem as a word. */
  relativesOf(term: string): string[] {
    const stem = this.stemOf(term);
    return stem === term ? [term, STEM_MARK + stem] : [term, STEM_MARK + stem, stem];
  }

  analyser(stems: boolean, indexesEmpty: boolean): Analyser {
    return (value, sink) => {
      if (value === "" && indexesEmpty) sink.token("", 0, 0, 0);
      let position = 0;
      eachWord(value, (start, end) => {
        const word = this.wordAt(value, start, end);
        if (word === undefined) return;
        sink.token(word.term, position, start, end);
        if (stems && word.stem !== undefined) sink.token(word.stem, position, start, end);
        position++;
      });
    };
  }

  private analyse(word: Bytes): Word | undefined {
    const term = termOf(unescaped(word));
    if (term === "" || this.stopWords.has(term)) return undefined;
    const stem = term.length < MIN_STEMMED_LENGTH ? term : this.stemOf(term);
    return { term, stem: stem === term ? undefined : STEM_MARK + stem };
  }

  private stemOf(term: string): string {
    this.stemmer ??= stemmerFor("english");
    return term.length > MAX_STEMMED_LENGTH ? term : this.stemmer(term) || term;
  }
}
