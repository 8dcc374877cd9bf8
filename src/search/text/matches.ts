/** Documents in rising order of number, each with a score. Every query evaluates to one of these. */
export class Matches {
  size = 0;
  readonly documents: Int32Array;
  readonly scores: Float64Array;

  constructor(capacity: number) {
    this.documents = new Int32Array(capacity);
    this.scores = new Float64Array(capacity);
  }

  push(document: number, score: number): void {
    this.documents[this.size] = document;
    this.scores[this.size++] = score;
  }

  /** The first place from `start` on whose document is not below this one. It gallops, so short hops are cheap. */
  seek(document: number, start: number): number {
    const { documents, size } = this;
    let low = start;
    let high = start;
    for (let step = 1; high < size && documents[high] < document; step *= 2) {
      low = high + 1;
      high += step;
    }
    for (high = Math.min(high, size); low < high; ) {
      const middle = (low + high) >>> 1;
      if (documents[middle] < document) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Replaces each score. */
  rescore(score: (old: number, document: number) => number): this {
    for (let at = 0; at < this.size; at++) this.scores[at] = score(this.scores[at], this.documents[at]);
    return this;
  }

  /** Keeps the documents that `other` has too, and adds its scores. */
  intersect(other: Matches): this {
    return this.sift(other, true, false);
  }

  /** Drops the documents that `other` has. */
  subtract(other: Matches): this {
    return this.sift(other, false, true);
  }

  /** Keeps every document, and adds the scores that `other` has for them. */
  favour(other: Matches): this {
    return this.sift(other, true, true);
  }

  private sift(other: Matches, keepsShared: boolean, keepsOwn: boolean): this {
    const { documents, scores, size } = this;
    this.size = 0;
    for (let at = 0, there = 0; at < size; at++) {
      there = other.seek(documents[at], there);
      if (there < other.size && other.documents[there] === documents[at]) {
        if (keepsShared) this.push(documents[at], scores[at] + other.scores[there]);
      } else if (keepsOwn) {
        this.push(documents[at], scores[at]);
      }
    }
    return this;
  }
}

/** The documents of either. One that both have gets what `combine` makes of its two scores. */
export function unite(a: Matches, b: Matches, combine: (a: number, b: number) => number = sum): Matches {
  if (a.size === 0 || b.size === 0) return a.size === 0 ? b : a;
  const both = new Matches(a.size + b.size);
  let [left, right] = [0, 0];
  while (left < a.size && right < b.size) {
    const order = a.documents[left] - b.documents[right];
    if (order < 0) both.push(a.documents[left], a.scores[left++]);
    else if (order > 0) both.push(b.documents[right], b.scores[right++]);
    else both.push(a.documents[left], combine(a.scores[left++], b.scores[right++]));
  }
  for (; left < a.size; left++) both.push(a.documents[left], a.scores[left]);
  for (; right < b.size; right++) both.push(b.documents[right], b.scores[right]);
  return both;
}

function sum(a: number, b: number): number {
  return a + b;
}
