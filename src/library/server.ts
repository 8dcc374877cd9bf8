import { setImmediate } from "../base/timers.js";
import { describeUnreachableLimit } from "../engine/limits/heap-guard.js";
import { Instance, QUIET_REPORTER, type Reporter } from "../server/instance.js";
import { DEFAULT_HOST, type Listeners, openListeners } from "../server/listeners.js";
import { checkServerOptions, OptionError } from "../server/options.js";
import { Registry } from "../server/registry.js";
import { readUserFile } from "../server/user-file.js";
import { loadIfEmpty } from "../transfer/load.js";
import type { NamedDatabases, Server, ServerOptions } from "./api.js";
import { namedDatabases, Served, type Urls } from "./served-database.js";
import { serverServices } from "./server-services.js";

/** What the command line and the vitest fixture ask for beyond the public options. */
interface LaunchExtras {
  /** A database to serve in place of a new one. */
  readonly main?: Instance;
  readonly reporter?: Reporter;
  readonly respPortIsDefault?: boolean;
  /** Takes over closing the server when a client sends SHUTDOWN. */
  readonly onShutdown?: () => void;
}

/** An address that means "every interface" is none that a client can connect to. */
const REACHABLE_AT = new Map([
  ["0.0.0.0", "127.0.0.1"],
  ["::", "::1"],
]);

function urlsOf({ http, resp }: Listeners, { host = DEFAULT_HOST, tlsCert, vector }: ServerOptions): Urls {
  const address = REACHABLE_AT.get(host) ?? host;
  const hostInUrl = address.includes(":") ? `[${address}]` : address;
  const secure = tlsCert === undefined ? "" : "s";
  const rest = `http${secure}://${hostInUrl}:${http.port}`;
  return {
    rest,
    vector: vector ? `${rest}/_/vector/default` : undefined,
    respWith:
      resp &&
      ((password) => `redis${secure}://default:${encodeURIComponent(password)}@${hostInUrl}:${resp.port}`),
  };
}

class RunningServer extends Served implements Server {
  readonly databases: NamedDatabases;
  readonly #registry: Registry;
  readonly #listeners: Listeners;
  #closing: Promise<void> | undefined;

  constructor(registry: Registry, listeners: Listeners, urls: Urls) {
    super(registry.main, urls, () => this.close());
    this.databases = namedDatabases(registry, urls);
    this.#registry = registry;
    this.#listeners = listeners;
  }

  close(): Promise<void> {
    this.#closing ??= this.#listeners.close().finally(() => this.#registry.close());
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

export async function launch(
  options: ServerOptions,
  extras: LaunchExtras,
): Promise<{ server: Server; listeners: Listeners }> {
  checkServerOptions(options);
  const main = extras.main ?? new Instance("main", options);
  const { onWarning } = extras.reporter ?? QUIET_REPORTER;
  const unreachable = describeUnreachableLimit(main.engine.settings);
  if (unreachable !== undefined) onWarning(unreachable);
  const registry = new Registry(main, options, extras.reporter);
  try {
    if (options.users !== undefined)
      registry.realms.fileUsers = readUserFile(options.users, main.engine.commands, onWarning);
    if (options.dir !== undefined)
      await main.open({ dir: options.dir, fsync: options.fsync }, extras.reporter);
    const { token = main.tokens.token, readonlyToken = main.tokens.readonlyToken } = options;
    if (token === readonlyToken) throw new OptionError("readonlyToken", "different from the token");
    main.tokens = { token, readonlyToken };
    if (options.load !== undefined) loadIfEmpty(main.engine, options.load, onWarning);
    await registry.reopen();
    const listeners = await openListeners(
      registry.realms,
      options,
      extras.respPortIsDefault ?? false,
      serverServices(registry, options),
    );
    const { http, resp } = listeners;
    for (const { engine } of [main, ...registry.list()])
      engine.listeners = { httpPort: http.port, httpBackend: http.backend, respPort: resp?.port };
    const server = new RunningServer(registry, listeners, urlsOf(listeners, options));
    const close = (): unknown => server.close().catch((error) => onWarning(`SHUTDOWN: ${error.message}`));
    // In a later turn, so that the replies to the commands before it leave first.
    main.engine.stopServer = () => setImmediate(extras.onShutdown ?? close);
    return { server, listeners };
  } catch (error) {
    await registry.close();
    throw error;
  }
}

/**
 * Serves REST and RESP. Without options the data is in memory and the ports are free ones.
 *
 * ```ts
 * const server = await startServer();
 * const redis = new Redis({ url: server.url, token: server.token });
 * await server.close();
 * ```
 */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  return (await launch(options, {})).server;
}
