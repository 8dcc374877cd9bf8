/** LATENCY, and the sections of INFO that tell how long commands take. */
import { asBytes } from "../../base/bytes.js";
import type { Args, Command, CommandSpec, Family, Handler } from "../../engine/command.js";
import type { Engine } from "../../engine/engine.js";
import { quoted } from "../../engine/errors.js";
import { MapReply, type Reply, ReplyError, record, Verbatim } from "../../engine/reply.js";
import { LatencySpikes, type SpikeHistory } from "../../engine/run/latency-spikes.js";
import type { Durations } from "../../engine/run/timings.js";
import type { Session } from "../../engine/session.js";

const BAR_WIDTH = 40;

function timedCommands({ commands, stats, settings }: Engine): [Command, Durations][] {
  return commands.commands.flatMap((command) => {
    const durations = stats.timings.durations[command.id];
    return durations !== undefined && settings.reportsLatency ? [[command, durations]] : [];
  });
}

export function commandStats({ commands, stats }: Engine): Record<string, string> {
  const fields: Record<string, string> = {};
  for (const { id, name } of commands.commands) {
    const [calls, rejections] = [stats.calls[id], stats.rejections[id]];
    if (calls + rejections === 0) continue;
    const mean = stats.timings.durations[id]?.mean ?? 0;
    fields[`cmdstat_${name}`] =
      `calls=${calls},usec=${Math.round(mean * calls)},usec_per_call=${mean.toFixed(2)},rejected_calls=${rejections},failed_calls=${stats.failures[id]}`;
  }
  return fields;
}

export function latencyStats(engine: Engine): Record<string, string> {
  const percents = engine.settings.latencyPercentiles;
  const fields = timedCommands(engine).map(([{ name }, durations]) => [
    `latency_percentiles_usec_${name}`,
    percents.map((percent) => `p${percent}=${durations.percentile(percent).toFixed(3)}`).join(),
  ]);
  return percents.length === 0 ? {} : Object.fromEntries(fields);
}

/** A name that has subcommands stands for them all. */
function histogram({ engine }: Session, args: Args): Reply {
  const names = new Set(args.slice(2).map((name) => name.toLowerCase()));
  const items: Reply[] = [];
  for (const [{ id, name }, durations] of timedCommands(engine)) {
    if (names.size > 0 && !names.has(name) && !names.has(name.split("|")[0])) continue;
    const calls = engine.stats.calls[id];
    const counts = [...durations.sharesByDoubling()].flatMap(([bound, share]) => [
      bound,
      Math.round(share * calls),
    ]);
    items.push(asBytes(name), record({ calls, histogram_usec: new MapReply(counts) }));
  }
  return new MapReply(items);
}

function spikesOf({ engine }: Session): Map<string, SpikeHistory> {
  return engine.service(LatencySpikes).byEvent;
}

function latest(session: Session): Reply {
  return Array.from(spikesOf(session), ([event, { spikes, longestEver }]) => {
    const { second, milliseconds } = spikes[spikes.length - 1];
    return [asBytes(event), second, milliseconds, longestEver];
  });
}

function history(session: Session, args: Args): Reply {
  const spikes = spikesOf(session).get(args[2])?.spikes ?? [];
  return spikes.map(({ second, milliseconds }) => [second, milliseconds]);
}

function reset(session: Session, args: Args): Reply {
  const byEvent = spikesOf(session);
  const events = args.length > 2 ? args.slice(2) : [...byEvent.keys()];
  return events.filter((event) => byEvent.delete(event)).length;
}

function summary(event: string, { spikes, longestEver }: SpikeHistory): string {
  const mean = spikes.reduce((total, { milliseconds }) => total + milliseconds, 0) / spikes.length;
  return `${event}: ${spikes.length} recent spikes of ${Math.round(mean)} ms on average; the longest ever took ${longestEver} ms.\n`;
}

function graph(session: Session, args: Args): Reply {
  const found = spikesOf(session).get(args[2]);
  if (found === undefined) throw new ReplyError(`ERR No samples available for event ${quoted(args[2])}`);
  const bars = found.spikes.map(({ second, milliseconds }) => {
    const bar = "#".repeat(Math.ceil((milliseconds / found.longestEver) * BAR_WIDTH));
    return `${new Date(second * 1000).toISOString()} ${bar} ${milliseconds} ms\n`;
  });
  return new Verbatim(asBytes(summary(args[2], found) + bars.join("")));
}

function diagnose(session: Session): string {
  const threshold = session.engine.settings.latencyThresholdMs;
  const findings = Array.from(spikesOf(session), ([event, found]) => summary(event, found));
  if (findings.length > 0) return `${findings.join("")}SLOWLOG GET names slow commands.\n`;
  return threshold === 0
    ? "Spikes are not being noted. Turn that on with CONFIG SET latency-monitor-threshold <milliseconds>.\n"
    : `No command has taken ${threshold} ms.\n`;
}

function subcommand(name: string, arity: number, syntax: string, summary: string, run: Handler): CommandSpec {
  return { name: `latency|${name}`, arity, flags: ["admin", "noscript"], syntax, summary, run };
}

export const latency: Family = {
  group: "server",
  commands: [
    subcommand("latest", 2, "", "Gives the latest and the longest spike of each event.", latest),
    subcommand("history", 3, "event", "Lists an event's spikes.", history),
    subcommand("reset", -2, "[event [event ...]]", "Forgets spikes.", reset),
    subcommand("graph", 3, "event", "Draws an event's spikes.", graph),
    subcommand(
      "doctor",
      2,
      "",
      "Sums up the spikes in words.",
      (session) => new Verbatim(asBytes(diagnose(session))),
    ),
    subcommand("histogram", -2, "[command [command ...]]", "Counts commands' calls by duration.", histogram),
  ],
};
