import { findNode } from "../lib/machine.js";
import { atLeast, atMost, figure, withinMs } from "../lib/report.js";
import { interleave } from "../lib/statistics.js";

async function call(lab) {
  const { rounds, quick } = lab.options;
  const { ours, peer } = await interleave(rounds, { ours: "call", peer: "callMock" }, (task) =>
    lab.inWorker("embedded", task, { ms: quick ? 150 : 400 }, { isPeer: task === "callMock" }),
  );
  const line = { work: "Embedded call, SET and GET", against: "ioredis-mock", target: atLeast(10) };
  return [{ ...line, unit: "/s", ours: ours.rate, peer: peer.rate }];
}

async function create(lab) {
  const { warm, p99 } = await lab.inWorker("embedded", "create");
  return [{ work: "createDatabase, warm", unit: "ms", ours: warm, p99: [p99], target: withinMs(0.2) }];
}

/** Both run on the same Node, which the peer needs to be 22 or later. */
async function startAndClose(lab) {
  const node = findNode(22, lab.options.node);
  const sides = { ours: { isPeer: false }, peer: node && { isPeer: true } };
  const { ours, peer } = await interleave(lab.options.rounds, sides, (side) =>
    lab.inWorker("embedded", "startAndClose", side, { ...side, node: node?.path }),
  );
  const line = (when, name) => ({
    work: `startServer and close, ${when}`,
    against: "js-redis-server",
    unit: "ms",
    ours: ours[name],
    peer: peer?.[name],
    target: atMost(1),
    note: node ? `Node ${node.version}` : "js-redis-server needs Node 22: pass --node 24",
  });
  return [
    line("first call", "first"),
    line("with the import", "withImport"),
    { ...line("later calls", "warm"), p99: [ours.p99, peer?.p99] },
  ];
}

async function leak(lab) {
  const lines = [];
  for (const opener of ["createDatabase", "startServer"]) {
    const { before, after } = await lab.inWorker("embedded", "leak", { opener });
    lines.push({
      work: `Heap after 1,000 x ${opener}`,
      against: "before",
      unit: "MB",
      ours: after.live,
      peer: before.live,
      target: atMost(1.1),
      note: `resident ${figure(before.resident)} to ${figure(after.resident)} MB`,
    });
  }
  return lines;
}

export const EMBEDDED = [
  { name: "call", group: "embedded", run: call },
  { name: "create", group: "embedded", run: create },
  { name: "start-server", group: "embedded", run: startAndClose },
  { name: "leak", group: "embedded", run: leak },
];
