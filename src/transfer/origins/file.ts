/**
 * A file as the origin of a copy, in memory that does not grow with it. It is read to its end before anything
 * is written, so a damaged one copies nothing. Then one portion at a time is put into a scratch engine.
 */

import type { Bytes } from "../../base/bytes.js";
import { COMMANDS } from "../../commands/index.js";
import { keyspacesWithAliases } from "../../commands/search/annex.js";
import { entryBytes, KeyTable } from "../../engine/data/key-table.js";
import { Engine, KEYSPACE_COUNT } from "../../engine/engine.js";
import { measureHeap } from "../../engine/limits/heap.js";
import { ReplyError } from "../../engine/reply.js";
import type { RdbRecord } from "../../rdb/read-file.js";
import { LocalClient } from "../clients/local.js";
import { DataFiles } from "../files/data-files.js";
import {
  bytesToStore,
  describeFailure,
  expiryNote,
  Loader,
  type Losses,
  nothingLoaded,
} from "../files/loader.js";
import { Partitions, Ties } from "../files/partitions.js";
import type { Report } from "../report.js";
import { Source } from "../source.js";
import type { Origin, Portion } from "./origin.js";
import { serverOrigin } from "./server.js";

const MAX_PORTION_BYTES = 16 * 1024 * 1024;
const PORTIONS_PER_HEAP = 16;

const UNHEARD: Losses = { onKey: () => undefined, onLibrary: () => undefined, onNote: () => undefined };

/** What a first reading has found. */
interface Survey {
  steps: number;
  /** About the most memory that its data can take. */
  bytes: number;
  /** Of an RDB's keys, by keyspace. */
  readonly counts: Map<number, number>;
  /** Set if it has commands. */
  ties: Ties | undefined;
}

export function fileOrigin(
  path: string,
  label: string,
  report: Report,
  portionBytes = Math.min(MAX_PORTION_BYTES, measureHeap().limitBytes / PORTIONS_PER_HEAP),
): Origin {
  let files: DataFiles | undefined;
  try {
    files = new DataFiles(path);
    files.keep();
    const { steps, bytes, counts, ties } = survey(files);
    // An export that failed leaves such a file, and so does one of an empty database.
    if (steps === 0) report.warn(`There are no commands in ${label}, and no keys.`);
    if (ties === undefined) return new RdbOrigin(files, label, report, counts, portionBytes);
    return new CommandsOrigin(
      files,
      label,
      report,
      ties,
      ties.isSeparable ? Math.ceil(bytes / portionBytes) : 1,
    );
  } catch (thrown) {
    files?.close();
    throw nothingLoaded(label, thrown);
  }
}

function survey(files: DataFiles): Survey {
  const found: Survey = { steps: 0, bytes: 0, counts: new Map([[0, 0]]), ties: undefined };
  const now = Date.now();
  for (const step of files.steps(new Engine(COMMANDS).limits)) {
    found.steps++;
    if (step.kind === "command") {
      found.ties ??= new Ties();
      found.ties.add(step.args);
      found.bytes += bytesToStore(step.args);
    } else if (step.kind === "key" || step.kind === "unreadable") {
      if (step.kind === "key") found.bytes += entryBytes(step.key, step.value);
      const isLive = step.kind !== "key" || step.deadline > now;
      if (isLive) found.counts.set(step.keyspace, (found.counts.get(step.keyspace) ?? 0) + 1);
    }
  }
  return found;
}

function lossesFor(report: Report, onKey: Losses["onKey"]): Losses {
  return {
    onKey,
    onLibrary: (name, reason) => report.problem(`The function library ${name} was not copied: ${reason}`),
    onNote: (text) => report.warn(text),
  };
}

/** Each of an RDB's keys is whole where it stands, so the portions are simply runs of them. */
class RdbOrigin implements Origin {
  private readonly engine = new Engine(COMMANDS);
  private readonly client: LocalClient;

  constructor(
    private readonly files: DataFiles,
    private readonly label: string,
    private readonly report: Report,
    readonly counts: Map<number, number>,
    private readonly portionBytes: number,
  ) {
    this.client = new LocalClient(label, this.engine);
  }

  async *portions(keyspaces: ReadonlySet<number>): AsyncIterable<Portion> {
    checkKeyspaces(this, keyspaces);
    const { engine, client, report } = this;
    const source = await Source.open(client);
    // Whatever its number, a portion lies in the scratch engine's keyspace 0.
    const scratch = engine.keyspace(0);
    let portion = { keyspace: 0, source, listers: [client], unreadable: [] as [Bytes, string][] };
    let [bytes, expired] = [0, 0];
    const loader = new Loader(engine, lossesFor(report, UNHEARD.onKey));
    try {
      for (const record of this.files.steps(engine.limits) as Iterable<RdbRecord>) {
        if (record.kind === "library" || record.kind === "module") loader.load([record]);
        else if (record.kind === "key" && record.deadline <= engine.clock.recent()) expired++;
        else if (keyspaces.has(record.keyspace)) {
          if (record.keyspace !== portion.keyspace || bytes > this.portionBytes) {
            yield portion;
            engine.atomically(() => scratch.replaceTable(new KeyTable()));
            portion = { ...portion, keyspace: record.keyspace, unreadable: [] };
            bytes = 0;
          }
          if (record.kind === "key") scratch.store(record.key, record.value, "restore", record.deadline);
          else portion.unreadable.push([record.key, record.reason]);
          bytes += entryBytes(record.key, record.kind === "key" ? record.value : (record.reason as Bytes));
        }
      }
    } catch (thrown) {
      throw thrown instanceof ReplyError ? cannotRead(this.label, thrown) : thrown;
    }
    yield portion;
    if (expired > 0) report.warn(expiryNote(expired, this.label));
  }

  remainder(): Promise<Source> {
    return Source.open(this.client);
  }

  async close(): Promise<void> {
    this.files.close();
    await this.client.close();
  }
}

/** Commands must run for their keys to be known. A large file's run a partition at a time. */
class CommandsOrigin implements Origin {
  readonly counts = new Map([[0, 0]]);
  private readonly partitions: Partitions | undefined;
  private readonly unreadable = new Map<number, [Bytes, string][]>();
  private engine: Engine | undefined = undefined;
  private loaded = -1;

  /** Every partition is run once here, to count its keys and to find a line that fails. */
  constructor(
    private readonly files: DataFiles,
    private readonly label: string,
    private readonly report: Report,
    ties: Ties,
    private readonly count: number,
  ) {
    this.partitions = count > 1 ? new Partitions(count, ties) : undefined;
    const losses = lossesFor(report, (keyspace, key, reason) => {
      this.unreadable
        .set(keyspace, this.unreadable.get(keyspace) ?? [])
        .get(keyspace)
        ?.push([key, reason]);
      this.countKeys(keyspace, 1);
    });
    try {
      if (this.partitions)
        for (const step of files.steps(new Engine(COMMANDS).limits)) this.partitions.add(step);
      let expired = 0;
      for (let partition = 0; partition < count; partition++) {
        const engine = this.engineFor(partition, losses);
        expired += engine.stats.expiredKeys;
        for (const { index, table } of engine.keyspaces)
          if (table.size > 0) this.countKeys(index, table.size);
        for (const index of keyspacesWithAliases(engine)) this.countKeys(index, 0);
      }
      if (expired > 0) report.warn(expiryNote(expired, label));
    } catch (error) {
      this.release();
      throw error;
    }
  }

  async *portions(keyspaces: ReadonlySet<number>): AsyncIterable<Portion> {
    checkKeyspaces(this, keyspaces);
    for (let partition = this.count - 1; partition >= 0; partition--) {
      const origin = await serverOrigin(this.clientFor(partition));
      const present = [...keyspaces].filter((keyspace) => origin.counts.has(keyspace));
      yield* origin.portions(new Set(present), this.report);
    }
    const source = await this.remainder();
    for (const [keyspace, unreadable] of this.unreadable)
      if (keyspaces.has(keyspace)) yield { keyspace, source, listers: [], unreadable };
  }

  remainder(): Promise<Source> {
    return Source.open(this.clientFor(0));
  }

  async close(): Promise<void> {
    this.files.close();
    this.release();
  }

  private clientFor(partition: number): LocalClient {
    try {
      return new LocalClient(this.label, this.engineFor(partition, UNHEARD));
    } catch (thrown) {
      throw cannotRead(this.label, thrown);
    }
  }

  private engineFor(partition: number, losses: Losses): Engine {
    if (this.engine !== undefined && this.loaded === partition) return this.engine;
    this.engine?.close();
    const engine = new Engine(COMMANDS);
    [this.engine, this.loaded] = [engine, partition];
    const steps = this.partitions?.steps(partition, engine.limits) ?? this.files.steps(engine.limits);
    new Loader(engine, losses).load(steps);
    return engine;
  }

  private countKeys(keyspace: number, keys: number): void {
    this.counts.set(keyspace, (this.counts.get(keyspace) ?? 0) + keys);
  }

  private release(): void {
    this.engine?.close();
    this.partitions?.close();
  }
}

function cannotRead(label: string, thrown: unknown): Error {
  return new Error(`Cannot read the rest of ${label}: ${describeFailure(thrown)}`);
}

/** A mistyped number must not pass for an empty keyspace, which could then replace a good file. */
function checkKeyspaces({ counts }: Origin, keyspaces: ReadonlySet<number>): void {
  const unknown = [...keyspaces].find((index) => index >= KEYSPACE_COUNT && !counts.has(index));
  if (unknown !== undefined) throw new Error(`The source has no keyspace ${unknown}`);
}
