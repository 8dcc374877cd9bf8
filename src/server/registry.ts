import { type Realm, Realms } from "../access/realms.js";
import type { DatabaseOptions, ServerOptions } from "../library/api.js";
import { DatabaseFolders } from "./database-folders.js";
import { Instance, type Reporter } from "./instance.js";
import { checkDatabaseName, checkOptions, DATABASE_RULES } from "./options.js";

/** A token is compared with every database's, and a persistent one keeps a few files open. */
const MAX_DATABASES = 1000;

/** The name is taken, or is nobody's. */
export class NameError extends Error {
  constructor(
    readonly code: "EEXIST" | "ENOENT",
    database: string,
  ) {
    super(`There is ${code === "EEXIST" ? "already a" : "no"} database named ${JSON.stringify(database)}`);
  }
}

/** A server's databases. Changes run one at a time, so two of them never meet in one folder. */
export class Registry {
  readonly realms: Realms;
  private readonly named = new Map<string, Instance>();
  private readonly folders: DatabaseFolders | undefined;
  private lastChange: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(
    readonly main: Instance,
    private readonly options: ServerOptions,
    private readonly reporter: Reporter | undefined,
  ) {
    this.realms = new Realms(main, this.named);
    this.folders = options.dir === undefined ? undefined : new DatabaseFolders(options.dir);
  }

  /** Opens the named databases that the directory holds. */
  async reopen(): Promise<void> {
    const { folders } = this;
    if (folders === undefined) return;
    for (const name of await folders.recover()) await this.open(name, folders.readOptions(name));
  }

  list(): Instance[] {
    return [...this.named.keys()].sort().map((name) => this.existing(name));
  }

  find(name: string): Instance | undefined {
    return this.named.get(name);
  }

  instanceOf(realm: Realm): Instance {
    return realm === this.main ? this.main : this.existing(realm.name);
  }

  async create(name: string, options: DatabaseOptions): Promise<Instance> {
    checkDatabaseName(name);
    checkOptions(options, DATABASE_RULES);
    const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
    return this.inTurn(async () => {
      if (this.named.has(name)) throw new NameError("EEXIST", name);
      if (this.named.size >= MAX_DATABASES)
        throw new RangeError(`A server holds at most ${MAX_DATABASES} named databases`);
      await this.main.secureDirectory();
      this.folders?.create(name, given);
      return this.open(name, given).catch(async (error: unknown) => {
        await this.folders?.remove(name);
        throw error;
      });
    });
  }

  rotateTokens(name: string): Promise<Instance> {
    return this.inTurn(async () => {
      const instance = this.existing(name);
      await instance.secureDirectory();
      instance.rotateTokens();
      return instance;
    });
  }

  delete(name: string): Promise<void> {
    return this.inTurn(async () => {
      const instance = this.existing(name);
      await instance.secureDirectory();
      this.named.delete(name);
      // A log that could not be completed is no reason to keep a database that is to go.
      await instance.close().catch(() => undefined);
      await this.folders?.remove(name);
    });
  }

  /** The main database goes last, because its lock covers the others' folders. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.lastChange;
    const outcomes = await Promise.allSettled(this.list().map((instance) => instance.close()));
    await this.main.close();
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  }

  private existing(name: string): Instance {
    const instance = this.named.get(name);
    if (instance === undefined) throw new NameError("ENOENT", name);
    return instance;
  }

  private async open(name: string, options: DatabaseOptions): Promise<Instance> {
    const instance = new Instance(name, { ...this.options, ...options });
    try {
      const dir = this.folders?.pathOf(name);
      if (dir !== undefined)
        await instance.open({ dir, fsync: this.options.fsync }, this.reporter, this.main);
      // Read or saved now, so that a failure stops this call and not some client's request.
      void instance.tokens;
    } catch (error) {
      await instance.close();
      throw error;
    }
    instance.engine.listeners = this.main.engine.listeners;
    this.named.set(name, instance);
    return instance;
  }

  private inTurn<T>(change: () => T | Promise<T>): Promise<T> {
    if (this.isClosed) return Promise.reject(new Error("The server is closed"));
    const outcome = this.lastChange.then(change);
    this.lastChange = outcome.catch(() => undefined);
    return outcome;
  }
}
