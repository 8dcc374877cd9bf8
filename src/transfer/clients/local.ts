/** Data directories and input files, as engines in this process. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Bytes } from "../../base/bytes.js";
import { COMMANDS } from "../../commands/index.js";
import type { Args } from "../../engine/command.js";
import { Engine } from "../../engine/engine.js";
import { HEAP_IS_FULL } from "../../engine/limits/heap-guard.js";
import { ReplyError } from "../../engine/reply.js";
import { execute } from "../../engine/run/dispatch.js";
import { Session } from "../../engine/session.js";
import { Directory } from "../../storage/disk.js";
import { latestGeneration } from "../../storage/generations.js";
import { inspect } from "../../storage/inspection.js";
import { isLocked } from "../../storage/lock.js";
import { databaseNamesIn, databasesFolder } from "../../storage/named-databases.js";
import { describeFlaw, type OnProgress } from "../../storage/recovery.js";
import { openStore, type Store } from "../../storage/store.js";
import { VectorIndex } from "../../values/vector/vector-index.js";
import { loadFile, OUTGROWS_HEAP } from "../load.js";
import { type Answer, bytesIn, type Client, printable } from "./client.js";
import { Pipeline } from "./pipeline.js";
import { AnswerParser, encode } from "./wire.js";

export interface OpeningReporter {
  onWarning(text: string): void;
  onProgress?: OnProgress;
}

/** In place of the remedies for a server. */
const NO_ROOM = new ReplyError(`OOM ${OUTGROWS_HEAP}`);

class LocalClient implements Client {
  private readonly pipeline = new Pipeline<Args>(async (commands) => this.exchange(commands), bytesIn);
  private readonly session: Session;

  constructor(
    readonly label: string,
    private readonly engine: Engine,
    private readonly store?: Store,
  ) {
    this.session = new Session(engine, "embedded");
  }

  send(commands: readonly Args[]): Promise<Answer[]> {
    return this.pipeline.send(commands);
  }

  vectorIndex(key: Bytes): VectorIndex | undefined {
    const index = this.session.keyspace.peek(key);
    return index instanceof VectorIndex ? index : undefined;
  }

  async close(): Promise<void> {
    this.engine.close();
    await this.store?.close();
  }

  private exchange(commands: Args[]): Answer[] {
    const answers: Answer[] = [];
    const replies = commands.map((args) => execute(this.session, args));
    new AnswerParser().feed(
      encode(replies.map((reply) => (reply === HEAP_IS_FULL ? NO_ROOM : reply))),
      answers,
    );
    const journal = this.engine.journal;
    if (journal?.pending) journal.flush();
    if (journal?.failure) throw new Error(`Cannot write to ${this.label}: ${printable(journal.failure)}`);
    return answers;
  }
}

/** A file may hold any commands, so what keys it makes is known only once all have run. */
export function readCommandFile(path: string, label: string, reporter: OpeningReporter): Client {
  const engine = new Engine(COMMANDS);
  loadFile(engine, path, reporter.onWarning);
  return new LocalClient(label, engine);
}

/** Nothing in the directory is changed, and no lock is put in it. */
export async function readDirectory(path: string, reporter: OpeningReporter): Promise<Client> {
  await refuseIfInUse(path);
  const engine = new Engine(COMMANDS);
  const inspection = await inspect(engine, path, guardingHeap(engine, path, reporter));
  if (inspection === undefined) throw new Error(`${path} is not a data directory: it holds no log.`);
  const flaw = inspection.recovery.firstFlaw;
  if (flaw !== undefined) {
    engine.close();
    throw new Error(`${describeFlaw(inspection.path, flaw)} Run stashling check --dir ${path}`);
  }
  const named = databasesFolder(path);
  for (const name of databaseNamesIn(named))
    reporter.onWarning(`${join(named, name)} is a database of its own. To copy it, name it as the source.`);
  if (engine.userDefinitions.size > 0) reporter.onWarning(`The ACL users of ${path} are not copied.`);
  return new LocalClient(path, engine);
}

export async function writeDirectory(path: string, reporter: OpeningReporter): Promise<Client> {
  if (existsSync(path)) {
    await refuseIfInUse(path);
    if (readdirSync(path).length > 0 && latestGeneration(new Directory(path)) === 0)
      throw new Error(`${path} holds other files and no database. Name a new directory, or a file in it.`);
  }
  const engine = new Engine(COMMANDS);
  const { onWarning } = reporter;
  const onProgress = guardingHeap(engine, path, reporter);
  const store = await openStore(engine, { dir: path, fsync: "everysec", onWarning, onProgress });
  return new LocalClient(path, engine, store);
}

/** Reading a log heeds no limit, so one that is too large would make Node abort. */
function guardingHeap(engine: Engine, path: string, reporter: OpeningReporter): OnProgress {
  return (doneBytes, totalBytes) => {
    engine.heapGuard.expectGrowth();
    if (engine.heapGuard.isExhausted()) throw new Error(`Cannot read ${path}: ${OUTGROWS_HEAP}`);
    reporter.onProgress?.(doneBytes, totalBytes);
  };
}

async function refuseIfInUse(path: string): Promise<void> {
  if (await isLocked(path))
    throw new Error(
      `The data directory ${path} is in use. Stop its server, or name that server's URL instead.`,
    );
}
