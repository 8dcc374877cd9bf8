import { READ_ONLY_USER } from "../access/read-only-user.js";
import type { Realm } from "../access/realms.js";
import { randomToken, type Tokens } from "../access/tokens.js";
import { COMMANDS } from "../commands/index.js";
import { Clock } from "../engine/clock.js";
import { Engine } from "../engine/engine.js";
import { parseByteSize } from "../engine/limits/settings.js";
import type { DatabaseOptions, StorageOptions, VectorOptions } from "../library/api.js";
import { openStore, type Store } from "../storage/store.js";
import { CommandCounter } from "../testing/counts.js";
import { FaultInjector } from "../testing/faults.js";

/** How opening a directory tells of what it finds. */
export interface Reporter {
  onWarning(text: string): void;
  onProgress?(doneBytes: number, totalBytes: number): void;
}

export const QUIET_REPORTER: Reporter = { onWarning: (text) => console.warn(`stashling: ${text}`) };

/** An engine with what it owns outside: its tokens and, if it is persistent, its directory. */
export class Instance implements Realm {
  readonly engine: Engine;
  readonly faults: FaultInjector;
  readonly counter: CommandCounter;
  readonly vector: boolean;
  readonly embed: VectorOptions["embed"];
  /** What must end when the database closes. */
  readonly onClose = new Set<() => void>();
  private store: Store | undefined = undefined;
  private currentTokens: Tokens | undefined = undefined;
  private closing: Promise<void> | undefined = undefined;

  constructor(
    readonly name: string,
    options: DatabaseOptions & VectorOptions,
  ) {
    this.vector = options.vector ?? false;
    this.embed = options.embed;
    this.engine = new Engine(COMMANDS, { clock: new Clock(options.clock), seed: options.seed });
    this.engine.settings.strict = options.strict ?? false;
    this.engine.settings.embedsWords = options.embed === "words";
    this.engine.settings.maxMemoryBytes = parseByteSize(`${options.maxMemory}`) ?? 0;
    this.engine.setEvictionPolicy(options.eviction ?? "noeviction");
    this.faults = new FaultInjector(this.engine, options.seed);
    this.counter = new CommandCounter(this.engine);
  }

  /** Made on first use, so that a database that is never served pays nothing for them. */
  get tokens(): Tokens {
    this.currentTokens ??= this.store?.loadTokens() ?? this.newTokens();
    return this.currentTokens;
  }

  /** For this run only: tokens that the user chose are not written to disk. */
  set tokens(tokens: Tokens) {
    this.currentTokens = tokens;
  }

  get isClosed(): boolean {
    return this.closing !== undefined;
  }

  async open(
    { dir, fsync = "everysec" }: StorageOptions,
    reporter = QUIET_REPORTER,
    parent?: Instance,
  ): Promise<void> {
    this.store = await openStore(this.engine, { dir, fsync, parent: parent?.store, ...reporter });
    this.counter.reset();
  }

  /** Makes a directory that has vanished again. Rejects if it cannot, or if another database has it now. */
  async secureDirectory(): Promise<void> {
    await this.store?.secure();
  }

  /** Ends the connections and streams that the old tokens opened. ACL users keep theirs. */
  rotateTokens(): void {
    this.currentTokens = this.newTokens();
    for (const session of this.engine.sessions) {
      const usedToken = session.user === undefined || session.user === READ_ONLY_USER;
      if (usedToken && session.origin !== "embedded") session.kill();
    }
  }

  close(): Promise<void> {
    if (this.closing === undefined) {
      for (const end of this.onClose) end();
      this.engine.close();
      this.closing = this.store?.close() ?? Promise.resolve();
    }
    return this.closing;
  }

  private newTokens(): Tokens {
    const tokens = { token: randomToken(), readonlyToken: randomToken() };
    this.store?.saveTokens(tokens);
    return tokens;
  }
}
