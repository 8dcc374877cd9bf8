/** `copy` for one vector index, between Upstash Vector's API and a file, or from one such API to another. */
import { statSync } from "node:fs";
import { quoteBytes } from "../../base/byte-text.js";
import { fromText } from "../../base/bytes.js";
import { matchesGlob } from "../../base/glob.js";
import { errorText } from "../../storage/system-errors.js";
import { LIKE_A_SERVER, parseAddress, type RestAddress } from "../address.js";
import type { CopyOptions } from "../copy.js";
import { type Listener, Report } from "../report.js";
import { LineSource, writeLines } from "./lines.js";
import { ON_STASHLING, readRemote, writeRemote } from "./remote.js";
import { type IndexSource, type IndexTarget, idOf, type Page } from "./sides.js";

interface IndexReporter extends Listener {
  onRecords?(copied: number): void;
  /** Called before anything is written. The copy stops when the signal is aborted. */
  onStart?(): AbortSignal;
}

export interface IndexResult {
  readonly records: number;
  readonly problems: number;
  readonly from: string;
  readonly to: string;
}

type Side = RestAddress | { readonly kind: "file"; readonly path: string; readonly label: string };

const WEB_URL = /^https?:/i;
const LINES_FILE = /\.(?:jsonl|ndjson)$/i;

function baseOf(text: string | undefined): string | undefined {
  if (text === undefined || !WEB_URL.test(text) || !URL.canParse(text)) return undefined;
  const { origin, pathname } = new URL(text);
  return origin + pathname.replace(/\/+$/, "");
}

function isInEnvironment(text: string): boolean {
  return baseOf(text) !== undefined && baseOf(text) === baseOf(process.env.UPSTASH_VECTOR_REST_URL);
}

function isIndexUrl(text: string): boolean {
  const base = baseOf(text) ?? "";
  return ON_STASHLING.test(base) || base.endsWith("-vector.upstash.io") || isInEnvironment(text);
}

/** A pipe is not looked into, since that would use up its start. */
function isIndexFile(path: string): boolean {
  try {
    if (!statSync(path).isFile()) return false;
    const file = new LineSource(path, path);
    file.close();
    return file.heading !== undefined;
  } catch {
    return false;
  }
}

/** If one side is plainly an index, the other is taken for one too. */
export function isIndexCopy(from: string, to: string): boolean {
  if (isIndexUrl(from) || isIndexUrl(to)) return true;
  return WEB_URL.test(from) ? LINES_FILE.test(to) : WEB_URL.test(to) && isIndexFile(from);
}

function sideOf(text: string, side: "from" | "to", token: string | undefined): Side {
  const isPath = !LIKE_A_SERVER.test(text) && text !== "" && text !== "-";
  const isNewFile = side === "to" && isPath && LINES_FILE.test(text);
  if (isNewFile) return { kind: "file", path: text, label: text };
  if (side === "to" && isPath && /\.(?:json|csv|gz|zip)$/i.test(text))
    throw new Error("A vector index is written as JSON Lines. Name the file as in index.jsonl");
  const hasOwnToken = /@|[?&]_token=/.test(text);
  const known = isInEnvironment(text) && !hasOwnToken ? process.env.UPSTASH_VECTOR_REST_TOKEN : undefined;
  const address = parseAddress(text, side, token ?? known);
  if (address.kind === "rest") return address;
  if (address.kind === "file" && !/\.rdb$/i.test(text)) return { ...address, kind: "file" };
  throw new Error(
    `For a vector index, <${side}> must be an index's URL or a file such as index.jsonl. To reach an index in a data directory, serve that and name http://HOST:PORT/_/vector/NAME.`,
  );
}

export async function copyIndex(
  fromName: string,
  toName: string,
  options: CopyOptions,
  reporter: IndexReporter,
): Promise<IndexResult> {
  if (options.fromKeyspace !== undefined)
    throw new Error("A vector index has no keyspaces; leave out --from-keyspace.");
  const from = sideOf(fromName, "from", options.fromToken);
  const to = sideOf(toName, "to", options.toToken);
  const report = new Report(reporter);
  const source = from.kind === "rest" ? await readRemote(from) : new LineSource(from.path, from.label);
  let records = 0;
  try {
    const signal = reporter.onStart?.();
    const target = await openTarget(to, source, options, report);
    try {
      for await (const page of source.pages()) {
        signal?.throwIfAborted();
        records += await copyPage(page, target, options, report);
        reporter.onRecords?.(records);
      }
      await target.commit(report.summary.problems === 0);
    } catch (error) {
      if (to.kind === "file" || records === 0) throw error;
      throw new Error(
        `${errorText(error)}\nRecords copied by then: ${records}. To finish, run again with --replace.`,
      );
    } finally {
      await target.close();
    }
  } finally {
    source.close();
  }
  return { records, problems: report.summary.problems, from: from.label, to: to.label };
}

function openTarget(
  to: Side,
  { heading }: IndexSource,
  { replace = false }: CopyOptions,
  report: Report,
): Promise<IndexTarget> {
  return to.kind === "rest"
    ? writeRemote(to, heading, report)
    : writeLines(to.path, to.label, replace, heading);
}

/** Returns how many records it wrote. */
async function copyPage(
  page: Page,
  target: IndexTarget,
  { match, replace }: CopyOptions,
  report: Report,
): Promise<number> {
  const { namespace } = page;
  const wanted = page.records.filter(
    (record) => match === undefined || matchesGlob(fromText(match), idOf(record)),
  );
  const held = replace || wanted.length === 0 ? [] : await target.holds({ namespace, records: wanted });
  const place = namespace && ` in the namespace ${quoteBytes(namespace)}`;
  for (const record of wanted.filter((_, at) => held[at]))
    report.problem(
      `The record ${quoteBytes(idOf(record))}${place} was not copied: it exists; --replace overwrites it`,
    );
  const records = wanted.filter((_, at) => !held[at]);
  await target.write({ namespace, records });
  return records.length;
}
