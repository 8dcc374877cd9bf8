import { Command } from "commander";
import { type CopyOptions, type CopyResult, copy } from "../transfer/copy.js";
import { copyIndex, type IndexResult, isIndexCopy } from "../transfer/vector-index/copy.js";
import { flag, wholeNumber } from "./flags.js";
import { count, showProgress, TERMINAL_REPORTER, warn } from "./terminal.js";

const SIDES = `
Each side is one of:
  redis://user:password@host:6379   or rediss://; add /2 for keyspace 2 alone
                                    (any node stands for its whole cluster)
  https://:TOKEN@host               an Upstash-style REST URL
  .stashling                        a data directory (a new one has no extension)
  data.resp                         a file of commands; - is standard input or output
  dump.rdb                          a backup of Redis, Valkey or Upstash
  appendonlydir, appendonly.aof     Redis's log, as a source
  https://NAME-vector.upstash.io    a vector index; or http://HOST:PORT/_/vector/NAME
  index.jsonl                       a vector index as a file

What was not copied is listed, and the exit code is then 1.`;

const STOPPING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const SLOW_STOP_MS = 1000;

export function copyCommand(): Command {
  return new Command("copy")
    .description("copy data between Stashling, Redis, Upstash and files")
    .argument("<from>", "the source, which is only read")
    .argument("<to>", "the target")
    .addOption(flag("--match <pattern>", "copy only the keys that match, as in 'user:*'"))
    .addOption(flag("--replace", "overwrite keys, functions or a file that the target already has"))
    .addOption(flag("--from-token <token>", "the source's REST token or password"))
    .addOption(flag("--to-token <token>", "the target's REST token or password"))
    .addOption(flag("--from-keyspace <number>", "copy this keyspace alone").argParser(wholeNumber))
    .addHelpText("after", SIDES)
    .action(runCopy);
}

async function runCopy(from: string, to: string, options: CopyOptions): Promise<void> {
  const started = performance.now();
  const reporter = { ...TERMINAL_REPORTER, onProblem: warn, onStart: abortOnSignal };
  const result = isIndexCopy(from, to)
    ? await copyIndex(from, to, options, {
        ...reporter,
        onRecords: (copied) => showProgress(`Copied ${copied} records`),
      })
    : await copy(from, to, options, {
        ...reporter,
        onKeys: (copied, total) =>
          showProgress(`Copied ${copied}${options.match === undefined ? ` of ${total}` : ""} keys`),
      });
  showProgress("");
  // Standard output may be carrying the data.
  process.stderr.write(`${summarise(result, (performance.now() - started) / 1000)}\n`);
  if (result.problems > 0) process.exitCode = 1;
}

/** A second signal finds no handler, and ends the process at once. */
function abortOnSignal(): AbortSignal {
  const controller = new AbortController();
  const abort = (): void => {
    for (const signal of STOPPING_SIGNALS) process.off(signal, abort);
    controller.abort(new Error("The copy was interrupted."));
    setTimeout(warn, SLOW_STOP_MS, "Waiting to clean up. Interrupt again to stop without that.").unref();
  };
  for (const signal of STOPPING_SIGNALS) process.on(signal, abort);
  return controller.signal;
}

function describeKeys({ keys, libraries }: CopyResult): string {
  const functions =
    libraries === 0 ? "" : ` and ${libraries} function ${libraries === 1 ? "library" : "libraries"}`;
  return count(keys, "key") + functions;
}

function summarise(result: CopyResult | IndexResult, seconds: number): string {
  const { problems, from, to } = result;
  const things = "records" in result ? count(result.records, "record") : describeKeys(result);
  const copied = `Copied ${things} from ${from} to ${to} in ${seconds.toFixed(1)} s`;
  return problems === 0 ? `${copied}.` : `${copied}, with the ${count(problems, "problem")} listed above.`;
}
