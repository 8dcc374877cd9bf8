import {
  elapsedMs,
  soonAfter,
  setTimeout as startTimeout,
  clearTimeout as stopTimeout,
} from "../base/timers.js";

/** Node fires a longer timeout at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

const MAX_TIME_MS = 8.64e15;

const READING_USES = 256;

type ClockMode = "real" | "manual";

export interface Timer {
  /** How long there is to go. It may be negative. */
  readonly left: () => number;
  readonly action: () => void;
  /** Whether the process should stay alive for it, as for a caller who awaits a timeout. */
  readonly holdsProcess: boolean;
  timeout: NodeJS.Timeout | undefined;
}

/** A timer that an `advance` will reach, and what `advanced` will then be. */
interface Stop {
  readonly timer: Timer;
  readonly advanced: number;
}

/** A database's one source of time, in Unix milliseconds. A manual clock moves only by `advance`. */
export class Clock {
  /** The time of a manual clock; what a real one is ahead by. */
  private offset: number;
  /** The sum of every `advance`. Unlike `offset`, no restored snapshot takes it back. */
  private advanced = 0;
  private readonly timers = new Set<Timer>();
  private readonly isManual: boolean;

  /** During an `advance`: where it ends, and the timers on the way, the next one last. */
  private journey: { readonly end: number; readonly stops: Stop[] } | undefined = undefined;

  /** The system's time as `recent` last read it, and how many more answers that reading may give. */
  private reading = 0;
  private readingUses = 0;
  private isReadingHeld = false;

  constructor(readonly mode: ClockMode = "real") {
    this.isManual = mode === "manual";
    this.offset = this.isManual ? Date.now() : 0;
  }

  now(): number {
    return this.isManual ? this.offset : Date.now() + this.offset;
  }

  /**
   * The time as it was a few calls ago, in this same run of synchronous code. Asking the system costs as
   * much as a GET, which is too much for noting when a key or a client was last active.
   */
  recent(): number {
    if (this.isManual) return this.offset;
    if (--this.readingUses < 0) this.read();
    return this.reading + this.offset;
  }

  /** Moves time forward. Timers on the way fire in order, each with the clock at its own time. */
  advance(milliseconds: number): void {
    if (!Number.isSafeInteger(milliseconds) || milliseconds < 0) {
      throw new RangeError(
        `A clock advances by a whole number of milliseconds, 0 or more, not by ${milliseconds}`,
      );
    }
    if (this.now() + milliseconds > MAX_TIME_MS)
      throw new RangeError("A clock cannot advance past the last time that a Date can hold");
    const end = this.advanced + milliseconds;
    const stops = Array.from(this.timers, (timer) => this.stopFor(timer))
      .filter(({ advanced }) => advanced <= end)
      .sort((a, b) => a.advanced - b.advanced)
      .reverse();
    this.journey = { end, stops };
    try {
      for (let stop = stops.pop(); stop !== undefined; stop = stops.pop()) {
        this.advanceTo(stop.advanced);
        this.fire(stop.timer);
      }
    } finally {
      this.journey = undefined;
      this.advanceTo(end);
      this.armAll();
    }
  }

  /** Returns a function that takes back every `advance` from now on. */
  mark(): () => void {
    const offset = this.offset;
    return () => this.jump(offset);
  }

  /** Jumps to a time, in either direction. Deadlines that fall due are met after this returns. */
  set(time: number): void {
    this.jump(this.isManual ? time : time - Date.now());
  }

  /** Runs an action at a time of day, never before this call returns. */
  at(time: number, action: () => void): Timer {
    return this.add(() => time - this.now(), action, false);
  }

  /**
   * Runs an action once so much time has passed. Neither a restored snapshot nor a step back of the system's
   * clock makes that longer. A step forward counts, because that is how fake timers move time.
   */
  after(milliseconds: number, action: () => void, holdsProcess = false): Timer {
    const end = this.advanced + milliseconds;
    if (this.isManual) return this.add(() => end - this.advanced, action, holdsProcess);
    const [startDate, startElapsed] = [Date.now(), elapsedMs()];
    const left = (): number =>
      end - this.advanced - Math.max(Date.now() - startDate, elapsedMs() - startElapsed);
    return this.add(left, action, holdsProcess);
  }

  remainingMs(timer: Timer): number {
    return Math.max(0, Math.ceil(timer.left()));
  }

  cancel(timer: Timer | undefined): void {
    if (timer !== undefined && this.timers.delete(timer)) stopTimeout(timer.timeout);
  }

  private read(): void {
    this.reading = Date.now();
    this.readingUses = READING_USES;
    if (this.isReadingHeld) return;
    this.isReadingHeld = true;
    soonAfter(this.dropReading);
  }

  private readonly dropReading = (): void => {
    this.readingUses = 0;
    this.isReadingHeld = false;
  };

  private advanceTo(advanced: number): void {
    this.offset += advanced - this.advanced;
    this.advanced = advanced;
  }

  private jump(offset: number): void {
    this.offset = offset;
    this.armAll();
  }

  private stopFor(timer: Timer): Stop {
    return { timer, advanced: this.advanced + this.remainingMs(timer) };
  }

  private add(left: () => number, action: () => void, holdsProcess: boolean): Timer {
    const timer: Timer = { left, action, holdsProcess, timeout: undefined };
    this.timers.add(timer);
    if (this.journey === undefined) {
      this.arm(timer);
    } else {
      const { end, stops } = this.journey;
      const stop = this.stopFor(timer);
      const place = stops.findLastIndex(({ advanced }) => advanced > stop.advanced) + 1;
      if (stop.advanced <= end) stops.splice(place, 0, stop);
    }
    return timer;
  }

  private armAll(): void {
    for (const timer of this.timers) this.arm(timer);
  }

  private arm(timer: Timer): void {
    stopTimeout(timer.timeout);
    const delay = this.remainingMs(timer);
    if (this.isManual && delay > 0) return;
    const check = (): void => (this.remainingMs(timer) === 0 ? this.fire(timer) : this.arm(timer));
    timer.timeout = startTimeout(check, Math.min(delay, MAX_TIMEOUT_MS));
    if (!timer.holdsProcess) timer.timeout.unref();
  }

  private fire(timer: Timer): void {
    if (!this.timers.has(timer)) return;
    this.cancel(timer);
    timer.action();
  }
}
