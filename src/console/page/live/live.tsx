import type { VNode } from "preact";
import type { Connection } from "../api/connection.js";
import type { Pulse, Sample } from "../api/pulse.js";
import { formatNumber, formatSize } from "../ui/format.js";
import { Empty, Problem } from "../ui/parts.js";
import { CommandFeed } from "./command-feed.js";
import { Plot } from "./plot.js";

function Plots({ samples }: { samples: readonly Sample[] }): VNode {
  const shown = samples.slice(1);
  const times = shown.map(({ seconds }) => seconds);
  // A counter falls when the server restarts.
  const rates = shown.map(
    (now, at) => Math.max(0, now.commands - samples[at].commands) / (now.seconds - samples[at].seconds),
  );
  return (
    <div class="plots">
      <Plot title="Commands a second" times={times} values={rates} format={formatNumber} />
      <Plot
        title="Memory"
        times={times}
        values={shown.map(({ memory }) => memory)}
        format={formatSize}
        isBytes
      />
      <Plot title="Keys" times={times} values={shown.map(({ keys }) => keys)} format={formatNumber} />
    </div>
  );
}

export function Live({
  connection: { client, isReadOnly },
  pulse,
  isShown,
}: {
  connection: Connection;
  pulse: Pulse;
  isShown: boolean;
}): VNode {
  return (
    <>
      {pulse.state === "unmetered" ? (
        <Problem message="The plots need the permission to run INFO." />
      ) : (
        <Plots samples={pulse.samples} />
      )}
      {isReadOnly ? (
        <Empty title="The feed needs the full token">The read-only token may not run MONITOR.</Empty>
      ) : (
        <CommandFeed client={client} isShown={isShown} />
      )}
    </>
  );
}
