import { soonAfter, setTimeout as startTimeout, clearTimeout as stopTimeout } from "../base/timers.js";

/** Node fires a longer timeout at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

const MAX_TIME_MS = 8.64e15;

const READING_USES = 256;

type ClockMode = "real" | "manual";

export interface Timer {
  readonly at: number;
  readonly action: () => void;
  /** Whether the process should stay alive for it, as for a caller who awaits a timeout. */
  readonly holdsProcess: boolean;
  timeout: NodeJS.Timeout | undefined;
}

/** A database's one source of time, in Unix milliseconds. A manual clock moves only by `advance`. */
export class Clock {
  /** The time of a manual clock; what a real one is ahead by. */
  private offset: number;
  private readonly timers = new Set<Timer>();
  private readonly isManual: boolean;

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

  /** Moves time forward, and returns once all that fell due has happened. */
  advance(milliseconds: number): void {
    if (!Number.isSafeInteger(milliseconds) || milliseconds < 0) {
      throw new RangeError(
        `A clock advances by a whole number of milliseconds, 0 or more, not by ${milliseconds}`,
      );
    }
    if (this.now() + milliseconds > MAX_TIME_MS)
      throw new RangeError("A clock cannot advance past the last time that a Date can hold");
    this.offset += milliseconds;
    const now = this.now();
    for (let due = this.dueTimers(now); due.length > 0; due = this.dueTimers(now)) {
      for (const timer of due) this.fire(timer);
    }
    for (const timer of this.timers) this.arm(timer);
  }

  /** Returns a function that takes back every `advance` from now on. */
  mark(): () => void {
    const offset = this.offset;
    return () => this.jump(offset);
  }

  /** Jumps to a time, in either direction. What falls due happens after this returns. */
  set(time: number): void {
    this.jump(this.isManual ? time : time - Date.now());
  }

  /** Runs an action at a time, never before this call returns. */
  schedule(at: number, action: () => void, holdsProcess = false): Timer {
    const timer: Timer = { at, action, holdsProcess, timeout: undefined };
    this.timers.add(timer);
    this.arm(timer);
    return timer;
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

  private jump(offset: number): void {
    this.offset = offset;
    for (const timer of this.timers) this.arm(timer);
  }

  private dueTimers(now: number): Timer[] {
    return [...this.timers].filter((timer) => timer.at <= now).sort((a, b) => a.at - b.at);
  }

  private arm(timer: Timer): void {
    stopTimeout(timer.timeout);
    const delay = timer.at - this.now();
    if (this.isManual && delay > 0) return;
    const check = (): void => (this.now() >= timer.at ? this.fire(timer) : this.arm(timer));
    timer.timeout = startTimeout(check, Math.min(Math.max(delay, 0), MAX_TIMEOUT_MS));
    if (!timer.holdsProcess) timer.timeout.unref();
  }

  private fire(timer: Timer): void {
    if (!this.timers.has(timer)) return;
    this.cancel(timer);
    timer.action();
  }
}
