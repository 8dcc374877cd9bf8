/** The web's timers in the shape of Node's. They are taken on import, before a test can fake them. */

const { setTimeout: startOnce, setInterval: startRepeating, clearTimeout: stop } = globalThis;
const now = performance.now.bind(performance);
const SETTLED = Promise.resolve();

class Timer {
  private readonly id: ReturnType<typeof startOnce> | undefined;

  constructor(start: typeof startOnce | typeof startRepeating, action: () => void, milliseconds: number) {
    try {
      this.id = start(action, milliseconds);
    } catch {
      // workerd allows no timer outside a request. A key that is due still expires when it is looked up.
    }
  }

  /** No timer keeps a page open. */
  unref(): this {
    return this;
  }

  clear(): void {
    if (this.id !== undefined) stop(this.id);
  }
}

export function setTimeout(action: () => void, milliseconds: number): Timer {
  return new Timer(startOnce, action, milliseconds);
}

export function setInterval(action: () => void, milliseconds: number): Timer {
  return new Timer(startRepeating, action, milliseconds);
}

export function setImmediate(action: () => void): Timer {
  return setTimeout(action, 0);
}

export function clearTimeout(timer: Timer | undefined): void {
  timer?.clear();
}

export const clearInterval = clearTimeout;

export function elapsedMs(): number {
  return now();
}

export function soonAfter(action: () => void): void {
  SETTLED.then(action);
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}
