/** Sorting this many recent terms for each query costs about as much as a query. */
const MAX_RECENT = 1024;

/**
 * A field's terms in order, for prefix and fuzzy queries. New terms wait in a short list of their own, and
 * nothing is sorted until a query asks, so writes never pay for the order.
 */
export class SortedTerms {
  private settled: string[] = [];
  private recent: string[] = [];
  private isRecentSorted = true;

  add(term: string): void {
    this.recent.push(term);
    this.isRecentSorted = false;
  }

  retain(keeps: (term: string) => boolean): void {
    this.settled = this.settled.filter(keeps);
    this.recent = this.recent.filter(keeps);
  }

  /** Sorted lists that hold each term once between them. */
  runs(): readonly (readonly string[])[] {
    if (this.recent.length > MAX_RECENT) {
      // V8's sort finds the part that is in order already, and only merges with it.
      this.settled = this.settled.concat(this.recent).sort();
      this.recent = [];
    }
    if (!this.isRecentSorted) this.recent.sort();
    this.isRecentSorted = true;
    return [this.settled, this.recent];
  }

  withPrefix(prefix: string): string[] {
    const [settled, recent] = this.runs().map((run) => {
      const start = firstWhere(run, (term) => term >= prefix);
      return run.slice(
        start,
        firstWhere(run, (term) => term > prefix && !term.startsWith(prefix)),
      );
    });
    return settled.concat(recent);
  }
}

/** The place of the first item that passes a test, which all later ones must pass too. */
export function firstWhere<T>(run: readonly T[], holds: (item: T) => boolean): number {
  let [low, high] = [0, run.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(run[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
