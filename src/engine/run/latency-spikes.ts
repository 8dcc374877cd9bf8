const MAX_SPIKES = 160;

type SpikeEvent = "command" | "fast-command";

export interface SpikeHistory {
  /** Oldest first, with the longest of each second. */
  readonly spikes: { readonly second: number; milliseconds: number }[];
  longestEver: number;
}

/** What LATENCY remembers: the commands that reached `latency-monitor-threshold`. */
export class LatencySpikes {
  readonly byEvent = new Map<string, SpikeHistory>();

  add(event: SpikeEvent, time: number, milliseconds: number): void {
    const history = this.byEvent.get(event) ?? { spikes: [], longestEver: 0 };
    this.byEvent.set(event, history);
    history.longestEver = Math.max(history.longestEver, milliseconds);
    const second = Math.floor(time / 1000);
    const latest = history.spikes.at(-1);
    if (latest?.second === second) latest.milliseconds = Math.max(latest.milliseconds, milliseconds);
    else if (history.spikes.push({ second, milliseconds }) > MAX_SPIKES) history.spikes.shift();
  }
}
