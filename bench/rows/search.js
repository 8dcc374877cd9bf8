import { atLeast, atMost, figure } from "../lib/report.js";

const PEERS = ["MiniSearch", "Orama"];
const QUERIES = {
  term: "term",
  rare: "rare term",
  and: "AND of two terms",
  prefix: "prefix",
  fuzzy: "fuzzy term",
};

const countFor = (lab) => lab.options.size / 10;

function measure(lab, side, count, kinds) {
  const input = { side, count, rounds: Math.min(lab.options.rounds, 3), kinds };
  return lab.inWorker("search", "measure", input, { isPeer: side !== "ours" });
}

async function besidePeers(lab) {
  const count = countFor(lab);
  const results = {};
  for (const side of ["ours", ...PEERS])
    results[side] = await measure(lab, side, count, Object.keys(QUERIES));
  const line = (work, name, unit) => {
    const sign = unit === "MB" ? 1 : -1;
    const [best, other] = PEERS.toSorted((a, b) => sign * (results[a][name] - results[b][name]));
    const target = unit === "MB" ? atMost(1) : atLeast(1);
    const note = `${other}: ${figure(results[other][name])}`;
    return { work, unit, ours: results.ours[name], against: best, peer: results[best][name], target, note };
  };
  return [
    line(`Indexing ${figure(count)} texts of 50 words`, "indexing", "/s"),
    line("Memory for them, heap and buffers", "memoryMb", "MB"),
    ...Object.entries(QUERIES).map(([kind, work]) => line(`Top 10, ${work}`, kind, "/s")),
  ];
}

async function atTenTimes(lab) {
  const count = countFor(lab);
  const rare = async (texts) => (await measure(lab, "ours", texts, ["rare"])).rare;
  const restart = (texts) => lab.inWorker("search", "restart", { count: texts });
  const against = `${figure(count / 10)} texts`;
  return [
    {
      work: `Rare term among ${figure(count)} texts`,
      unit: "/s",
      ours: await rare(count),
      against,
      peer: await rare(count / 10),
      target: atLeast(0.8),
    },
    {
      work: `Start-up for each of ${figure(count)} texts`,
      unit: "µs",
      ours: await restart(count),
      against,
      peer: await restart(count / 10),
      target: atMost(1.25),
    },
  ];
}

export const SEARCH = [
  { name: "search-peers", run: besidePeers },
  { name: "search-growth", run: atTenTimes },
].map((benchmark) => ({ ...benchmark, group: "search" }));
