const SLICE_MS = 100;
const WINDOW_MS = 2000;

interface Totals {
  readonly commands: number;
  readonly inputBytes: number;
  readonly outputBytes: number;
}

/**
 * How fast some totals have risen in the last two seconds. It needs no timer: time is cut into slices, and
 * the first work in a slice notes the totals. A slice without work needs no note, as nothing rose in it.
 */
export class Rates {
  private sliceStart = 0;
  private notes: (Totals & { readonly time: number })[] = [];

  constructor(private readonly totals: Totals) {}

  /** For an edge to call before each batch of work. */
  reach(time: number): void {
    // A test's clock may also go back.
    if (time >= this.sliceStart + SLICE_MS || time < this.sliceStart) this.beginSlice(time);
  }

  perSecond(name: keyof Totals, now: number): number {
    this.reach(now);
    const elapsedMs = WINDOW_MS + now - this.sliceStart;
    return ((this.totals[name] - this.notes[0][name]) * 1000) / elapsedMs;
  }

  private beginSlice(now: number): void {
    const time = now - (now % SLICE_MS);
    const { commands, inputBytes, outputBytes } = this.totals;
    this.sliceStart = time;
    this.notes = this.notes.filter((note) => note.time >= time - WINDOW_MS && note.time < time);
    this.notes.push({ time, commands, inputBytes, outputBytes });
  }
}
