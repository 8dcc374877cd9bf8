// A line of the table is `{ work, unit, ours, against, peer, target, p99, cpu, note }`, where
// `p99` and `cpu` are pairs of ours and the peer's. One that has no figures gives an `outcome` instead.

/** A server that is less busy than this was waiting for the load generator. */
const SATURATED = 0.9;

export const atLeast = (ratio) => ({ text: `>= ${ratio}x`, isMet: (ours, peer) => ours / peer >= ratio });
export const atMost = (ratio) => ({ text: `<= ${ratio}x`, isMet: (ours, peer) => ours / peer <= ratio });
export const withinMs = (ms) => ({ text: `<= ${ms} ms`, isMet: (ours) => ours <= ms, isAbsolute: true });
export const atMostMsMore = (ms) => ({ text: `<= +${ms} ms`, isMet: (ours, peer) => ours - peer <= ms });

/** Three significant digits, as in 0.0412, 69.3k and 1M. */
export function figure(value) {
  if (!Number.isFinite(value)) return "-";
  const rounded = Number(value.toPrecision(3));
  if (rounded >= 1e6) return `${rounded / 1e6}M`;
  return rounded >= 1e4 ? `${rounded / 1e3}k` : `${rounded}`;
}

/** The part of a line that compares two results of a load generator. */
export function compareRates(ours, peer) {
  const idle = Object.entries({ ours, peer })
    .filter(([, result]) => result?.busy < SATURATED)
    .map(([side, { busy }]) => `${side} ${Math.round(busy * 100)}% busy`);
  return {
    unit: "/s",
    ours: ours.rate,
    peer: peer?.rate,
    p99: [ours.p99, peer?.p99],
    cpu: [ours.cpu, peer?.cpu],
    note: idle.length > 0 ? `load-bound: ${idle.join(", ")}` : undefined,
  };
}

function verdict({ outcome, target, ours, peer }) {
  if (target === undefined) return outcome;
  if (peer === undefined && !target.isAbsolute) return "no peer";
  return target.isMet(ours, peer) ? "yes" : "NO";
}

function quantity(value, unit) {
  return value === undefined ? undefined : `${figure(value)}${unit === "/s" ? "" : " "}${unit}`;
}

const ratio = (ours, peer) => (peer === undefined ? undefined : `${(ours / peer).toFixed(2)}x`);

const COLUMNS = {
  Work: (line) => line.work,
  Ours: (line) => quantity(line.ours, line.unit),
  Against: (line) => line.against,
  Peer: (line) => quantity(line.peer, line.unit),
  Ratio: (line) => ratio(line.ours, line.peer),
  Target: (line) => line.target?.text,
  Met: verdict,
  "p99 ms": (line) => line.p99?.map(figure).join(" / "),
  "CPU µs/op": (line) => line.cpu?.map(figure).join(" / "),
  Note: (line) => line.note?.replace(/\s+/g, " "),
};

export function formatReport(lines, asMarkdown) {
  const columns = Object.entries(COLUMNS)
    .map(([title, cell]) => [title, ...lines.map((line) => cell(line) ?? "")])
    .filter((cells) => cells.slice(1).some(Boolean));
  const rows = columns[0].map((_, row) => columns.map((cells) => cells[row]));
  if (asMarkdown) {
    return rows
      .toSpliced(1, 0, Array(columns.length).fill("---"))
      .map((cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`)
      .join("\n");
  }
  const widths = columns.map((cells) => Math.max(...cells.map((cell) => cell.length)));
  const align = (cells) => cells.map((cell, column) => cell.padEnd(widths[column])).join("  ");
  return rows.map((cells) => align(cells).trimEnd()).join("\n");
}
