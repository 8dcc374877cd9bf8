/**
 * How long commands take. Reading the clock twice would double the cost of a GET, so a brief command is
 * timed on its first calls and then only on a sample, in which each call stands for those that were skipped.
 */

const FIRST_CALLS = 100;

/** A prime, so that the sample does not fall in step with a client's pattern. */
const CALLS_PER_SAMPLE = 127;

/** A bucket's upper bound is 9% above the one before. The first is 1 µs, and the last over an hour. */
const BUCKETS_PER_DOUBLING = 8;
const BUCKET_COUNT = 32 * BUCKETS_PER_DOUBLING + 1;

/** The durations of one command, in microseconds. */
export class Durations {
  /** The calls that the timed ones stand for. */
  calls = 0;
  private total = 0;
  private readonly buckets = new Float64Array(BUCKET_COUNT);

  add(microseconds: number, calls: number): void {
    this.calls += calls;
    this.total += microseconds * calls;
    const bucket = microseconds <= 1 ? 0 : Math.ceil(Math.log2(microseconds) * BUCKETS_PER_DOUBLING);
    this.buckets[Math.min(bucket, BUCKET_COUNT - 1)] += calls;
  }

  get mean(): number {
    return this.total / this.calls;
  }

  /** What so many of a hundred calls took at most. */
  percentile(percent: number): number {
    const wanted = Math.max(1, (this.calls * percent) / 100);
    let bucket = 0;
    for (let calls = this.buckets[0]; calls < wanted; calls += this.buckets[bucket]) bucket++;
    return 2 ** (bucket / BUCKETS_PER_DOUBLING);
  }

  /** Each power of two at which the share of calls that took at most so long rises, with that share. */
  *sharesByDoubling(): Iterable<[microseconds: number, share: number]> {
    let calls = 0;
    let reported = 0;
    for (const [bucket, count] of this.buckets.entries()) {
      calls += count;
      if (bucket % BUCKETS_PER_DOUBLING !== 0 || calls === reported) continue;
      reported = calls;
      yield [2 ** (bucket / BUCKETS_PER_DOUBLING), calls / this.calls];
    }
  }
}

export class Timings {
  /** By command id, once it has been timed. */
  readonly durations: (Durations | undefined)[];
  private readonly callsToSkip: Uint8Array;

  constructor(commandCount: number) {
    this.durations = new Array(commandCount).fill(undefined);
    this.callsToSkip = new Uint8Array(commandCount);
  }

  /** Whether this call falls between two of a sample. It is all that most calls pay. */
  skips(commandId: number): boolean {
    const left = this.callsToSkip[commandId];
    if (left > 0) this.callsToSkip[commandId] = left - 1;
    return left > 0;
  }

  /** Has every command's next call timed. */
  stopSkipping(): void {
    this.callsToSkip.fill(0);
  }

  /** For a call that was not skipped: plans the next, and returns how many calls this one stands for. */
  sample(commandId: number): number {
    const calls = this.durations[commandId]?.calls ?? 0;
    if (calls >= FIRST_CALLS) this.callsToSkip[commandId] = CALLS_PER_SAMPLE - 1;
    return calls > FIRST_CALLS ? CALLS_PER_SAMPLE : 1;
  }

  add(commandId: number, microseconds: number, calls: number): void {
    this.durations[commandId] ??= new Durations();
    this.durations[commandId].add(microseconds, calls);
  }
}
