/**
 * Makes a listener work in rounds: take the input of several sockets, then write their replies. A write must
 * wake a client that has gone to sleep, which a burst of writes does once. HTTP also runs its requests back to
 * back, in a quarter less time than between system calls that leave the processor's caches cold. A RESP
 * pipeline is such a run already.
 */
import type { Socket } from "node:net";
import { setImmediate, soonAfter } from "../base/timers.js";

/** A larger round gains little more, and leaves clients idle while it is gathered. */
const ROUND_SIZE = 16;

interface Runner {
  run(): void;
}

export class Rounds {
  private runners: Runner[] = [];
  private isScheduled = false;
  private corked: Socket[] = [];

  runSoon(runner: Runner): void {
    this.runners.push(runner);
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      this.runAll();
    });
  }

  /** Only for a caller that is in the middle of no command. */
  runIfFull(): void {
    if (this.runners.length >= ROUND_SIZE) this.runAll();
  }

  runAll(): void {
    const { runners } = this;
    this.runners = [];
    for (const runner of runners) runner.run();
  }

  /** Holds what is written to the socket until the code that is running has returned. */
  cork(socket: Socket): void {
    if (socket.writableCorked > 0) return;
    socket.cork();
    if (this.corked.push(socket) === 1) soonAfter(this.uncorkAll);
  }

  private readonly uncorkAll = (): void => {
    const { corked } = this;
    this.corked = [];
    for (const socket of corked) socket.uncork();
  };
}
