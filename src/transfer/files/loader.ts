/** Applies a file's steps to an engine that has no journal. */

import { quoteBytes } from "../../base/byte-text.js";
import type { Bytes } from "../../base/bytes.js";
import type { Args, Command } from "../../engine/command.js";
import { entryBytes } from "../../engine/data/key-table.js";
import { type Engine, KEYSPACE_COUNT } from "../../engine/engine.js";
import { HeapOutgrown } from "../../engine/limits/heap-guard.js";
import { NO_LIMITS } from "../../engine/limits/session-limits.js";
import { isArrayReply, type Reply, ReplyError } from "../../engine/reply.js";
import { execute } from "../../engine/run/dispatch.js";
import { PREFETCH_WINDOW, Prefetcher } from "../../engine/run/prefetch.js";
import { Session } from "../../engine/session.js";
import type { RdbRecord } from "../../rdb/read-file.js";
import { errorCode, errorText } from "../../storage/system-errors.js";
import { NO_SLOT } from "../../values/tables/dict.js";
import { command, printable } from "../clients/client.js";
import { describeKey } from "../report.js";
import { WORD_OVERHEAD } from "./commands.js";
import type { CommandStep, Step } from "./data-files.js";

const HARMLESS_CONNECTION_COMMANDS = ["select", "ping", "echo"];

const MAX_GATHERED_BYTES = 4096;

type KeyRecord = Extract<RdbRecord, { kind: "key" }>;

export const OUTGROWS_HEAP =
  "the data does not fit Node's heap; raise that, as with NODE_OPTIONS=--max-old-space-size=8192 (in MB)";

/** Hears of what a file holds and the engine does not get. */
export interface Losses {
  onKey(keyspace: number, key: Bytes, reason: string): void;
  onLibrary(name: string, reason: string): void;
  onNote(text: string): void;
}

export class Loader {
  /** How many steps it has applied. */
  steps = 0;
  private readonly session: Session;
  /** The lines of the open transaction, from its MULTI on. */
  private queued: CommandStep[] = [];
  private gathered: KeyRecord[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly losses: Losses,
  ) {
    this.session = new Session(engine, "embedded");
  }

  /**
   * A log may renew a deadline that has passed since, so nothing of it expires until its end. Returns how
   * many keys were due by then.
   */
  load(steps: Iterable<Step>): number {
    const { engine } = this;
    try {
      engine.unit.begin(undefined);
      for (const step of steps) {
        this.steps++;
        if (step.kind === "key") {
          this.gather(step);
          continue;
        }
        this.storeGathered();
        engine.isReplaying = step.kind === "command" && step.isLogged;
        if (step.kind === "command") this.run(step);
        else this.take(step);
      }
      this.storeGathered();
      if (this.queued.length > 0) throw badLine(this.queued[0], "this MULTI has no EXEC");
    } finally {
      engine.isReplaying = false;
      this.session.reset();
    }
    engine.commands.loaded(engine);
    return this.removeDue();
  }

  /** Small keys are stored a few at a time, so that their waits for the table's memory overlap. */
  private gather(record: KeyRecord): void {
    const count = this.gathered.push(record);
    if (count === PREFETCH_WINDOW || entryBytes(record.key, record.value) > MAX_GATHERED_BYTES)
      this.storeGathered();
  }

  private storeGathered(): void {
    const { engine, gathered } = this;
    if (gathered.length === 0) return;
    this.gathered = [];
    engine.isReplaying = true;
    const table = engine.keyspaces.find(({ index }) => index === gathered[0].keyspace)?.table;
    engine.service(Prefetcher).sink = table?.prefetchIndex(gathered.map(({ key }) => key)) ?? 0;
    for (const record of gathered) this.store(record);
  }

  private take(record: Exclude<RdbRecord, KeyRecord>): void {
    const { losses } = this;
    if (record.kind === "unreadable") losses.onKey(record.keyspace, record.key, record.reason);
    else if (record.kind === "library") this.addLibrary(record.source);
    else
      losses.onNote(
        `What the module ${record.name} keeps beside the keys, such as definitions of indexes, is left out.`,
      );
  }

  private store({ keyspace: index, key, value, deadline }: KeyRecord): void {
    const { engine } = this;
    if (index >= KEYSPACE_COUNT || (index > 0 && engine.limits.strict)) {
      const last = engine.limits.strict ? "strict mode has only 0" : `the last is ${KEYSPACE_COUNT - 1}`;
      this.losses.onKey(index, key, `there is no such keyspace here; ${last}`);
      return;
    }
    engine.unit.begin(undefined, engine.now);
    const refusal = engine.unit.memoryVerdict();
    if (refusal !== undefined) throw refusal;
    const keyspace = engine.keyspace(index);
    const keysBefore = keyspace.table.size;
    keyspace.store(key, value, "restore", deadline);
    if (keyspace.table.size === keysBefore)
      throw new Error(`the RDB data is damaged: found the key ${describeKey(key, index)} twice`);
  }

  private addLibrary(source: Bytes): void {
    const reply = execute(this.session, command("FUNCTION", "LOAD", source));
    if (!(reply instanceof ReplyError)) return;
    if (reply.text.startsWith("OOM")) throw reply;
    const name = /\bname=(\w+)/.exec(source.slice(0, 1024))?.[1] ?? "";
    this.losses.onLibrary(quoteBytes(name as Bytes), printable(reply));
  }

  private run(step: CommandStep): void {
    const { session } = this;
    const { commands, limits } = this.engine;
    const found = commands.find(step.args);
    if (found !== undefined && !isAboutData(found))
      throw badLine(step, `${found.name.replace("|", " ").toUpperCase()} has no place in a file of data`);
    limits.checkRoom(bytesToStore(step.args));
    // Our own files restore a stream's counters with this, and they must load in strict mode too.
    session.limits = found?.name === "xsetid" ? NO_LIMITS : limits;
    const reply = execute(session, step.args);
    check(reply, step);
    if (session.transaction !== undefined) this.queued.push(step);
    else if (this.queued.length > 0) {
      if (isArrayReply(reply)) for (const [at, item] of reply.entries()) check(item, this.queued[at + 1]);
      this.queued = [];
    }
  }

  /** Returns how many keys went. */
  removeDue(): number {
    const { engine } = this;
    const { expiredKeys } = engine.stats;
    engine.atomically(() => {
      for (const keyspace of engine.keyspaces) {
        const { table } = keyspace;
        for (let slot = table.dueSlot(engine.now); slot !== NO_SLOT; slot = table.dueSlot(engine.now))
          keyspace.expireAt(slot, 0);
      }
    });
    engine.expiry.resume();
    return engine.stats.expiredKeys - expiredKeys;
  }
}

export function bytesToStore(args: Args): number {
  return args.reduce((bytes, word) => bytes + WORD_OVERHEAD + word.length, 0);
}

export function expiryNote(keys: number, name: string): string {
  return `Keys of ${name} that had expired are left out (${keys} of them).`;
}

/** The failure of a load, for the user. */
export function nothingLoaded(name: string, thrown: unknown): Error {
  return new Error(`Nothing was loaded from ${name}: ${describeFailure(thrown)}`);
}

export function describeFailure(thrown: unknown): string {
  if (thrown instanceof HeapOutgrown) return OUTGROWS_HEAP;
  if (thrown instanceof ReplyError)
    return thrown.text.includes("Node's heap") ? OUTGROWS_HEAP : printable(thrown);
  return errorCode(thrown) === "ENOENT" ? "there is no such file" : errorText(thrown);
}

/** Settings, users and subscriptions could not be taken back if a later line failed. */
function isAboutData(found: Command): boolean {
  if (found.group === "connection") return HARMLESS_CONNECTION_COMMANDS.includes(found.name);
  return found.group !== "pubsub" && !found.has("admin") && !found.name.startsWith("acl");
}

function check(reply: Reply, step: CommandStep): void {
  if (reply instanceof ReplyError) throw badLine(step, describeFailure(reply));
}

function badLine({ file, line }: CommandStep, problem: string): Error {
  return new Error(`${file === "" ? "" : `${file}, `}line ${line}: ${problem}`);
}
