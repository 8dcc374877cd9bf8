/**
 * Leads an application's own Upstash clients to a database in this process, by way of their variables and the
 * global `fetch`. The address never changes, so a client that a module made on import serves every test.
 */
import { Realms } from "../access/realms.js";
import { IN_PROCESS_TOKENS as TOKENS, type Tokens } from "../access/tokens.js";
import { variablesFor } from "../base/env-file.js";
import { environment, web } from "../base/host.js";
import { EMBEDDED_ORIGIN, fetchFrom } from "../http/backends/fetch.js";
import { Router } from "../http/router.js";
import type { Instance } from "../server/instance.js";
import { databaseServices } from "./services.js";

type Variables = Record<string, string | undefined>;

const VECTOR_PATH = "/_/vector/default";

/** What a URL stands for: the tokens that its clients send, and the path of their API here. */
interface Address {
  readonly tokens: Tokens;
  readonly path: string;
}

/** Those that are not undone yet, the newest last. It answers in place of the others. */
const interceptions: Interception[] = [];

/** Whether `stashling/intercept` was imported, which asks the Vitest fixture to intercept too. */
export const everyTest = { intercepts: false };

/** The URLs that the variables name. */
function addressesIn(variables: Variables, withVector: boolean): [url: string, Address][] {
  const readonlyToken = variables.KV_REST_API_READ_ONLY_TOKEN || TOKENS.readonlyToken;
  // An index's URL may lie below a database's, so it comes first.
  const paths = {
    ...(withVector && { UPSTASH_VECTOR_REST: VECTOR_PATH }),
    KV_REST_API: "",
    UPSTASH_REDIS_REST: "",
  };
  return Object.entries(paths).flatMap(([prefix, path]): [string, Address][] => {
    const url = variables[`${prefix}_URL`]?.replace(/\/+$/, "");
    const token = variables[`${prefix}_TOKEN`] || TOKENS.token;
    return url ? [[url, { tokens: { token, readonlyToken }, path }]] : [];
  });
}

function isUnder(url: string, base: string): boolean {
  return url.startsWith(base) && /^(?:$|[/?#])/.test(url.slice(base.length));
}

class Interception {
  isActive = true;
  /** A client may have read the variables before they were replaced, and must not reach the real database. */
  private readonly addresses: Map<string, Address>;
  private readonly routers = new Map<string, Router>();
  private readonly formerVariables: [name: string, value: string | undefined][];
  private readonly formerFetch = globalThis.fetch;
  private readonly network = this.formerFetch ?? web().fetch;

  constructor(private readonly instance: Instance) {
    const earlier = interceptions.at(-1)?.addresses ?? [];
    const own: Address = { tokens: TOKENS, path: "" };
    this.addresses = new Map([
      ...earlier,
      ...addressesIn(environment(), instance.vector),
      [EMBEDDED_ORIGIN, own],
    ]);
    const vectorUrl = instance.vector ? EMBEDDED_ORIGIN + VECTOR_PATH : undefined;
    const variables = variablesFor({ url: EMBEDDED_ORIGIN, ...TOKENS, vectorUrl });
    this.formerVariables = Object.keys(variables).map((name) => [name, environment()[name]]);
    Object.assign(environment(), variables);
    globalThis.fetch = this.fetch;
  }

  undo(): void {
    if (globalThis.fetch === this.fetch) globalThis.fetch = this.formerFetch;
    for (const [name, value] of this.formerVariables) {
      if (value === undefined) delete environment()[name];
      else environment()[name] = value;
    }
  }

  /** A mock that is restored may put back an earlier one's `fetch`, so each asks the newest. */
  private readonly fetch = (input: Request | URL | string, init?: RequestInit): Promise<Response> =>
    interceptions.at(-1)?.answer(input, init) ?? this.network.call(globalThis, input, init);

  /** Undefined for a URL that belongs to the network. */
  private answer(input: Request | URL | string, init?: RequestInit): Promise<Response> | undefined {
    const url = `${(input as Request | undefined)?.url ?? input}`;
    const base = [...this.addresses.keys()].find((known) => isUnder(url, known));
    if (base === undefined) return undefined;
    // A base with a path stands for a proxy, which would take that path off.
    const target = EMBEDDED_ORIGIN + (this.addresses.get(base) as Address).path + url.slice(base.length);
    const isRequest = typeof input === "object" && "url" in input;
    return fetchFrom(this.routerFor(base), isRequest ? new (web().Request)(target, input) : target, init);
  }

  /** Unlike that of `db.fetch`, it asks for a token, as production does. */
  private routerFor(base: string): Router {
    let router = this.routers.get(base);
    if (router === undefined) {
      const { name, engine } = this.instance;
      const realms = new Realms({ name, engine, tokens: this.addresses.get(base)?.tokens ?? TOKENS });
      router = new Router(realms, databaseServices(realms, this.instance));
      this.routers.set(base, router);
    }
    return router;
  }
}

/** Returns the function that ends it. Closing the database ends it too. */
export function intercept(instance: Instance): () => void {
  const interception = new Interception(instance);
  interceptions.push(interception);
  const stop = (): void => {
    interception.isActive = false;
    instance.onClose.delete(stop);
    while (interceptions.at(-1)?.isActive === false) interceptions.pop()?.undo();
  };
  instance.onClose.add(stop);
  return stop;
}
