import { asBytes, type Bytes, detach } from "../../base/bytes.js";
import { STRING_OVERHEAD } from "../../values/container.js";
import { Dict, NO_SLOT } from "../../values/tables/dict.js";
import type { Analyser, TokenSink } from "./analysis.js";
import { withRoom } from "./growth.js";
import { Postings } from "./postings.js";
import { SortedTerms } from "./sorted-terms.js";

/** The positions left empty between two values of a field. No phrase reaches across so many. */
export const VALUE_GAP = 4096;

/** Two varints, and the unused part of their block. */
const OCCURRENCE_BYTES = 5;

/** A term's string, its places in the dictionary and the sorted list, and its head and first block. */
const TERM_BYTES = STRING_OVERHEAD + 64;

/** The inverted index of one field: its dictionary of terms, their postings, and each document's length. */
export class TermField implements TokenSink {
  /** A term's slot is its number in the postings. Terms of deleted documents stay until `compact`. */
  dictionary = new Dict<null>();
  postings = new Postings();
  readonly sorted = new SortedTerms();

  /** By document: how many positions hold a term. */
  lengths = new Uint32Array(0);

  /** The sum of the lengths of the documents that are not deleted. */
  totalLength = 0;
  dictionaryBytes = 0;

  /** The state of `add`, which `token` continues. */
  private document = 0;
  private firstPosition = 0;
  private lastPosition = 0;
  private occurrences = 0;

  constructor(readonly analyser: Analyser) {}

  /** The term's number, or `NO_SLOT`. */
  find(term: string): number {
    return this.dictionary.find(asBytes(term));
  }

  /** Takes every document in turn, with or without values. Returns the bytes that it added. */
  add(document: number, values: readonly Bytes[]): number {
    this.lengths = withRoom(this.lengths, document + 1);
    this.document = document;
    this.firstPosition = 0;
    this.lastPosition = -1;
    this.occurrences = 0;
    for (const value of values) {
      this.analyser(value, this);
      if (this.lastPosition >= 0) this.firstPosition = this.lastPosition + VALUE_GAP;
    }
    this.totalLength += this.lengths[document];
    return Uint32Array.BYTES_PER_ELEMENT + this.occurrences * OCCURRENCE_BYTES;
  }

  token(term: string, positionInValue: number): void {
    const position = this.firstPosition + positionInValue;
    let slot = this.find(term);
    if (slot === NO_SLOT) {
      const stored = detach(asBytes(term));
      slot = this.enter(stored);
      this.sorted.add(stored);
    }
    this.postings.append(slot, this.document, position);
    if (position !== this.lastPosition) this.lengths[this.document]++;
    this.lastPosition = position;
    this.occurrences++;
  }

  forget(document: number): void {
    this.totalLength -= this.lengths[document];
  }

  /** Gives each document its new number, and drops those whose number is negative. */
  compact(numbers: Int32Array, count: number): void {
    const { dictionary, postings, lengths } = this;
    this.dictionary = new Dict();
    this.postings = new Postings();
    this.dictionaryBytes = 0;
    for (let old = 0; old < dictionary.size; old++) {
      let slot = NO_SLOT;
      for (const cursor = postings.cursor(old); cursor.next(); ) {
        if (numbers[cursor.document] < 0) continue;
        if (slot === NO_SLOT) slot = this.enter(dictionary.keyAt(old));
        this.postings.append(slot, numbers[cursor.document], cursor.position);
      }
    }
    if (this.dictionary.size < dictionary.size) this.sorted.retain((term) => this.find(term) !== NO_SLOT);
    this.lengths = new Uint32Array(count);
    for (let old = 0; old < numbers.length; old++)
      if (numbers[old] >= 0) this.lengths[numbers[old]] = lengths[old];
  }

  private enter(term: Bytes): number {
    this.dictionary.findOrAdd(term, null);
    this.dictionaryBytes += TERM_BYTES + term.length;
    return this.dictionary.size - 1;
  }
}
