import type { Timer } from "../clock.js";
import type { Engine } from "../engine.js";

/** Sweeps come no closer than this, however many clients fall due. */
const MIN_INTERVAL_MS = 1000;

/** Closes RESP connections that have been silent for the `timeout` setting, unless they wait for something. */
export class IdleClients {
  private timer: Timer | undefined = undefined;

  constructor(private readonly engine: Engine) {}

  /** For when a client connects. */
  expect(): void {
    if (this.timer === undefined) this.schedule(this.engine.clock.now());
  }

  /** For when the setting changes. */
  restart(): void {
    this.stop();
    this.schedule(Number.NEGATIVE_INFINITY);
  }

  stop(): void {
    this.engine.clock.cancel(this.timer);
    this.timer = undefined;
  }

  private schedule(lastActive: number): void {
    const { clock, settings } = this.engine;
    if (settings.idleTimeoutSeconds === 0) return;
    const time = Math.max(lastActive + settings.idleTimeoutSeconds * 1000, clock.now() + MIN_INTERVAL_MS);
    this.timer = clock.at(time, () => this.sweep());
  }

  private sweep(): void {
    const { clock, settings, sessions, monitors, gate } = this.engine;
    const now = clock.now();
    let leastActive = now;
    this.timer = undefined;
    for (const client of sessions) {
      const isWaiting =
        client.waiter !== undefined ||
        client.subscriptions !== undefined ||
        monitors.has(client) ||
        gate.isPausing(client);
      if (client.origin !== "resp" || isWaiting) continue;
      if (now - client.lastActive >= settings.idleTimeoutSeconds * 1000) client.kill();
      else leastActive = Math.min(leastActive, client.lastActive);
    }
    if (sessions.size > 0) this.schedule(leastActive);
  }
}
