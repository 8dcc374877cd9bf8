/**
 * Makes a listener work in rounds: take the input of every socket that has some, then run all the requests,
 * then write all the responses. A system call leaves the processor's caches cold, so requests that run back
 * to back take about a quarter less time than when each lies between its own read and write.
 */
import type { Socket } from "node:net";
import { setImmediate, soonAfter } from "../../../base/timers.js";

interface Runner {
  run(): void;
}

export class Rounds {
  private runners: Runner[] = [];
  private corked: Socket[] = [];

  runSoon(runner: Runner): void {
    if (this.runners.push(runner) === 1) setImmediate(this.runAll);
  }

  /** Holds what is written to the socket until the code that is running has returned. */
  cork(socket: Socket): void {
    if (socket.writableCorked > 0) return;
    socket.cork();
    if (this.corked.push(socket) === 1) soonAfter(this.uncorkAll);
  }

  private readonly runAll = (): void => {
    const { runners } = this;
    this.runners = [];
    for (const runner of runners) runner.run();
  };

  private readonly uncorkAll = (): void => {
    const { corked } = this;
    this.corked = [];
    for (const socket of corked) socket.uncork();
  };
}
