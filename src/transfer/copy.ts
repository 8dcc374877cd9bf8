/** Opens the two sides of a copy, runs it, and closes them. */
import { existsSync, statSync } from "node:fs";
import { fromText } from "../base/bytes.js";
import { errorText } from "../storage/system-errors.js";
import { type Address, parseAddress } from "./address.js";
import { ask, type Client } from "./clients/client.js";
import { connectServer } from "./clients/cluster.js";
import { writeCommandFile } from "./clients/file.js";
import { type OpeningReporter, readDirectory, writeDirectory } from "./clients/local.js";
import { RdbFileClient } from "./clients/rdb-file.js";
import { RestClient } from "./clients/rest.js";
import { fileOrigin } from "./origins/file.js";
import type { Origin } from "./origins/origin.js";
import { serverOrigin } from "./origins/server.js";
import { type Listener, Report, type Summary } from "./report.js";
import { Transfer, type TransferOptions } from "./transfer.js";

export interface CopyOptions {
  readonly match?: string;
  readonly replace?: boolean;
  readonly fromToken?: string;
  readonly toToken?: string;
  readonly fromKeyspace?: number;
}

interface CopyReporter extends OpeningReporter, Listener, Pick<TransferOptions, "onKeys"> {
  /** Called before anything is written. The copy stops, and cleans up, when the signal is aborted. */
  onStart?(): AbortSignal;
}

export interface CopyResult extends Summary {
  readonly from: string;
  readonly to: string;
}

export async function copy(
  fromName: string,
  toName: string,
  options: CopyOptions,
  reporter: CopyReporter,
): Promise<CopyResult> {
  const from = parseAddress(fromName, "from", options.fromToken);
  const to = parseAddress(toName, "to", options.toToken);
  if (isSamePath(from, to)) throw new Error("The source and the target are the same.");
  const replace = options.replace ?? false;
  const report = new Report(reporter);
  // The source is tried first, so that a mistake in it leaves no empty target behind.
  const origin = await openOrigin(from, report, reporter);
  try {
    const signal = reporter.onStart?.();
    const target = await openTarget(to, replace, reporter);
    const transfer = new Transfer(origin, target, report, {
      onKeys: reporter.onKeys,
      match: options.match === undefined ? undefined : fromText(options.match),
      replace,
      fromKeyspace: options.fromKeyspace ?? keyspaceOf(from),
      toKeyspace: keyspaceOf(to),
      signal,
    });
    try {
      await transfer.run();
      await target.commit?.(report.summary.problems === 0);
    } catch (error) {
      const { keys } = report.summary;
      if (target.isFile || keys === 0) throw error;
      throw new Error(
        `${errorText(error)}\nKeys copied by then: ${keys}. To finish, run again with --replace.`,
      );
    } finally {
      await target.close();
    }
    return { ...report.summary, from: from.label, to: describeTarget(to) };
  } finally {
    await origin.close();
  }
}

async function openOrigin(address: Address, report: Report, reporter: OpeningReporter): Promise<Origin> {
  if (address.kind === "resp") return serverOrigin(await connectServer(address));
  if (address.kind === "rest") return serverOrigin(new RestClient(address, true));
  if (address.kind === "directory") return serverOrigin(await readDirectory(address.path, reporter));
  return fileOrigin(address.path, address.label, report);
}

async function openTarget(address: Address, replace: boolean, reporter: OpeningReporter): Promise<Client> {
  if (address.kind === "resp") return connectServer(address);
  if (address.kind === "directory") return writeDirectory(address.path, reporter);
  if (address.kind === "file" && /\.rdb$/i.test(address.path))
    return new RdbFileClient(address.path, address.label, replace, reporter.onWarning);
  if (address.kind !== "rest") return writeCommandFile(address.path, address.label, replace);
  const client = new RestClient(address, false);
  // With nothing to copy, a wrong token would otherwise pass.
  await ask(client, "PING");
  return client;
}

/** A host name without a scheme is a path, which a user who meant a server should see. */
function describeTarget(address: Address): string {
  return "path" in address && address.path !== "-" ? `the ${address.kind} ${address.label}` : address.label;
}

function keyspaceOf(address: Address): number | undefined {
  return address.kind === "resp" ? address.keyspace : undefined;
}

function isSamePath(a: Address, b: Address): boolean {
  if (!("path" in a && "path" in b && existsSync(a.path) && existsSync(b.path))) return false;
  const [first, second] = [a, b].map(({ path }) => statSync(path, { bigint: true }));
  return first.dev === second.dev && first.ino === second.ino;
}
