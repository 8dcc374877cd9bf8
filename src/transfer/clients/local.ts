/** Engines in this process: data directories, and the scratch space of files. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Bytes } from "../../base/bytes.js";
import { COMMANDS } from "../../commands/index.js";
import type { Args } from "../../engine/command.js";
import { entryBytes, typeOf } from "../../engine/data/key-table.js";
import { Engine } from "../../engine/engine.js";
import { HEAP_IS_FULL } from "../../engine/limits/heap-guard.js";
import { ReplyError } from "../../engine/reply.js";
import { execute } from "../../engine/run/dispatch.js";
import { Session } from "../../engine/session.js";
import { encodeRdbPayload } from "../../rdb/payload.js";
import { hasRdbForm } from "../../rdb/write-value.js";
import { Directory } from "../../storage/disk.js";
import { latestGeneration } from "../../storage/generations.js";
import { inspect } from "../../storage/inspection.js";
import { isLocked } from "../../storage/lock.js";
import { databaseNamesIn, databasesFolder } from "../../storage/named-databases.js";
import { describeFlaw, type OnProgress } from "../../storage/recovery.js";
import { openStore, type Store } from "../../storage/store.js";
import { NO_DEADLINE } from "../../values/tables/deadline-heap.js";
import { VectorIndex } from "../../values/vector/vector-index.js";
import { OUTGROWS_HEAP } from "../files/loader.js";
import { KEY_EXISTS, stored } from "../key-writer.js";
import { type Answer, bytesIn, type Client, command, type Entry, printable, Refused } from "./client.js";
import { Pipeline } from "./pipeline.js";
import { AnswerParser, encode } from "./wire.js";

export interface OpeningReporter {
  onWarning(text: string): void;
  onProgress?: OnProgress;
}

/** The last double that is a 64-bit integer. */
const MAX_DEADLINE = 2 ** 63 - 1024;

/** A larger value goes in parts, as its payload would be a second copy of it. */
const MAX_HANDED_BYTES = 4 * 1024 * 1024;

/** In place of the remedies for a server. */
const NO_ROOM = new ReplyError(`OOM ${OUTGROWS_HEAP}`);

export class LocalClient implements Client {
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

  entryOf(key: Bytes): Entry | undefined {
    const { keyspace } = this.session;
    return this.engine.atomically(() => {
      const value = keyspace.peek(key);
      if (value === undefined || !hasRdbForm(typeOf(value))) return undefined;
      return { value, deadline: keyspace.deadlineOf(key) as number };
    });
  }

  /** As a command, so that it is admitted and logged like any write. */
  accept(key: Bytes, { value, deadline }: Entry, replaces: boolean): boolean {
    if (entryBytes(key, value) > MAX_HANDED_BYTES) return false;
    if (!replaces && execute(this.session, command("EXISTS", key)) !== 0) throw new Refused(KEY_EXISTS);
    const time = deadline === NO_DEADLINE ? 0 : BigInt(Math.min(deadline, MAX_DEADLINE));
    const args =
      typeof value === "string"
        ? command("SET", key, value, ...(time === 0 ? [] : ["PXAT", time]))
        : command("RESTORE", key, time, encodeRdbPayload(value), "REPLACE", "ABSTTL");
    const reply = execute(this.session, args);
    if (reply instanceof ReplyError) {
      this.flush();
      stored(reply === HEAP_IS_FULL ? NO_ROOM : reply);
    }
    return true;
  }

  async commit(): Promise<void> {
    this.flush();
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
    this.flush();
    return answers;
  }

  private flush(): void {
    const journal = this.engine.journal;
    if (journal?.pending) journal.flush();
    if (journal?.failure) throw new Error(`Cannot write to ${this.label}: ${printable(journal.failure)}`);
  }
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
