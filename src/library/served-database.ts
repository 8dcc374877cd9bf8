/** A server's databases as users hold them. */

import { variablesFor } from "../base/env-file.js";
import type { Instance } from "../server/instance.js";
import type { Registry } from "../server/registry.js";
import type { Database, DatabaseOptions, NamedDatabase, NamedDatabases, ServedDatabase } from "./api.js";
import { EmbeddedDatabase } from "./database.js";

/** Where a server listens. */
export interface Urls {
  readonly rest: string;
  /** Of the default vector index, if its variables are wanted. */
  readonly vector: string | undefined;
  readonly respWith: ((password: string) => string) | undefined;
}

export class Served implements ServedDatabase {
  readonly url: string;
  readonly db: Database;
  readonly #instance: Instance;
  readonly #urls: Urls;

  /** `close` stands in for the database's own, which would leave clients talking to a closed log. */
  constructor(instance: Instance, urls: Urls, close: () => Promise<void>) {
    this.url = urls.rest;
    this.db = new EmbeddedDatabase(instance, close);
    this.#instance = instance;
    this.#urls = urls;
  }

  get token(): string {
    return this.#instance.tokens.token;
  }

  get readonlyToken(): string {
    return this.#instance.tokens.readonlyToken;
  }

  get redisUrl(): string | undefined {
    return this.#urls.respWith?.(this.token);
  }

  get env(): Record<string, string> {
    const { url, token, readonlyToken, redisUrl } = this;
    return variablesFor({ url, token, readonlyToken, redisUrl, vectorUrl: this.#urls.vector });
  }
}

async function refuseClose(): Promise<void> {
  throw new Error("A named database closes with its server. To remove it, use server.databases.delete(name)");
}

class Named extends Served implements NamedDatabase {
  readonly name: string;

  constructor(instance: Instance, urls: Urls) {
    super(instance, urls, refuseClose);
    this.name = instance.name;
  }
}

export function namedDatabases(registry: Registry, urls: Urls): NamedDatabases {
  const handles = new WeakMap<Instance, Named>();
  const handleOf = (instance: Instance): Named => {
    const handle = handles.get(instance) ?? new Named(instance, urls);
    handles.set(instance, handle);
    return handle;
  };
  return {
    create: (name, options: DatabaseOptions = {}) => registry.create(name, options).then(handleOf),
    list: () => registry.list().map(handleOf),
    get: (name) => {
      const instance = registry.find(name);
      return instance && handleOf(instance);
    },
    rotateTokens: (name) => registry.rotateTokens(name).then(handleOf),
    delete: (name) => registry.delete(name),
  };
}
