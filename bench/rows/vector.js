import { atLeast, atMost, figure } from "../lib/report.js";

function sized(lab, count, dimension) {
  const { quick, rounds } = lab.options;
  const shape = { count: quick ? count / 10 : count, dimension, rounds };
  return { shape, title: `${figure(shape.count)} x ${dimension}` };
}

function speedLine(work, ours, peer) {
  return { work, against: "usearch exactSearch", unit: "/s", ours, peer, target: atLeast(0.9) };
}

function memoryLine(work, { liveMb, residentMb, rawMb }, against) {
  const note = `resident memory grew ${figure(residentMb)} MB`;
  return { work, against, unit: "MB", ours: liveMb, peer: rawMb, target: atMost(1.2), note };
}

async function command(lab, count, dimension) {
  const { shape, title } = sized(lab, count, dimension);
  const result = await lab.inWorker("vector", "command", shape);
  return [
    speedLine(`VECTOR.QUERY, top 10 of ${title}`, result.ours, result.peer),
    memoryLine(`VECTOR.ADD, ${title}, heap and blocks`, result, "raw floats"),
  ];
}

async function api(lab) {
  const { shape, title } = sized(lab, 50_000, 384);
  const result = await lab.inWorker("vector", "api", shape);
  const filtered = { work: "The same, with a filter that 1% pass", against: "no filter", unit: "/s" };
  return [
    speedLine(`Vector API through db.fetch, top 10 of ${title}`, result.ours, result.peer),
    {
      ...filtered,
      ours: result.filtered,
      peer: result.ours,
      target: atLeast(1),
      note: `the first takes ${figure(result.firstFilteredMs)} ms`,
    },
    memoryLine(`Vector API, ${title}, heap and blocks`, result, "raw floats and metadata"),
  ];
}

async function shortLived(lab) {
  const { before, after } = await lab.inWorker("vector", "shortLived");
  return [
    {
      work: "Address space after 1,000 databases with small indexes",
      against: "after 100",
      unit: "MB",
      ours: after.virtualMb,
      peer: before.virtualMb,
      target: atMost(1.1),
      note: `resident ${figure(before.residentMb)} to ${figure(after.residentMb)} MB`,
    },
  ];
}

export const VECTOR = [
  { name: "vector-384", run: (lab) => command(lab, 50_000, 384) },
  { name: "vector-1536", run: (lab) => command(lab, 100_000, 1536) },
  { name: "vector-api", run: api },
  { name: "vector-leak", run: shortLived },
].map((benchmark) => ({ ...benchmark, group: "vector" }));
