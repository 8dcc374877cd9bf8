import { requesterFor } from "../apis/redis/requester.js";
import { type Bytes, toBuffer, toText } from "../base/bytes.js";
import { restore } from "../engine/data/restore.js";
import { type Reply, ReplyError } from "../engine/reply.js";
import { Session } from "../engine/session.js";
import { fetchFrom } from "../http/backends/fetch.js";
import { routerInProcess } from "../http/backends/in-process.js";
import type { Router } from "../http/router.js";
import { Instance } from "../server/instance.js";
import { checkOptions, EMBEDDED_RULES, PERSISTENT_RULES } from "../server/options.js";
import { SavedState } from "../testing/saved-state.js";
import type {
  Argument,
  CommandCounts,
  Database,
  DatabaseClock,
  DatabaseOptions,
  DatabaseSnapshot,
  Faults,
  MessageListener,
  Result,
  ResultOf,
  StorageOptions,
  UpstashRequester,
  VectorOptions,
} from "./api.js";
import { executeAndWait, executeDurably, listen } from "./embedded-client.js";
import { intercept } from "./interception.js";
import { toArgs, toError, toResult } from "./results.js";
import { databaseServices } from "./services.js";

const BUFFER_OBJECT_BYTES = 112;

function unwrap<Bulk>(reply: Reply, decode: (bytes: Bytes) => Bulk): Result<Bulk> {
  if (reply instanceof ReplyError) throw toError(reply);
  return toResult(reply, decode);
}

/** A database as users hold it. Its state is in `#` fields, so that nothing internal becomes a promise. */
export class EmbeddedDatabase implements Database {
  readonly clock: DatabaseClock;
  readonly faults: Faults;
  readonly counts: CommandCounts;
  readonly #instance: Instance;
  readonly #close: () => Promise<void>;
  readonly #session: Session;
  #router: Router | undefined;

  constructor(instance: Instance, close = (): Promise<void> => instance.close()) {
    this.#close = close;
    this.#instance = instance;
    this.#session = new Session(instance.engine, "embedded");
    this.clock = {
      now: () => instance.engine.clock.now(),
      advance: (milliseconds) => this.#open().engine.clock.advance(milliseconds),
    };
    const { faults, counter } = instance;
    this.faults = {
      add: (fault) => {
        const id = this.#open().faults.add(fault);
        return () => void faults.remove(id);
      },
      clear: () => faults.clear(),
      waiting: () => faults.waiting,
    };
    this.counts = {
      total: () => counter.total(),
      byCommand: () => counter.byCommand(),
      reset: () => counter.reset(),
    };
  }

  static instanceOf(database: Database): Instance {
    if (#instance in database) return database.#instance;
    throw new TypeError("Expected a database that createDatabase or openDatabase made");
  }

  call<Name extends string>(command: Name, ...args: Argument[]): ResultOf<Name> {
    this.#open();
    return unwrap(executeDurably(this.#session, toArgs(command, args)), toText) as ResultOf<Name>;
  }

  callBuffer<Name extends string>(command: Name, ...args: Argument[]): ResultOf<Name, Buffer> {
    this.#open();
    this.#session.bytesPerReplyString = BUFFER_OBJECT_BYTES;
    try {
      return unwrap(executeDurably(this.#session, toArgs(command, args)), toBuffer) as ResultOf<Name, Buffer>;
    } finally {
      this.#session.bytesPerReplyString = 0;
    }
  }

  async callAsync<Name extends string>(command: Name, ...args: Argument[]): Promise<ResultOf<Name>> {
    this.#open();
    return unwrap(await executeAndWait(this.#session, toArgs(command, args)), toText) as ResultOf<Name>;
  }

  subscribe(channel: string, listener: MessageListener): () => void {
    return this.#listen("SUBSCRIBE", channel, listener);
  }

  psubscribe(pattern: string, listener: MessageListener): () => void {
    return this.#listen("PSUBSCRIBE", pattern, listener);
  }

  requester(): UpstashRequester {
    return requesterFor(() => this.#open());
  }

  /** A bound function, so that it can stand in for the global `fetch`. */
  readonly fetch = async (input: Request | URL | string, init?: RequestInit): Promise<Response> => {
    const instance = this.#open();
    this.#router ??= routerInProcess(instance, (realms) => databaseServices(realms, instance));
    return fetchFrom(this.#router, input, init);
  };

  intercept(): () => void {
    return intercept(this.#open());
  }

  snapshot(): DatabaseSnapshot {
    return new SavedState(this.#open().engine);
  }

  restore(snapshot: DatabaseSnapshot): void {
    if (!(snapshot instanceof SavedState)) throw new TypeError("restore takes what db.snapshot() returned");
    SavedState.restore(snapshot, this.#open().engine);
  }

  reset(): void {
    restore(this.#open().engine, undefined);
  }

  close(): Promise<void> {
    return this.#close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #open(): Instance {
    if (this.#instance.isClosed) throw new Error("The database is closed");
    return this.#instance;
  }

  #listen(command: string, name: string, listener: MessageListener): () => void {
    if (typeof listener !== "function")
      throw new TypeError("The listener must be a function, as in (message, channel) => {}");
    return listen(this.#open().engine, toArgs(command, [name]), (push) => {
      const [channel, message] = (toResult(push, toText) as string[]).slice(-2);
      listener(message, channel);
    });
  }
}

/**
 * Makes an empty database in memory.
 *
 * ```ts
 * const db = createDatabase({ clock: "manual" });
 * db.call("SET", "k", "v", "EX", 60); // "OK"
 * ```
 */
export function createDatabase(options: DatabaseOptions & VectorOptions = {}): Database {
  if (Object.hasOwn(Object(options), "dir"))
    throw new TypeError("createDatabase keeps nothing on disk. For a directory, use openDatabase");
  checkOptions(options, EMBEDDED_RULES);
  return new EmbeddedDatabase(new Instance("main", options));
}

/**
 * Opens a persistent database. A write is in the log before its call returns.
 *
 * ```ts
 * const db = await openDatabase({ dir: "./data" });
 * ```
 */
export async function openDatabase(
  options: DatabaseOptions & VectorOptions & StorageOptions,
): Promise<Database> {
  if (options?.dir === undefined)
    throw new TypeError('openDatabase needs a directory, as in { dir: "./data" }');
  checkOptions(options, PERSISTENT_RULES);
  const instance = new Instance("main", options);
  await instance.open(options);
  return new EmbeddedDatabase(instance);
}
