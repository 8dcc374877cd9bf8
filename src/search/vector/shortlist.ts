/**
 * Picks the vectors that may be among the nearest, from bounds on their distances. A vector is left out only
 * if it is certainly beyond the radius, or certainly farther than `limit` others.
 */
export class Shortlist {
  /** No vector with a lower bound above this need be offered. */
  cutoff: number;

  private readonly handles: number[] = [];
  private readonly lows: number[] = [];
  private highs: number[] = [];

  constructor(
    private readonly limit: number,
    radius: number,
  ) {
    this.cutoff = radius;
  }

  offer(handle: number, low: number, high: number): void {
    this.handles.push(handle);
    this.lows.push(low);
    if (high < this.cutoff && this.highs.push(high) >= 2 * this.limit) this.tighten();
  }

  finish(): number[] {
    if (this.highs.length >= this.limit) this.tighten();
    return this.handles.filter((_, at) => this.lows[at] <= this.cutoff);
  }

  private tighten(): void {
    this.highs = this.highs.sort((a, b) => a - b).slice(0, this.limit);
    this.cutoff = this.highs[this.limit - 1];
  }
}
