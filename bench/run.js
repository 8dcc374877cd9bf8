// The benchmark suite. docs/performance.md describes the method; `npm run bench -- --help` lists the rows.
import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { drawChart } from "./lib/chart.js";
import { Lab } from "./lib/lab.js";
import { chooseNode, describeMachine, MissingTool, pinToLoadCore } from "./lib/machine.js";
import { describeProfiles } from "./lib/profile.js";
import { formatReport } from "./lib/report.js";
import { EMBEDDED } from "./rows/embedded.js";
import { FOOTPRINT } from "./rows/footprint.js";
import { GROWTH } from "./rows/growth.js";
import { PAUSES } from "./rows/pauses.js";
import { PAYLOADS } from "./rows/payloads.js";
import { RDB } from "./rows/rdb.js";
import { RESP } from "./rows/resp.js";
import { REST } from "./rows/rest.js";
import { SEARCH } from "./rows/search.js";
import { SMALL_KEYS } from "./rows/small-keys.js";
import { SOAK } from "./rows/soak.js";
import { TRANSACTIONS } from "./rows/transactions.js";
import { VECTOR } from "./rows/vector.js";

/** Each is `{ name, group, run(lab) }`, and `run` resolves to lines of the table (see lib/report.js). */
const BENCHMARKS = [
  ...REST,
  ...RESP,
  ...EMBEDDED,
  ...FOOTPRINT,
  ...SMALL_KEYS,
  ...TRANSACTIONS,
  ...PAUSES,
  ...GROWTH,
  ...PAYLOADS,
  ...RDB,
  ...VECTOR,
  ...SEARCH,
  SOAK,
];
const GROUPS = [...new Set(BENCHMARKS.map(({ group }) => group))];
const DEFAULT_GROUPS = ["rest", "resp", "embedded", "footprint", "pauses"];

const OPTIONS = {
  quick: { type: "boolean" },
  rounds: { type: "string" },
  minutes: { type: "string" },
  node: { type: "string" },
  autocannon: { type: "boolean" },
  chart: { type: "string" },
  markdown: { type: "boolean" },
  profile: { type: "boolean" },
  help: { type: "boolean" },
};

const namesIn = (group) => BENCHMARKS.filter((each) => each.group === group).map(({ name }) => name);

const USAGE = `Usage: npm run bench -- [rows or groups] [options]

  --quick       one short round and a tenth of the data: shows that a row works, and no more
  --rounds N    rounds for each median (default 5)
  --minutes N   the length of the soak (default 10)
  --node N      run Stashling on this major version of Node, fetched from npm, or on the Node at a path
  --autocannon  load REST with autocannon even where wrk is installed
  --chart FILE  also draw the rates as an SVG chart
  --markdown    print the table as Markdown
  --profile     run Stashling under --cpu-prof and list its busiest functions

Groups and their rows (default: ${DEFAULT_GROUPS.join(", ")}):
${GROUPS.map((group) => `  ${group}: ${namesIn(group).join(" ")}`).join("\n")}`;

function positiveNumber(name, text) {
  if (!(Number(text) > 0)) throw new Error(`--${name} needs a number above 0, not '${text}'`);
  return Number(text);
}

function readCommandLine() {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const names = positionals.length > 0 ? positionals : DEFAULT_GROUPS;
  const isNamed = (benchmark, name) => benchmark.name === name || benchmark.group === name;
  const unknown = names.find((name) => !BENCHMARKS.some((benchmark) => isNamed(benchmark, name)));
  if (unknown !== undefined) throw new Error(`No row or group is named '${unknown}'`);
  return {
    ...values,
    chosen: BENCHMARKS.filter((benchmark) => names.some((name) => isNamed(benchmark, name))),
    rounds: Math.ceil(positiveNumber("rounds", values.rounds ?? (values.quick ? 1 : 5))),
    minutes: positiveNumber("minutes", values.minutes ?? (values.quick ? 0.2 : 10)),
    node: chooseNode(values.node),
    size: values.quick ? 100_000 : 1_000_000,
  };
}

async function measure({ name, run }, options) {
  const lab = new Lab(options);
  try {
    const lines = await run(lab);
    await lab.stopAll();
    return { lines, profiles: describeProfiles(name, lab.profiles) };
  } catch (error) {
    const isMissing = error instanceof MissingTool;
    if (!isMissing) process.exitCode = 1;
    const line = { work: name, outcome: isMissing ? "not run" : "FAILED", note: error.message };
    return { lines: [line], profiles: [] };
  } finally {
    await lab.close();
  }
}

function print(results, options) {
  const lines = results.flatMap((result) => result.lines);
  const command = ["npm run bench --", ...process.argv.slice(2)].join(" ");
  const caveat = options.quick || options.profile ? " These are not figures to quote." : "";
  const footer = `${describeMachine(options.node)}\nRounds: ${options.rounds}. Command: \`${command}\`.${caveat}`;
  const profiles = results.flatMap((result) => result.profiles);
  console.log([...profiles, formatReport(lines, options.markdown), footer].join("\n\n"));
}

async function main(options) {
  const results = [];
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(signal, () => {
      if (results.length > 0) print(results, options);
      // Exiting runs the handler by which a lab ends its processes.
      process.exit(130);
    });
  }
  pinToLoadCore();
  for (const benchmark of options.chosen) {
    console.error(`[${results.length + 1}/${options.chosen.length}] ${benchmark.name}`);
    results.push(await measure(benchmark, options));
  }
  print(results, options);
  if (options.chart === undefined) return;
  const title = `Stashling's rate as a multiple of each peer's, on Node ${options.node.version}`;
  writeFileSync(
    options.chart,
    drawChart(
      results.flatMap((result) => result.lines),
      title,
    ),
  );
}

try {
  const options = readCommandLine();
  if (options.help) console.log(USAGE);
  else await main(options);
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exitCode = 2;
}
